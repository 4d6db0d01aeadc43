"""Finds the writes that took away or changed the rows around a record, so that a restore can reverse them.

A row that pointed at the record is one of two things. A *child* is put back whole, and so are its own
children. A *link* is a row that outlived the record, and only its foreign key is put back.
"""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from litestar_audit.core.changes import key_text
from litestar_audit.core.entry import KEY_CHANGE, UPDATES, AuditAction
from litestar_audit.core.text import quantity
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.derived.references import References
from litestar_audit.history.coverage import read_coverage, read_unlogged_writes
from litestar_audit.history.life_queries import KeyAt
from litestar_audit.history.lives import Life, Place
from litestar_audit.history.logged_names import NOW
from litestar_audit.history.related.model_entries import ModelEntries
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.shared_sql import BY_TRIGGER
from litestar_audit.undo.inheritance import hierarchy_of
from litestar_audit.undo.log_reader import LogReader, Write, values_before
from litestar_audit.undo.plan import CASCADE_TIME, MOST_WRITES, OUTLIVING, ObstacleKind, PlanFindings, listed
from litestar_audit.undo.schema import Link, Schema, Table
from litestar_audit.undo.trust import is_trusted
from litestar_audit.undo.values import key_in


@dataclass(frozen=True)
class Stretch:
    """The writes that a restore reverses: all after `start`, or with `delete` only those that went with it.

    A purge of entries later than `began` may have taken some. None comes after `end`.
    """

    start: Place
    began: datetime
    delete: Write | None = None
    end: Place = NOW

    def select(self, writes: Sequence[Write], table: Table) -> list[Write]:
        """Those of one key's writes that are in the stretch."""
        writes = [write for write in writes if self.start < write.place < self.end]
        if self.delete is None:
            return writes
        found = []
        for write in (
            write for write in writes if self.is_beside(self.delete, write.request_id, write.timestamp)
        ):
            if write.action == AuditAction.DELETE:
                found.append(write)
            elif write.action in UPDATES and (released := _released_fields(write, table)):
                found.append(_only(write, released))
        return found

    @staticmethod
    def is_beside(delete: Write, request_id: str | None, moment: datetime) -> bool:
        """Whether an entry may be a part of the same operation as `delete`."""
        is_near = request_id is not None or abs(moment - delete.timestamp) <= CASCADE_TIME
        return request_id == delete.request_id and is_near


@dataclass
class _Row:
    """A row that existed at the start of the stretch.

    Attributes:
        writes: What has happened to this very row in the stretch, oldest first.
        then: Its values at the start.
        now: Its live values, unless one of `writes` has ended it.
        is_child: Whether it is put back whole.
        linked: Otherwise, the fields that are put back.
    """

    model_name: str
    record_id: str
    writes: list[Write]
    then: Mapping[str, Any]
    now: Mapping[str, Any] | None
    is_child: bool = False
    linked: set[str] = field(default_factory=set)

    @property
    def delete(self) -> Write | None:
        return self.writes[-1] if self.writes and self.writes[-1].action == AuditAction.DELETE else None

    def reversed_writes(self) -> list[Write]:
        if self.is_child:
            return self.writes
        updates = (write for write in self.writes if write.action in UPDATES)
        return [_only(write, self.linked) for write in updates if not self.linked.isdisjoint(write.changes)]


class _TooLargeError(Exception):
    pass


