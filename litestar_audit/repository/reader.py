"""The reader through which the pages, the API, the export and the commands use any repository.

It is the one place that knows what a repository can do, which replica to read, and how a viewer's scope is
applied. Where a repository lacks a method, the reader works the answer out from `query`, or gives none.
"""

import asyncio
import inspect
import logging
import sys
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager, nullcontext
from dataclasses import replace
from datetime import date, datetime
from math import inf
from typing import Any, Literal, cast, get_args

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditIntegrityError, AuditStoreError, FilterError
from litestar_audit.core.filters import SEARCH_HELP, AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.core.ids import new_id
from litestar_audit.core.limits import OFFSET
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.derived.filtered_summary import read_filtered_summary
from litestar_audit.derived.summary import AuditSummary, Period, summarise
from litestar_audit.history.coverage import read_choices
from litestar_audit.history.logged_names import RecordName, ReferenceAt, name_from_entries
from litestar_audit.history.names import RecordNamer, find_by_name
from litestar_audit.history.past_state import RecordState, state_in
from litestar_audit.history.related.timeline import read_timeline
from litestar_audit.history.snapshot import Snapshot, scoped_snapshot, session_snapshot
from litestar_audit.proofs.file_writing import ProofExport
from litestar_audit.repository.bulk_changes import BulkChange, EntryGroup
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.internals import Internals
from litestar_audit.repository.paging import BATCH, batches
from litestar_audit.repository.protocols import (
    AuditRepository,
    OptionalMethods,
    RelatedEntry,
    SealCheck,
    SealState,
)
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.sealing.entry_checks import check_shown
from litestar_audit.sealing.queries import read_seal_state
from litestar_audit.search.bulk_changes import BulkReader
from litestar_audit.search.conditions import in_scope
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.choices import ChoiceHistory
from litestar_audit.tracking.installed_tables import read_installed_tables
from litestar_audit.tracking.labels import Reference
from litestar_audit.tracking.tracked_tables import TrackedTables
from litestar_audit.undo.plan import UndoLink

logger = logging.getLogger("litestar_audit")

# A page does without names rather than wait longer, as it would for a table that a migration has locked.
NAMING_SECONDS = 2
# Finding a name scans the tracked tables, on top of the page's search of the log.
NAME_SEARCH_SECONDS = 0.5
# Until a large log's subtrees are stored, a proof reads its seals. A page does not wait for all of them.
SEAL_CHECK_SECONDS = 3
# An export does not wait for the sealing of a large backlog.
SEALING_SECONDS = 5

_NO_SEARCH: dict[str, Any] = dict.fromkeys(SEARCH_HELP)
_SMALLEST_BATCH = 100
# Methods are found as `isinstance` finds a protocol's, which from Python 3.12 does not ask `__getattr__`.
_find_method = getattr if sys.version_info < (3, 12) else inspect.getattr_static

_Method = Literal[
    "choices", "count_up_to", "search_reach", "summary", "related_entries", "seal_state", "undone_by"
]
# The optional methods of any repository, and then what needs the log's database.
Ability = _Method | Literal["entries_by_sql", "names", "bulk_changes", "check_seal", "proof"]


