"""What the log's own entries say of a model around one moment: its gaps, and the fields that it had."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from litestar_audit.core.entry import (
    KEY_CHANGE,
    LOG_MODEL,
    PURGE,
    TRACKING_CHANGED,
    TRACKING_PAUSED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    TRIGGERS_WERE_WORKING,
    WRITES_MAY_BE_MISSING,
    AuditAction,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.repository.paging import batches
from litestar_audit.repository.protocols import Queryable
from litestar_audit.tracking.tracked_tables import TrackedTables

# Finds how long a model's triggers are known to have worked, if they went without leaving an entry.
#
# A sync reports such a loss when it finds it, but cannot say when it happened.

# The middleware logs a write that no trigger saw, so this many entries are searched for one of a trigger's.
_SEARCHED = 20


async def read_worked_until(
    repository: Queryable, model_name: str, later_changes: list[AuditEntry], lacks_triggers: bool
) -> dict[AuditAction, datetime]:
    """For each action, the last sign that its trigger worked. Empty if the triggers did not go unnoticed.

    Args:
        repository: The log.
        model_name: A model that was being tracked at some moment.
        later_changes: The entries after that moment which started, changed or stopped its tracking.
        lacks_triggers: Whether any of its triggers is missing or disabled right now.
    """
    last_sync, before = datetime.min.replace(tzinfo=UTC), None
    for change in sorted(later_changes, key=lambda e: (e.timestamp, e.action != TRACKING_STOPPED)):
        if _reports_loss(change):
            before = AuditCursor.at(change)
            break
        if change.action == TRACKING_STOPPED:
            return {}
        # Only an entry that says how it found the triggers shows that a sync has looked at them.
        if "triggers_were" in (change.metadata or {}):
            last_sync = change.timestamp
    if before is None and not lacks_triggers:
        return {}
    worked_until = {}
    for action in (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE):
        filters = AuditQueryFilters(
            action=action, model_name=model_name, outcome=AuditOutcome.SUCCESS, cursor=before, limit=_SEARCHED
        )
        signs = filter(_has_old_and_new, await repository.query(filters))
        worked_until[action] = max([last_sync, *(entry.timestamp for entry in signs)])
    return worked_until


def _reports_loss(change: AuditEntry) -> bool:
    # A sync that finds no triggers at all starts the tracking anew, though nothing has stopped it.
    if change.action == TRACKING_STARTED or change.metadata is None:
        return True
    # An entry with a cause was written by the very statement that opened the gap.
    starts_here = change.metadata.get(TRIGGERS_WERE_WORKING) or "cause" in change.metadata
    return bool(change.metadata.get(WRITES_MAY_BE_MISSING)) and not starts_here


def _has_old_and_new(entry: AuditEntry) -> bool:
    changes = (entry.changes or {}).values()
    return any(isinstance(change, dict) and change.keys() == {"old", "new"} for change in changes)


# How many entries are read on each side of the moment. A field not met by then is reported as unknown.
REACH = 1000
WRITES = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)
EARLIEST = datetime.min.replace(tzinfo=UTC)
LATEST = datetime.max.replace(tzinfo=UTC)

_TICK = timedelta(microseconds=1)
_TRUNCATE = AuditAction.BULK_DELETE
_ALWAYS_GAPS = (TRACKING_STARTED, TRACKING_STOPPED, TRACKING_PAUSED)


@dataclass
class TrackingHistory:
    """The stretch around a moment in which the log saw every write to a model.

    Attributes:
        gaps: The nearest earlier entry of each kind before which rows may have changed unseen.
        purged_before: The time before which a purge of one action has left holes.
        whole_since: The time since which no purge has taken any entry that the model's state depends on.
        until: When the next gap begins.
        stopped: Whether the model's writes were not being recorded at the moment.
        syncs: The earlier entries that list the model's fields, newest first.
        later_syncs: The later ones, oldest first.
        worked_until: If triggers went unnoticed, the last time at which that of each action is known to
            have worked. Otherwise it is empty.
    """

    gaps: list[AuditEntry] = field(default_factory=list)
    purged_before: datetime = EARLIEST
    whole_since: datetime = EARLIEST
    until: datetime = LATEST
    stopped: bool = False
    syncs: list[AuditEntry] = field(default_factory=list)
    later_syncs: list[AuditEntry] = field(default_factory=list)
    worked_until: dict[AuditAction, datetime] = field(default_factory=dict)

    def began_with(self, action: str) -> bool:
        """Whether the stretch begins with a gap that has this action."""
        since = max([self.purged_before, *(gap.timestamp for gap in self.gaps)])
        return any(gap.action == action and gap.timestamp == since for gap in self.gaps)

    def fields(self) -> dict[str, bool] | None:
        """Whether each field that was tracked at the moment is masked. None if no sync has listed them."""
        return _fields(self.syncs[0]) if self.syncs else None

    def listed_at(self, moment: datetime) -> set[str]:
        """The fields that the last sync before `moment` lists. Before the first, those that any lists."""
        syncs = [*reversed(self.later_syncs), *self.syncs]
        before = [sync for sync in syncs if sync.timestamp < moment][:1]
        tied = [sync for sync in syncs if sync.timestamp == moment]
        return {name for sync in [*before, *tied] or self.syncs for name in _fields(sync)}

    def endings(self) -> dict[str, datetime]:
        """For each field that a later sync dropped, added or replaced, the time of the first such sync."""
        ends: dict[str, datetime] = {}
        for before, sync in pairwise([*self.syncs[:1], *self.later_syncs]):
            for name in (*_renewed_fields(before, sync), *_fields(before).keys() - _fields(sync).keys()):
                ends.setdefault(name, sync.timestamp)
        return ends

    def renewals(self) -> dict[str, AuditEntry]:
        """For each field that was added or replaced, the sync before which its logged values do not hold."""
        return {
            name: sync
            for before, sync in pairwise(reversed(self.syncs))
            for name in _renewed_fields(before, sync)
        }


async def read_within_reach(repository: Queryable, filters: AuditQueryFilters) -> list[AuditEntry]:
    """About `REACH` entries that match, away from the filters' cursor."""
    found: list[AuditEntry] = []
    async for batch in batches(repository, filters):
        found += batch
        if len(found) >= REACH:
            break
    return found


