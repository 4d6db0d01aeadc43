"""Gathers what bears on a record at one moment, and leaves out whatever a gap has cut off from it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile

from litestar_audit.core.entry import KEY_CHANGE, TRACKING_PAUSED, AuditAction, AuditEntry
from litestar_audit.core.masking import MASK
from litestar_audit.repositories.record_entries import (
    ENDINGS,
    Onward,
    begins_record,
    changes_in,
    logged_after,
    read_around,
    read_onward,
)
from litestar_audit.repositories.snapshot import LiveRow, Snapshot
from litestar_audit.repositories.tracking_history import (
    EARLIEST,
    LATEST,
    WRITES,
    TrackingHistory,
    read_tracking_history,
)


@dataclass(kw_only=True)
class Evidence:
    """What is known around one moment of a record's life. No gap parts any of it from that moment.

    Attributes:
        tracking: What the log says of the model.
        fields: Whether each tracked field was masked. None if the model was not tracked.
        seen_fields: The fields in any of the record's entries that were read, even beyond a gap.
        last: The record's last write up to the moment.
        next: Its first write after the moment.
        is_at_last: Whether the moment is that of `last` itself.
        behind: The writes whose new values hold, newest first.
        outdated: For each field, the ids of those in `behind` that are older than the field's column.
        ahead: The writes whose old values hold, oldest first.
        live: The row as it is now, if `ahead` has all the writes since the moment.
        is_watched: Whether triggers are known to have seen every write from the moment on, up to a gap.
        was_emptied: Whether the table was truncated, and the record has not been written since.
    """

    tracking: TrackingHistory
    fields: dict[str, bool] | None
    seen_fields: list[str]
    last: AuditEntry | None
    next: AuditEntry | None
    is_at_last: bool
    behind: list[AuditEntry]
    outdated: dict[str, set[str]]
    ahead: list[AuditEntry]
    live: LiveRow | None
    is_watched: bool
    was_emptied: bool

    @property
    def reaches_creation(self) -> bool:
        """Whether `behind` goes back to the record's create."""
        return any(entry.action == AuditAction.CREATE for entry in self.behind)


async def read_evidence(
    snapshot: Snapshot, model_name: str, record_id: str, at: datetime | AuditEntry, row: LiveRow | None
) -> Evidence:
    """Read the evidence for the moment `at`. `row` is the record's live row, if it may be used.

    In a caller's transaction each statement may see more than the one before. So a row is read before its
    entries, and they before the gaps: a write in between then shows as a contradiction, and is not missed.
    """
    log, table = snapshot.log, (snapshot.tables or {}).get(model_name)
    moment = at.timestamp if isinstance(at, AuditEntry) else at
    all_earlier, all_later = await read_around(log, model_name, record_id, at)
    onward = await read_onward(log, model_name, record_id, all_later)
    if row is not None and onward.record_id != record_id:
        row, last_id = await snapshot.live_row(model_name, onward.record_id), onward.record_id
        onward = await read_onward(log, model_name, record_id, all_later)
        row = row if onward.record_id == last_id else None
    tracking = await read_tracking_history(log, model_name, moment, snapshot.tables)

    earlier, later = (
        [entry for entry in side if entry.action in (*WRITES, KEY_CHANGE)]
        for side in (all_earlier, all_later)
    )
    unbroken = [entry for entry in earlier if entry.timestamp >= tracking.purged_before]
    for gap in tracking.gaps:
        unbroken = await logged_after(log, unbroken, gap)
    behind = unbroken
    is_at_last = isinstance(at, AuditEntry) and bool(behind) and behind[0].id == at.id

    def holds(entry: AuditEntry) -> bool:
        is_before_loss = entry.timestamp <= tracking.worked_until.get(AuditAction.UPDATE, LATEST)
        return entry.timestamp < tracking.until and is_before_loss

    following = next(takewhile(holds, later), None)
    # Triggers that went unnoticed still worked at the moment if they are seen working later.
    was_working = is_at_last or (following is not None and not begins_record(following))
    if tracking.stopped or not (was_working or min(tracking.worked_until.values(), default=LATEST) >= moment):
        behind, following, is_at_last, is_open = [], None, False, False
    else:
        is_open = not _may_be_in_gap(tracking, moment, unbroken)

    key_fields = table.key_fields if table else ()
    ahead = [
        *takewhile(
            lambda entry: (
                holds(entry) and _is_legible(entry, tracking) and not _hides_move(entry, key_fields)
            ),
            onward.entries,
        )
    ]
    fields = tracking.fields()
    if fields is None and table and tracking.whole_since > EARLIEST and not tracking.later_syncs:
        # A purge has taken the entries that listed the fields, and no sync has changed them since.
        fields = dict.fromkeys(table.recorded, False) | dict.fromkeys(table.masked, True)
    is_watched = is_open and table is not None and fields is not None
    reaches_now = is_watched and _reaches_now(onward, ahead, tracking)
    behind_legible = _back_to_creation(behind, tracking)
    return Evidence(
        tracking=tracking,
        fields=fields,
        seen_fields=[
            *dict.fromkeys(name for entry in (*earlier[::-1], *later) for name in changes_in(entry))
        ],
        last=behind[0] if behind else None,
        next=following if is_open else None,
        is_at_last=is_at_last,
        behind=behind_legible,
        outdated={
            name: {e.id for e in behind_legible}
            - {e.id for e in await logged_after(log, behind_legible, sync)}
            for name, sync in tracking.renewals().items()
        },
        ahead=ahead if moment >= tracking.whole_since else [],
        live=row if reaches_now else None,
        is_watched=is_watched,
        was_emptied=is_open and not unbroken and tracking.began_with(AuditAction.BULK_DELETE),
    )


