"""Checks the moves against the rows around them: unique values, parents, and rows that point at theirs."""

from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from litestar_audit.history.coverage import Coverage
from litestar_audit.history.lives import Place
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.undo.identity import IdentityCheck, why_in_doubt
from litestar_audit.undo.indexes import index_conflicts
from litestar_audit.undo.log_reader import LogReader
from litestar_audit.undo.moves import Move, Moves, RowChange
from litestar_audit.undo.plan import ObstacleKind, PlanFindings, listed
from litestar_audit.undo.schema import Link, Schema, Table
from litestar_audit.undo.values import key_in


class _Blocked(NamedTuple):
    """Why a move cannot be made. `link` is the foreign key, if its parent is what is missing."""

    move: Move
    kind: ObstacleKind
    what: str
    record_id: str
    fields: Sequence[str]
    entry_id: str | None = None
    link: Link | None = None


class ReferenceCheck:
    """Checks moves against unique and foreign keys."""

    def __init__(
        self,
        schema: Schema,
        live: LiveRows,
        log: LogReader,
        identity: IdentityCheck,
        coverage: Mapping[str, Coverage],
        findings: PlanFindings,
        *,
        lock: bool,
    ) -> None:
        self._lock = lock
        self._schema = schema
        self._live = live
        self._log = log
        self._identity = identity
        self._coverage = coverage
        self._findings = findings

    async def run(self, moves: Moves, changes: Sequence[RowChange], since: Place) -> list[Move]:
        """Report all that stands in the way of `moves`, which undo `changes`. Returns those that are left.

        A deleted row that cannot come back is left out with the rows that need it, if that leaves any.
        """
        blocked = await self._blocked(moves, since)
        coming = {(move.change.model_name, move.change.id_before) for move in moves.all}
        for change in changes:
            if change.id_after is None and (change.model_name, change.id_before) not in coming:
                blocked += self._bases(moves, change)
        is_partial = blocked and all(item.move.action == "create" for item in blocked)
        if is_partial and (rest := self._without(moves, blocked)):
            moves = Moves(rest)
            blocked = await self._blocked(moves, since)
        for item in blocked:
            self._report(
                item.kind, item.what, item.move.change.model_name, item.record_id, item.fields, item.entry_id
            )
        for model_name in moves.by_model:
            await self._check_children(moves, self._schema.tables[model_name])
        deleted = (c.model_name for c in changes if c.was_deleted and c.id_before is not None)
        for model_name in dict.fromkeys(deleted):
            for link in self._schema.tables[model_name].pointed_at_by:
                self._check_cascade_was_seen(link)
        return moves.all

    async def _blocked(self, moves: Moves, since: Place) -> list[_Blocked]:
        blocked = []
        for model_name in moves.by_model:
            table = self._schema.tables[model_name]
            for fields in table.unique_keys:
                blocked += await self._taken(moves, table, fields)
            known = {(item.move, item.record_id) for item in blocked}
            for move, holder, fields, index in await index_conflicts(
                moves.by_model[model_name], table.writable, self._schema.writer, self._findings
            ):
                if (move, holder) not in known:
                    what = f"{model_name} {holder} now has the {listed(fields)} that a row would get back"
                    blocked.append(
                        _Blocked(move, "key_taken", f"{what}, by the index {index}", holder, fields)
                    )
            blocked += await self._orphans(moves, table, since)
        return blocked

    def _without(self, moves: Moves, blocked: Sequence[_Blocked]) -> list[Move]:
        """The moves that need none of `blocked`. If there are any, what is left out is reported."""
        left: list[_Blocked] = []
        dropped: set[Move] = set()
        unset: dict[Move, set[str]] = {}
        waiting = list(reversed(blocked))
        while waiting:
            item = waiting.pop()
            move, change = item.move, item.move.change
            if move in dropped:
                continue
            left.append(item)
            # Such a row would have outlived its parent, or has.
            if item.link and item.link.key.on_delete == "SET NULL":
                unset.setdefault(move, set()).update(item.fields)
                continue
            dropped.add(move)
            waiting += self._bases(moves, change)
            for link in self._schema.tables[change.model_name].pointed_at_by:
                _, key = move.keys(link.target_fields)
                for child in moves.taking(link.model_name, link.fields).get(key or "", ()) if key else ():
                    what = _points(child, link, f"{change.model_name} {key}, which does not come back")
                    waiting.append(
                        _Blocked(
                            child, "parent_missing", what, child.change.record_id, link.fields, None, link
                        )
                    )
        rest = []
        for move in (move for move in moves.all if move not in dropped):
            names = unset.get(move, set())
            writes = {name: value for name, value in move.writes.items() if name not in names}
            if move.action == "create":
                writes |= dict.fromkeys(names)
            if writes or not names:
                rest.append(Move(move.action, move.change, move.now, writes, move.fillers) if names else move)
        for item in left if rest else ():
            model_name = item.move.change.model_name
            self._report(
                item.kind, item.what, model_name, item.record_id, item.fields, item.entry_id, "partial"
            )
        return rest

    def _bases(self, moves: Moves, part: RowChange) -> list[_Blocked]:
        """The base class's row of a `part` that does not come back. The ORM could not load it alone."""
        if (base := self._live.tables.get(self._live.tables[part.model_name].base_model or "")) is None:
            return []
        what = f"{base.model_name} {part.record_id} cannot come back without its row in {part.model_name}"
        return [
            _Blocked(move, "value_missing", what, part.record_id, ())
            for move in moves.taking(base.model_name, base.key_fields).get(part.record_id, ())
            if move.action == "create"
        ]

    async def _taken(self, moves: Moves, table: Table, fields: tuple[str, ...]) -> list[_Blocked]:
        model_name = table.tracked.model_name
        taking = moves.taking(model_name, fields)
        wanted = taking.keys() - moves.giving_up(model_name, fields).keys()
        found = await self._live.read(model_name, wanted, by=fields, fields=fields)
        holders = sorted({*found.rows, *found.erased})
        entry_ids = await self._last_entries(model_name, holders)
        blocked = []
        for holder in holders:
            what = f"{model_name} {holder} now has the {listed(fields)} that a row would get back"
            # An erased row shows no values, so it may have those of any move.
            key = key_in(found.rows.get(holder), fields) or (
                holder if fields == table.tracked.key_fields else ""
            )
            for move in taking.get(key) or [taking[min(wanted)][0]]:
                blocked.append(_Blocked(move, "key_taken", what, holder, fields, entry_ids.get(holder)))
        return blocked

    async def _orphans(self, moves: Moves, table: Table, since: Place) -> list[_Blocked]:
        model_name = table.tracked.model_name
        pointing = {name for link in table.foreign_keys for name in link.fields}
        rows = {
            move.change.record_id: {name: value for name, value in values.items() if name in pointing}
            for move in moves.by_model[model_name]
            if not pointing.isdisjoint(move.writes) and (values := move.afterwards)
        }
        absent = set(await self._schema.writer.missing_parents(model_name, rows)) if rows else set()
        blocked = []
        for link in table.foreign_keys:
            coming = moves.taking(link.target_model, link.target_fields)
            going = moves.giving_up(link.target_model, link.target_fields)
            orphans = {
                child: key
                for key, children in moves.taking(model_name, link.fields).items()
                for child in children
                if key not in coming and (key in going or (child.change.record_id, link.key) in absent)
            }
            target = self._live.tables.get(link.target_model or "")
            is_by_id = target is not None and target.key_fields == link.target_fields
            entry_ids = await self._last_entries(link.target_name, set(orphans.values()) if is_by_id else ())
            strangers = await self._identity.strangers(moves, link, since)
            for child in dict.fromkeys([*orphans, *strangers]):
                _, key = child.keys(link.fields)
                parent = f"{link.target_name} {key}"
                kind: ObstacleKind = "parent_missing"
                if child in orphans:
                    what, entry_id = (
                        _points(child, link, f"{parent}, which is gone"),
                        entry_ids.get(key or ""),
                    )
                else:
                    doubt, entry_id = strangers[child]
                    why = why_in_doubt("That", doubt) if doubt else "That is now another record"
                    what = _points(child, link, f"{parent}. {why}")
                    kind = "entries_missing" if doubt else kind
                blocked.append(
                    _Blocked(child, kind, what, child.change.record_id, link.fields, entry_id, link)
                )
        return blocked

    async def _check_children(self, moves: Moves, table: Table) -> None:
        """Each row that points at a key which goes away must be one that the undo points elsewhere."""
        model_name = table.tracked.model_name
        going = {
            link: {
                move.change.record_id
                for move in moves.by_model[model_name]
                if move.gives_up(link.target_fields)
            }
            for link in table.pointed_at_by
        }
        if not (parent_ids := set().union(*going.values())):
            return
        pointing = await self._schema.writer.pointing_rows(model_name, parent_ids, lock=self._lock)
        for link, parents in going.items():
            leaving = {
                move.change.record_id
                for move in moves.by_model.get(link.model_name or "", ())
                if move.gives_up(link.fields)
            }
            later = sorted(
                (
                    row
                    for row in pointing
                    if row.key == link.key and row.target_id in parents and row.record_id not in leaving
                ),
                key=lambda row: (row.target_id, row.record_id or ""),
            )
            entry_ids = await self._last_entries(link.name, {row.record_id for row in later if row.record_id})
            for row in later:
                child = f"{link.name} {row.record_id}" if row.record_id else f"A row of {link.name}"
                message = (
                    f"{child} points with {listed(link.fields)} at {model_name} {row.target_id}, "
                    "which the undo would delete or give another key"
                )
                entry_id = entry_ids.get(row.record_id or "")
                self._report("later_rows", message, link.name, row.record_id, link.fields, entry_id)

    def _check_cascade_was_seen(self, link: Link) -> None:
        if link.key.on_delete not in ("CASCADE", "SET NULL", "SET DEFAULT"):
            return
        table = self._live.tables.get(link.model_name or "")
        if table is None:
            why = "which is not tracked"
        elif not table.is_recording or not self._coverage[table.model_name].was_recording():
            why = "whose writes may not have been recorded then"
        elif link.key.on_delete != "CASCADE" and not {*table.ignored}.isdisjoint(link.fields):
            why = f"whose {listed(link.fields)} is ignored"
        else:
            return
        message = f"Deleting from {link.target_model} may have cascaded into {link.name}, {why}."
        self._findings.add("untracked_cascade", message, link.name, fields=link.fields, option="partial")

    async def _last_entries(self, model_name: str, record_ids: Collection[str]) -> dict[str, str]:
        """The id of each record's latest entry, if it has one since the writes that are undone."""
        if not record_ids:
            return {}
        writes = await self._log.writes_since(model_name, record_ids, self._coverage[model_name].since)
        return {record_id: own[-1].id for record_id, own in writes.items()}

    def _report(
        self,
        kind: ObstacleKind,
        what: str,
        model_name: str,
        record_id: str | None,
        fields: Sequence[str],
        entry_id: str | None,
        option: Literal["partial"] | None = None,
    ) -> None:
        message = f"{what} (entry {entry_id})." if entry_id else f"{what}."
        self._findings.add(
            kind, message, model_name, record_id, fields=fields, entry_id=entry_id, option=option
        )


def _points(child: Move, link: Link, parent: str) -> str:
    return f"{link.name} {child.change.record_id} would point with {listed(link.fields)} at {parent}"
