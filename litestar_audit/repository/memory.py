"""A repository for tests."""

import copy
import threading
from collections import Counter
from datetime import date, datetime
from typing import Any, Self

from litestar_audit.core.changes import same
from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.errors import AuditConflictError
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.derived.summary import AuditSummary, Period, summarise
from litestar_audit.removal.selection import (
    ANY_TENANT,
    purge_entry,
    purge_filters,
    refuse_mistyped,
    shared_writes,
)


class InMemoryAuditRepository:
    """Keeps entries for as long as the process lives, and answers as `PiccoloAuditRepository` does.

    Args:
        masking: Which names count as secrets.
    """

    def __init__(self, *, masking: Masking = DEFAULT_MASKING) -> None:
        self.masking = masking
        self._stored: dict[str, AuditEntry] = {}
        # Litestar's test clients run the app in another thread.
        self._lock = threading.Lock()

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar copies routers and handlers with their middleware. Entries logged to a copy would be lost.
        return self

    @property
    def entries(self) -> list[AuditEntry]:
        """Copies of all entries, in the order they were written."""
        return copy.deepcopy(self._written())

    def clear(self) -> None:
        """Forget every entry."""
        with self._lock:
            self._stored.clear()

    async def log(self, entry: AuditEntry) -> None:
        """Store a masked copy of `entry`. Raises AuditConflictError if a different entry has its id."""
        entry = entry.for_storage(self.masking)
        with self._lock:
            stored = self._stored.setdefault(entry.id, entry)
        if stored is not entry and not same(stored.to_dict(), entry.to_dict()):
            raise AuditConflictError.for_id(entry.id)

    async def query(self, filters: AuditQueryFilters | None = None) -> list[AuditEntry]:
        """Return a page of the matching entries, newest first. In a tie, the last written comes first."""
        criteria = Criteria(filters)
        written = self._written()
        found = [((entry.timestamp, n), entry) for n, entry in enumerate(written) if criteria.matches(entry)]
        cursor = criteria.cursor
        newer = cursor is not None and cursor.newer
        if cursor is not None:
            if_gone = -1 if newer else len(written)
            order = next((n for n, entry in enumerate(written) if entry.id == cursor.entry_id), if_gone)
            place = (cursor.timestamp, order)
            found = [item for item in found if (item[0] > place if newer else item[0] < place)]
        found.sort(key=lambda item: item[0], reverse=not newer)
        page = [entry for _, entry in found[criteria.offset : criteria.offset + criteria.limit]]
        return copy.deepcopy(page[::-1] if newer else page)

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        """Return how many entries match, whatever the filters' `limit`, `offset` and `cursor`."""
        return len(self._matching(filters))

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stop counting at `most`."""
        return min(most, await self.count(filters))

    async def choices(self, within: AuditQueryFilters | None = None) -> tuple[list[str], list[str]]:
        """Return the actions and the model names, each sorted, of the log or of what matches `within`."""
        written = self._matching(within)
        models = {entry.model_name for entry in written if entry.model_name is not None}
        return sorted({str(entry.action) for entry in written}), sorted(models)

    async def summary(
        self, *, days: int = 30, last_day: date | None = None, within: AuditQueryFilters | None = None
    ) -> AuditSummary:
        """Count the entries of `days` whole UTC days, from 1 to 366, up to `last_day` or else today.

        With `within`, such as `AuditQueryFilters(tenant_id="acme")`, only the entries that match it count.
        """
        period = Period.ending(last_day, days)
        found = [entry for entry in self._matching(within) if period.start <= entry.timestamp <= period.end]
        return summarise(
            period,
            Counter((entry.timestamp.date().isoformat(), str(entry.action)) for entry in found),
            Counter((entry.model_name or "", str(entry.action)) for entry in found),
            Counter((e.actor_id or "", e.actor_email or "") for e in found if e.actor_id or e.actor_email),
        )

    async def purge(
        self,
        *,
        before: datetime,
        action: AuditAction | str | None = None,
        model_name: str | None = None,
        tenant_id: Any = ANY_TENANT,
    ) -> int:
        """Delete the entries older than `before`, record that, and return how many went."""
        filters = purge_filters(before, action, model_name, tenant_id)
        doomed = self._matching(filters)
        if doomed:
            shared = shared_writes(self._written(), filters.tenant_id)
            await self.log(purge_entry(before, filters, len(doomed), shared))
        else:
            refuse_mistyped(filters, *await self.choices())
        with self._lock:
            return sum(self._stored.pop(entry.id, None) is not None for entry in doomed)

    def _written(self) -> list[AuditEntry]:
        with self._lock:
            return list(self._stored.values())

    def _matching(self, filters: AuditQueryFilters | None) -> list[AuditEntry]:
        return list(filter(Criteria(filters).matches, self._written()))
