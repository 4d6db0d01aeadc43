"""What a repository must do, and the extras that are used where a repository has them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.derived.summary import AuditSummary
from litestar_audit.undo.plan import OnUndoProgress, UndoLink, UndoPlan

Relation = Literal["own", "same_record", "child", "link"]
Movement = Literal["added", "removed", "moved_in", "moved_out"]


@dataclass(frozen=True)
class RelatedEntry:
    """An entry in a record's history, as `related_entries` returns it."""

    entry: AuditEntry
    """The entry itself."""
    relation: Relation
    """What the entry is about: `own` for the record, `same_record` for its row in a table that shares its
    primary key, `child` for a row that pointed at it, and `link` for such a row of a joining table."""
    fields: tuple[str, ...] = ()
    """The fields through which the row pointed at the record."""
    movement: Movement | None = None
    """Whether the entry `added` or `removed` the row, or the row `moved_in` or `moved_out`. Else None."""
    other_side: dict[str, Any] = field(default_factory=dict)
    """For a `link`, the values of its other foreign key by field, if they are known."""


# What checking one entry against the last checkpoint has found.
Verdict = Literal[
    # The entry is in the tree of a checkpoint that a trusted key has signed.
    "signed",
    # It is in the tree of a checkpoint without a signature, in a log for which no key is set.
    "unsigned",
    # It has no seal yet.
    "pending",
    # It differs from its seal, or lacks a part that no valid receipt accounts for.
    "altered",
    # It matches its seal, but the seals around it do not match the checkpoint.
    "unproved",
    # The checkpoint cannot be read, or the trusted keys do not vouch for it.
    "distrusted",
    # Nothing is known against it, but the check could not be made.
    "unchecked",
]


class SealCheck(NamedTuple):
    """The result of checking one entry's seal. `is_erased` is true only under a valid receipt."""

    verdict: Verdict
    position: int | None = None
    cause: str = ""
    is_erased: bool = False

    @property
    def is_sound(self) -> bool:
        return self.verdict in ("signed", "unsigned")

    @property
    def shows_tampering(self) -> bool:
        return self.verdict in ("altered", "unproved")


@runtime_checkable
class AuditRepository(Protocol):
    """Keeps the log and searches it. Test your own with `litestar_audit.testing.RepositoryContract`."""

    async def log(self, entry: AuditEntry) -> None:
        """Store `entry.for_storage()`. Logging the same entry again stores nothing.

        Raises:
            AuditConflictError: A different entry is stored under its id.
            AuditStoreError: The entry could not be stored.
        """

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        """Return a page of the matching entries, newest first. In a tie, the last written comes first."""

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        """Return how many entries match, whatever the filters' `limit`, `offset` and `cursor`."""


class Queryable(Protocol):
    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        """As `AuditRepository.query`."""


@runtime_checkable
class Transactional(Protocol):
    def joins_transaction(self) -> bool:
        """Whether `log` would now join a transaction of the caller's."""


class OptionalMethods(Protocol):
    """The methods that a `Reader` uses, each of them only if the repository has it."""

    async def choices(self) -> tuple[list[str], list[str]]:
        """The actions and the model names in the log, each sorted."""

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stops at `most`."""

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """The time up to which a search from the cursor reads about `entries`, or None if fewer are left.

        A repository that has it must know every filter. The answers of any other are checked entry by entry.
        """

    async def summary(self, *, days: int = 30, last_day: date | None = None) -> AuditSummary:
        """Counts for `days` whole UTC days that end with `last_day`, by default today."""

    async def related_entries(
        self, filters: AuditQueryFilters, *, with_own: bool = False
    ) -> list[RelatedEntry]:
        """A page of the entries of rows while they pointed at the record that `filters` names."""

    async def seal_state(self, entry_ids: Sequence[str]) -> "SealState":
        """The positions of those entries that are sealed, and the last checkpoint."""

    async def undone_by(self, entries: Sequence[AuditEntry]) -> Mapping[str, UndoLink]:
        """The latest undo of each of `entries` that was undone, alone or with its request, by entry id."""


@runtime_checkable
class Undoing(Protocol):
    async def undo(
        self,
        *,
        entry_id: str | None = None,
        request_id: str | None = None,
        dry_run: bool = False,
        partial: bool = False,
        any_origin: bool = False,
        reason: str | None = None,
        expect: str | None = None,
        on_progress: OnUndoProgress | None = None,
    ) -> UndoPlan:
        """Reverse one entry's write, or all of a request's. A refusal raises `AuditUndoError`."""

    async def restore(
        self,
        model_name: str,
        record_id: Any,
        *,
        at: datetime | AuditEntry,
        dry_run: bool = False,
        partial: bool = False,
        any_origin: bool = False,
        reason: str | None = None,
        expect: str | None = None,
        on_progress: OnUndoProgress | None = None,
        with_related: bool = False,
    ) -> UndoPlan:
        """Make a record as it was at a time, or just after an entry. A refusal raises `AuditUndoError`."""


@dataclass(frozen=True)
class SealState:
    """What `seal_state` returns: the seals as the database holds them. Only `verify` proves them."""

    positions: dict[str, int]
    """The position in the tree of each requested entry that is sealed, by its id."""
    erased: set[str]
    """The ids of the requested entries from which data was erased."""
    size: int = 0
    """How many entries the last checkpoint covers."""
    sealed_at: datetime | None = None
    """The time of the last checkpoint."""
    signed: bool = False
    """Whether the last checkpoint carries a signature."""
    checkpoint: str | None = None
    """The text of the last checkpoint, or None if nothing is sealed."""
    erased_actors: set[str] = field(default_factory=set)
    """Those of `erased` that lost their actor."""