class Reader:
    """One view of a repository's log: all of it, or the part that a viewer's request may see.

    A view with a scope is closed by default. It has only the abilities that `_abilities_in_scope` lists, and
    `_whole_log` and `_session` refuse it any other.

    Args:
        repository: Any repository.
        node: The replica of a database repository to read. Entries still go to the primary.
        scope: What limits the view. None shows the whole log.
    """

    def __init__(
        self, repository: AuditRepository, *, node: str | None = None, scope: Scope | None = None
    ) -> None:
        self.store_name = type(repository).__name__
        self._repository = repository
        self._node = node
        self._scope = scope
        self._internals: Internals | None = None
        # A subclass's own `query` may hide entries or values, so no entry is then read past it.
        self._reads_sql = False
        if isinstance(repository, DatabaseRepository):
            self._internals = internals(repository)
            self._reads_sql = not _overrides(repository, "query")
        self._abilities = self._abilities_of_store() if scope is None else self._abilities_in_scope(scope)
        self._scoped_choices: tuple[list[str], list[str]] | None = None

    def within(self, scope: Scope) -> "Reader":
        """The view of the same log for one request to a viewer."""
        if self._scope is not None:
            raise AuditStoreError("A viewer's scope cannot be replaced.")
        return Reader(self._repository, node=self._node, scope=scope)

    def can(self, ability: Ability) -> bool:
        return ability in self._abilities

    def _abilities_of_store(self) -> set[Ability]:
        found: set[Ability] = {
            name for name in get_args(_Method) if _find_method(self._repository, name, None)
        }
        if self._internals is None:
            if not inspect.getattr_static(self._repository, "related_entries", None):
                # A wrapper that only hands the method on would show the entries that its `query` hides.
                found.discard("related_entries")
            return found
        found.update(("names", "check_seal", "proof"))
        if self._reads_sql:
            found.update(("entries_by_sql", "bulk_changes"))
        elif not _overrides(self._repository, "related_entries"):
            found.remove("related_entries")
        return found

    def _abilities_in_scope(self, scope: Scope) -> set[Ability]:
        found: set[Ability] = {"choices", "count_up_to", "search_reach", "summary"}
        if self._internals:
            found.add("check_seal")
        if self._reads_sql:
            found.update(("entries_by_sql", "names", "bulk_changes", "related_entries"))
            if scope.shows_seals:
                found.add("seal_state")
            if scope.allows_proof:
                found.add("proof")
        return found

    # What every view can do.

    async def log(self, entry: AuditEntry) -> None:
        """Store an entry about a use of the log, such as an export. In a viewer it is the tenant's."""
        with self._hiding_errors():
            await self._repository.log(self._scope.claimed(entry) if self._scope else entry)

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        """A page of entries. Filters that a user gave go through `paging`, which checks the answer."""
        with self._using_store():
            if self._scope is None:
                return await self._repository.query(filters)
            filters = await self._with_own_cursor(filters)
            return list(map(self._shown, await self._scoped_page(self._scope, filters)))

    async def count(self, filters: AuditQueryFilters) -> int:
        with self._using_store():
            if self._scope is None:
                return await self._repository.count(filters)
            return await self._scoped_count(self._scope, filters, None)

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        if self._scope is not None:
            with self._using_store():
                return await self._scoped_count(self._scope, filters, most)
        if self.can("count_up_to"):
            with self._whole_log() as store:
                return await store.count_up_to(filters, most)
        if await self.query(replace(filters, cursor=None, offset=most - 1, limit=1)):
            return most
        return await self.count(filters)

    async def states_at(
        self, model_name: str, record_id: Any, moments: Sequence[datetime | AuditEntry | None]
    ) -> list[RecordState]:
        """A record's state at each of the moments, all read in one snapshot. None stands for now."""
        async with self.snapshot() as snapshot:
            return [await state_in(snapshot, model_name, record_id, at) for at in moments]

    async def names_from_entries(
        self, entries: Sequence[AuditEntry], *, is_unbroken: bool
    ) -> Mapping[ReferenceAt, RecordName]:
        """The names that a page's entries give their records, which have no table that this view can read."""
        return await name_from_entries(
            self,
            entries,
            is_unbroken=is_unbroken,
            is_whole=self._scope is None or self._scope.has_whole_records(None),
            may_be_tracked=not self.can("names"),
        )

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Snapshot]:
        """The log and the tracked rows at one instant, or else only the repository's `query`."""
        if self.can("entries_by_sql"):
            async with self._session("entries_by_sql", join=True) as (database, session):
                whole = await session_snapshot(database, session)
                yield scoped_snapshot(whole, self._scope) if self._scope else whole
        else:
            with self._using_store():
                whole = Snapshot(self._repository)
                yield scoped_snapshot(whole, self._scope) if self._scope else whole

    # What gives an empty answer or None in a view that cannot do it.

    async def choices(self) -> tuple[list[str], list[str]] | None:
        """The actions and the model names that occur, each sorted."""
        if not self.can("choices"):
            return None
        if self._scope is None:
            with self._whole_log() as store:
                return await store.choices()
        if self._scoped_choices is None:
            with self._using_store():
                self._scoped_choices = await self._read_scoped_choices(self._scope)
        return self._scoped_choices

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState | None:
        if not self.can("seal_state"):
            return None
        own = await self._own_ids("seal_state", entry_ids)
        with self._using_store():
            return await cast(OptionalMethods, self._repository).seal_state(own)

    async def erasures(self, entries: Sequence[AuditEntry]) -> SealState | None:
        """Which entries were erased, with nothing else of their seals. It is for a view that hides those."""
        # Every erasure takes the metadata.
        ids = [entry.id for entry in entries if entry.metadata is None]
        if not (ids and self.can("check_seal")):
            return None
        own = await self._own_ids("check_seal", ids)
        async with self._session("check_seal") as (database, session):
            state = await read_seal_state(database, session, own)
        return SealState({}, state.erased, erased_actors=state.erased_actors) if state.erased else None

    async def check_seal(self, entry: AuditEntry) -> SealCheck | None:
        """Check an entry that was read through this view. A view that hides seals gets only the verdict."""
        if not (self.can("check_seal") and self._internals):
            return None
        show = self._scope.shown if self._scope else lambda stored: stored
        async with self._session("check_seal", SEAL_CHECK_SECONDS) as (database, session):
            check = await check_shown(database, session, self._internals.keys, entry, show)
        return check if self.can("seal_state") else SealCheck(check.verdict, is_erased=check.is_erased)

    async def undone_by(self, entries: Sequence[AuditEntry]) -> Mapping[str, UndoLink]:
        if not self.can("undone_by"):
            return {}
        with self._whole_log() as store:
            return await store.undone_by(entries)

    async def related_entries(
        self, filters: AuditQueryFilters, *, with_own: bool = False
    ) -> list[RelatedEntry]:
        if not self.can("related_entries"):
            return []
        if self._scope is None:
            with self._whole_log() as store:
                return await store.related_entries(filters, with_own=with_own)
        if self._scope.whole_tenant is None:
            # Where a row pointed cannot be told from only some of its writes.
            return [RelatedEntry(entry, "own") for entry in await self.query(filters)] if with_own else []
        filters = await self._with_own_cursor(filters)
        async with self._session("related_entries") as (database, session):
            found = await read_timeline(database, session, filters, with_own=with_own, scope=self._scope)
            return [replace(item, entry=self._shown(item.entry)) for item in found]

    async def tracked_tables(self) -> TrackedTables:
        """The tracked tables by model name, as their installed triggers describe them."""
        if not self.can("names"):
            return {}
        async with self._session("names", join=True) as (database, session):
            tables = (await read_installed_tables(database, session)).described
        if self._scope is None:
            return tables
        # A search suggests these tables' choices, so a model with no entry in the scope is given none.
        _, models = await self.choices() or ([], [])
        return {name: it if name in models else replace(it, choices={}) for name, it in tables.items()}

    async def choice_histories(self, tables: TrackedTables) -> Mapping[str, ChoiceHistory]:
        """What the values of each of `tables` have stood for over time. Only those with choices are read."""
        if not (with_choices := {name: table for name, table in tables.items() if table.choices}):
            return {}
        async with self._session("names", NAMING_SECONDS, join=True) as (database, session):
            return await read_choices(database, session, with_choices)

    async def record_names(self, mentions: Collection[ReferenceAt]) -> Mapping[ReferenceAt, RecordName]:
        """The tracked record that each mention stands for, with its life and its name."""
        if not self.can("names"):
            return {}
        async with self._session("names", NAMING_SECONDS, join=True) as (database, session):
            live = await LiveRows.open(database, session, self._scope)
            return await RecordNamer(database, session, live).name(mentions)

    async def records_named(self, words: Sequence[str]) -> Mapping[Reference, str]:
        """The names of some live tracked records, preferring those that hold the most of `words`."""
        if not self.can("names"):
            return {}
        async with self._session("names", NAME_SEARCH_SECONDS) as (database, session):
            return await find_by_name(database, session, words, self._scope)

    # What a caller may use only after asking `can`.

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """The time up to which a search from the cursor reads about `entries`, or None if fewer are left."""
        if self._scope is None:
            with self._whole_log() as store:
                return await store.search_reach(filters, entries)
        # It is the time of an entry in the scope, so that where a search stops says nothing of any other.
        found = await self.query(replace(filters, **_NO_SEARCH, offset=min(entries, OFFSET), limit=1))
        return found[0].timestamp if found else None

    async def summary(self, *, days: int, last_day: date | None) -> AuditSummary:
        if self._scope is None:
            with self._whole_log() as store:
                return await store.summary(days=days, last_day=last_day)
        period = Period.ending(last_day, days)
        with self._using_store():
            return await self._read_scoped_summary(self._scope, period)

    async def large_groups(self, filters: AuditQueryFilters, groups: Sequence[EntryGroup]) -> set[EntryGroup]:
        """Those of `groups` that are bulk changes. Filters that search in values are ignored."""
        async with self._session("bulk_changes") as (database, session):
            return await BulkReader(database, session, filters, self._scope).large_groups(groups)

    async def bulk_change(self, filters: AuditQueryFilters, group: EntryGroup) -> BulkChange | None:
        """What the group's matching entries add up to, if it has any. Searches in values are ignored."""
        async with self._session("bulk_changes") as (database, session):
            change = await BulkReader(database, session, filters, self._scope).bulk_change(group)
            return change and replace(change, newest=self._shown(change.newest))

    async def read_past(
        self, filters: AuditQueryFilters, changes: Sequence[BulkChange]
    ) -> tuple[list[AuditEntry], AuditCursor]:
        """The next matching entries from the filters' cursor, nearest first, and where to go on from.

        Of each of `changes`, only the newest entry is included. It may stop at any point.
        """
        filters = await self._with_own_cursor(filters)
        async with self._session("bulk_changes") as (database, session):
            found, onward = await BulkReader(database, session, filters, self._scope).read_past(changes)
            return list(map(self._shown, found)), onward

    async def seal_for_proof(self) -> None:
        """Seal the newest entries, if this process can sign. Without that, a proof covers the older ones."""
        if self.can("proof") and self._internals_for("proof").keys.signer:
            try:
                async with asyncio.timeout(SEALING_SECONDS):
                    await cast(DatabaseRepository, self._repository).seal()
            except Exception:
                logger.exception("The newest entries could not be sealed for an export with proof.")

    async def proof_writer(self, saved_checkpoints: Sequence[str] = ()) -> "ProofWriter":
        """Begin a proof export under the last checkpoint. Raises FilterError if the log is not signed."""
        parts = self._internals_for("proof")
        if not self._reads_sql:
            raise FilterError("format", f"a proof would bypass {self.store_name}.query().")
        with self._using_store():
            export = await ProofExport.start(
                parts.read_database, parts.keys, self._timeout, saved_checkpoints
            )

        async def own_lines(entry_ids: Sequence[str]) -> list[str]:
            with self._hiding_errors():
                return await export.entry_lines(await self._own_ids("proof", entry_ids))

        return ProofWriter(export, own_lines)

    # The ways to the store.

    @property
    def _timeout(self) -> float:
        return cast(DatabaseRepository, self._repository).query_timeout

    @contextmanager
    def _hiding_errors(self) -> Iterator[None]:
        """In a viewer, log a failure and raise a plain one: its text may quote another tenant's data."""
        try:
            yield
        except Exception as error:
            if self._scope is None or isinstance(error, FilterError | _HiddenError):
                raise
            if isinstance(error, AuditIntegrityError):
                logger.exception("A viewer met a part of the log that does not verify.")
                raise _HiddenError("A part of the audit log does not verify. Tell its operator.") from error
            logger.exception("A viewer could not use the store.")
            message = "The audit log did not answer. Try again, or ask for fewer entries."
            raise _HiddenError(message) from error

    @contextmanager
    def _using_store(self) -> Iterator[None]:
        """Surrounds every read, which then goes to the replica if there is one."""
        replica = self._internals.reading_from(self._node) if self._internals and self._node else None
        with self._hiding_errors(), replica or nullcontext():
            yield

    @contextmanager
    def _whole_log(self) -> Iterator[OptionalMethods]:
        """The repository's own methods. They know no scope, so a viewer is refused."""
        with self._using_store():
            if self._scope is not None:
                raise AuditStoreError("A viewer cannot read the whole log.")
            yield cast(OptionalMethods, self._repository)

    def _internals_for(self, ability: Ability) -> Internals:
        if self._internals is None or not self.can(ability):
            raise AuditStoreError(f"This view of the log does not offer {ability}.")
        return self._internals

    @asynccontextmanager
    async def _session(
        self, ability: Ability, seconds: float = inf, *, join: bool = False
    ) -> AsyncIterator[tuple[Database, Session]]:
        """A session for SQL that applies the scope itself. A viewer's never joins the host's transaction."""
        parts = self._internals_for(ability)
        with self._using_store():
            database = parts.read_database
            async with database.read(min(self._timeout, seconds), join=join and not self._scope) as session:
                yield database, session

    # Applying a scope: in SQL, or else entry by entry, trusting no filter to work.

    def _shown(self, entry: AuditEntry) -> AuditEntry:
        """What the view shows of an entry. One outside the scope raises, so a wrong query cannot leak."""
        if self._scope is None:
            return entry
        if not self._scope.allows(entry):
            raise AuditStoreError(f"The entry {entry.id} was read, although it is outside the scope.")
        return self._scope.shown(entry)

    async def _with_own_cursor(self, filters: AuditQueryFilters) -> AuditQueryFilters:
        """Treat a cursor's entry as gone if it is outside the scope, since it orders equal times."""
        if self._scope is None or (cursor := Criteria(filters).cursor) is None:
            return filters
        if not await self._scoped_page(self._scope, AuditQueryFilters(entry_id=cursor.entry_id, limit=1)):
            cursor = replace(cursor, entry_id=new_id())
        return replace(filters, cursor=cursor)

    async def _own_ids(self, ability: Ability, entry_ids: Sequence[str]) -> Sequence[str]:
        """Those of `entry_ids` that are in the scope, in the same order."""
        if self._scope is None:
            return entry_ids
        async with self._session(ability) as (database, session):
            params = Params()
            wanted = f"l.id {database.among(params, entry_ids)} AND {in_scope(database, params, self._scope)}"
            own = set(await session.column(f"SELECT l.id FROM {LOG} l WHERE {wanted}", *params.values))
        return [entry_id for entry_id in entry_ids if entry_id in own]

    async def _scoped_page(self, scope: Scope, filters: AuditQueryFilters) -> list[AuditEntry]:
        if self._reads_sql:
            if (criteria := scope.criteria(filters)) is None:
                return []
            async with self._session("entries_by_sql") as (database, session):
                return list(map(from_row, await Search(database, session, criteria).page()))
        found: list[AuditEntry] = []
        end = filters.offset + filters.limit
        async for batch in self._scoped_batches(scope, filters, min(BATCH, max(end, _SMALLEST_BATCH))):
            found += batch
            if len(found) >= end:
                break
        page = found[filters.offset : end]
        return page[::-1] if isinstance(filters.cursor, AuditCursor) and filters.cursor.newer else page

    async def _scoped_count(self, scope: Scope, filters: AuditQueryFilters, most: int | None) -> int:
        filters = replace(filters, cursor=None)
        if self._reads_sql:
            if (criteria := scope.criteria(filters)) is None:
                return 0
            async with self._session("entries_by_sql") as (database, session):
                search = Search(database, session, criteria)
                return await (search.count() if most is None else search.count_up_to(most))
        count = 0
        async for batch in self._scoped_batches(scope, filters):
            count += len(batch)
            if most is not None and count >= most:
                return most
        return count

    async def _read_scoped_choices(self, scope: Scope) -> tuple[list[str], list[str]]:
        if self._reads_sql:
            async with self._session("entries_by_sql") as (database, session):
                return await Search(database, session, scope.everything()).choices()
        actions, models = set[str](), set[str]()
        async for batch in self._scoped_batches(scope, AuditQueryFilters()):
            actions.update(str(entry.action) for entry in batch)
            models.update(entry.model_name for entry in batch if entry.model_name is not None)
        return sorted(actions), sorted(models)

    async def _read_scoped_summary(self, scope: Scope, period: Period) -> AuditSummary:
        if self._reads_sql:
            async with self._session("entries_by_sql") as (database, session):
                return await read_filtered_summary(database, session, period, scope.everything())
        days, models, actors = (Counter[tuple[str, str]]() for _ in range(3))
        filters = AuditQueryFilters(start_date=period.start, end_date=period.end)
        async for batch in self._scoped_batches(scope, filters):
            days.update((entry.timestamp.date().isoformat(), str(entry.action)) for entry in batch)
            models.update((entry.model_name or "", str(entry.action)) for entry in batch)
            actors.update(
                (e.actor_id or "", e.actor_email or "") for e in batch if e.actor_id or e.actor_email
            )
        return summarise(period, days, models, actors)

    async def _scoped_batches(
        self, scope: Scope, filters: AuditQueryFilters, size: int = BATCH
    ) -> AsyncIterator[list[AuditEntry]]:
        criteria, narrowed = scope.criteria(filters), scope.narrow(filters)
        if criteria is None or narrowed is None:
            return
        # The repository gets no search, because its own would also look in what is hidden.
        async for batch in batches(self._repository, replace(narrowed, **_NO_SEARCH), size):
            yield [entry for entry in batch if scope.allows(entry) and criteria.matches(entry)]


