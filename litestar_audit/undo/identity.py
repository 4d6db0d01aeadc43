"""Checks that the rows which an undo writes, and those that they point at, are the rows that the log means.

A key may since have passed to another row. `history/lives.py` says when it has, or may have.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from litestar_audit.core.entry import UPDATES, AuditAction
from litestar_audit.history.life_queries import KeyAt
from litestar_audit.history.lives import Doubt, Life, Place
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.undo.log_reader import LogReader, Write, values_before
from litestar_audit.undo.moves import Move, Moves, RowChange
from litestar_audit.undo.plan import PlanFindings, listed
from litestar_audit.undo.schema import Link, Schema
from litestar_audit.undo.values import equal, is_exact, key_in

_CAUSES = {
    "gap": "the log has a gap since",
    "purge": "entries have been purged since",
    "erasure": "the entry that would tell was erased",
    "unseen": "the log does not show it",
}


def why_in_doubt(name: str, doubt: Doubt) -> str:
    """A sentence, without its full stop, about a record whose life is in doubt."""
    return f"{name} may not be the same record any more: {_CAUSES[doubt.cause]}"


class Stranger(NamedTuple):
    """Why a foreign key would not point at the row that it meant. Without `doubt`, that row is gone."""

    doubt: Doubt | None
    entry_id: str | None


class IdentityCheck:
    """Follows the rows of one plan from their entries to the present.

    Attributes:
        lives: For each change that `pending` was given or has made, the life that its last entry is about.
    """

    def __init__(
        self, schema: Schema, live: LiveRows, log: LogReader, findings: PlanFindings, *, lock: bool
    ) -> None:
        self._schema = schema
        self._live = live
        self._log = log
        self._findings = findings
        self._lock = lock
        self.lives: dict[RowChange, Life] = {}
        # The life of each row under the id that it had before its change.
        self._before: dict[RowChange, Life] = {}
        self._by_id_before: dict[tuple[str, str | None], RowChange] = {}
        self._back: list[RowChange] = []

    async def pending(self, changes: Sequence[RowChange], request_id: str | None) -> list[RowChange]:
        """What is left to undo of `changes`, of which earlier undos may have put some back."""
        self._by_id_before = {(change.model_name, change.id_before): change for change in changes}
        ends = {c: KeyAt(c.model_name, c.last.record_id, c.last.place) for c in changes if c.last}
        starts = {c: KeyAt(c.model_name, c.id_before, c.began) for c in ends if c.id_before and c.began}
        lives = await self._log.lives([*ends.values(), *starts.values()])
        self.lives = dict(zip(ends, lives, strict=False))
        self._before = dict(zip(starts, lives[len(ends) :], strict=True))
        undone = await self._log.undone({request_id or "", *(c.last.id for c in ends if c.last)})

        back: dict[str, list[RowChange]] = defaultdict(list)
        settled: dict[RowChange, RowChange | None] = {}
        for change, life in self.lives.items():
            was_undone = request_id in undone or (change.last is not None and change.last.id in undone)
            if change.id_before is None:
                if was_undone and life.ending and life.ending.action == AuditAction.DELETE:
                    settled[change] = None
                    self._back.append(change)
            elif (
                (was_undone and life.is_current)
                if change.id_before == change.id_after
                else self._is_back(change)
            ):
                back[change.model_name].append(change)
        for model_name, own in back.items():
            found = await self._live.read(model_name, {c.id_before or "" for c in own}, lock=self._lock)
            for change in own:
                if (row := found.rows.get(change.id_before or "")) is not None:
                    settled[change] = self._rest_of(change, row)
        return [rest for change in changes if (rest := settled.get(change, change))]

    def _is_back(self, change: RowChange) -> bool:
        return change in self._before and self._before[change].is_current and not self._doubt(change)

    def _rest_of(self, change: RowChange, row: Mapping[str, Any]) -> RowChange | None:
        """What is still to be undone of a change whose row has its old id. None if nothing is, or can be."""
        table, record_id = self._schema.tables[change.model_name], change.id_before
        kept = table.bookkeeping
        passed = {*kept.stamps, *kept.counters, *kept.sentinels, *change.masked}
        passed.update(name for name, column in table.writable.columns.items() if column.is_generated)
        names = [
            name
            for name, value in change.before.items()
            if name in row and name not in passed and is_exact(value) and not equal(value, row[name])
        ]
        if not names:
            self._back.append(change)
            return None
        left_as = change.after
        if change.id_after is None and change.last:
            left_as = values_before([change.last])
            if changed := [name for name in names if not equal(left_as.get(name), row[name])]:
                message = (
                    f"{change.model_name} {record_id} is back, and has since changed in {listed(changed)}."
                )
                self._findings.add(
                    "changed_since", message, change.model_name, record_id, fields=changed, option="partial"
                )
                return None
        rest = RowChange(
            change.model_name,
            record_id,
            record_id,
            change.last,
            before={name: change.before[name] for name in names},
            after={name: left_as.get(name) for name in names},
            interleaved=change.interleaved,
            began=change.began,
        )
        self.lives[rest] = self.lives[change] if change.id_after == record_id else self._before[change]
        return rest

    def certain(self, moves: Iterable[Move]) -> list[Move]:
        """Those of `moves` whose rows are surely the ones that their entries are about. Reports the rest."""
        kept = []
        for move in moves:
            change = move.change
            name = f"{change.model_name} {change.record_id}"
            if doubt := self._doubt(change):
                self._findings.add(
                    "entries_missing",
                    f"{why_in_doubt(name, doubt)}.",
                    change.model_name,
                    change.record_id,
                    entry_id=doubt.entry_id,
                    option="partial",
                )
            elif move.action == "create" and (entry_id := self._went_elsewhere(change)):
                message = f"{name} has come back since, and then got another key or was truncated."
                self._findings.add(
                    "changed_since", message, change.model_name, change.record_id, entry_id=entry_id
                )
            else:
                kept.append(move)
        return kept

    def _lives_of(self, change: RowChange) -> list[Life]:
        return [lives[change] for lives in (self._before, self.lives) if change in lives]

    def _doubt(self, change: RowChange) -> Doubt | None:
        return next((life.doubt for life in self._lives_of(change) if life.doubt), None)

    def _went_elsewhere(self, change: RowChange) -> str | None:
        """The entry that shows that a deleted row has come back, and was not simply deleted again."""
        for life in self._lives_of(change):
            if life.is_current and life.resumed:
                return life.resumed.entry_id
            is_later = life.ending and change.last and life.ending.place > change.last.place
            if life.ending and is_later and life.ending.action != AuditAction.DELETE:
                return life.ending.entry_id
        return None

    def report_back(self, *, is_all: bool) -> None:
        """Tell of the rows that are back already. If they are all that there is, that is a conflict."""
        if self._back and not is_all:
            self._findings.remark("The plan leaves out the rows that an earlier undo has put back.")
        for change in self._back if is_all else ():
            record_id = change.id_before or change.id_after
            message = f"{change.model_name} {record_id} is back already: an earlier undo has reversed this."
            self._findings.add("changed_since", message, change.model_name, record_id)

    async def strangers(self, moves: Moves, link: Link, since: Place) -> dict[Move, Stranger]:
        """The moves that would point through `link` at a key which may have passed to another row."""
        if (target := self._live.tables.get(link.target_model or "")) is None:
            return {}
        coming = moves.taking(link.target_model, link.target_fields)
        children = {
            child: key for key, own in moves.taking(link.model_name, link.fields).items() for child in own
        }
        is_by_id = {*target.key_fields} == {*link.target_fields}
        holders = {} if is_by_id else await self._holders(link, {*children.values()} - coming.keys())
        own_fields = dict(zip(link.target_fields, link.fields, strict=True))
        asked: dict[Move, KeyAt] = {}
        for child, key in children.items():
            record_id = holders.get(key)
            if is_by_id:
                record_id = key_in(child.afterwards, [own_fields[name] for name in target.key_fields])
            place = child.change.began or since
            parent = self._by_id_before.get((target.model_name, record_id)) if record_id else None
            # The writes that are undone took the parent away first, and the plan brings it back.
            is_own = parent and self._had_key(parent, place) and self._comes_back(parent, coming.get(key))
            if record_id is not None and not is_own:
                asked[child] = KeyAt(target.model_name, record_id, place)
        changed = {} if is_by_id else await self._changes_of(link, asked.values(), since)
        parents = {c: p for c, at in asked.items() if (p := self._by_id_before.get(at[:2])) and p.began}
        earlier = [asked[child]._replace(at=parent.began or since) for child, parent in parents.items()]
        lives = await self._log.lives([*asked.values(), *earlier])
        of_parents = dict(zip(parents, lives[len(asked) :], strict=True))
        found = {} if is_by_id else await self._of_other_holders(link, children, coming, since)
        for (child, at), life in zip(asked.items(), lives, strict=False):
            is_own = of_parents.get(child) == life and self._comes_back(
                parents[child], coming.get(children[child])
            )
            if life.doubt:
                found[child] = Stranger(life.doubt, life.doubt.entry_id)
            elif not is_own and (not life.is_current or (is_by_id and children[child] in coming)):
                found[child] = Stranger(
                    None, step.entry_id if (step := life.ending or life.successor) else None
                )
            elif entry_id := changed.get(at.record_id):
                found[child] = Stranger(None, entry_id)
        return found

    def _had_key(self, parent: RowChange, place: Place) -> bool:
        """Whether the parent's old id is known to mean its row at `place`, without asking the log again."""
        if parent.began is None or place < parent.began:
            return False
        if parent.last is None or (parent.id_after is not None and place <= parent.last.place):
            return True
        # A cascade's entries may follow the parent's. So may those of the rows of a later holder of its id.
        life = self._before.get(parent)
        is_last_holder = life is not None and not (life.successor or life.resumed)
        return is_last_holder or parent.id_after == parent.id_before

    async def _of_other_holders(
        self, link: Link, children: Mapping[Move, str], coming: Mapping[str, Sequence[Move]], since: Place
    ) -> dict[Move, Stranger]:
        """The children that had a unique value only before or after the parent that gets it back had it."""
        pairs = {child: coming[key][0].change for child, key in children.items() if key in coming}
        if not pairs:
            return {}
        pointed = await self._set_at(link.name, [child.change for child in pairs], link.fields, since)
        held = await self._set_at(link.target_name, pairs.values(), link.target_fields, since)
        found = {}
        for child, parent in pairs.items():
            by_child, by_parent = pointed.get(child.change), held.get(parent)
            if by_child and parent.last and by_child.place > parent.last.place:
                found[child] = Stranger(None, by_child.id)
            if by_parent and by_parent.place > (child.change.began or since):
                found[child] = Stranger(None, by_parent.id)
        return found

    async def _set_at(
        self, model_name: str, changes: Collection[RowChange], fields: Sequence[str], since: Place
    ) -> dict[RowChange, Write]:
        """The write that gave `fields` the values that they had before each change, unless it is older."""
        ids = {change.id_before or "" for change in changes}
        writes = await self._log.writes_since(model_name, ids, since.timestamp)
        return {
            change: write
            for change in set(changes)
            for write in writes.get(change.id_before or "", ())
            if write.place < (change.began or since) and not write.changes.keys().isdisjoint(fields)
        }

    def _comes_back(self, change: RowChange, moves: Sequence[Move] | None) -> bool:
        """Whether the plan gives a row the id that it had before `change`. `moves` take that id."""
        if change.id_after != change.id_before:
            return any(move.change is change for move in moves or ())
        # A row that was deleted and made again is put back by an update.
        life = self.lives.get(change)
        return change.was_deleted and life is not None and life.is_current and not self._doubt(change)

    async def _holders(self, link: Link, keys: Collection[str]) -> dict[str, str]:
        """The id of the row that now has each of `keys`, in columns that are not its primary key."""
        fields = link.target_fields
        found = await self._live.read(link.target_name, keys, by=fields, fields=fields)
        return {key_in(row, fields) or "": record_id for record_id, row in found.rows.items()}

    async def _changes_of(self, link: Link, rows: Iterable[KeyAt], since: Place) -> dict[str, str]:
        """For each of the rows that had another value at `since` in what `link` points at, the entry."""
        found = {}
        ids = {row.record_id for row in rows}
        for record_id, writes in (
            await self._log.writes_since(link.target_name, ids, since.timestamp)
        ).items():
            for name in link.target_fields:
                own = [write for write in writes if name in write.changes and write.action in UPDATES]
                if own and not equal(own[0].changes[name]["old"], own[-1].changes[name]["new"]):
                    found[record_id] = own[-1].id
        return found
