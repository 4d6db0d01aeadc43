"""The interface behind which each database's triggers differ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from litestar_audit.capture.plan import Plan
from litestar_audit.core.masking import Masking
from litestar_audit.core.table_description import TableDescription
from litestar_audit.repositories.sql.database import Session


@dataclass(frozen=True)
class InstalledTriggers:
    """The triggers that one table has now.

    Attributes:
        table: The table's name, as the database's catalog spells it.
        plan: The plan that the triggers carry, or None if somebody has replaced one of them.
        definitions: For each trigger, a text that changes whenever the trigger's behaviour does.
        disabled: Whether any of the triggers is switched off.
        removal: The statements that drop the triggers.
    """

    table: str
    plan: Plan | None
    definitions: dict[str, str]
    disabled: bool
    removal: list[str]


@dataclass(frozen=True)
class WantedTriggers:
    """The triggers that one table should have, in the same terms as `InstalledTriggers`."""

    table: str
    plan: Plan
    definitions: dict[str, str]


class TriggerInstaller(ABC):
    """Reads one kind of database's triggers, and writes the statements that install them."""

    # SQL for the current time. A sync's own entries use it, since `sync --sql` may be run much later.
    now: str
    # Whether a column that an outside client adds is recorded before the next sync.
    notices_new_columns: bool

    @abstractmethod
    async def installed(self, session: Session) -> dict[str, InstalledTriggers]:
        """The triggers of every tracked table in the database, by the table's name."""

    @abstractmethod
    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        """The triggers that the described table should have, or None if the table does not exist.

        Raises:
            AuditConfigError: The table lacks its key column, or some writes to it would fire no trigger.
        """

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
