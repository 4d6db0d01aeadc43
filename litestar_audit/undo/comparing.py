"""Compares what the log says of one table's rows with what they hold now, and decides what to write."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from litestar_audit.core.entry import UPDATES
from litestar_audit.core.masking import Masking
from litestar_audit.history.coverage import Coverage
from litestar_audit.history.lives import Life
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.rows.logged_values import DEEPEST_VALUE
from litestar_audit.undo.log_reader import LogReader, Write, values_before
from litestar_audit.undo.moves import Move, RowChange
from litestar_audit.undo.plan import ObstacleKind, PlanFindings, listed
from litestar_audit.undo.schema import Table, replaced_fields
from litestar_audit.undo.values import empty_document, equal, identical, is_exact, unguessable

_LACKS = "because it was masked, cut, ignored, erased or not yet tracked"


class RowComparison:
    """Turns the changes of one table into moves. `tenant_id` is the one tenant that made them, if any."""

    def __init__(
        self,
        table: Table,
        coverage: Coverage,
        tenant_id: str | None,
        masking: Masking,
        findings: PlanFindings,
    ) -> None:
        self._table = table
        self._model = table.tracked.model_name
        self._since = coverage.since
        self._masking = masking
        self._findings = findings
        self._columns = table.writable.columns
        self._generated = {name for name, column in self._columns.items() if column.is_generated}
        self._bookkeeping = table.bookkeeping
        self._replaced = replaced_fields(table.writable, coverage)
        self._choices = coverage.choices(table.tracked.choices)
        self._knows_columns = coverage.changed_fields(()) is not None
        self._was_synced = coverage.may_have_synced()
        # Any tenant may write to a row of a table that has no tenant column.
        self._has_gap = not coverage.has_every_write(tenant_id if table.tracked.tenant_field else None)
        # The rows whose live values do not settle whether their fields have changed.
        self._unsure: set[str] = set()
        # What others have written since. Only the unsure rows have their updates here.
        self._later: dict[str, list[Write]] = {}

    async def moves(
        self,
        changes: Sequence[RowChange],
        lives: Mapping[RowChange, Life],
        live: LiveRows,
        log: LogReader,
        request_id: str | None,
        *,
        lock: bool,
    ) -> list[Move]:
        """The moves that undo `changes`, which `request_id` made if it is given. Reports all the rest."""
        found = await live.read(
            self._model, {c.id_after for c in changes if c.id_after is not None}, lock=lock
        )
        if not found.is_complete:
            message = (
                f"The rows of {self._model} cannot all be read. Its key is too long or has changed, "
                "or this database role may not see them."
            )
            self._findings.add("not_undoable", message, self._model)
            return []
        rows = {c: None if c.id_after is None else found.rows.get(c.id_after) for c in changes}
        self._unsure = {c.record_id for c, row in rows.items() if not (row and self._surely_same(c, row))}
        # A restore's change ends at the live row, so nothing can have come after it.
        if self._unsure and any(change.last for change in changes):
            self._later = await log.writes_since(self._model, self._unsure, self._since, request_id)
        if sure := {change.record_id for change in changes if change.last} - self._unsure:
            self._later |= await log.writes_since(self._model, sure, self._since, request_id, updates=False)
        erased = found.erased | await live.erased(
            self._model, {c.record_id for c in changes if c.id_after is None}
        )
        moves = []
        for change, row in rows.items():
            if change.record_id in erased or change.is_emptied:
                self._report_empty(change)
            elif not self._has_changed_since(change, row, lives.get(change)) and (
                move := self._move(change, row)
            ):
                moves.append(move)
        return moves

    def _surely_same(self, change: RowChange, row: dict[str, Any]) -> bool:
        """Whether the live values alone show that nothing has changed since."""
        return not change.interleaved and all(
            name in row and equal(row[name], value) and self._is_comparable(name, value)
            for name, value in change.after.items()
        )

    def _is_comparable(self, name: str, value: Any) -> bool:
        """Whether a live value that equals the logged `value` is the same value."""
        return is_exact(value) and self._choices.keeps_meaning(name, value, self._since)

    def _has_changed_since(self, change: RowChange, row: dict[str, Any] | None, life: Life | None) -> bool:
        """Whether the row has changed since, which is then reported as a conflict."""
        if change.last is None or life is None:
            return False
        if life.is_current and not (change.record_id in self._unsure or change.record_id in self._later):
            return False
        writes = self._later.get(change.record_id, [])
        later = [write for write in writes if write.order > change.last.order]
        name = self._name(change)
        if change.id_after is None:
            fields = _differences_at_last_delete(change, life, later)
        elif row is None:
            self._conflict(change, f"{name} is gone: it was deleted, or got another key", (), later)
            return True
        elif not life.is_current or _was_replaced_midway(change, writes):
            step = life.successor or life.ending
            message = f"{name} is now another record, which has taken its key"
            self._findings.add(
                "changed_since",
                f"{message} (entry {step.entry_id})." if step else f"{message}.",
                self._model,
                change.record_id,
                entry_id=step.entry_id if step else None,
            )
            return True
        else:
            fields = [f for f in change.after if self._differs(change, f, row, later)]
        # Any update sets these. But a stamp may show an edit of ignored fields, which a delete would lose.
        stamps = () if change.id_before is None else self._bookkeeping.stamps
        passed = {*self._generated, *self._bookkeeping.counters, *stamps}
        fields = [f for f in dict.fromkeys([*fields, *change.interleaved]) if f not in passed]
        if fields:
            causes = [write for write in writes if not write.changes.keys().isdisjoint(fields)]
            self._conflict(change, f"{name} has changed since, in {listed(fields)}", fields, causes)
        return bool(fields)

    def _differs(self, change: RowChange, name: str, row: dict[str, Any], later: Sequence[Write]) -> bool:
        if change.id_before is not None and not self._can_write(change, name):
            return False
        value = change.after[name]
        if name in row and self._is_comparable(name, value):
            return not equal(row[name], value)
        # The log hides the value, so only its entries can show a change.
        if self._has_gap:
            message = f"The log has a gap, in which {name} of {self._name(change)} may have changed."
            self._report("entries_missing", message, change, [name])
        return any(name in write.changes for write in later)

    def _conflict(self, change: RowChange, what: str, fields: Sequence[str], causes: Sequence[Write]) -> None:
        entry_id = causes[-1].id if causes else None
        message = f"{what} (entry {entry_id})." if entry_id else f"{what}. The log has no entry for that."
        self._findings.add(
            "changed_since", message, self._model, change.record_id, fields=fields, entry_id=entry_id
        )

    def _move(self, change: RowChange, row: dict[str, Any] | None) -> Move | None:
        if change.id_before is None:
            return Move("delete", change, row, {})
        passed = self._generated | self._bookkeeping.sentinels
        if row is not None:
            outdated = self._bookkeeping.outdated_stamps(change.after, row)
            passed |= self._bookkeeping.counters | outdated
            for name in sorted(outdated):
                self._findings.remark(f"Where a later update has set {name} of {self._model}, it stays.")
        logged = [name for name in change.before if name not in passed]
        writes = {name: change.before[name] for name in logged if self._can_write(change, name)}
        wanted = logged if row is not None else [*logged, *self._columns.keys() - passed]
        if lacking := sorted({name for name in wanted if name not in writes}):
            self._report_lacking(change, lacking)
        if row is not None:
            writes = {
                name: value for name, value in writes.items() if not identical(change.after[name], value)
            }
        for name, value in writes.items():
            if value is None and (caveat := self._table.writable.caveat(name, value)):
                self._findings.remark(f"{name} of {self._model}: {caveat}")
        if row is None:
            return self._recreate(change, writes)
        # With joined tables, the version's own table may have nothing else to write.
        if writes or not self._bookkeeping.counters.isdisjoint(change.before):
            writes |= self._bookkeeping.next_versions(row)
        return Move("update", change, row, writes) if writes else None

    def _recreate(self, change: RowChange, writes: dict[str, Any]) -> Move | None:
        move, needed = Move("create", change, None, writes), []
        # The app could not read a row with made-up text where it expects ciphertext.
        encoded = info.encoded if (info := self._table.writable.spec.model_info) else ()
        is_piccolo = not any(rule.storage for rule in self._table.writable.spec.rules)
        for name, column in self._columns.items():
            if name in writes or name in self._generated:
                continue
            if name in self._table.tracked.key_fields:
                needed.append(name)
            elif not self._may_be_secret(change, name):
                if column.is_required and not column.has_default and not self._fill(move, name):
                    needed.append(name)
            elif not column.is_required:
                # Anybody who knows the table could guess a default.
                move.fillers[name] = None
            elif name not in encoded and (secret := unguessable(column, is_piccolo=is_piccolo)) is not None:
                move.fillers[name] = secret
                self._findings.remark(f"{name} of a re-created {self._model} gets a random value.")
            else:
                needed.append(name)
        if needed:
            message = f"{self._name(change)} cannot be re-created without {listed(needed)}."
            self._report("value_missing", message, change, needed)
            return None
        return move

    def _fill(self, move: Move, name: str) -> bool:
        """Find a value for a column that needs one, and whose default only the ORM knows."""
        empty = empty_document(self._columns[name], move.change.before.get(name))
        if (value := empty or self._bookkeeping.first_value(name)) is not None:
            move.fillers[name] = value
            self._findings.remark(
                f"{name} of a re-created {self._model} starts {'empty' if empty else 'anew'}."
            )
        return value is not None

    def _may_be_secret(self, change: RowChange, name: str) -> bool:
        tracked = self._table.tracked
        is_open = name in (*tracked.recorded, *tracked.ignored) and name not in change.masked
        info = self._table.writable.spec.model_info
        return not is_open or self._masking.hides(name) or (info is not None and name in info.ignored_secrets)

    def _can_write(self, change: RowChange, name: str) -> bool:
        if name in change.masked or name in self._replaced or self._is_redefined(change, name):
            return False
        return not self._table.writable.problem(name, change.before[name], masking_changed=self._was_synced)

    def _is_redefined(self, change: RowChange, name: str) -> bool:
        """Whether the value to put back, or the one that it replaces, may be another choice today."""
        values = [change.before[name], change.after.get(name) if change.last else None]
        return name not in change.masked and not self._choices.keeps_meaning(name, values, self._since)

    def _is_replaced(self, change: RowChange, name: str) -> bool:
        # Until the next sync, a new column that took the name of a recorded one is masked.
        is_new = self._table.writable.spec.is_altered and name in self._table.tracked.masked
        return name not in self._columns or name in self._replaced or (is_new and name not in change.masked)

    def _report_lacking(self, change: RowChange, names: Collection[str]) -> None:
        replaced = [name for name in names if name in change.before and self._is_replaced(change, name)]
        if replaced:
            has = "has" if self._knows_columns else "may have"
            message = f"The column of {listed(replaced)} {has} since been dropped, renamed or retyped."
            if not self._knows_columns:
                message += " The entry of a sync that would tell was purged or erased."
            self._report("schema_changed", f"{self._name(change)}: {message}", change, replaced)
        names = [name for name in names if name not in replaced]
        if redefined := [
            name for name in names if name in change.before and self._is_redefined(change, name)
        ]:
            message = (
                f"{self._name(change)}: The choices of {listed(redefined)} have changed since, or the log "
                "cannot rule that out. The logged value may mean something else today."
            )
            self._report("schema_changed", message, change, redefined)
        if missing := [name for name in names if name not in redefined]:
            message = f"The log lacks the value of {listed(missing)} for {self._name(change)}, {_LACKS}."
            if any(self._table.writable.problem(name, change.before.get(name)) == "deep" for name in missing):
                message += f" A document that is nested more than {DEEPEST_VALUE} levels deep counts as cut."
            self._report("value_missing", message, change, missing)

    def _report_empty(self, change: RowChange) -> None:
        message = f"The log holds no values for {self._name(change)}: they were erased, or never recorded."
        self._report("value_missing", message, change, self._table.tracked.recorded)

    def _report(self, kind: ObstacleKind, message: str, change: RowChange, fields: Sequence[str]) -> None:
        entry_id = change.last.id if change.last else None
        self._findings.add(
            kind, message, self._model, change.record_id, fields=fields, entry_id=entry_id, option="partial"
        )

    def _name(self, change: RowChange) -> str:
        return f"{self._model} {change.record_id}"


def _differences_at_last_delete(change: RowChange, life: Life, later: Sequence[Write]) -> list[str]:
    """If the row has come back and been deleted again, the fields in which it was different then."""
    again = next((write for write in later if life.ending and write.id == life.ending.entry_id), None)
    return _differences(change.before, values_before([again])) if again else []


def _was_replaced_midway(change: RowChange, others: Sequence[Write]) -> bool:
    """Whether somebody else deleted the row between two entries of the change, so that it has two lives."""
    if change.last is None or change.began is None or change.id_before != change.id_after:
        return False
    bounds = (write for write in others if write.action not in UPDATES and write.id not in change.bounds)
    return any(change.began < write.place < change.last.place for write in bounds)


def _differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """The fields whose values differ. NULL is passed over, as a cascade or an undo sets it in passing."""
    known = [name for name, value in one.items() if value is not None and other.get(name) is not None]
    return [name for name in known if not equal(one[name], other[name])]
