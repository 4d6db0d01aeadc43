"""The interface behind which each database's triggers differ."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Session
from litestar_audit.tracking.table_description import TableDescription
from litestar_audit.tracking.trigger_spec import TriggerSpec


@dataclass(frozen=True)
class InstalledTriggers:
    """The triggers that one table has now.

    Attributes:
        table: The table's name, as the database's catalog writes it.
        spec: The spec that the triggers carry, or None if somebody has replaced one of them.
        definitions: For each trigger, a text that changes whenever the trigger's behaviour does.
        disabled: Whether any of the triggers is switched off.
        keeps_order: Whether a write is logged before those that the app's own triggers make in answer.
        removal: The statements that drop the triggers.
        was_renamed: Whether the table is known to have had another name when it got the triggers.
    """

    table: str
    spec: TriggerSpec | None
    definitions: dict[str, str]
    disabled: bool
    keeps_order: bool
    removal: list[str]
    was_renamed: bool


@dataclass(frozen=True)
class WantedTriggers:
    """The triggers that one table should have, in the same terms as `InstalledTriggers`.

    Attributes:
        settings: The database's settings that the triggers fix while they run, each as `SET` takes it.
        types: The type of each column, without a limit on the length of text.
    """

    table: str
    spec: TriggerSpec
    definitions: dict[str, str]
    settings: tuple[str, ...] = ()
    types: Mapping[str, str] = field(default_factory=dict)


def check_columns(description: TableDescription, table: str, present: Collection[str]) -> None:
    """Raise `AuditConfigError` unless `present` has the key, and each column that only the `Track` names."""
    for column in description.key_columns:
        if column not in present:
            raise AuditConfigError(
                f"Table {table} has no column {column}. Run {description.migrate_command}."
            )
    for named in description.undeclared_fields:
        if named.column not in present:
            declared = {field.column: field.name for field in description.fields}
            names = ", ".join({**declared, **{c: c for c in present if c not in declared}}.values())
            raise AuditConfigError(
                f"{description.model_name} has no column {named.column!r}. Choose from: {names}."
            )


def check_boolean_marker(description: TableDescription, booleans: Collection[str]) -> None:
    """Raise `AuditConfigError` if the `soft_delete` column is a boolean in the model alone."""
    for marker in description.fields:
        if (
            marker.name == description.soft_delete
            and marker.kind == "boolean"
            and marker.column not in booleans
        ):
            raise AuditConfigError(
                f"{description.model_name}.{marker.name} is a boolean in the model but not in the database, "
                f"so it cannot mark a row as deleted. Run {description.migrate_command}."
            )


def choose_key(
    description: TableDescription, primary_key: Sequence[str], unique: Collection[Collection[str]]
) -> Sequence[str]:
    """The columns of the record id: the model's key, unless rows can share that within a composite key.

    `unique` holds each set of columns whose values no two rows share.
    """
    declared = description.key_columns
    is_enough = len(primary_key) < 2 or any({*columns} <= {*declared} for columns in (primary_key, *unique))
    return declared if is_enough else primary_key


class TriggerInstaller(ABC):
    """Reads one kind of database's triggers, and writes the statements that install them."""

    # SQL for the current time. A sync's own entries use it, since `sync --sql` may be run much later.
    now: str
    # Whether a column that an outside client adds is recorded before the next sync.
    notices_new_columns: bool
    # How many `definitions` a tracked table has.
    trigger_count: int

    @abstractmethod
    async def fingerprint(self, session: Session) -> str:
        """A text that is quick to read, and that is equal only where `installed` gives the same specs."""

    @abstractmethod
    async def installed(self, session: Session) -> dict[str, InstalledTriggers]:
        """The triggers of every tracked table in the database, by the table's name."""

    @abstractmethod
    async def installed_on(self, session: Session, table: str) -> InstalledTriggers | None:
        """What `installed` has for `table`, read without the other tables' triggers."""

    @abstractmethod
    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        """The triggers that the described table should have, or None if the table does not exist.

        Raises:
            AuditConfigError: The table lacks a column, or some writes to it would fire no trigger.
        """

    @abstractmethod
    async def read_table(self, session: Session, schema: str | None, name: str) -> TableDescription | None:
        """A table as the catalog describes it, or None if it is missing. Its fields have no `foreign_key`.

        A `kind` is "other" unless it is "boolean" or "json", since the triggers read the types themselves.
        """

    @abstractmethod
    async def namesakes(self, session: Session, table: str) -> list[str]:
        """The tables in other schemas that have the name `table`, named as the keys of `installed` are."""

    @abstractmethod
    async def helpers_are_current(self, session: Session) -> bool:
        """Whether the functions that all tables' triggers share are as this version writes them."""

    @abstractmethod
    async def installation(
        self, session: Session, wanted: WantedTriggers, old: InstalledTriggers | None
    ) -> list[str]:
        """The statements that install `wanted` in place of `old`. The caller runs them in one transaction."""

    @abstractmethod
    def literal(self, text: str | None) -> str:
        """`text` as an SQL string, or NULL for None."""
