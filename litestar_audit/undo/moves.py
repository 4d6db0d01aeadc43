"""Nets out entries into one change for each row, and describes the write that reverses it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from msgspec import Struct, field

from litestar_audit.core.entry import KEY_CHANGE, UPDATES, AuditAction, key_parts, record_id_of
from litestar_audit.core.masking import MASK
from litestar_audit.history.lives import Place
from litestar_audit.rows.logged_values import is_masked
from litestar_audit.tracking.tracked_tables import TrackedTable, TrackedTables
from litestar_audit.undo.log_reader import Write
from litestar_audit.undo.plan import UndoField, UndoRow
from litestar_audit.undo.values import equal, is_exact, key_in, plain

_Address = tuple[str, str]


class RowChange(Struct, eq=False, gc=False):
    """What some entries did to one row.

    Attributes:
        model_name: The table's name in the log.
        id_before: The row's record id before them, or None if they created it.
        id_after: Its record id after them, or None if they deleted it.
        last: The last of the entries. None for a restore, whose change ends at the live row.
        before: The first old value of each field that they wrote.
        after: The last new value of each.
        interleaved: The fields that somebody else changed between two of the entries.
        masked: The fields of which `before` has a mask, and not a value.
        is_emptied: Whether one of the entries has no values, as after an erasure.
        was_deleted: Whether one of them deleted the row, which may have cascaded.
        began: The place in the log at which `before` held.
        bounds: The ids of those of the entries that are creates or deletes.
    """

    model_name: str
    id_before: str | None
    id_after: str | None
    last: Write | None = None
    before: dict[str, Any] = field(default_factory=dict)
    after: dict[str, Any] = field(default_factory=dict)
    interleaved: tuple[str, ...] = ()
    masked: tuple[str, ...] = ()
    is_emptied: bool = False
    was_deleted: bool = False
    began: Place | None = None
    bounds: tuple[str, ...] = ()

    @property
    def record_id(self) -> str:
        """The row's id after the change, or the last one that it had before."""
        return (self.id_before if self.id_after is None else self.id_after) or ""

    def add(self, write: Write) -> None:
        """Take in the row's next entry."""
        self.last = write
        self.is_emptied |= not write.changes
        if write.action not in UPDATES:
            self.bounds += (write.id,)
        for name, change in write.changes.items():
            old = change["old"]
            if name not in self.before:
                self.before[name] = old
                if old == MASK and is_masked(change):
                    self.masked += (name,)
            elif not equal(self.after[name], old) and is_exact(old) and is_exact(self.after[name]):
                self.interleaved += (name,)
            self.after[name] = change["new"]


def net_changes(writes: Iterable[Write], tables: TrackedTables) -> list[RowChange]:
    """One change for each row that `writes`, oldest first, have touched and not both created and deleted."""
    netting = _Netting(tables)
    for write in writes:
        netting.add(write)
    return [row for row in netting.rows if row.id_before is not None or row.id_after is not None]


class _Netting:
    def __init__(self, tables: TrackedTables) -> None:
        self._tables = tables
        self.rows: list[RowChange] = []
        self._living: dict[_Address, RowChange] = {}
        self._deleted: dict[_Address, RowChange] = {}
        # The rows that have given up an id, and whose update under the new id is yet to come.
        self._moving: dict[_Address, RowChange] = {}

    def add(self, write: Write) -> None:
        address = write.model_name, write.record_id
        if write.action in UPDATES:
            self._update(address, write)
        elif write.action == KEY_CHANGE:
            leaving = self._living.pop(address, None)
            self._moving[address] = leaving or self._new(write, write.record_id)
        elif write.action == AuditAction.CREATE:
            self._create(address, write)
        else:
            row = self._living.pop(address, None) or self._begin(write, write.record_id)
            row.add(write)
            row.id_after, row.was_deleted = None, True
            self._deleted[address] = row

    def _create(self, address: _Address, write: Write) -> None:
        # A row that is deleted and made again is put back by an update, which sets off no cascade.
        row = self._deleted.pop(address, None) or self._begin(write, None)
        row.add(write)
        self._arrive(address, row)

    def _update(self, address: _Address, write: Write) -> None:
        old_id = _id_before(write, self._tables[write.model_name].key_fields)
        if old_id != write.record_id:
            source = write.model_name, old_id
            moved = self._moving.pop(source) if source in self._moving else self._living.pop(source, None)
            row = moved or self._new(write, old_id)
            if row.last is None:
                self.rows.append(row)
            row.add(write)
            self._arrive(address, row)
        elif address in self._living:
            self._living[address].add(write)
        else:
            self._living[address] = self._begin(write, write.record_id)
            self._living[address].add(write)

    def _arrive(self, address: _Address, row: RowChange) -> None:
        # SQLite logs what a cascade does to a row before the write that brought the row to its id.
        if (early := self._living.get(address)) is not None:
            self.rows.remove(early)
            row.before = early.before | row.before
            row.after |= early.after
            row.masked += early.masked
        row.id_after = address[-1]
        self._living[address] = row

    def _begin(self, write: Write, id_before: str | None) -> RowChange:
        self.rows.append(row := self._new(write, id_before))
        return row

    def _new(self, write: Write, id_before: str | None) -> RowChange:
        return RowChange(write.model_name, id_before, write.record_id, began=write.place)


