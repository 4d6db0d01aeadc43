"""Checks the moves against the rows around them: unique values, parents, and rows that point at theirs."""

from collections.abc import Collection, Mapping, Sequence

from litestar_audit.history.coverage import Coverage
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.undo.log_reader import LogReader
from litestar_audit.undo.moves import Moves, RowChange
from litestar_audit.undo.plan import ObstacleKind, PlanFindings, listed
from litestar_audit.undo.schema import Link, Schema, Table


class ReferenceCheck:
    """Checks moves against unique and foreign keys. The database checks the rest, such as partial indexes."""

    def __init__(
        self,
        schema: Schema,
        live: LiveRows,
        log: LogReader,
        coverage: Mapping[str, Coverage],
        findings: PlanFindings,
        *,
        lock: bool,
    ) -> None:
        self._lock = lock
        self._schema = schema
        self._live = live
        self._log = log
        self._coverage = coverage
        self._findings = findings

    async def run(self, moves: Moves, changes: Sequence[RowChange]) -> None:
        """Report all that stands in the way of `moves`, which undo `changes`."""
        for model_name in moves.by_model:
            table = self._schema.tables[model_name]
            for fields in table.unique_keys:
                await self._check_free(moves, table, fields)
            await self._check_parents(moves, table)
            await self._check_children(moves, table)
        deleted = (c.model_name for c in changes if c.was_deleted and c.id_before is not None)
        for model_name in dict.fromkeys(deleted):
            for link in self._schema.tables[model_name].pointed_at_by:
                self._check_cascade_was_seen(link)

    async def _check_free(self, moves: Moves, table: Table, fields: tuple[str, ...]) -> None:
        model_name = table.tracked.model_name
        wanted = moves.taking(model_name, fields).keys() - moves.giving_up(model_name, fields).keys()
        found = await self._live.read(model_name, wanted, by=fields, fields=fields)
        holders = sorted({*found.rows, *found.erased})
        entry_ids = await self._last_entries(model_name, holders)
        for holder in holders:
            message = f"{model_name} {holder} now has the {listed(fields)} that a row would get back"
            self._report("key_taken", message, model_name, holder, fields, entry_ids.get(holder))

    async def _check_parents(self, moves: Moves, table: Table) -> None:
        model_name = table.tracked.model_name
        pointing = {name for link in table.foreign_keys for name in link.fields}
        rows = {
            move.change.record_id: {name: value for name, value in values.items() if name in pointing}
            for move in moves.by_model[model_name]
            if not pointing.isdisjoint(move.writes) and (values := move.afterwards)
        }
        absent = set(await self._schema.writer.missing_parents(model_name, rows)) if rows else set()
        for link in table.foreign_keys:
            coming = moves.taking(link.target_model, link.target_fields)
            going = moves.giving_up(link.target_model, link.target_fields)
            orphans = {
                child.change.record_id: key
                for key, children in moves.taking(model_name, link.fields).items()
                for child in children
                if key not in coming and (key in going or (child.change.record_id, link.key) in absent)
            }
            target = self._live.tables.get(link.target_model or "")
            is_by_id = target is not None and target.key_fields == link.target_fields
            entry_ids = await self._last_entries(link.target_name, set(orphans.values()) if is_by_id else ())
            for record_id, key in orphans.items():
                message = (
                    f"{model_name} {record_id} would point with {listed(link.fields)} at "
                    f"{link.target_name} {key}, which is gone"
                )
                self._report(
                    "parent_missing", message, model_name, record_id, link.fields, entry_ids.get(key)
                )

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
    ) -> None:
        message = f"{what} (entry {entry_id})." if entry_id else f"{what}."
        self._findings.add(kind, message, model_name, record_id, fields=fields, entry_id=entry_id)
