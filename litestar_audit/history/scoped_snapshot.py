"""What a record's state is worked out from in a viewer: the scope's entries, and the gaps in the log."""

from dataclasses import replace
from datetime import datetime

from litestar_audit.core.entry import (
    MOVED_IN,
    MOVED_OUT,
    AuditAction,
    AuditEntry,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.history.coverage import COVERAGE_ACTIONS, EARLIEST, bears_on_tenant, read_tenants_since
from litestar_audit.history.snapshot import Moment, Snapshot
from litestar_audit.repository.paging import batches
from litestar_audit.repository.scope import Scope

# To a tenant, a row begins when it arrives and ends when it leaves. Neither entry holds any values.
_AS_WRITES: dict[str, AuditAction] = {MOVED_IN: AuditAction.CREATE, MOVED_OUT: AuditAction.DELETE}


def scoped_snapshot(snapshot: Snapshot, scope: Scope) -> Snapshot:
    """A snapshot from which no entry or row outside `scope` can be learnt, not even that there is one."""
    tables, log = snapshot.tables or {}, _ScopedLog(snapshot, scope)
    return replace(
        snapshot, log=log, row_limits=lambda model_name: scope.row_limits(tables[model_name]), place=log.place
    )


class _ScopedLog:
    """Its entries keep their metadata, which tells of gaps and changed keys. No page is given them."""

    def __init__(self, snapshot: Snapshot, scope: Scope) -> None:
        self._log = snapshot.log
        self._tables = snapshot.tables or {}
        self._scope = scope
        self._since: dict[str, datetime] = {}

    async def place(self, model_name: str, moment: Moment) -> Moment | None:
        """As `Snapshot.place`. A page's entry is read again, because the page has it without metadata."""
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
