"""A viewer's repository on PostgreSQL or SQLite, where SQL applies the scope and rows can be read."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from math import inf

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.db.database import LOG, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.derived.filtered_summary import read_filtered_summary
from litestar_audit.derived.summary import AuditSummary, Period
from litestar_audit.history.names import RecordNamer, find_by_name
from litestar_audit.history.related.timeline import read_timeline
from litestar_audit.history.scoped_snapshot import scoped_snapshot
from litestar_audit.history.session_snapshot import session_snapshot
from litestar_audit.history.snapshot import Snapshot
from litestar_audit.repository.bulk_changes import BulkChange, EntryGroup
from litestar_audit.repository.database import NAME_SEARCH_SECONDS, NAMING_SECONDS, DatabaseRepository
from litestar_audit.repository.protocols import (
    AuditRepository,
    ProofWriter,
    RelatedEntry,
    SealCheck,
    SealState,
)
from litestar_audit.repository.scope import Scope
from litestar_audit.repository.scoped import ScopedRepository, hiding_errors
from litestar_audit.repository.sql import SQLRepository
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.search.bulk_changes import BulkReader
from litestar_audit.search.conditions import in_scope
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.labels import RecordName, Reference
from litestar_audit.tracking.tracked_tables import TrackedTables


def scoped(
    repository: AuditRepository, scope: Scope, *, shows_seals: bool = False, proves: bool = False
) -> ScopedRepository:
    """The view of `repository` that is limited to `scope`."""
    # A subclass's own `query` may hide entries, so nothing is read past it.
    if isinstance(repository, DatabaseRepository) and type(repository).query is SQLRepository.query:
        if proves:
            return (SealedProvingDatabase if shows_seals else ProvingScopedDatabase)(repository, scope)
        return (SealedScopedDatabase if shows_seals else ScopedDatabase)(repository, scope)
    return ScopedRepository(repository, scope)


class ScopedDatabase(ScopedRepository):
    def __init__(self, repository: DatabaseRepository, scope: Scope) -> None:
        super().__init__(repository, scope)
        self._whole = repository
        self._database = repository.database

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Snapshot]:
        async with self._reading() as session:
            yield scoped_snapshot(await session_snapshot(self._database, session), self._scope)

    async def tracked_tables(self) -> TrackedTables:
        """A search suggests these tables' choices, so a model with no entry in the scope is given none."""
        _, models = await self.choices()
        with hiding_errors():
            tables = await self._whole.tracked_tables()
        return {
            name: table if name in models else replace(table, choices={}) for name, table in tables.items()
        }

    async def record_names(self, references: Collection[Reference]) -> Mapping[Reference, RecordName]:
        async with self._reading(NAMING_SECONDS) as session:
            live = await LiveRows.open(self._database, session, self._scope)
            return await RecordNamer(self._database, session, live).name(references)

    async def records_named(self, words: Sequence[str]) -> Mapping[Reference, str]:
        async with self._reading(NAME_SEARCH_SECONDS) as session:
            return await find_by_name(self._database, session, words, self._scope)

    async def related_entries(
        self, filters: AuditQueryFilters, *, with_own: bool = False
    ) -> list[RelatedEntry]:
        if self._scope.whole_tenant is None:
            # Where a row pointed cannot be told from only some of its writes.
            return [RelatedEntry(entry, "own") for entry in await self.query(filters)] if with_own else []
        filters = replace(filters, cursor=await self._own_cursor(filters))
        async with self._reading() as session:
            found = await read_timeline(
                self._database, session, filters, with_own=with_own, scope=self._scope
            )
            return [replace(item, entry=self._shown(item.entry)) for item in found]

    async def large_groups(self, filters: AuditQueryFilters, groups: Sequence[EntryGroup]) -> set[EntryGroup]:
        async with self._reading() as session:
            return await BulkReader(self._database, session, filters, self._scope).large_groups(groups)

    async def bulk_change(self, filters: AuditQueryFilters, group: EntryGroup) -> BulkChange | None:
        async with self._reading() as session:
            change = await BulkReader(self._database, session, filters, self._scope).bulk_change(group)
            return change and replace(change, newest=self._shown(change.newest))

    async def read_past(
        self, filters: AuditQueryFilters, changes: Sequence[BulkChange]
    ) -> tuple[list[AuditEntry], AuditCursor]:
        filters = replace(filters, cursor=await self._own_cursor(filters))
        async with self._reading() as session:
            found, onward = await BulkReader(self._database, session, filters, self._scope).read_past(changes)
            return list(map(self._shown, found)), onward

    async def _page(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        if (criteria := self._scope.criteria(filters)) is None:
            return []
        async with self._reading() as session:
            rows = await Search(self._database, session, criteria).page()
        return list(map(from_row, rows))

    async def _count(self, filters: AuditQueryFilters, most: int | None) -> int:
        if (criteria := self._scope.criteria(filters)) is None:
            return 0
        async with self._reading() as session:
            search = Search(self._database, session, criteria)
            return await (search.count() if most is None else search.count_up_to(most))

    async def _read_choices(self) -> tuple[list[str], list[str]]:
        async with self._reading() as session:
            return await Search(self._database, session, self._scope.everything()).choices()

    async def _read_summary(self, period: Period) -> AuditSummary:
        async with self._reading() as session:
            return await read_filtered_summary(self._database, session, period, self._scope.everything())

    async def _own_ids(self, entry_ids: Sequence[str]) -> list[str]:
        """Those of `entry_ids` that are in the scope, in the same order."""
        params = Params()
        among = self._database.among(params, entry_ids)
        sql = (
            f"SELECT l.id FROM {LOG} l WHERE l.id {among} AND {in_scope(self._database, params, self._scope)}"
        )
        async with self._reading() as session:
            own = set(await session.column(sql, *params.values))
        return [entry_id for entry_id in entry_ids if entry_id in own]

    @asynccontextmanager
    async def _reading(self, seconds: float = inf) -> AsyncIterator[Session]:
        with hiding_errors():
            async with self._database.read(min(self._whole.query_timeout, seconds)) as session:
                yield session


class SealedScopedDatabase(ScopedDatabase):
    """For a viewer that shows seals."""

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        own = await self._own_ids(entry_ids)
        with hiding_errors():
            return await self._whole.seal_state(own)

    async def check_seal(self, entry: AuditEntry) -> SealCheck:
        """`entry` must have been read through this view."""
        with hiding_errors():
            return await self._whole.check_seal(entry, self._scope.shown)


class ProvingScopedDatabase(ScopedDatabase):
    """For a viewer that offers the export with proof."""

    async def proof_writer(self, saved_checkpoints: Sequence[str] = ()) -> ProofWriter:
        with hiding_errors():
            return _ScopedProofWriter(await self._whole.proof_writer(saved_checkpoints), self._own_ids)


class SealedProvingDatabase(SealedScopedDatabase, ProvingScopedDatabase):
    """For a viewer that does both."""


class _ScopedProofWriter:
    """Proves no entry outside the scope, whichever ids it is given."""

    def __init__(self, whole: ProofWriter, own_ids: Callable[[Sequence[str]], Awaitable[list[str]]]) -> None:
        self._whole = whole
        self._own_ids = own_ids

    @property
    def unsealed(self) -> int:
        return self._whole.unsealed

    def first_line(self) -> str:
        return self._whole.first_line()

    async def entry_lines(self, entry_ids: Sequence[str]) -> list[str]:
        with hiding_errors():
            return await self._whole.entry_lines(await self._own_ids(entry_ids))

    def last_line(self) -> str:
        return self._whole.last_line()
