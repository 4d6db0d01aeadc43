"""What the log's own entries say of a model around one moment: its gaps, and the fields that it had."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import (
    KEY_CHANGE,
    PURGE,
    TRACKING_CHANGED,
    TRACKING_PAUSED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    AuditAction,
    AuditEntry,
)
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repositories.paging import batches
from litestar_audit.repositories.protocols import AuditRepository

# How many entries are read on each side of the moment. A field not met by then is reported as unknown.
REACH = 1000
WRITES = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)
EARLIEST = datetime.min.replace(tzinfo=UTC)
LATEST = datetime.max.replace(tzinfo=UTC)

_TICK = timedelta(microseconds=1)
_ALWAYS_GAPS = (TRACKING_STARTED, TRACKING_STOPPED, TRACKING_PAUSED)


@dataclass
class TrackingHistory:
    """The stretch around a moment in which the log saw every write to a model.

    Attributes:
        gaps: The nearest earlier entry of each kind before which rows may have changed unseen.
        purged_before: The time before which a purge of one action has left holes.
        until: When the next gap or the next change of fields begins.
        stopped: Whether the model's writes were not being recorded at the moment.
        syncs: The earlier entries that list the model's fields, newest first.
    """

    gaps: list[AuditEntry] = field(default_factory=list)
    purged_before: datetime = EARLIEST
    until: datetime = LATEST
    stopped: bool = False
    syncs: list[AuditEntry] = field(default_factory=list)

    def began_with(self, action: str) -> bool:
        """Whether the stretch begins with a gap that has this action."""
        since = max([self.purged_before, *(gap.timestamp for gap in self.gaps)])
        return any(gap.action == action and gap.timestamp == since for gap in self.gaps)

    def fields(self) -> dict[str, bool] | None:
        """Whether each field that was tracked at the moment is masked. None if no sync has listed them."""
        return _fields(self.syncs[0]) if self.syncs else None

    def ever_listed(self) -> set[str]:
        """The fields that any of `syncs` lists."""
        return {name for sync in self.syncs for name in _fields(sync)}

    def renewals(self) -> dict[str, AuditEntry]:
        """For each field that was added or replaced, the sync before which its logged values do not hold."""
        return {
            name: sync
            for before, sync in pairwise(reversed(self.syncs))
            for name in _renewed_fields(before, sync)
        }


async def read_within_reach(repository: AuditRepository, filters: AuditQueryFilters) -> list[AuditEntry]:
    """About `REACH` entries that match, away from the filters' cursor."""
    found: list[AuditEntry] = []
    async for batch in batches(repository, filters):
        found += batch
        if len(found) >= REACH:
            break
    return found


async def read_tracking_history(
    repository: AuditRepository, model_name: str, moment: datetime
) -> TrackingHistory:
    """Read what the log says of the tracking of `model_name` around `moment`."""
    history = TrackingHistory()
    later_syncs: list[AuditEntry] = []
    for action in (*_ALWAYS_GAPS, TRACKING_CHANGED, AuditAction.BULK_DELETE):
        filters = AuditQueryFilters(action=action, model_name=model_name)
        earlier, later = await _nearest(repository, replace(filters, end_date=moment)), []
        if moment < LATEST:
            after = AuditCursor(moment + _TICK, "-", newer=True)
            later = await _nearest(repository, replace(filters, cursor=after))
        if gap := _first_gap(earlier):
            history.gaps.append(gap)
        if gap := _first_gap(later):
            history.until = min(history.until, gap.timestamp)
        if action in (TRACKING_STARTED, TRACKING_CHANGED):
            history.syncs = [*filter(_fields, earlier), *history.syncs]
            later_syncs += filter(_fields, later)
    history.syncs.sort(key=lambda sync: sync.timestamp, reverse=True)
    for sync in later_syncs:
        if history.syncs and _renewed_fields(history.syncs[0], sync):
            history.until = min(history.until, sync.timestamp)
    times = {gap.action: gap.timestamp for gap in history.gaps}
    history.stopped = times.get(TRACKING_STOPPED, EARLIEST) > times.get(TRACKING_STARTED, EARLIEST)
    history.purged_before = await _purged_before(repository, model_name)
    history.stopped = history.stopped or history.purged_before > moment
    return history


async def _nearest(repository: AuditRepository, filters: AuditQueryFilters) -> list[AuditEntry]:
    if filters.action in _ALWAYS_GAPS:
        return await repository.query(replace(filters, limit=1))
    return await read_within_reach(repository, filters)


def _first_gap(entries: list[AuditEntry]) -> AuditEntry | None:
    # What lies beyond reach may be a gap, so the last entry read stands for one.
    beyond = replace(entries[-1], action=TRACKING_CHANGED) if len(entries) >= REACH else None
    return next(filter(_is_gap, entries), beyond)


def _is_gap(entry: AuditEntry) -> bool:
    if entry.action == AuditAction.BULK_DELETE:
        return bool((entry.metadata or {}).get("truncated"))
    # A sync's entry whose metadata was erased may have reported a gap.
    if entry.action == TRACKING_CHANGED and entry.metadata is not None:
        return bool(entry.metadata.get("writes_may_be_missing"))
    return True


def _fields(sync: AuditEntry) -> dict[str, bool]:
    details = sync.metadata or {}
    return dict.fromkeys(details.get("recorded", ()), False) | dict.fromkeys(details.get("masked", ()), True)


def _renewed_fields(before: AuditEntry, sync: AuditEntry) -> list[str]:
    earlier, replaced = _fields(before), (sync.metadata or {}).get("replaced", ())
    return [name for name, masked in _fields(sync).items() if earlier.get(name) != masked or name in replaced]


async def _purged_before(repository: AuditRepository, model_name: str) -> datetime:
    needed = (*WRITES, KEY_CHANGE, TRACKING_PAUSED, TRACKING_CHANGED, TRACKING_STOPPED)
    cut_off = EARLIEST
    async for batch in batches(repository, AuditQueryFilters(action=PURGE)):
        for purge in batch:
            details = purge.metadata or {}
            if details.get("action") in needed and details.get("model_name") in (None, model_name):
                cut_off = max(cut_off, datetime.fromisoformat(details["before"]))
    return cut_off
