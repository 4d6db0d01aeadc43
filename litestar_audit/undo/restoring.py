"""Works out the change that has taken one record from a past moment to now."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from litestar_audit.core.entry import KEY_CHANGE, UPDATES, AuditAction, AuditEntry
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK
from litestar_audit.history.coverage import ROW_ACTIONS
from litestar_audit.history.life_queries import KeyAt
from litestar_audit.history.lives import Life, Place
from litestar_audit.history.past_state import RecordState, state_in
from litestar_audit.history.snapshot import Snapshot
from litestar_audit.repository.protocols import Queryable
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedTable
from litestar_audit.undo.identity import why_in_doubt
from litestar_audit.undo.log_reader import LogReader, Write, milestones, values_before
from litestar_audit.undo.moves import RowChange
from litestar_audit.undo.plan import PlanFindings
from litestar_audit.undo.trust import WHY_UNMARKED, is_trusted
from litestar_audit.undo.values import equal, is_exact


class _TrustedLog:
    """A log without the writes that cannot be trusted. `doubtful` has the ids of those that were met."""

    def __init__(self, log: Queryable, reader: LogReader) -> None:
        self._log = log
        self._reader = reader
        self.doubtful: list[str] = []
        self.read: list[str] = []

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        newer, limit = isinstance(filters.cursor, AuditCursor) and filters.cursor.newer, filters.limit
        kept: list[AuditEntry] = []
        while True:
            page = await self._log.query(filters)
            away = page[::-1] if newer else page
            ids = [entry.id for entry in page if entry.action in ROW_ACTIONS]
            doubtful = [write.id for write in await self._reader.writes(ids) if not is_trusted(write)]
            self.doubtful += doubtful
            self.read += (entry.id for entry in page)
            kept += (entry for entry in away if entry.id not in doubtful)
            if len(kept) >= limit or len(page) < limit:
                return kept[:limit][::-1] if newer else kept[:limit]
            filters = replace(filters, cursor=AuditCursor.at(away[-1], newer=newer), offset=0)


class Restoring:
    """Plans one restore. `lock` says whether it is about to be applied."""

    def __init__(
        self, snapshot: Snapshot, log: LogReader, live: LiveRows, findings: PlanFindings, *, lock: bool
    ) -> None:
        self._snapshot = snapshot
        self._log = log
        self._live = live
        self._findings = findings
        self._lock = lock
        # The entries that the change was worked out from.
        self.entry_ids: list[str] = []

    async def change(
        self, table: TrackedTable, record_id: str, at: datetime | AuditEntry
    ) -> RowChange | None:
        """What has happened to the record since `at`. None if nothing has, or if that cannot be told."""
        model_name, add = table.model_name, self._findings.add
        name = f"{model_name} {record_id}"
        # The row is locked before its entries are read, so that none can be added in between.
        found = await self._live.read(model_name, [record_id], lock=self._lock)
        if found.erased:
            add("value_missing", f"{name} was erased.", model_name, record_id, fields=table.recorded)
            return None
        later = await self._writes_after(model_name, record_id, at)
        self.entry_ids += (write.id for write in later)
        place = await self._place(at)
        [life] = await self._log.lives([KeyAt(model_name, record_id, place)])
        if moved := _key_change(table, life, later):
            self._report_move(table, record_id, moved)
            return None
        state, row = await self._state(model_name, record_id, at), found.rows.get(record_id)
        if state.exists is None:
            message = f"The log cannot tell whether {name} existed at that moment."
            add("entries_missing", message, model_name, record_id)
            return None
        if not state.exists and row is None:
            return None
        # A row that came to a key which no row had yet did not exist at that moment, and so is deleted.
        is_first = not state.exists and life.ending is None
        if row is not None and not life.is_current and not is_first:
            step = life.successor or life.ending
            message = f"{name} is now another record, which has taken its key."
            add("changed_since", message, model_name, record_id, entry_id=step.entry_id if step else None)
            return None
        if life.doubt:
            message = f"{why_in_doubt(name, life.doubt)}."
            add("entries_missing", message, model_name, record_id, entry_id=life.doubt.entry_id)
            return None
        if row is not None and not state.exists:
            # A row that an undo has moved back to its key was under another key at that moment.
            if moves := [write for write in later if _changes_key(write, table)]:
                self._report_move(table, record_id, moves[-1])
                return None
            return RowChange(model_name, None, record_id, after=row)

        if table.ignored and row is not None:
            self._findings.remark(f"The ignored fields of {model_name} stay as they are now.")
        change = _change(table, record_id, state, row, later)
        change.began = place
        return change

    def _report_move(self, table: TrackedTable, record_id: str, moved: Write) -> None:
        message = f"The key of {table.model_name} {record_id} has changed since. Undo entry {moved.id} first."
        self._findings.add(
            "changed_since", message, table.model_name, record_id, fields=table.key_fields, entry_id=moved.id
        )

    async def _place(self, at: datetime | AuditEntry) -> Place:
        named = await self._log.writes([at.id]) if isinstance(at, AuditEntry) else []
        return named[0].place if named else Place(moment_of(at))

    async def _state(self, model_name: str, record_id: str, at: datetime | AuditEntry) -> RecordState:
        """The state by all entries. Reports if it rests on any that cannot be trusted."""
        trusted = _TrustedLog(self._snapshot.log, self._log)
        is_doubtful = False
        if isinstance(at, AuditEntry):
            self.entry_ids.append(at.id)
            is_doubtful = not all(map(is_trusted, await self._log.writes([at.id])))
        state = await state_in(replace(self._snapshot, log=trusted), model_name, record_id, at)
        self.entry_ids += trusted.read
        if not (trusted.doubtful or is_doubtful):
            return state
        by_all = await state_in(self._snapshot, model_name, record_id, at)
        if is_doubtful or by_all.exists != state.exists or not equal(by_all.values, state.values):
            message = f"That state of {model_name} {record_id} rests on an unmarked entry. {WHY_UNMARKED}"
            entry_id = next(iter(trusted.doubtful), None)
            self._findings.add(
                "unmarked", message, model_name, record_id, entry_id=entry_id, option="any_origin"
            )
        return by_all

    async def _writes_after(self, model_name: str, record_id: str, at: datetime | AuditEntry) -> list[Write]:
        moment = moment_of(at)
        named = await self._log.writes([at.id]) if isinstance(at, AuditEntry) else []
        own = next((w for w in named if (w.model_name, w.record_id) == (model_name, record_id)), None)
        return await milestones(
            write
            async for write in self._log.each_write(model_name, record_id, moment)
            if (write.order > own.order if own else write.timestamp > moment)
        )


def _change(
    table: TrackedTable,
    record_id: str,
    state: RecordState,
    row: dict[str, Any] | None,
    later: Sequence[Write],
) -> RowChange:
    """The change from a state in which the record existed to its live row."""
    replaced = values_before(later)
    # A value that an entry holds has all its digits, which the state may have rounded.
    before = dict.fromkeys(state.unknown, MASK) | {
        name: replaced[name] if name in replaced and equal(replaced[name], value) else value
        for name, value in state.values.items()
    }
    if row is not None:
        # A value that the log hides needs no restoring unless it has been written since.
        before = {
            name: value
            for name, value in before.items()
            if (not equal(value, row.get(name)) if is_exact(value) else name in replaced)
            or (name in state.unknown and is_exact(row.get(name)))
            # An equal value may be another choice today.
            or (name in table.choices and name in replaced)
        }
    return RowChange(
        table.model_name,
        record_id,
        None if row is None else record_id,
        before=before,
        after={name: (row or {}).get(name) for name in before},
        masked=tuple(name for name, value in before.items() if value == MASK),
        was_deleted=row is None or any(write.action == AuditAction.DELETE for write in later),
    )


def moment_of(at: datetime | AuditEntry) -> datetime:
    """The time that `at` stands for, in UTC."""
    return at.timestamp if isinstance(at, AuditEntry) else as_utc(at)


def _key_change(table: TrackedTable, life: Life, later: Sequence[Write]) -> Write | None:
    """The change of key that has taken the row of `life` away, or has brought the first row to the key."""
    if life.is_current or (life.ending and life.ending.action != KEY_CHANGE):
        return None
    own = (write for write in later if life.ending is None or write.place >= life.ending.place)
    return next((write for write in own if _changes_key(write, table)), None)


def _changes_key(write: Write, table: TrackedTable) -> bool:
    is_update = write.action in UPDATES
    return write.action == KEY_CHANGE or (is_update and any(f in write.changes for f in table.key_fields))
