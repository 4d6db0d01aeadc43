"""Rebuilds a record's past from its entries, claiming no more than they show."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import Any

from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import (
    PURGE,
    TRACKING_CHANGED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    AuditAction,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_values import as_utc
from litestar_audit.repositories.paging import batches
from litestar_audit.repositories.protocols import AuditRepository

# How many entries are read on each side of the moment. A field not met by then is reported as unknown.
REACH = 1000
_WRITES = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)
_EARLIEST = datetime.min.replace(tzinfo=UTC)
_LATEST = datetime.max.replace(tzinfo=UTC)
_TICK = timedelta(microseconds=1)


@dataclass
class RecordState:
    """What `state_at` returns: as much of a record as the log can vouch for at one moment."""

    exists: bool | None = None
    """Whether the record existed, or None where the log cannot tell."""
    values: dict[str, Any] = field(default_factory=dict)
    """The known fields, spelled as in `changes`. A masked field has the mask as its value."""
    unknown: list[str] = field(default_factory=list)
    """The fields that the log has seen, but cannot vouch for at that moment."""
    complete: bool = False
    """Whether every tracked field is in `values`."""


async def state_at(
    repository: AuditRepository, model_name: str, record_id: Any, at: datetime | AuditEntry | None = None
) -> RecordState:
    """Rebuild a record from its entries.

    Args:
        repository: Any repository. Only its `query` is used.
        model_name: The model's name in the log.
        record_id: The record's id.
        at: A time, or an entry to get the record just after it. By default now.

    Raises:
        TypeError: `model_name` or `record_id` is None.
    """
    if model_name is None or record_id is None:
        raise TypeError("state_at needs a model_name and a record_id. None would match every record.")
    record = AuditQueryFilters(model_name=model_name, record_id=record_id, outcome=AuditOutcome.SUCCESS)
    if isinstance(at, AuditEntry):
        moment = at.timestamp
        is_own = record.matches(at.for_storage())
        earlier = [at] if is_own else []
        earlier += await _read(repository, replace(record, cursor=AuditCursor.at(at)))
        later = await _read(repository, replace(record, cursor=AuditCursor.at(at, newer=True)))
    else:
        moment = as_utc(at) if at else _LATEST
        earlier = await _read(repository, replace(record, end_date=moment))
        place = AuditCursor.at(earlier[0], newer=True) if earlier else AuditCursor(moment, "-", newer=True)
        later = await _read(repository, replace(record, cursor=place))

    gaps = await _gaps_around(repository, model_name, moment)
    state = RecordState()
    _look_back(state, [entry for entry in earlier if entry.timestamp >= gaps.since], gaps.stopped)
    if state.exists is None and gaps.emptied and not gaps.stopped:
        state.exists = False
    if state.exists is not False and not gaps.stopped:
        _look_ahead(state, [entry for entry in later if entry.timestamp <= gaps.until])
    if state.exists is not False:
        seen = {name: None for entry in (*earlier[::-1], *later) for name in _changes(entry)}
        state.values = {name: state.values[name] for name in seen if name in state.values}
        state.unknown = [name for name in seen if name not in state.values]
        state.complete = state.complete and not state.unknown
    return state


async def _read(repository: AuditRepository, filters: AuditQueryFilters) -> list[AuditEntry]:
    found: list[AuditEntry] = []
    async for batch in batches(repository, filters):
        found += batch
        if len(found) >= REACH:
            break
    return found


async def _each(repository: AuditRepository, filters: AuditQueryFilters) -> AsyncIterator[AuditEntry]:
    async for batch in batches(repository, filters):
        for entry in batch:
            yield entry


def _changes(entry: AuditEntry) -> dict[str, dict[str, Any]]:
    if entry.action not in _WRITES:
        return {}
    return {
        name: change
        for name, change in (entry.changes or {}).items()
        if isinstance(change, dict) and change.keys() == {"old", "new"}
    }


def _look_back(state: RecordState, entries: list[AuditEntry], stopped: bool) -> None:
    for entry in entries:
        if stopped or entry.action not in _WRITES:
            continue
        if state.exists is None:
            state.exists = entry.action != AuditAction.DELETE
        # A write with no values, because they were erased or never seen, may have changed anything.
        if entry.action == AuditAction.DELETE or entry.changes is None:
            return
        for name, change in _changes(entry).items():
            state.values.setdefault(name, change["new"])
        if entry.action == AuditAction.CREATE:
            state.complete = True
            return


def _look_ahead(state: RecordState, entries: list[AuditEntry]) -> None:
    """The old value in a field's next change is its value now."""
    for entry in entries:
        if entry.action not in _WRITES:
            continue
        if state.exists is None:
            # A first entry that is an update says nothing of when the record came to be.
            state.exists = False if entry.action == AuditAction.CREATE else None
            return
        if entry.action == AuditAction.CREATE or entry.changes is None:
            return
        for name, change in _changes(entry).items():
            state.values.setdefault(name, change["old"])
        if entry.action == AuditAction.DELETE:
            return


@dataclass
class _Gaps:
    """The stretch around a moment in which the log saw every write to a model."""

    since: datetime = _EARLIEST
    until: datetime = _LATEST
    stopped: bool = False
    emptied: bool = False


async def _gaps_around(repository: AuditRepository, model_name: str, moment: datetime) -> _Gaps:
    gaps = _Gaps()
    stopped_at = started_at = _EARLIEST
    async for entry in _interruptions(repository, model_name, moment):
        if entry.timestamp > moment:
            gaps.until = min(gaps.until, entry.timestamp)
            continue
        if entry.action == TRACKING_STOPPED:
            stopped_at = entry.timestamp
        elif entry.action == TRACKING_STARTED:
            started_at = entry.timestamp
        if entry.timestamp >= gaps.since:
            gaps.since = entry.timestamp
            gaps.emptied = bool((entry.metadata or {}).get("truncated"))
    gaps.stopped = stopped_at > started_at
    # A purge of one action leaves holes in the time before its cut-off.
    async for purge in _each(repository, AuditQueryFilters(action=PURGE)):
        details = purge.metadata or {}
        if details.get("action") in _WRITES and details.get("model_name") in (None, model_name):
            cut_off = datetime.fromisoformat(details["before"])
            if cut_off > gaps.since:
                gaps.since, gaps.emptied = cut_off, False
            gaps.stopped = gaps.stopped or cut_off > moment
    return gaps


async def _interruptions(
    repository: AuditRepository, model_name: str, moment: datetime
) -> AsyncIterator[AuditEntry]:
    """The nearest entries on each side after which the model's rows may have changed unseen."""
    for action in (TRACKING_STARTED, TRACKING_STOPPED, TRACKING_CHANGED, AuditAction.BULK_DELETE):
        filters = AuditQueryFilters(action=action, model_name=model_name)
        sides = [replace(filters, end_date=moment)]
        if moment < _LATEST:
            sides.append(replace(filters, cursor=AuditCursor(moment + _TICK, "-", newer=True)))
        for side in sides:
            found = await _read(repository, side)
            # What lies beyond reach may be an interruption, so the last entry read stands for one.
            beyond = [replace(found[-1], metadata=None)] if len(found) >= REACH else []
            for entry in [*filter(_interrupts, found), *beyond][:1]:
                yield entry


def _interrupts(entry: AuditEntry) -> bool:
    details = entry.metadata or {}
    if entry.action == AuditAction.BULK_DELETE:
        return bool(details.get("truncated"))
    return entry.action != TRACKING_CHANGED or bool(details.get("writes_may_be_missing"))
