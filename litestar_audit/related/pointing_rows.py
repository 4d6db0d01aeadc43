"""Finds the entries of the rows that pointed at one record through one foreign key."""

from collections.abc import Collection, Mapping
from typing import Self

from litestar_audit.capture.live_rows import LiveRows
from litestar_audit.core.entry import KEY_CHANGE, AuditAction
from litestar_audit.core.related_entry import Movement
from litestar_audit.core.tracked_tables import TrackedForeignKey, TrackedTable
from litestar_audit.related.model_entries import ModelEntries
from litestar_audit.related.nearest_entries import Found, NearestEntries
from litestar_audit.related.pointed_at import PointedAt, PointedAtByUnique
from litestar_audit.related.relations import index_of, other_side
from litestar_audit.related.row_values import Gaps, Step, Values, steps
from litestar_audit.repositories.sql.database import Database, Session

# How many records are followed at once: at first, and at most.
_FIRST_BATCH = 100
_LARGEST_BATCH = 5000


class PointingRows:
    def __init__(
        self,
        entries: ModelEntries,
        table: TrackedTable,
        key: TrackedForeignKey,
        target: PointedAt,
        gaps: Gaps,
        live: Mapping[str, Values],
        record_ids: set[str],
    ) -> None:
        self._entries = entries
        self._table = table
        self._key = key
        self._other = other_side(table, key)
        self._target = target
        self._gaps = gaps
        self._live = live
        self._record_ids = record_ids

    @classmethod
    async def find(
        cls,
        database: Database,
        session: Session,
        live: LiveRows,
        table: TrackedTable,
        key: TrackedForeignKey,
        record_id: str,
    ) -> Self:
        """Find the rows that the log or the live table shows with the record's key."""
        parent = live.tables[str(key.target_model)]
        parents = ModelEntries(database, session, parent.model_name, live.scope)
        entries = ModelEntries(database, session, table.model_name, live.scope)
        gaps = await entries.gaps(key.fields)
        target, created = PointedAt(record_id, key), None
        if key.target_fields != parent.key_fields:
            target = await PointedAtByUnique.read(parents, live, parent, record_id, key)
        elif len(key.fields) == 1:
            created = await parents.creation(record_id)
        if not target.keys:
            return cls(entries, table, key, target, gaps, {}, set())
        rows: Mapping[str, Values] = {}
        # If the record is younger than the last gap, the log has seen each row come to it. That saves a read
        # of the whole live table, where the foreign key has no index.
        if table.is_recording and not (created and gaps.are_all_before(created)):
            fields = _followed_fields(table, key)
            rows = (await live.read(table.model_name, list(target.keys), by=key.fields, fields=fields)).rows
        logged = await index_of(table, key).record_ids(database, session, target.last_parts())
        return cls(entries, table, key, target, gaps, rows, logged.union(rows))

    async def add_to(self, page: NearestEntries, besides: Collection[tuple[str, str]]) -> None:
        """Follow the rows, those with the nearest entries first, until no other can reach the page.

        `besides` has the model and id of the record's own rows, which may point at the record too.
        """
        if not self._record_ids:
            return
        other_ids = await self._entries.other_ids(self._record_ids)
        record_ids = list(self._record_ids.union(other_ids))
        if len(record_ids) <= _FIRST_BATCH:
            await self._add(set(record_ids), page, besides)
            return
        nearest = await self._entries.nearest(record_ids, page.start and page.start.moment, newer=page.newer)
        done, size = 0, _FIRST_BATCH
        while done < len(nearest) and not page.is_settled_before(nearest[done].place):
            batch = nearest[done : done + size]
            await self._add(
                {one for row in batch for one in other_ids.get(row.record_id, [row.record_id])}, page, besides
            )
            done, size = done + size, min(4 * size, _LARGEST_BATCH)

    async def _add(
        self, record_ids: set[str], page: NearestEntries, besides: Collection[tuple[str, str]]
    ) -> None:
        fields, key_fields = _followed_fields(self._table, self._key), self._table.key_fields
        events = await self._entries.events(record_ids, {*fields, *key_fields})
        # A change of key has two entries, of which the update says all. An erased entry stays apart from the
        # record, which its erased values may have named.
        found = [
            step
            for step in steps(events, fields, key_fields, self._gaps, self._live)
            if step.event.write != KEY_CHANGE
            and step.event.changes is not None
            and (self._table.model_name, step.event.record_id) not in besides
        ]
        for step in self._target.select(found):
            movement = self._movement(step)
            values = step.before if movement in ("removed", "moved_out") else step.after
            other = (
                {name: values[name] for name in self._other.fields if name in values} if self._other else {}
            )
            page.add(
                Found(step.event.place, "link" if self._other else "child", self._key.fields, movement, other)
            )

    def _movement(self, step: Step) -> Movement | None:
        if step.event.write == AuditAction.CREATE:
            return "added"
        if step.event.write == AuditAction.DELETE:
            return "removed"
        was, now = (self._key.key_in(values) in self._target.keys for values in (step.before, step.after))
        if was == now or not all(name in step.before and name in step.after for name in self._key.fields):
            return None
        return "moved_in" if now else "moved_out"


def _followed_fields(table: TrackedTable, key: TrackedForeignKey) -> list[str]:
    other = other_side(table, key)
    return [name for name in (*key.fields, *(other.fields if other else ())) if name in table.recorded]
