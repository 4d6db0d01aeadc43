"""Tells the soft deletes that triggers log from an app's own entries with the same actions.

An app may log `soft_delete` by hand, beside the trigger's `update`. Such an entry is no write.
"""

from dataclasses import replace
from datetime import datetime

from litestar_audit.core.entry import (
    SOFT_ACTIONS,
    SOFT_DELETE,
    TRACKING_CHANGED,
    TRACKING_STARTED,
    AuditEntry,
)
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.db.database import LOG
from litestar_audit.history.coverage import read_within_reach
from litestar_audit.history.table_events import SYNC_ACTIONS
from litestar_audit.repository.protocols import Queryable
from litestar_audit.tracking.shared_sql import BY_TRIGGER
from litestar_audit.tracking.tracked_tables import TrackedTable

# SQL that is true for an entry `l` with a soft action that the app chose. An import loses the triggers'
# mark, so an entry with changes is also taken for a write if its model has ever had the setting.
IS_APPS_OWN = f"""CASE WHEN l.action NOT IN ({", ".join(f"'{a}'" for a in SOFT_ACTIONS)}) OR {BY_TRIGGER}
    THEN FALSE ELSE l.changes IS NULL OR NOT coalesce(l.model_name IN (
        SELECT s.model_name FROM {LOG} s WHERE s.action IN ('{TRACKING_STARTED}', '{TRACKING_CHANGED}')
            AND CAST(s.metadata AS TEXT) LIKE '%"{SOFT_DELETE}":%'), FALSE) END"""


class SoftDeleteLog:
    """A log in which one model's soft actions are renamed wherever its table lacked the setting."""

    def __init__(self, log: Queryable, model_name: str, table: TrackedTable | None) -> None:
        self._log = log
        self._model_name = model_name
        self._has_setting = table is not None and table.soft_delete_field is not None
        self._syncs: list[AuditEntry] | None = None

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        return [await self.read(entry) for entry in await self._log.query(filters)]

    async def read(self, entry: AuditEntry) -> AuditEntry:
        """`entry`, with an action that is no write if the app has logged it."""
        if entry.action not in SOFT_ACTIONS or await self._had_setting(entry.timestamp):
            return entry
        return replace(entry, action=f"app.{entry.action}")

    async def _had_setting(self, moment: datetime) -> bool:
        if self._syncs is None:
            filters = (AuditQueryFilters(action=a, model_name=self._model_name) for a in SYNC_ACTIONS)
            self._syncs = [sync for each in filters for sync in await read_within_reach(self._log, each)]
        began = max((sync.timestamp for sync in self._syncs if sync.timestamp < moment), default=None)
        deciding = [sync.metadata for sync in self._syncs if began and began <= sync.timestamp <= moment]
        if deciding and all(deciding):
            return any(details and details.get(SOFT_DELETE) for details in deciding)
        # The sync that would tell was purged or erased. One that ends the setting has the key too.
        return self._has_setting or any(SOFT_DELETE in (sync.metadata or {}) for sync in self._syncs)
