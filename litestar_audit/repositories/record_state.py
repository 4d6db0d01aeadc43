"""Rebuilds a record's past from its entries, claiming no more than they show."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from litestar_audit.core.document_parts import is_whole
from litestar_audit.core.entry import KEY_CHANGE, TRACKING_PAUSED, AuditAction, AuditEntry
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.repositories.record_entries import begins_record, changes_in, logged_after, read_around
from litestar_audit.repositories.tracking_history import (
    LATEST,
    WRITES,
    TrackingHistory,
    read_tracking_history,
)

_ENDINGS = (AuditAction.DELETE, KEY_CHANGE)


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
    if record_id == MASK:
        # All the rows of a table whose key is secret share this id.
        return RecordState()
    when = at if isinstance(at, AuditEntry) else as_utc(at) if at else LATEST
    earlier, later = await read_around(repository, model_name, record_id, when)
    earlier, later = ([e for e in side if e.action in (*WRITES, KEY_CHANGE)] for side in (earlier, later))
    moment = when.timestamp if isinstance(when, AuditEntry) else when
    tracking = await read_tracking_history(repository, model_name, moment)

    behind = [
        entry for entry in earlier if entry.timestamp >= tracking.purged_before and not tracking.stopped
    ]
    for gap in tracking.gaps:
        behind = await logged_after(repository, behind, gap)
    ahead = [entry for entry in later if entry.timestamp < tracking.until and not tracking.stopped]
    exists = _exists(behind, ahead, tracking)
    if exists is False:
        return RecordState(exists=False)

    behind = list(_back_to_creation(behind, tracking))
    values = await _known_values(repository, behind, ahead, tracking) if exists else {}
    seen = [*dict.fromkeys(name for entry in (*earlier[::-1], *later) for name in changes_in(entry))]
    if seen and (fields := tracking.fields()) is not None:
        seen = [name for name in dict.fromkeys([*seen, *fields]) if name in fields]
    unknown = [name for name in seen if name not in values]
    return RecordState(
        exists=exists,
        values={name: values[name] for name in seen if name in values},
        unknown=unknown,
        complete=not unknown and any(entry.action == AuditAction.CREATE for entry in behind),
    )


def _exists(behind: list[AuditEntry], ahead: list[AuditEntry], tracking: TrackingHistory) -> bool | None:
    if behind:
        return behind[0].action not in _ENDINGS
    # A pause's entry marks its start, so its writes may have gone on beyond the moment.
    if tracking.stopped or tracking.began_with(TRACKING_PAUSED):
        return None
    # A first entry that is an update says nothing of when the record came to be.
    is_absent = tracking.began_with(AuditAction.BULK_DELETE) or (ahead and begins_record(ahead[0]))
    return False if is_absent else None


def _back_to_creation(behind: list[AuditEntry], tracking: TrackingHistory) -> Iterator[AuditEntry]:
    listed = tracking.ever_listed()
    for entry in behind:
        # A write with no values, because they were erased or never seen, may have changed anything.
        if entry.action in _ENDINGS or entry.changes is None:
            return
        yield entry
        if entry.action == AuditAction.CREATE or _has_unknown_column(entry, listed):
            return


def _on_to_deletion(ahead: list[AuditEntry], tracking: TrackingHistory) -> Iterator[AuditEntry]:
    listed = tracking.ever_listed()
    for entry in ahead:
        if begins_record(entry) or entry.changes is None or _has_unknown_column(entry, listed):
            return
        yield entry
        if entry.action in _ENDINGS:
            return


def _has_unknown_column(entry: AuditEntry, listed: Collection[str]) -> bool:
    """Whether `entry` changed a column that no sync has seen, which may be any field under a new name."""
    masked = (name for name, change in changes_in(entry).items() if change["new"] == MASK)
    return bool(listed) and any(name not in listed for name in masked)


async def _known_values(
    repository: AuditRepository, behind: list[AuditEntry], ahead: list[AuditEntry], tracking: TrackingHistory
) -> dict[str, Any]:
    """A field's value is the new one in its last change, or else the old one in its next."""
    fields = tracking.fields() or {}
    outdated = {
        name: {entry.id for entry in behind} - {e.id for e in await logged_after(repository, behind, sync)}
        for name, sync in tracking.renewals().items()
    }
    last = {
        name: change["new"]
        for entry in reversed(behind)
        for name, change in changes_in(entry).items()
        if fields.get(name) or entry.id not in outdated.get(name, ())
    }
    following = {
        name: change["old"]
        for entry in reversed(list(_on_to_deletion(ahead, tracking)))
        for name, change in changes_in(entry).items()
    }
    values = {}
    for name, value in (*following.items(), *last.items()):
        if fields.get(name):
            values[name] = MASK
        # A recorded column is masked from a change of the schema until the next sync.
        elif is_whole(value) and not (name in fields and value == MASK):
            values[name] = value
    return values
