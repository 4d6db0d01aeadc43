"""The interface behind which ORMs differ. Only an adapter reads a model's metadata."""

from abc import ABC, abstractmethod
from typing import Any

from piccolo.engine.base import Engine

from litestar_audit.core.masking import Masking
from litestar_audit.core.table_description import TableDescription


class ModelAdapter(ABC):
    """Reads one model class of one ORM.

    Only `description` may follow a foreign key. Every other member is used while the app's modules are
    still being imported, when the target of a lazy foreign key may not exist yet.
    """

    @property
    @abstractmethod
    def class_name(self) -> str:
        """The name of the model's class."""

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

    @abstractmethod
    def log_engine(self) -> Engine[Any]:
        """A Piccolo engine for the model's database, which is where its triggers write to the log."""

    @abstractmethod
    def prepare_engine(self, log_engine: Engine[Any], masking: Masking) -> None:
        """Make the model's engine ready to tell the triggers who is writing, with `masking` applied.

        Raises:
            AuditConfigError: The engine cannot tell them, or its database is not that of `log_engine`.
        """
