"""The interface behind which ORMs differ. Only an adapter reads a model's metadata."""

from abc import ABC, abstractmethod
from typing import Any

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend
from litestar_audit.tracking.table_description import TableDescription


class ModelAdapter(ABC):
    """Reads one model class of one ORM.

    Only `description` may follow a foreign key. Every other member is used while the app's modules are
    still being imported, when the target of a lazy foreign key may not exist yet.
    """

    # The ORM's name, as its backend has it.
    orm: str
    # The command that migrates the app's own tables, as it follows "Run" in an error message.
    migrate_command: str

    @property
    @abstractmethod
    def class_name(self) -> str:
        """The name of the model's class."""

    @property
    def class_names(self) -> list[str]:
        """The names of all the classes that keep their records in the table, starting with `class_name`."""
        return [self.class_name]

    @property
    @abstractmethod
    def schema(self) -> str | None:
        """The table's schema, or None for the default schema."""

    @property
    @abstractmethod
    def table_name(self) -> str:
        """The table's name in the database."""

    @property
    @abstractmethod
    def description(self) -> TableDescription:
        """The table as the model declares it, named after its class, with no field masked or ignored."""

    @abstractmethod
    def is_column(self, value: object) -> bool:
        """Whether `value` is one of this ORM's column objects, of any model."""

    @abstractmethod
    def field_name(self, column: Any) -> str:
        """The attribute name of `column`, given as a column object, an attribute name or a column name.

        Raises:
            AuditConfigError: The model has no such column.
        """

    def field_path(self, column: Any) -> tuple[str, ...]:
        """Like `field_name`, after the names of the foreign keys through which `column` is reached."""
        return (self.field_name(column),)

    def own_backend(self) -> Backend:
        """The model's database, which is where its triggers write to the log.

        Raises:
            AuditConfigError: The ORM's models do not know their engine.
        """
        raise AuditConfigError(
            f"{self.class_name} does not know its engine. "
            f"Pass it: `sync_tracking(..., repository={self.orm}AuditRepository(engine))`."
        )

    def prepare_engine(self, log: Backend, masking: Masking) -> None:
        """Make the model's engine ready to tell the triggers who is writing, with `masking` applied.

        A model that does not know its engine is taken to be written through that of the log.

        Raises:
            AuditConfigError: The engine cannot tell them, or its database is not that of `log`.
        """
        if log.orm != self.orm:
            raise AuditConfigError(
                f"{self.class_name} is a model of {self.orm}, but the repository has an engine of {log.orm}, "
                "so the log could not tell who writes to it. "
                f"Change the line to `repository={self.orm}AuditRepository(engine)`, "
                f"or take {self.class_name} out of `track`."
            )
        log.carry_actor(masking)