def _id_before(update: Write, key_fields: tuple[str, ...]) -> str:
    """The id is worked out from the changes, because erasing the actor empties the metadata that has it."""
    changes: Mapping[str, Any] = update.changes
    if changes.keys().isdisjoint(key_fields):
        return update.record_id
    parts = key_parts(update.record_id, len(key_fields)) or [""] * len(key_fields)
    old = [
        changes[name]["old"] if name in changes else part
        for name, part in zip(key_fields, parts, strict=True)
    ]
    return record_id_of(old) or ""


Action = Literal["create", "update", "delete"]


class Move(Struct, eq=False, gc=False):
    """Takes one row from what it holds now to what it held before a change.

    Attributes:
        action: What is done to the row.
        change: What is undone.
        now: The row's live values, or None if it is gone.
        writes: The logged values that it gets.
        fillers: What a re-created row gets in place of the secrets that the log lacks. Never shown.
        waits_for: The moves whose rows are in its way in a unique index, each with that index's fields.
    """

    action: Action
    change: RowChange
    now: dict[str, Any] | None
    writes: dict[str, Any]
    fillers: dict[str, Any] = field(default_factory=dict)
    waits_for: tuple[tuple["Move", tuple[str, ...]], ...] = ()

    @property
    def afterwards(self) -> dict[str, Any] | None:
        """The row's values once it is written, or None if it is deleted."""
        return None if self.action == "delete" else (self.now or {}) | self.writes

    def keys(self, fields: Sequence[str]) -> tuple[str | None, str | None]:
        """The key that the row gives up in `fields`, and the one that it takes. None for neither."""
        if self.action == "update" and self.writes.keys().isdisjoint(fields):
            return None, None
        given_up, taken = key_in(self.now, fields), key_in(self.afterwards, fields)
        return (None, None) if given_up == taken else (given_up, taken)

    def gives_up(self, fields: Sequence[str]) -> bool:
        """Whether the row goes, or stops holding its values in `fields`."""
        return self.action == "delete" or (self.action == "update" and any(n in self.writes for n in fields))

    def shown(self, table: TrackedTable) -> UndoRow:
        """The move as a row of the plan."""
        now, writes = self.now or {}, self.writes
        names = now if self.action == "delete" else writes
        was, becomes = table.is_soft_deleted(now), table.is_soft_deleted(writes)
        return UndoRow(
            action=self.action,
            model_name=self.change.model_name,
            record_id=self.change.record_id,
            fields=tuple(UndoField(name=n, now=now.get(n), afterwards=plain(writes.get(n))) for n in names),
            soft_deleted=becomes if self.action == "update" and becomes != was else None,
        )


class Moves:
    """A plan's moves, by model and by the keys that they give up and take."""

    def __init__(self, moves: Iterable[Move]) -> None:
        self.all = list(moves)
        self.by_model: dict[str, list[Move]] = {}
        for move in self.all:
            self.by_model.setdefault(move.change.model_name, []).append(move)
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[str, dict[str, list[Move]]]] = {}

    def giving_up(self, model_name: str | None, fields: tuple[str, ...]) -> dict[str, list[Move]]:
        """For each key in `fields`, the moves whose rows hold it now, and will not."""
        return self._index(model_name or "", fields)["giving_up"]

    def taking(self, model_name: str | None, fields: tuple[str, ...]) -> dict[str, list[Move]]:
        """For each key in `fields`, the moves whose rows do not hold it now, and will."""
        return self._index(model_name or "", fields)["taking"]

    def _index(self, model_name: str, fields: tuple[str, ...]) -> dict[str, dict[str, list[Move]]]:
        if (model_name, fields) not in self._indexes:
            giving_up, taking = defaultdict(list), defaultdict(list)
            for move in self.by_model.get(model_name, ()):
                given_up, taken = move.keys(fields)
                if given_up is not None:
                    giving_up[given_up].append(move)
                if taken is not None:
                    taking[taken].append(move)
            self._indexes[model_name, fields] = {"giving_up": dict(giving_up), "taking": dict(taking)}
        return self._indexes[model_name, fields]
