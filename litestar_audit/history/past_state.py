"""Works out a record's past from its entries and its live row, claiming no more than they show."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.changes import PART_KEY, is_part, is_whole, with_part
from litestar_audit.core.entry import KEY_CHANGE, UPDATES, AuditAction, AuditEntry, as_text
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK
from litestar_audit.history.coverage import LATEST, WRITES, CoverageAround, read_coverage_around
from litestar_audit.history.record_entries import (
    ENDINGS,
    Onward,
    begins_record,
    changes_in,
    logged_after,
    read_around,
    read_latest,
    read_onward,
)
from litestar_audit.history.snapshot import LiveRow, Snapshot
from litestar_audit.history.soft_deletes import SoftDeleteLog
from litestar_audit.tracking.tracked_tables import TrackedTable


class FieldValues:
    """The known values of a record's fields, as they are carried forwards or backwards through its changes.

    Attributes:
        contradicted: The fields of which a change did not start from the value that they had.
    """

    def __init__(self, start: Mapping[str, Any]) -> None:
        self._values = dict(start)
        self._patched: set[str] = set()
        self.contradicted: set[str] = set()

    def change(self, name: str, leaving: Any, arriving: Any) -> None:
        """Take the field from one side of a change to the other. Either may be a part of a document."""
        current = self._values.pop(name, MASK)
        if differ(current, leaving):
            self.contradicted.add(name)
        if not is_part(arriving):
            self._values[name] = arriving
            self._patched.discard(name)
        elif is_part(leaving) and isinstance(current, dict):
            self._values[name] = with_part(current, leaving, arriving)
            self._patched.add(name)

    def known(self) -> dict[str, Any]:
        """The values that are whole. A part can bring a value that was cut into a document."""
        return {
            name: value
            for name, value in self._values.items()
            if is_whole(value) and (name not in self._patched or all(map(is_whole, value.values())))
        }


def differ(value: Any, logged: Any) -> bool:
    """Whether the two are surely not the same value. One that is masked or cut could be any."""
    if is_part(logged):
        keys = logged.keys() - {PART_KEY}
        return isinstance(value, dict) and any(k not in value or differ(value[k], logged[k]) for k in keys)
    if isinstance(value, dict) and isinstance(logged, dict):
        return value.keys() != logged.keys() or any(differ(value[key], logged[key]) for key in value)
    return MASK not in (value, logged) and is_whole(value) and is_whole(logged) and bool(value != logged)


@dataclass(kw_only=True)
class Evidence:
    """What is known around one moment of a record's life. No gap parts any of it from that moment.

    Attributes:
        coverage: What the log can vouch for around the moment.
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

    coverage: CoverageAround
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
    table = (snapshot.tables or {}).get(model_name)
    log = SoftDeleteLog(snapshot.log, model_name, table)
    at = await log.read(at) if isinstance(at, AuditEntry) else at
    moment = at.timestamp if isinstance(at, AuditEntry) else at
    all_earlier, all_later = await read_around(log, model_name, record_id, at)
    onward = await read_onward(log, model_name, record_id, all_later)
    if row is not None and onward.record_id != record_id:
        row, last_id = await snapshot.live_row(model_name, onward.record_id), onward.record_id
        onward = await read_onward(log, model_name, record_id, all_later)
        row = row if onward.record_id == last_id else None
    coverage = await read_coverage_around(log, model_name, moment, snapshot.tables)

    earlier, later = (
        [entry for entry in side if entry.action in (*WRITES, KEY_CHANGE)]
        for side in (all_earlier, all_later)
    )
    unbroken = [entry for entry in earlier if entry.timestamp >= coverage.holes_before]
    tenant_field = table.tenant_field if table else None
    unbroken = [*takewhile(lambda entry: not coverage.may_lack_next(entry, tenant_field), unbroken)]
    for gap in coverage.gaps:
        unbroken = await logged_after(log, unbroken, gap.entry)
    behind = unbroken
    is_at_last = isinstance(at, AuditEntry) and bool(behind) and behind[0].id == at.id

    def holds(entry: AuditEntry) -> bool:
        is_before_loss = entry.timestamp <= coverage.worked_until.get(AuditAction.UPDATE, LATEST)
        return entry.timestamp < coverage.until and is_before_loss

    following = next(takewhile(holds, later), None)
    # Triggers that went unnoticed still worked at the moment if they are seen working later.
    was_working = is_at_last or (following is not None and not begins_record(following))
    if coverage.stopped or not (was_working or min(coverage.worked_until.values(), default=LATEST) >= moment):
        behind, following, is_at_last, is_open = [], None, False, False
    else:
        is_open = moment >= coverage.whole_since and (bool(unbroken) or not coverage.gap_may_reach(moment))

    key_fields = table.key_fields if table else ()
    ahead = [
        *takewhile(
            lambda entry: (
                holds(entry) and _is_legible(entry, coverage) and not _hides_move(entry, key_fields)
            ),
            onward.entries,
        )
    ]
    fields = coverage.fields
    is_watched = is_open and table is not None and fields is not None
    reaches_now = is_watched and _reaches_now(onward, ahead, coverage)
    behind_legible = _back_to_creation(behind, coverage)
    return Evidence(
        coverage=coverage,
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
            - {e.id for e in await logged_after(log, behind_legible, sync.entry)}
            for name, sync in coverage.renewals().items()
        },
        ahead=ahead if moment >= coverage.whole_since else [],
        live=row if reaches_now else None,
        is_watched=is_watched,
        was_emptied=is_open and not unbroken and coverage.began_empty(),
    )


