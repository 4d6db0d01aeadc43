"""What a repository must do, and the extras that are used where a repository has them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.derived.summary import AuditSummary
from litestar_audit.repository.bulk_changes import BulkChange, EntryGroup
from litestar_audit.tracking.labels import RecordName, Reference
from litestar_audit.tracking.tracked_tables import TrackedTables
from litestar_audit.undo.plan import OnUndoProgress, UndoLink, UndoPlan

# An entry in a record's history, with how its row was related to that record.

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
    """`cause` is a sentence about what is wrong. `is_erased` is true only under a valid receipt."""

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


@runtime_checkable
class Browsable(Protocol):
    async def choices(self) -> tuple[list[str], list[str]]:
        """The actions and the model names in the log, each sorted."""

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stops at `most`."""


@runtime_checkable
class Searchable(Protocol):
    """A repository that knows every filter. The answers of any other are checked entry by entry."""

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """The time up to which a search from the cursor reads about `entries`, or None if fewer are left."""


@runtime_checkable
class Grouping(Protocol):
    """Makes bulk changes quick to show. The first two methods ignore the filters that search in values."""

    async def large_groups(self, filters: AuditQueryFilters, groups: Sequence[EntryGroup]) -> set[EntryGroup]:
        """Those of `groups` that have enough matching entries to be bulk changes."""

    async def bulk_change(self, filters: AuditQueryFilters, group: EntryGroup) -> BulkChange | None:
        """What the group's matching entries add up to, or None if it has none."""

    async def read_past(
        self, filters: AuditQueryFilters, changes: Sequence[BulkChange]
    ) -> tuple[list[AuditEntry], AuditCursor]:
        """The next matching entries from the filters' cursor, nearest first, and where to go on from.

        Of each of `changes`, only the newest entry is included. It may stop at any point.
        """


@runtime_checkable
class Summarising(Protocol):
    async def summary(self, *, days: int = 30, last_day: date | None = None) -> AuditSummary:
        """Counts for `days` whole UTC days that end with `last_day`, by default today."""


@runtime_checkable
class Describing(Protocol):
    async def tracked_tables(self) -> TrackedTables:
        """The tracked tables by model name, as their installed triggers describe them."""


@runtime_checkable
class Naming(Protocol):
    async def record_names(self, references: Collection[Reference]) -> Mapping[Reference, RecordName]:
        """The names of those of the tracked records that can be read, and were not erased."""


@runtime_checkable
class NameSearching(Protocol):
    async def records_named(self, words: Sequence[str]) -> Mapping[Reference, str]:
        """The names of some live tracked records, preferring those that hold the most of `words`."""


@runtime_checkable
class Relating(Protocol):
    async def related_entries(
        self, filters: AuditQueryFilters, *, with_own: bool = False
    ) -> list[RelatedEntry]:
        """A page of the entries of rows while they pointed at the record that `filters` names."""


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
    ) -> UndoPlan:
        """Make a record as it was at a time, or just after an entry. A refusal raises `AuditUndoError`."""

    async def undone_by(self, entries: Sequence[AuditEntry]) -> Mapping[str, UndoLink]:
        """The latest undo of each of `entries` that was undone, alone or with its request, by entry id."""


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


@runtime_checkable
class Sealed(Protocol):
    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        """The positions of those entries that are sealed, and the last checkpoint."""


@runtime_checkable
class SealChecking(Protocol):
    async def check_seal(self, entry: AuditEntry) -> SealCheck:
        """Whether `entry` is as the last checkpoint covers it."""


class ProofWriter(Protocol):
    """Writes the lines of one proof export, all under one checkpoint. No line has a line end."""

    @property
    def unsealed(self) -> int:
        """How many entries it has left out, because the checkpoint does not cover them."""

    def first_line(self) -> str:
        """The line with the checkpoint."""

    async def entry_lines(self, entry_ids: Sequence[str]) -> list[str]:
        """A line for each of these entries that is sealed. An altered one raises `AuditIntegrityError`."""

    def last_line(self) -> str:
        """The line that says that the file is whole."""


@runtime_checkable
class Proving(Protocol):
    async def proof_writer(self, saved_checkpoints: Sequence[str] = ()) -> ProofWriter:
        """Begin a proof export. Raises `FilterError` if the log is not signed."""
