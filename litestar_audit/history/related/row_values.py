"""Works out what some fields of a row held around each of its entries, claiming no more than the log shows.

An update logs only the fields that it changed. For any other, the value is the new one of its last change,
or the old one of its next, or else the live row's. None of these is carried across a gap in the log.
"""

from bisect import bisect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from litestar_audit.core.entry import KEY_CHANGE, UPDATES, AuditAction
from litestar_audit.core.masking import MASK

Values = Mapping[str, Any]


class Place(NamedTuple):
    """Where an entry stands in the log."""

    moment: datetime
    order: int


@dataclass(frozen=True, slots=True)
class Event:
    """As much of an entry as is needed to follow a row."""

    place: Place
    record_id: str
    entry_id: str
    request_id: str | None
    # The action of a write that succeeded. None for any other entry.
    write: str | None
    # The old and new values of the fields that it changed. None if they were erased.
    changes: Mapping[str, Values] | None
    # If the row's key changed, its record id on the other side of the change.
    other_id: str | None = None


class Step(NamedTuple):
    """An event, with the values known just before and after it, and the place of the row's event before."""

    event: Event
    before: Values
    after: Values
    previous: Place | None


@dataclass(frozen=True)
class Gaps:
    """Where rows may have changed unseen: at each of `places`, in order, and anywhere in a purged time."""

    places: Sequence[Place]
    purged_before: datetime

    def stretch_of(self, event: Event) -> int | Place:
        """A key that is equal for two events if the log holds every write between them."""
        return event.place if event.place.moment < self.purged_before else bisect(self.places, event.place)

    def are_all_before(self, place: Place) -> bool:
        return self.purged_before <= place.moment and bisect(self.places, place) == len(self.places)


def steps(
    events: Iterable[Event],
    fields: Collection[str],
    key_fields: Collection[str],
    gaps: Gaps,
    live: Mapping[str, Values],
) -> Iterator[Step]:
    """A step for each event, in no order. `live` holds rows by record id, from the snapshot of `events`."""
    for stretch, within in groupby(sorted(events, key=attrgetter("place")), gaps.stretch_of):
        rows = _Rows(key_fields)
        for event in within:
            rows.add(event)
        for row in (*rows.ended, *rows.displaced.values(), *rows.moving.values()):
            yield from _follow(row, fields, {})
        for record_id, row in rows.current.items():
            yield from _follow(row, fields, live.get(record_id, {}) if stretch == len(gaps.places) else {})


class _Rows:
    """Sorts events by the row that they are about, since a row can change its id and an id can be reused."""

    def __init__(self, key_fields: Collection[str]) -> None:
        self._key_fields = key_fields
        self.current: dict[str, list[Event]] = {}
        self.ended: list[list[Event]] = []
        # The rows that have left one id for another, and whose update is the next to come.
        self.moving: dict[tuple[str | None, str | None], list[Event]] = {}
        # The rows whose id another has taken, in a statement that has yet to log their own change of key.
        self.displaced: dict[str, list[Event]] = {}

    def add(self, event: Event) -> None:
        record_id = event.record_id
        if event.write == KEY_CHANGE:
            row = self.displaced.pop(record_id, None)
            row = self.current.pop(record_id, []) if row is None else row
            self.ended.append(self.moving.pop((record_id, event.other_id), []))
            self.moving[record_id, event.other_id] = [*row, event]
            return
        self.ended.append(self.displaced.pop(record_id, []))
        if event.write == AuditAction.CREATE:
            self.ended.append(self.current.pop(record_id, []))
        elif event.write in UPDATES and self._changes_key(event):
            if record_id in self.current:
                self.displaced[record_id] = self.current[record_id]
            self.current[record_id] = self.moving.pop((event.other_id, record_id), [])
        self.current.setdefault(record_id, []).append(event)
        if event.write == AuditAction.DELETE:
            self.ended.append(self.current.pop(record_id))

    def _changes_key(self, event: Event) -> bool:
        # Erasing an actor empties the metadata that names the old id, but leaves the key among the changes.
        return event.other_id is not None or any(name in (event.changes or {}) for name in self._key_fields)


def _follow(row: Sequence[Event], fields: Collection[str], live: Values) -> Iterator[Step]:
    # Each of the two has the values before the first event, between each two events, and after the last.
    onward = _carried(row, fields, "new", {})
    backward = _carried(row[::-1], fields, "old", live)[::-1]
    known = [_agreed(first, second) for first, second in zip(onward, backward, strict=True)]
    for n, event in enumerate(row):
        before = {} if event.write == AuditAction.CREATE else known[n] | _side(event, fields, "old")
        after = {} if event.write == AuditAction.DELETE else known[n + 1] | _side(event, fields, "new")
        yield Step(event, before, after, row[n - 1].place if n else None)


def _carried(row: Sequence[Event], fields: Collection[str], side: str, values: Values) -> list[Values]:
    carried = [values]
    for event in row:
        if event.changes is None:
            values = {}
        elif event.changes:
            kept = {name: value for name, value in values.items() if name not in event.changes}
            values = kept | _side(event, fields, side)
        carried.append(values)
    return carried


def _side(event: Event, fields: Collection[str], side: str) -> dict[str, Any]:
    changes = event.changes or {}
    return {name: changes[name][side] for name in fields if name in changes and changes[name][side] != MASK}


def _agreed(first: Values, second: Values) -> dict[str, Any]:
    """The values of both, less those on which they disagree: a write is missing, and either may be wrong."""
    both = {**first, **second}
    return {name: value for name, value in both.items() if first.get(name, value) == value}
