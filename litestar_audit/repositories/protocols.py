"""What a store must do, and the extras that the pages use where a store has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol, runtime_checkable

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.summary import AuditSummary


@runtime_checkable
class AuditRepository(Protocol):
    """A store of entries. `litestar_audit.testing.RepositoryContract` checks one."""

    async def log(self, entry: AuditEntry) -> None:
        """Keep `entry.for_storage()`. A repeat is stored once, and a different entry under its id raises."""

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        """The matching entries, newest first. Of equal timestamps, the last written comes first."""

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        """How many entries match, whatever the paging."""


@runtime_checkable
class Transactional(Protocol):
    def joins_transaction(self) -> bool:
        """Whether `log` would now join a transaction of the caller's."""


@runtime_checkable
class Browsable(Protocol):
    async def choices(self) -> tuple[list[str], list[str]]:
        """The actions and the model names in the log, each sorted."""

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stops at `most`."""


@runtime_checkable
class Summarising(Protocol):
    async def summary(self, *, days: int = 30, last_day: date | None = None) -> AuditSummary:
        """Counts for `days` whole UTC days that end with `last_day`, by default today."""


@dataclass(frozen=True)
class SealState:
    """What the store says of its seals. Only verification proves it."""

    positions: dict[str, int]
    erased: set[str]
    size: int = 0
    sealed_at: datetime | None = None
    signed: bool = False
    checkpoint: str | None = None


@runtime_checkable
class Sealed(Protocol):
    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        """The positions of those entries that are sealed, and the last checkpoint."""
