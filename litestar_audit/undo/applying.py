"""Writes a plan's moves in their order, and checks that the tables have become what was planned."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from litestar_audit.core.entry import record_id_of
from litestar_audit.rows.catalog import Refusal, RowRefusedError
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.rows.writable_table import Argument
from litestar_audit.undo.log_reader import LogReader
from litestar_audit.undo.moves import Move, Moves
from litestar_audit.undo.ordering import Order, order_moves
from litestar_audit.undo.plan import ObstacleKind, OnUndoProgress, UndoObstacle, listed
from litestar_audit.undo.schema import Schema
from litestar_audit.undo.values import equal, key_in, spare_values

# A stamp may be rounded to whole seconds.
_ROUNDING = timedelta(seconds=1)


class Stamps:
    """Recognizes the time that an app's own trigger writes into a column such as `updated_at`.

    That is any time which the database's clock has shown in the `seconds` up to `now`.
    """

    def __init__(self, now: datetime, seconds: float) -> None:
        self._zone = now.tzinfo
        self._earliest = now - timedelta(seconds=seconds) - _ROUNDING
        self._latest = now + _ROUNDING

    def includes(self, value: Any) -> bool:
        """Whether a logged value is such a time. One without a zone may be in UTC or in local time."""
        try:
            moment = datetime.fromisoformat(value)
        except (TypeError, ValueError):
            return False
        zones = (moment.tzinfo,) if moment.tzinfo else (UTC, self._zone)
        return any(self._earliest <= moment.replace(tzinfo=zone) <= self._latest for zone in zones)


def is_next_version(before: Any, afterwards: Any) -> bool:
    """Whether a whole number has been counted up by one."""
    return type(before) is int and type(afterwards) is int and afterwards == before + 1


# How many rows are written between two reports of progress.
_BATCH = 5000
_KINDS: dict[str, ObstacleKind] = {"unique": "key_taken", "foreign_key": "parent_missing"}
_Values = Mapping[Move, dict[str, Any]]


class NotAppliedError(Exception):
    """Raised when the moves could not be written as planned. The transaction must be rolled back."""

    def __init__(self, obstacle: UndoObstacle) -> None:
        super().__init__(obstacle.message)
        self.obstacle = obstacle


class Applier:
    """Applies `moves` once, in the name of the current actor.

    `began` is `time.monotonic()` before the transaction.
    """

    def __init__(self, moves: Moves, schema: Schema, live: LiveRows, log: LogReader, began: float) -> None:
        self._began = began
        # By model, the fields that the app's triggers have stamped or counted up, against the plan.
        self.stamped: dict[str, set[str]] = {}
        self._moves = moves
        self._tables = schema.tables
        self._writer = schema.writer
        self._live = live
        self._log = log
        # Each row's id at this point. A cascade can change it, and its values, before the row is written.
        self._ids = {move: move.change.record_id for move in moves.all}
        self._values = {move: dict(move.now or move.writes) for move in moves.all}
        self._absent = {move for move in moves.all if move.action == "create"}
        self._touched = {(move.change.model_name, id) for move, id in self._ids.items()}

    async def apply(self, request_id: str, on_progress: OnUndoProgress | None) -> None:
        """Write all the rows, whose entries get `request_id`. Raises `NotAppliedError` if that fails."""
        place = await self._log.last_place(request_id)
        try:
            await self._write(order_moves(self._moves, self._tables), on_progress)
        except RowRefusedError as error:
            raise NotAppliedError(as_obstacle(error.refusal, str(error))) from error
        stamps = Stamps(await self._writer.clock(), time.monotonic() - self._began)
        for model_name, moves in self._moves.by_model.items():
            await self._check_rows(model_name, moves, stamps)
        if others := await self._log.records_written(request_id, place) - self._touched:
            raise _interference(*min(others), "would be written too")

    async def _write(self, order: Order, on_progress: OnUndoProgress | None) -> None:
        await self._update({move: dict.fromkeys(names) for move, names in order.cleared.items()})
        await self._park(order.parked)
        done = 0
        for level in order.levels:
            # Rows that must come or go together cannot be split.
            size = len(level) if order.together.intersection(level) else _BATCH
            for start in range(0, len(level), size):
                batch = level[start : start + size]
                values = {m: m.writes | dict.fromkeys(order.delayed.get(m, ())) for m in batch}
                await self._insert({m: values[m] for m in batch if m.action == "create"})
                await self._update({m: self._pending(m, values[m]) for m in batch if m.action == "update"})
                await self._delete([m for m in batch if m.action == "delete"])
                done += len(batch)
                if on_progress:
                    on_progress(done, len(self._moves.all))
        # What was set aside, or carried off by a cascade, now gets its value.
        kept = (move for move in self._moves.all if move.action != "delete")
        await self._update({move: self._pending(move, move.afterwards or {}) for move in kept})

    def _pending(self, move: Move, wanted: dict[str, Any]) -> dict[str, Any]:
        """A value that has been written is the very object in `wanted`, and any other is still to write."""
        held = self._values[move]
        return {name: value for name, value in wanted.items() if name not in held or held[name] is not value}

    async def _park(self, parked: Mapping[Move, set[str]]) -> None:
        by_field = defaultdict(list)
        for move, names in parked.items():
            for name in names:
                by_field[move.change.model_name, name].append(move)
        for (model_name, name), moves in by_field.items():
            spare = await spare_values(self._live, model_name, name, [self._values[m][name] for m in moves])
            await self._update({move: {name: value} for move, value in zip(moves, spare, strict=False)})

    async def _insert(self, values: _Values) -> None:
        rows: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        for move, own in values.items():
            fillers = {name: Argument(value) for name, value in move.fillers.items()}
            rows[move.change.model_name][self._ids[move]] = own | fillers
            self._values[move] = own
        if rows:
            await self._writer.insert(rows)
            self._absent -= values.keys()

    async def _update(self, values: _Values) -> None:
        by_model: dict[str, dict[Move, dict[str, Any]]] = defaultdict(dict)
        for move, own in values.items():
            if own:
                by_model[move.change.model_name][move] = own
        for model_name, rows in by_model.items():
            await self._writer.update(model_name, {self._ids[move]: own for move, own in rows.items()})
            self._remember(model_name, rows)

    async def _delete(self, moves: Sequence[Move]) -> None:
        record_ids = defaultdict(list)
        for move in moves:
            record_ids[move.change.model_name].append(self._ids[move])
        if record_ids:
            await self._writer.delete(record_ids)
            self._absent.update(moves)

    def _remember(self, model_name: str, written: _Values) -> None:
        """Keep up with an update, and with what ON UPDATE CASCADE has made of it."""
        table, names = self._tables[model_name], {name for own in written.values() for name in own}
        links = [
            link
            for link in table.pointed_at_by
            if link.follows_updates and not names.isdisjoint(link.target_fields)
        ]
        old_keys = {
            link: {key_in(self._values[move], link.target_fields): move for move in written} for link in links
        }
        for move, own in written.items():
            self._values[move].update(own)
            if not own.keys().isdisjoint(key_fields := table.tracked.key_fields):
                self._ids[move] = record_id_of([self._values[move][name] for name in key_fields]) or ""
                self._touched.add((model_name, self._ids[move]))
        for link, parents in old_keys.items():
            carried = {}
            for child in self._moves.by_model.get(link.model_name or "", ()):
                key = None if child in self._absent else key_in(self._values[child], link.fields)
                parent = self._values[parents[key]] if key is not None and key in parents else None
                if parent is not None and key_in(parent, link.target_fields) != key:
                    carried[child] = dict(zip(link.fields, map(parent.get, link.target_fields), strict=True))
            if carried and link.model_name:
                self._remember(link.model_name, carried)

    async def _check_rows(self, model_name: str, moves: Sequence[Move], stamps: Stamps) -> None:
        kept = {self._ids[move]: move for move in moves if move.action != "delete"}
        fields = {name for move in kept.values() for name in move.writes}
        rows = (await self._live.read(model_name, {self._ids[move] for move in moves}, fields=fields)).rows
        for record_id in rows.keys() - kept.keys():
            raise _interference(model_name, record_id, "would not be deleted")
        bookkeeping = self._tables[model_name].bookkeeping
        for record_id, move in kept.items():
            if (row := rows.get(record_id)) is None:
                raise _interference(model_name, record_id, "would be missing")
            differing = [name for name, value in move.writes.items() if not equal(row.get(name), value)]
            wrong = [
                name
                for name in differing
                if name not in bookkeeping.stamps | bookkeeping.counters
                and not stamps.includes(row.get(name))
                and not is_next_version((move.now or {}).get(name), row.get(name))
            ]
            if wrong:
                raise _interference(model_name, record_id, f"would get another {listed(wrong)}", wrong)
            if differing:
                self.stamped.setdefault(model_name, set()).update(differing)


def as_obstacle(refusal: Refusal, message: str) -> UndoObstacle:
    """What the database has refused, as an obstacle of the plan."""
    return UndoObstacle(
        kind=_KINDS.get(refusal.kind, "database_refused"),
        message=message,
        model_name=refusal.model or None,
        record_id=refusal.record_id,
        fields=refusal.fields,
    )


def _interference(model_name: str, record_id: str, what: str, fields: Sequence[str] = ()) -> NotAppliedError:
    message = f"{model_name} {record_id} {what}. A trigger, a rule or a cascade has interfered with the plan."
    return NotAppliedError(
        UndoObstacle(
            kind="database_refused",
            message=message,
            model_name=model_name,
            record_id=record_id,
            fields=tuple(fields),
        )
    )