@dataclass
class RelatedRows:
    """Walks once from a record to the rows around it. `problem_with` says why a model cannot be written."""

    database: Database
    session: Session
    live: LiveRows
    schema: Schema
    log: LogReader
    findings: PlanFindings
    problem_with: Callable[[str], Awaitable[str | None]]
    stretch: Stretch

    def __post_init__(self) -> None:
        self._rows: dict[tuple[str, str], _Row | None] = {}
        self._tenant_id: str | None = None
        # The entries that decided which rows belong to the record.
        self.entry_ids: list[str] = []

    async def writes(self, model_name: str, record_id: str) -> list[Write] | None:
        """The writes to reverse, the record's own among them, oldest first. None if there are too many."""
        try:
            # Under joined inheritance, rows may point at any of the record's tables.
            models = hierarchy_of(self.live.tables, model_name)
            parts = [
                part
                for name in models
                if not await self.problem_with(name)
                for part in await self._read(name, [record_id])
            ]
            for part in parts:
                part.is_child = True
                self._tenant_id = self._tenant_id or self._tenant_of(part)
            await self._walk(parts)
        except _TooLargeError:
            message = (
                f"More than {MOST_WRITES:,} rows or writes are related to {model_name} {record_id}, "
                "which is too many to restore at once."
            )
            self.findings.add("too_large", message, model_name, record_id)
            return None
        rows = (row for row in self._rows.values() if row)
        return sorted((write for row in rows for write in row.reversed_writes()), key=attrgetter("order"))

    async def _walk(self, parts: Sequence[_Row]) -> None:
        level = {part.model_name: [part] for part in parts}
        while level:
            children: dict[str, list[_Row]] = defaultdict(list)
            for model_name, parents in level.items():
                for link in self.schema.tables[model_name].pointed_at_by:
                    for row in await self._pointing(link, parents):
                        if self._take(row, link):
                            children[row.model_name].append(row)
            for model_name, rows in list(children.items()):
                await self._add_bases(model_name, rows, children)
            level = children

    async def _add_bases(
        self, model_name: str, rows: Sequence[_Row], children: dict[str, list[_Row]]
    ) -> None:
        """Add to `children` the parts that `rows` have in the tables of their base classes."""
        base = self.live.tables[model_name].base_model
        if base is not None and not await self.problem_with(base):
            parts = [
                part for part in await self._read(base, [row.record_id for row in rows]) if not part.is_child
            ]
            for part in parts:
                part.is_child = True
                children.setdefault(base, []).append(part)
            await self._add_bases(base, parts, children)

    async def _pointing(self, link: Link, parents: Sequence[_Row]) -> list[_Row]:
        """The rows that pointed at one of `parents` through `link` at the start."""
        if link.model_name is None or not await self._can_follow(link, link.model_name, parents):
            return []
        by_key = {key: row for row in parents if (key := key_in(row.then, link.target_fields)) is not None}
        last_parts = {text for row in by_key.values() if (text := key_text(row.then[link.target_fields[-1]]))}
        index = References(link.model_name, link.fields[-1])
        record_ids = await index.record_ids(self.database, self.session, last_parts) if last_parts else set()
        if self.stretch.delete is None:
            found = await self.live.read(
                link.model_name, by_key, by=link.fields, fields=link.fields, limit=MOST_WRITES + 1
            )
            record_ids.update(found.rows)
        await self._check_log(link.model_name, parents)
        pointing = [
            (row, parent)
            for row in await self._read(link.model_name, record_ids)
            if (parent := by_key.get(key_in(row.then, link.fields) or "")) and not row.is_child
        ]
        return await self._without_strays(link, pointing)

    async def _can_follow(self, link: Link, model_name: str, parents: Sequence[_Row]) -> bool:
        target = self.live.tables[parents[0].model_name]
        if problem := await self.problem_with(model_name):
            self._report("not_undoable", problem, model_name)
        elif not (
            {*link.fields} <= {*self.live.tables[model_name].recorded}
            and {*link.target_fields} <= {*target.recorded}
        ):
            message = (
                f"The log cannot tell which rows of {model_name} pointed at {target.model_name}, "
                f"because {listed(link.fields)} or its target is masked or ignored."
            )
            self._report("entries_missing", message, model_name)
        else:
            return True
        return False

    def _take(self, row: _Row, link: Link) -> bool:
        """Decide how a row that pointed through `link` is put back. True if it has become a child."""
        name, tracked = f"{row.model_name} {row.record_id}", self.live.tables[row.model_name]
        outlives = link.key.on_delete in OUTLIVING
        has_left = key_in(row.now, link.fields) != key_in(row.then, link.fields)
        if row.writes and row.writes[-1].action == KEY_CHANGE:
            self._report("changed_since", f"The key of {name} has changed since.", row.model_name, row)
        elif row.now is None and (outlives or not row.delete):
            self.findings.remark(
                f"Deleted rows of {row.model_name} that only referred to {link.target_name} stay deleted."
            )
        elif row.now is None or not (has_left or outlives or self.stretch.delete):
            row.is_child = True
        elif not has_left:
            pass
        elif key_in(row.now, link.fields) is not None and not _has_default(row, link):
            message = f"{name} points with {listed(link.fields)} at another {link.target_name} now."
            self._report("changed_since", message, row.model_name, row)
        elif tracked.tenant_field and self._tenant_of(row) != key_text(row.now.get(tracked.tenant_field)):
            self._report("changed_since", f"{name} belongs to another tenant now.", row.model_name, row)
        else:
            row.linked.update(link.fields)
        return row.is_child

    async def _read(self, model_name: str, record_ids: Collection[str]) -> list[_Row]:
        """The rows that had these ids at the start."""
        if new := {id for id in record_ids if (model_name, id) not in self._rows}:
            if len(self._rows) + len(new) > MOST_WRITES:
                raise _TooLargeError
            table = self.schema.tables[model_name]
            found = await self.log.writes_since(model_name, new, self.stretch.start.timestamp)
            live = await self.live.read(model_name, new)
            later = {id: _without_repeats(self.stretch.select(own, table)) for id, own in found.items()}
            self.entry_ids += (write.id for own in later.values() for write in own)
            if len(self.entry_ids) > MOST_WRITES:
                raise _TooLargeError
            gone: Collection[str] = ()
            if self.stretch.delete is None:
                later |= await self._first_lives(model_name, later)
            else:
                gone = await self._deleted_since(model_name, later, found)
            for id in new:
                now = None if id in gone else live.rows.get(id)
                self._rows[model_name, id] = self._row(table, id, later.get(id, []), now)
        return [row for id in sorted(record_ids) if (row := self._rows[model_name, id])]

    def _row(self, table: Table, id: str, writes: list[Write], live: Mapping[str, Any] | None) -> _Row | None:
        model_name = table.tracked.model_name
        if self.stretch.delete and sum(write.action == AuditAction.DELETE for write in writes) > 1:
            message = (
                f"{model_name} {id} was deleted more than once then. Restore the record to a time instead."
            )
            self.findings.add("not_undoable", message, model_name, id)
            return None
        if _begins(writes[0], table) if writes else self.stretch.delete:
            return None
        ends = (n for n, write in enumerate(writes) if write.action == KEY_CHANGE)
        writes = writes[: next(ends, len(writes)) + 1]
        now = None if writes and writes[-1].action in (AuditAction.DELETE, KEY_CHANGE) else live
        return _Row(model_name, id, writes, {**(now or {}), **values_before(writes)}, now)

    async def _first_lives(self, model_name: str, later: Mapping[str, list[Write]]) -> dict[str, list[Write]]:
        """For each key that was written after a delete, the writes to the row which had it first."""
        reused = [
            w for own in later.values() if any(w.action == AuditAction.DELETE for w in own[:-1]) for w in own
        ]
        asked = [KeyAt(model_name, write.record_id, write.place) for write in reused]
        lives = await self.log.lives(asked)
        first: dict[str, Life] = {}
        kept = defaultdict(list)
        for write, life in zip(reused, lives, strict=True):
            if first.setdefault(write.record_id, life) == life:
                kept[write.record_id].append(write)
        return kept

    async def _deleted_since(
        self, model_name: str, selected: Mapping[str, list[Write]], every: Mapping[str, list[Write]]
    ) -> set[str]:
        """The rows that outlived the `selected` writes, and were deleted later. Others may have their ids."""
        asked = [
            KeyAt(model_name, id, own[-1].place)
            for id, own in selected.items()
            if own and own[-1].action in UPDATES and any(w.action == AuditAction.DELETE for w in every[id])
        ]
        lives = await self.log.lives(asked)
        return {life.record_id for life in lives if life.ending and life.ending.action == AuditAction.DELETE}

    async def _without_strays(self, link: Link, pointing: Sequence[tuple[_Row, _Row]]) -> list[_Row]:
        """Leave out the rows that an earlier holder of the parent's key left behind.

        There can be such rows only if the database does not enforce the foreign key.
        """
        rows = [row for row, _ in pointing]
        is_by_id = link.target_fields == self.live.tables[link.target_name].key_fields
        if self.stretch.delete or not (rows and is_by_id):
            return rows
        start, set_at = self.stretch.start, {}
        entries = ModelEntries(self.database, self.session, link.name, None)
        events = await entries.significant_events([row.record_id for row in rows], link.fields)
        for event in sorted(events, key=attrgetter("place")):
            if event.changes and event.place <= start:
                set_at[event.record_id] = Place(*event.place)
        asked = [
            KeyAt(parent.model_name, parent.record_id, place, is_new=True)
            for row, parent in pointing
            for place in (set_at.get(row.record_id, start), start)
        ]
        lives = await self.log.lives(asked)
        kept = [row for row, then, own in zip(rows, lives[::2], lives[1::2], strict=True) if then == own]
        if len(kept) < len(rows):
            self.findings.remark(
                f"The plan leaves out {quantity(len(rows) - len(kept), 'row', 'rows')} of {link.name} "
                f"that belonged to an earlier {link.target_name} with the same key."
            )
        return kept

    async def _check_log(self, model_name: str, parents: Sequence[_Row]) -> None:
        """Report if the log may lack rows of the model that pointed at `parents`."""
        stretch = self.stretch
        # Nothing that happens after a row's delete can take one of its children.
        deletes = [row.delete for row in parents if row.delete]
        until = max(write.timestamp for write in deletes) if len(deletes) == len(parents) else None
        last = {write.request_id: write for write in sorted(deletes, key=attrgetter("order"))}

        def matters(request_id: str | None, moment: datetime) -> bool:
            is_beside = request_id in last and stretch.is_beside(last[request_id], request_id, moment)
            return is_beside or (stretch.delete is None and (until is None or moment <= until))

        found = await read_coverage(self.database, self.session, [model_name], stretch.start.timestamp)
        coverage = found[model_name]
        # The triggers that a sync installed before the delete have seen its cascade.
        working = stretch.delete.timestamp if stretch.delete else stretch.start.timestamp
        events = [e for e in coverage.events if not (e.is_sync and e.timestamp <= working)]
        if stretch.delete and stretch.delete.request_id:
            events += await read_unlogged_writes(self.database, self.session, stretch.delete.request_id)
        gaps = (e for e in events if e.is_gap and e.entry.model_name == model_name)
        unknown = f"so it may lack rows of {model_name} that pointed at {parents[0].model_name}."
        if gap := next((e for e in gaps if e.reaches_back or matters(e.entry.request_id, e.timestamp)), None):
            message = f"The log has a gap, {unknown}"
            self.findings.add("entries_missing", message, model_name, entry_id=gap.entry.id, option="partial")
        if coverage.purges.whole_since(model_name, self._tenant_id) > stretch.began:
            self._report("entries_missing", f"A purge has shortened the log, {unknown}", model_name)
        elif coverage.purges.whole_since(model_name) > stretch.began:
            self.findings.remark("Another tenant's entries have been purged. Its rows stay as they are.")
        if any(matters(*entry) for entry in await self._emptied(model_name)):
            self._report("value_missing", f"Values have been erased from the log, {unknown}", model_name)

    async def _emptied(self, model_name: str) -> list[tuple[str | None, datetime]]:
        """The request and time of each write since the start whose values were erased."""
        database, params, delete = self.database, Params(), self.stretch.delete
        actions = database.among(params, map(str, (AuditAction.DELETE, *UPDATES)))
        where = f"l.timestamp >= {database.instant(params, self.stretch.start.timestamp)}"
        if delete and delete.request_id:
            where += f" AND l.request_id = {params(delete.request_id)}"
        sql = f"""
            SELECT l.request_id, l.timestamp
            FROM {LOG} l {database.using("request" if delete and delete.request_id else "action")}
            WHERE l.model_name = {params(model_name)} AND l.action {actions} AND {where}
              AND l.changes IS NULL AND {BY_TRIGGER}"""
        rows = await self.session.fetch(sql, *params.values)
        return [(request_id, datetime.fromisoformat(str(moment))) for request_id, moment in rows]

    def _tenant_of(self, row: _Row) -> str | None:
        if (name := self.live.tables[row.model_name].tenant_field) is not None and not row.writes:
            return key_text(row.then.get(name))
        if name is not None and any(name in write.changes for write in row.writes):
            return key_text(row.then[name])
        return row.writes[0].tenant_id if row.writes else None

    def _report(self, kind: ObstacleKind, message: str, model_name: str, row: _Row | None = None) -> None:
        self.findings.add(kind, message, model_name, row.record_id if row else None, option="partial")


