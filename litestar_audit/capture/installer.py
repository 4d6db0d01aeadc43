"""The interface behind which each database's triggers differ."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from litestar_audit.capture.plan import Plan
from litestar_audit.core.masking import Masking
from litestar_audit.core.table_description import TableDescription
from litestar_audit.repositories.sql.database import Session


@dataclass(frozen=True)
class InstalledTriggers:
    """What one table has now. `definitions` maps each trigger to text that says all it does."""

    table: str
    plan: Plan | None
    definitions: dict[str, str]
    disabled: bool
    removal: list[str]


@dataclass(frozen=True)
class WantedTriggers:
    table: str
    plan: Plan
    definitions: dict[str, str]


class TriggerInstaller(ABC):
    # SQL for the time of an entry that a script writes.
    now: str
    # Whether a column that an outside client adds is recorded before the next sync.
    notice_new_columns: bool

    @abstractmethod
    async def installed(self, session: Session) -> dict[str, InstalledTriggers]: ...

    @abstractmethod
    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        """None if the table does not exist."""

    @abstractmethod
    async def helpers_are_current(self, session: Session) -> bool:
        """Whether the functions that all tables' triggers share are as this version writes them."""

    @abstractmethod
    async def installation(
        self, session: Session, wanted: WantedTriggers, old: InstalledTriggers | None
    ) -> list[str]: ...

    @abstractmethod
    def literal(self, text: str | None) -> str: ...