def _may_be_in_gap(tracking: TrackingHistory, moment: datetime, unbroken: list[AuditEntry]) -> bool:
    """Whether an earlier gap may reach beyond the moment. `unbroken` has the record's writes since."""
    if moment < tracking.whole_since:
        return True
    # A pause's entry marks its start, and is repeated only for a row that has had an entry since.
    return not unbroken and any(
        gap.action == TRACKING_PAUSED or (gap.timestamp == moment and gap.action != AuditAction.BULK_DELETE)
        for gap in tracking.gaps
    )


def _reaches_now(onward: Onward, ahead: list[AuditEntry], tracking: TrackingHistory) -> bool:
    """Whether the live row is what `ahead` has made of the record."""
    is_deleted = bool(ahead) and ahead[-1].action == AuditAction.DELETE
    has_gap = tracking.until < LATEST or bool(tracking.worked_until)
    return onward.is_whole and len(ahead) == len(onward.entries) and not is_deleted and not has_gap


def _back_to_creation(behind: list[AuditEntry], tracking: TrackingHistory) -> list[AuditEntry]:
    found = []
    for entry in behind:
        if entry.action in ENDINGS or entry.changes is None:
            break
        found.append(entry)
        if entry.action == AuditAction.CREATE or not _is_legible(entry, tracking):
            break
    return found


def _is_legible(entry: AuditEntry, tracking: TrackingHistory) -> bool:
    """Whether `entry` tells which fields it changed.

    One whose values were erased or never seen may have changed any. So may one that changed a column which
    no sync had listed, since that may be any field under a new name.
    """
    masked = [name for name, change in changes_in(entry).items() if MASK in change.values()]
    listed = tracking.listed_at(entry.timestamp) if masked else ()
    return entry.changes is not None and (not listed or all(name in listed for name in masked))


def _hides_move(entry: AuditEntry, key_fields: Collection[str]) -> bool:
    """Whether `entry` brought the row from another id, but has lost the metadata that said so."""
    is_plain_update = entry.action == AuditAction.UPDATE and not begins_record(entry)
    return (
        is_plain_update and entry.metadata is None and any(name in key_fields for name in changes_in(entry))
    )