def _released_fields(update: Write, table: Table) -> set[str]:
    """The fields of the foreign keys that `update` has changed as a delete of their targets would."""
    return {
        name
        for link in table.foreign_keys
        for name in link.fields
        if name in update.changes
        and (update.changes[name]["new"] is None or link.key.on_delete == "SET DEFAULT")
    }


def _has_default(row: _Row, link: Link) -> bool:
    """Whether the foreign key holds what ON DELETE SET DEFAULT gave it."""
    changes = (write.changes for write in row.writes if not write.changes.keys().isdisjoint(link.fields))
    first, now = next(changes, {}), row.now or {}
    is_kept = all(first[name]["new"] == now.get(name) for name in link.fields if name in first)
    return link.key.on_delete == "SET DEFAULT" and is_kept


def _only(update: Write, fields: Collection[str]) -> Write:
    return replace(update, changes={name: c for name, c in update.changes.items() if name in fields})


def _begins(write: Write, table: Table) -> bool:
    changes_key = write.action in UPDATES and not write.changes.keys().isdisjoint(table.tracked.key_fields)
    return changes_key or write.action == AuditAction.CREATE


def _without_repeats(writes: Sequence[Write]) -> list[Write]:
    """One row's writes, less what the app has logged about those that the triggers recorded."""
    recorded = {write.request_id for write in writes if is_trusted(write)}
    return [w for w in writes if is_trusted(w) or (w.changes and w.request_id not in recorded)]
