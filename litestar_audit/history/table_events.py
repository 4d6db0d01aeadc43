"""The log's entries about a whole table, as typed values: syncs, pauses and truncations.

`tracking/sync.py` and the triggers write them. `history/coverage.py` says what they mean.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from litestar_audit.core.entry import (
    OUTDATED,
    TRACKING_CHANGED,
    TRACKING_PAUSED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    TRIGGERS_WERE_WORKING,
    WRITES_MAY_BE_MISSING,
    AuditAction,
    AuditEntry,
)
from litestar_audit.tracking.choices import Choices

# "unknown" is an entry that may have been a truncation, or that stands for entries which were not read.
Kind = Literal["start", "change", "stop", "pause", "truncation", "unknown"]

SYNC_ACTIONS = (TRACKING_STARTED, TRACKING_CHANGED, TRACKING_STOPPED)
# A truncation is a bulk delete, but the middleware and the app log other bulk deletes too.
EVENT_ACTIONS = (*SYNC_ACTIONS, TRACKING_PAUSED, AuditAction.BULK_DELETE)
_SYNC_KINDS: dict[str, Kind] = {
    TRACKING_STARTED: "start",
    TRACKING_CHANGED: "change",
    TRACKING_STOPPED: "stop",
}


@dataclass(frozen=True)
class TrackedFields:
    """A table's fields, as one sync lists them.

    Attributes:
        replaced: The recorded fields whose earlier logged values do not hold for the column after the sync.
        tenant_field: The field that holds a row's tenant.
        redefined: Those of `replaced` whose columns stayed, and of which only some choices changed.
    """

    recorded: tuple[str, ...]
    masked: tuple[str, ...]
    ignored: tuple[str, ...]
    replaced: tuple[str, ...]
    tenant_field: str | None
    redefined: tuple[str, ...]

    @property
    def logged(self) -> dict[str, bool]:
        """Whether each field that appears in entries is masked."""
        return dict.fromkeys(self.recorded, False) | dict.fromkeys(self.masked, True)


@dataclass(frozen=True)
class TableEvent:
    """One sync, pause or truncation of a table.

    Attributes:
        is_gap: Whether rows may have changed here without an entry.
        reaches_back: Whether that gap began at some unknown earlier time, as when a sync finds no triggers.
        checked_triggers: Whether a sync says in which state it found the triggers.
        is_erased: Whether a sync has lost its metadata. It then counts as a gap that reaches back.
        fields: What a sync lists, if anything.
        types: The type of each field after a sync. Only a reader of the database is given them.
        order: The entry's place in the write order. Only a reader of the database is given it.
        choices: The fields' choices after a sync, if it says. Only a reader of the database is given them.
        former_choices: The same for the triggers that it replaced.
        only_upgraded: Whether a sync replaced an earlier version's triggers that had the same settings.
        is_marked: Whether its origin shows that neither `log()` nor an import wrote it. A stop has none.
    """

    entry: AuditEntry
    kind: Kind
    is_gap: bool = True
    reaches_back: bool = False
    checked_triggers: bool = False
    is_erased: bool = False
    fields: TrackedFields | None = None
    types: Mapping[str, str] | None = None
    order: int = 0
    choices: Choices | None = None
    former_choices: Choices | None = None
    only_upgraded: bool = False
    is_marked: bool = False

    @property
    def timestamp(self) -> datetime:
        return self.entry.timestamp

    @property
    def is_sync(self) -> bool:
        return self.kind in _SYNC_KINDS.values()

    @property
    def field_names(self) -> frozenset[str]:
        """All the fields that the table had after a sync, even ignored ones. Empty if that is not known."""
        listed = (*self.fields.recorded, *self.fields.masked, *self.fields.ignored) if self.fields else ()
        return frozenset(self.types or listed)


def read_event(
    entry: AuditEntry, *, by_trigger: bool = False, origin: str | None = None, order: int = 0
) -> TableEvent | None:
    """The event that `entry` records. None for any other entry, such as an ordinary bulk delete.

    The keyword arguments come from the log's columns that an `AuditEntry` lacks. No erasure empties them.
    """
    details = entry.metadata or {}
    if entry.action == TRACKING_PAUSED:
        return TableEvent(entry, "pause", order=order, is_marked=by_trigger)
    if entry.action == AuditAction.BULK_DELETE:
        if by_trigger or details.get("truncated"):
            return TableEvent(entry, "truncation", order=order, is_marked=by_trigger)
        # Erasing its actor or its impersonator leaves nothing to tell a TRUNCATE from another bulk delete.
        is_about_a_record = entry.record_id and (entry.actor_id or entry.actor_email)
        is_ordinary = details or entry.changes or is_about_a_record
        return None if is_ordinary else TableEvent(entry, "unknown", order=order)
    if (kind := _SYNC_KINDS.get(entry.action)) is None:
        return None
    is_erased = entry.metadata is None
    misses_writes = bool(details.get(WRITES_MAY_BE_MISSING))
    # An entry with a cause was written by the very statement that opened the gap.
    begins_here = details.get(TRIGGERS_WERE_WORKING) or "cause" in details
    known = json.loads(origin) if origin and not by_trigger else {}
    return TableEvent(
        entry,
        kind,
        is_gap=kind != "change" or misses_writes or is_erased,
        # A sync that finds no triggers at all starts the tracking anew, though nothing has stopped it.
        reaches_back=kind == "start" or is_erased or (misses_writes and not begins_here),
        checked_triggers="triggers_were" in details,
        is_erased=is_erased,
        fields=_fields_in(details),
        types=known.get("types"),
        order=order,
        choices=known.get("choices"),
        former_choices=known.get("former_choices"),
        only_upgraded=details.get("triggers_were") == OUTDATED,
        is_marked=origin is not None,
    )


def _fields_in(details: Mapping[str, Any]) -> TrackedFields | None:
    recorded, masked, ignored, replaced, redefined = (
        tuple(details.get(key, ())) for key in ("recorded", "masked", "ignored", "replaced", "redefined")
    )
    if not (recorded or masked):
        return None
    return TrackedFields(recorded, masked, ignored, replaced, details.get("tenant"), redefined)
