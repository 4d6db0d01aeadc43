"""The log and the tracked rows at one instant, whole or limited to a viewer's scope."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.core.entry import (
    MOVED_IN,
    MOVED_OUT,
    AuditAction,
    AuditEntry,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.db.database import Database, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.coverage import COVERAGE_ACTIONS, EARLIEST, bears_on_tenant, read_tenants_since
from litestar_audit.repository.paging import batches
from litestar_audit.repository.protocols import Queryable
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.tracked_tables import TrackedTables

Moment = datetime | AuditEntry


class LiveRow(NamedTuple):
    """What a table holds under one record id. `values` has the recorded fields that could be read."""

    exists: bool
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Snapshot:
    """What `state_in` reads. `scoped_snapshot` makes one that is limited to a viewer's scope.

    Attributes:
        log: The entries of the records, and those that mark a gap.
        tables: The tracked tables by their models' names, or None if the repository cannot tell.
        read_row: Given a model's name, a record id and `row_limits`, returns the row, or None if it
            cannot tell. It is None if the repository reads no rows.
        row_limits: Given a model's name, returns the text that certain fields of a row must have for the
            reader to see it, or None if the reader may see no row.
        place: Given a model's name and a moment, returns the moment as `log` has it, or None if nothing
            may be claimed about it. Without this function, every moment is taken as it is given.
    """

    log: Queryable
    tables: TrackedTables | None = None
    read_row: Callable[[str, str, Mapping[str, str]], Awaitable[LiveRow | None]] | None = None
    row_limits: Callable[[str], Mapping[str, str] | None] = lambda model_name: {}
    place: Callable[[str, Moment], Awaitable[Moment | None]] | None = None

    async def live_row(self, model_name: str, record_id: str) -> LiveRow | None:
        """What the model's table holds under `record_id`, or None if that cannot or may not be read."""
        limits = self.row_limits(model_name) if model_name in (self.tables or {}) else None
        if self.read_row is None or limits is None:
            return None
        return await self.read_row(model_name, record_id, limits)


class _SessionLog:
    def __init__(self, database: Database, session: Session) -> None:
        self._database = database
        self._session = session

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        return list(map(from_row, await Search(self._database, self._session, Criteria(filters)).page()))


async def session_snapshot(database: Database, session: Session) -> Snapshot:
    """A snapshot that reads through `session`, and so lasts as long as its transaction."""
    live = await LiveRows.open(database, session)

    async def read_row(model_name: str, record_id: str, within: Mapping[str, str]) -> LiveRow | None:
        found = await live.read(model_name, [record_id], within=within)
        if record_id in found.rows:
            return LiveRow(exists=True, values=found.rows[record_id])
        is_absent = found.is_complete and not found.erased and not within
        return LiveRow(exists=False, values={}) if is_absent else None

    return Snapshot(_SessionLog(database, session), live.tables, read_row)


# To a tenant, a row begins when it arrives and ends when it leaves. Neither entry holds any values.
_AS_WRITES: dict[str, AuditAction] = {MOVED_IN: AuditAction.CREATE, MOVED_OUT: AuditAction.DELETE}


def scoped_snapshot(snapshot: Snapshot, scope: Scope) -> Snapshot:
    """A snapshot from which no entry or row outside `scope` can be learnt, not even that there is one."""
    tables, log = snapshot.tables or {}, _ScopedLog(snapshot, scope)
    return replace(
        snapshot, log=log, row_limits=lambda model_name: scope.row_limits(tables[model_name]), place=log.place
    )


class _ScopedLog:
    """The scope's entries and those that mark a gap, with their metadata. No page is given them."""

    def __init__(self, snapshot: Snapshot, scope: Scope) -> None:
        self._log = snapshot.log
        self._tables = snapshot.tables or {}
        self._scope = scope
        self._since: dict[str, datetime] = {}

    async def place(self, model_name: str, moment: Moment) -> Moment | None:
        """The function for `Snapshot.place`. A page's entry is read again, since it lacks its metadata."""
        # A state that is made of only some of a record's writes would be false.
        if not self._scope.has_whole_records(self._tables.get(model_name)):
            return None
        when = moment.timestamp if isinstance(moment, AuditEntry) else moment
        if when < await self._has_tenants_since(model_name):
            return None
        if isinstance(moment, AuditEntry):
            return next(iter(await self.query(AuditQueryFilters(entry_id=moment.id, limit=1))), None)
        return moment

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        if filters.action in COVERAGE_ACTIONS:
            wanted, keeps = filters, self._bears_on_scope
        elif narrowed := self._scope.narrow(filters):
            wanted, keeps = narrowed, self._is_own
        else:
            return []
        found: list[AuditEntry] = []
        criteria, end = Criteria(wanted), filters.offset + filters.limit
        async for batch in batches(self._log, wanted, max(end, 1)):
            found += [entry for entry in batch if keeps(entry) and criteria.matches(entry)]
            if len(found) >= end:
                break
        page = [replace(e, action=_AS_WRITES.get(e.action, e.action)) for e in found[filters.offset : end]]
        return page[::-1] if isinstance(filters.cursor, AuditCursor) and filters.cursor.newer else page

    async def _has_tenants_since(self, model_name: str) -> datetime:
        """When the table got its present tenant column. Of earlier writes, the tenant has only some."""
        if self._scope.tenant_id is None or model_name not in self._tables:
            return EARLIEST
        if model_name not in self._since:
            field = self._tables[model_name].tenant_field
            self._since[model_name] = await read_tenants_since(self._log, model_name, field)
        return self._since[model_name]

    def _is_own(self, entry: AuditEntry) -> bool:
        return self._scope.allows(entry) and entry.timestamp >= self._since.get(
            entry.model_name or "", EARLIEST
        )

    def _bears_on_scope(self, entry: AuditEntry) -> bool:
        return bears_on_tenant(entry, self._scope.tenant_id)