def _reaches_now(onward: Onward, ahead: list[AuditEntry], coverage: CoverageAround) -> bool:
    """Whether the live row is what `ahead` has made of the record."""
    is_deleted = bool(ahead) and ahead[-1].action == AuditAction.DELETE
    has_gap = coverage.until < LATEST or bool(coverage.worked_until)
    return onward.is_whole and len(ahead) == len(onward.entries) and not is_deleted and not has_gap


def _back_to_creation(behind: list[AuditEntry], coverage: CoverageAround) -> list[AuditEntry]:
    found = []
    for entry in behind:
        if entry.action in ENDINGS or entry.changes is None:
            break
        found.append(entry)
        if entry.action == AuditAction.CREATE or not _is_legible(entry, coverage):
            break
    return found


def _is_legible(entry: AuditEntry, coverage: CoverageAround) -> bool:
    """Whether `entry` tells which fields it changed.

    One whose values were erased or never seen may have changed any. So may one that changed a column which
    no sync had listed, since that may be any field under a new name.
    """
    masked = [name for name, change in changes_in(entry).items() if MASK in change.values()]
    listed = coverage.listed_at(entry.timestamp) if masked else ()
    return entry.changes is not None and (not listed or all(name in listed for name in masked))


def _hides_move(entry: AuditEntry, key_fields: Collection[str]) -> bool:
    """Whether `entry` brought the row from another id, but has lost the metadata that said so."""
    is_plain_update = entry.action in UPDATES and not begins_record(entry)
    return (
        is_plain_update and entry.metadata is None and any(name in key_fields for name in changes_in(entry))
    )


def existed(evidence: Evidence) -> bool | None:
    """Whether the record existed. None if nothing shows it, or if what came before and after disagree."""
    before = evidence.last.action not in ENDINGS if evidence.last else False if evidence.was_emptied else None
    after = _existed_by_what_followed(evidence)
    if before is None:
        return after
    is_contradicted = evidence.is_watched and after is not None and after != before
    return None if is_contradicted and not evidence.is_at_last else before


def known_values(evidence: Evidence) -> dict[str, Any]:
    """The values of a record that existed: the new ones of its last changes, and the old ones of its next."""
    fields = evidence.fields or {}
    forwards, backwards = _forwards(evidence), _backwards(evidence)
    # A recorded column is masked from a change of the schema until the next sync.
    last, following = (
        {name: value for name, value in side.known().items() if name not in fields or value != MASK}
        for side in (forwards, backwards)
    )
    disputed = {name for name in last.keys() & following.keys() if differ(last[name], following[name])}
    is_row_gone = evidence.live is not None and not evidence.live.exists
    if fields and (disputed or backwards.contradicted or is_row_gone):
        # A write went unseen, or an entry is false. Only what both sides or the entry itself say is kept.
        written = changes_in(evidence.last) if evidence.last and evidence.is_at_last else {}
        agreed = (following.keys() | written.keys()) - disputed
        return {name: value for name, value in last.items() if name in agreed}
    values = following | last
    changed = {name for entry in (*evidence.behind, *evidence.ahead) for name in changes_in(entry)}
    return values | {name: MASK for name in fields if fields[name] and (evidence.live or name in changed)}


def _existed_by_what_followed(evidence: Evidence) -> bool | None:
    if evidence.next is None:
        return evidence.live.exists if evidence.live else None
    if begins_record(evidence.next):
        return False
    # Without triggers, a first entry that is an update says nothing of when the record came to be.
    if not evidence.is_watched or not evidence.ahead:
        return None
    # An update that somebody logged by hand can be about a row that there never was.
    return None if evidence.live and not evidence.live.exists else True