def _overrides(repository: object, name: str) -> bool:
    return getattr(getattr(repository, name), "__func__", None) is not getattr(DatabaseRepository, name)


class _HiddenError(AuditStoreError):
    """A failure in a viewer, whose cause has been logged."""


class ProofWriter:
    """Writes the lines of one proof export, all under one checkpoint. No line has a line end."""

    def __init__(
        self, export: ProofExport, entry_lines: Callable[[Sequence[str]], Awaitable[list[str]]]
    ) -> None:
        self._export = export
        self.first_line = export.first_line
        # Gives a line for each id that is sealed and in the reader's scope. An altered entry raises.
        self.entry_lines = entry_lines
        self.last_line = export.last_line

    @property
    def unsealed(self) -> int:
        """How many entries it has left out, because the checkpoint does not cover them."""
        return self._export.unsealed


class ClosedRepository:
    """Stands in for a viewer's repository until the request has a scope. It holds nothing."""

    async def log(self, entry: AuditEntry) -> None:
        raise self._refusal()

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        raise self._refusal()

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        raise self._refusal()

    def _refusal(self) -> AuditStoreError:
        return AuditStoreError("A viewer cannot use the log before its scope is known.")


async def state_at(
    repository: AuditRepository, model_name: str, record_id: Any, at: datetime | AuditEntry | None = None
) -> RecordState:
    """Work out what a record held at one moment, from its entries and, if it is tracked, its live row.

    Args:
        repository: Any repository. Those of a database also read the row. Of others only `query` is used.
        model_name: The model's name in the log.
        record_id: The record's id.
        at: A time, or an entry to get the record just after it. By default now.

    Raises:
        TypeError: `model_name` or `record_id` is None.
    """
    if model_name is None or record_id is None:
        raise TypeError("state_at needs a model_name and a record_id. None would match every record.")
    [state] = await Reader(repository).states_at(model_name, record_id, [at])
    return state