async def read_tracking_history(
    repository: Queryable, model_name: str, moment: datetime, tables: TrackedTables | None
) -> TrackingHistory:
    """Read what the log says of the tracking of `model_name` around `moment`.

    `tables` are those that have triggers right now, or None if the repository cannot tell.
    """
    history = TrackingHistory()
    await _read_purges(repository, model_name, history)
    later_changes: list[AuditEntry] = []
    for action in (TRACKING_STARTED, TRACKING_STOPPED, TRACKING_PAUSED, TRACKING_CHANGED, _TRUNCATE):
        filters = AuditQueryFilters(action=action, model_name=model_name)
        earlier, later = await _nearest(repository, replace(filters, end_date=moment)), []
        if moment < LATEST:
            after = AuditCursor(moment + _TICK, "-", newer=True)
            later = await _nearest(repository, replace(filters, cursor=after))
        if gap := _first_gap(earlier, history):
            history.gaps.append(gap)
        if gap := _first_gap(later, history):
            history.until = min(history.until, gap.timestamp)
        if action in (TRACKING_STARTED, TRACKING_CHANGED):
            history.syncs = [*filter(_fields, earlier), *history.syncs]
            history.later_syncs += filter(_fields, later)
        if action in (TRACKING_STARTED, TRACKING_STOPPED, TRACKING_CHANGED):
            later_changes += later
    history.syncs.sort(key=lambda sync: sync.timestamp, reverse=True)
    history.later_syncs.sort(key=lambda sync: sync.timestamp)
    times = {gap.action: gap.timestamp for gap in history.gaps}
    history.stopped = times.get(TRACKING_STOPPED, EARLIEST) > times.get(TRACKING_STARTED, EARLIEST)
    table = (tables or {}).get(model_name)
    # A purge may have taken the entry that started the tracking.
    may_be_tracked = history.syncs or (history.whole_since > EARLIEST and (later_changes or table))
    if may_be_tracked and not history.stopped:
        lacks_triggers = tables is not None and not (table and table.is_recording)
        history.worked_until = await read_worked_until(repository, model_name, later_changes, lacks_triggers)
    history.stopped = history.stopped or history.purged_before > moment
    return history


async def _nearest(repository: Queryable, filters: AuditQueryFilters) -> list[AuditEntry]:
    if filters.action in _ALWAYS_GAPS:
        return await repository.query(replace(filters, limit=1))
    return await read_within_reach(repository, filters)


def _first_gap(entries: list[AuditEntry], history: TrackingHistory) -> AuditEntry | None:
    # What lies beyond reach may be a gap, so the last entry read stands for one.
    beyond = replace(entries[-1], action=TRACKING_CHANGED) if len(entries) >= REACH else None
    for entry in entries:
        if _is_gap(entry):
            return entry
        # Erasing its actor or its impersonator leaves nothing to tell a TRUNCATE from another bulk delete.
        is_about_a_record = entry.record_id and (entry.actor_id or entry.actor_email)
        if history.syncs and not (entry.metadata or entry.changes or is_about_a_record):
            return replace(entry, action=TRACKING_CHANGED)
    return beyond


def _is_gap(entry: AuditEntry) -> bool:
    if entry.action == AuditAction.BULK_DELETE:
        return bool((entry.metadata or {}).get("truncated"))
    # A sync's entry whose metadata was erased may have reported a gap.
    if entry.action == TRACKING_CHANGED and entry.metadata is not None:
        return bool(entry.metadata.get(WRITES_MAY_BE_MISSING))
    return True


def _fields(sync: AuditEntry) -> dict[str, bool]:
    details = sync.metadata or {}
    return dict.fromkeys(details.get("recorded", ()), False) | dict.fromkeys(details.get("masked", ()), True)


def _renewed_fields(before: AuditEntry, sync: AuditEntry) -> list[str]:
    earlier, replaced = _fields(before), (sync.metadata or {}).get("replaced", ())
    return [name for name, masked in _fields(sync).items() if earlier.get(name) != masked or name in replaced]


async def _read_purges(repository: Queryable, model_name: str, history: TrackingHistory) -> None:
    needed = (*WRITES, KEY_CHANGE, TRACKING_PAUSED, TRACKING_CHANGED, TRACKING_STOPPED)
    async for batch in batches(repository, AuditQueryFilters(action=PURGE)):
        for purge in batch:
            # A purge whose metadata was erased may have taken anything older than itself.
            details = purge.metadata or {}
            before = datetime.fromisoformat(details["before"]) if "before" in details else purge.timestamp
            action, model = details.get("action"), details.get("model_name")
            if model in (None, model_name) and action in needed:
                history.purged_before = max(history.purged_before, before)
            took_own = model in (None, model_name) and action in (None, *needed, TRACKING_STARTED, _TRUNCATE)
            took_purges = model in (None, LOG_MODEL) and action in (None, PURGE)
            if took_own or took_purges:
                history.whole_since = max(history.whole_since, min(before, purge.timestamp))
