"""Reads one record's entries around a moment, in the order in which its changes were made."""

from dataclasses import replace
from datetime import datetime
from itertools import takewhile
from typing import Any, NamedTuple

from litestar_audit.core.entry import (
    KEY_CHANGE,
    NEW_RECORD_ID,
    OLD_RECORD_ID,
    UPDATES,
    AuditAction,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.history.coverage import REACH, WRITES, read_within_reach
from litestar_audit.repository.protocols import Queryable

ENDINGS = (AuditAction.DELETE, KEY_CHANGE)
# How many changes of its key a record is followed through.
_MOST_KEY_CHANGES = 20


class Onward(NamedTuple):
    """What became of a row after a moment.

    Attributes:
        entries: Its writes, oldest first, under each id that it has had.
        record_id: The last of those ids.
        is_whole: Whether `entries` goes on to the row's deletion, or else to the present.
    """

    entries: list[AuditEntry]
    record_id: str
    is_whole: bool


def changes_in(entry: AuditEntry) -> dict[str, dict[str, Any]]:
    """The old and the new value of each field that a create, an update or a delete has written."""
    if entry.action not in WRITES:
        return {}
    return {
        name: change
        for name, change in (entry.changes or {}).items()
        if isinstance(change, dict) and change.keys() == {"old", "new"}
    }


def old_record_id(entry: AuditEntry) -> Any:
    """The id that a record had before `entry`, if that is an update which changed its key."""
    return (entry.metadata or {}).get(OLD_RECORD_ID) if entry.action in UPDATES else None


def begins_record(entry: AuditEntry) -> bool:
    """Whether the record had no row under this id before `entry`."""
    return entry.action == AuditAction.CREATE or old_record_id(entry) is not None


async def read_around(
    repository: Queryable, model_name: str, record_id: Any, at: datetime | AuditEntry
) -> tuple[list[AuditEntry], list[AuditEntry]]:
    """The record's entries up to `at`, newest first, and those after `at`, oldest first.

    If the record came to its id by a change of key, the earlier entries go on under its old id.
    """
    record = _filters(model_name, record_id)
    if isinstance(at, AuditEntry):
        earlier = [at] if record.matches(at.for_storage()) else []
        earlier += await read_within_reach(repository, replace(record, cursor=AuditCursor.at(at)))
        place = AuditCursor.at(at, newer=True)
    else:
        earlier = await read_within_reach(repository, replace(record, end_date=at))
        place = AuditCursor.at(earlier[0], newer=True) if earlier else AuditCursor(at, "-", newer=True)
    later = await read_within_reach(repository, replace(record, cursor=place))
    return await _under_old_ids_too(repository, model_name, earlier), _in_order_made(later)


async def read_latest(repository: Queryable, model_name: str, record_id: Any) -> list[AuditEntry]:
    """The record's newest entry, if it has any."""
    return await repository.query(replace(_filters(model_name, record_id), limit=1))


async def read_onward(
    repository: Queryable, model_name: str, record_id: str, later: list[AuditEntry]
) -> Onward:
    """Follow a row through the `later` entries that `read_around` gave, and through changes of its key."""
    followed: list[AuditEntry] = []
    for _ in range(_MOST_KEY_CHANGES):
        ending = None
        for entry in later:
            if begins_record(entry):
                return Onward(followed, record_id, is_whole=False)
            if entry.action in WRITES:
                followed.append(entry)
            if entry.action in ENDINGS:
                ending = entry
                break
        if ending is None or ending.action == AuditAction.DELETE:
            return Onward(followed, record_id, is_whole=ending is not None or len(later) < REACH)
        new_id = (ending.metadata or {}).get(NEW_RECORD_ID)
        if not isinstance(new_id, str) or len(followed) >= REACH:
            break
        after = replace(_filters(model_name, new_id), cursor=AuditCursor.at(ending, newer=True))
        later = _in_order_made(await read_within_reach(repository, after))
        # The new id's former row leaves it first, if one statement exchanged their keys.
        arrival = next(filter(begins_record, later), None)
        if arrival is None or old_record_id(arrival) != record_id or len(later) >= REACH:
            break
        followed.append(arrival)
        if arrival is later[0]:
            followed += await _cascaded_onto_itself(repository, ending, new_id)
        record_id, later = new_id, later[later.index(arrival) + 1 :]
    return Onward(followed, record_id, is_whole=False)


async def _cascaded_onto_itself(repository: Queryable, ending: AuditEntry, new_id: str) -> list[AuditEntry]:
    """The updates of a row that points at itself, oldest first, which its own change of key has set off.

    SQLite logs them under the new id, just before the `ending` of the old one.
    """
    before = replace(
        _filters(ending.model_name, new_id), cursor=AuditCursor.at(ending), start_date=ending.timestamp
    )
    entries = await read_within_reach(repository, before)
    updates = takewhile(lambda entry: entry.action in UPDATES and not begins_record(entry), entries)
    return _in_order_made([*updates][::-1])


async def logged_after(
    repository: Queryable, entries: list[AuditEntry], boundary: AuditEntry
) -> list[AuditEntry]:
    """Those of `entries` that come after `boundary` in the log, whose order also settles equal times."""
    tied = {entry.record_id for entry in entries if entry.timestamp == boundary.timestamp}
    after: set[str] = set()
    for record_id in tied:
        filters = replace(
            _filters(boundary.model_name, record_id),
            cursor=AuditCursor.at(boundary, newer=True),
            end_date=boundary.timestamp,
        )
        after.update(entry.id for entry in await read_within_reach(repository, filters))
    return [entry for entry in entries if entry.timestamp > boundary.timestamp or entry.id in after]


def _filters(model_name: str | None, record_id: Any) -> AuditQueryFilters:
    return AuditQueryFilters(model_name=model_name, record_id=record_id, outcome=AuditOutcome.SUCCESS)


async def _under_old_ids_too(
    repository: Queryable, model_name: str, entries: list[AuditEntry]
) -> list[AuditEntry]:
    followed: list[AuditEntry] = []
    for _ in range(_MOST_KEY_CHANGES):
        entries = _in_order_made(entries[::-1])[::-1]
        first = next(filter(begins_record, entries), None)
        if first is None or (old_id := old_record_id(first)) is None:
            return followed + entries
        # What lies further back under this id is about another row.
        followed += entries[: entries.index(first) + 1]
        before = replace(_filters(model_name, old_id), cursor=AuditCursor.at(first))
        entries = await read_within_reach(repository, before) if len(followed) < REACH else []
        # Another row may have taken the old id since, if one statement exchanged their keys.
        ending = next((n for n, entry in enumerate(entries) if entry.action == KEY_CHANGE), None)
        if ending is None or (entries[ending].metadata or {}).get(NEW_RECORD_ID) != first.record_id:
            break
        entries = entries[ending + 1 :]
    return followed


def _in_order_made(entries: list[AuditEntry]) -> list[AuditEntry]:
    """Mend the order, oldest first, of entries that one statement has written.

    SQLite can log what a cascade or a trigger did to a row before the write that set it off.
    """
    ordered: list[AuditEntry] = []
    for entry in entries:
        place = len(ordered)
        while place and _must_precede(entry, ordered[place - 1]):
            place -= 1
        ordered.insert(place, entry)
    return ordered


def _must_precede(entry: AuditEntry, other: AuditEntry) -> bool:
    if entry.timestamp != other.timestamp or other.action not in UPDATES or begins_record(other):
        return False
    if begins_record(entry):
        return True
    own, others = changes_in(entry), changes_in(other)
    return entry.action in UPDATES and any(
        own[name]["old"] != others[name]["new"] and own[name]["new"] == others[name]["old"]
        for name in own.keys() & others.keys()
    )