def _forwards(evidence: Evidence) -> FieldValues:
    values = FieldValues({})
    for entry in reversed(evidence.behind):
        for name, change in changes_in(entry).items():
            if entry.id not in evidence.outdated.get(name, ()):
                values.change(name, change["old"], change["new"])
    return values


def _backwards(evidence: Evidence) -> FieldValues:
    endings = evidence.coverage.endings()
    row = evidence.live.values if evidence.live else {}
    values = FieldValues({name: value for name, value in row.items() if name not in endings})
    for entry in reversed(evidence.ahead):
        for name, change in changes_in(entry).items():
            if entry.timestamp < endings.get(name, LATEST):
                values.change(
                    name, MASK if entry.action == AuditAction.DELETE else change["new"], change["old"]
                )
    return values


@dataclass
class RecordState:
    """What `state_at` returns: as much of a record as the log can vouch for at one moment."""

    exists: bool | None = None
    """Whether the record existed, or None where the log cannot tell."""
    values: dict[str, Any] = field(default_factory=dict)
    """The known fields, formatted as in `changes`. A masked field has the mask as its value."""
    unknown: list[str] = field(default_factory=list)
    """The fields that the log has seen, but cannot vouch for at that moment."""
    complete: bool = False
    """Whether every tracked field is in `values`."""
    soft_deleted: bool | None = None
    """Whether its `soft_delete` column was set. None if the table has none, or if the value is not known."""


async def state_in(
    snapshot: Snapshot, model_name: str, record_id: Any, at: datetime | AuditEntry | None = None
) -> RecordState:
    """What a record held at one moment, as `state_at` gives it, in a snapshot that the caller has opened."""
    record_id = as_text(record_id, limits.NAME)
    if record_id == MASK:
        # All the rows of a table whose key is secret share this id.
        return RecordState()
    when = at if isinstance(at, AuditEntry) else as_utc(at) if at else LATEST
    if snapshot.place is not None:
        if (placed := await snapshot.place(model_name, when)) is None:
            return RecordState()
        when = placed
    row = await _live_row(snapshot, model_name, record_id)
    if (
        row is not None
        and isinstance(when, datetime)
        and await _is_now(snapshot, model_name, record_id, when)
    ):
        return _of_row(row, (snapshot.tables or {})[model_name])

    evidence = await read_evidence(snapshot, model_name, record_id, when, row)
    exists = existed(evidence)
    if exists is False:
        return RecordState(exists=False)
    values = known_values(evidence) if exists else {}
    seen, fields = evidence.seen_fields, evidence.fields
    if fields is not None and (seen or values):
        seen = [name for name in dict.fromkeys([*seen, *fields]) if name in fields]
    unknown = [name for name in seen if name not in values]
    in_order = seen if fields is None else fields
    has_all = evidence.reaches_creation if fields is None else bool(values)
    table = (snapshot.tables or {}).get(model_name)
    return RecordState(
        exists=exists,
        values={name: values[name] for name in in_order if name in values},
        unknown=unknown,
        complete=has_all and not unknown and not evidence.coverage.may_lack_fields,
        soft_deleted=table.is_soft_deleted(values) if table else None,
    )


async def _live_row(snapshot: Snapshot, model_name: str, record_id: str) -> LiveRow | None:
    """The record's row, unless it has no entry that the reader may see. The log is no window on a table."""
    if model_name not in (snapshot.tables or {}):
        return None
    if not await read_latest(snapshot.log, model_name, record_id):
        return None
    return await snapshot.live_row(model_name, record_id)


async def _is_now(snapshot: Snapshot, model_name: str, record_id: str, moment: datetime) -> bool:
    """Whether `moment` is yet to come, also by the database's clock, which may be ahead of this process's."""
    if moment == LATEST or moment <= datetime.now(UTC):
        return moment == LATEST
    return all(entry.timestamp <= moment for entry in await read_latest(snapshot.log, model_name, record_id))


def _of_row(row: LiveRow, table: TrackedTable) -> RecordState:
    if not row.exists:
        return RecordState(exists=False)
    values = {name: row.values[name] for name in table.recorded if name in row.values}
    values = {name: value for name, value in values.items() if is_whole(value)}
    unknown = [name for name in table.recorded if name not in values]
    values |= dict.fromkeys(table.masked, MASK)
    return RecordState(True, values, unknown, not unknown, table.is_soft_deleted(values))
