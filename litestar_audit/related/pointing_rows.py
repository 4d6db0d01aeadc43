"""Finds the entries of the rows that pointed at one record through one foreign key."""

from collections.abc import Collection, Mapping
from typing import Self

from litestar_audit.core.entry import KEY_CHANGE, AuditAction
from litestar_audit.db.database import Database, Session
from litestar_audit.related.family import Family, Members
from litestar_audit.related.model_entries import ModelEntries
from litestar_audit.related.nearest_entries import Found, NearestEntries
from litestar_audit.related.pointed_at import PointedAt, PointedAtByUnique
from litestar_audit.related.relations import followed_fields, other_side
from litestar_audit.related.row_values import Event, Gaps, Step, Values, steps
from litestar_audit.repository.protocols import Movement
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable

# How many records are followed at once: at first, and at most.
_FIRST_BATCH = 100
_LARGEST_BATCH = 5000
# So many of the table's entries are searched only if the family has this many times as many rows.
_ROWS_FOR_AN_ENTRY = 10
# Rows with more entries than this between them have those read in parts, of at most the second number.
_MOST_EVENTS = 10_000
_MOST_PLAIN_EVENTS = 100_000


class PointingRows:
    def __init__(self, family: Family, gaps: Gaps, members: Members | None) -> None:
        """`members` is the whole family, unless that is large."""
        self._family = family
        self._entries = family.entries
        self._table = family.table
        self._key = family.key
        self._other = other_side(family.table, family.key)
        self._target = family.target
        self._gaps = gaps
        self._members = members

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
        # If the record is younger than the last gap, the log has seen each row come to it. That saves a read
        # of the whole live table, where the foreign key has no index.
        reads_live = table.is_recording and not (created and gaps.are_all_before(created))
        family = Family(database, session, live, entries, table, key, target, reads_live)
        return cls(family, gaps, await family.whole(_ROWS_FOR_AN_ENTRY * _FIRST_BATCH))

    async def add_to(self, page: NearestEntries, besides: Collection[tuple[str, str]]) -> None:
        """Add the rows' entries that can reach the page.

        A large family's entries are first looked for among the nearest of the whole table. That search
        widens until it fills the page, or until it is cheaper to go through the family.

        `besides` has the model and id of the record's own rows, which may point at the record too.
        """
        members, start, size = self._members, page.start, _FIRST_BATCH
        while members is None:
            nearest = await self._entries.in_order(start, size, newer=page.newer)
            await self._add_among({entry.record_id for entry in nearest}, page, besides)
            if len(nearest) < size or page.is_settled_before(nearest[-1].place):
                return
            start, size = nearest[-1].place, 4 * size
            members = await self._family.whole(_ROWS_FOR_AN_ENTRY * size)
        if members.record_ids:
            await self._add_family(members, page, besides)

    async def _add_among(
        self, record_ids: set[str], page: NearestEntries, besides: Collection[tuple[str, str]]
    ) -> None:
        other_ids = await self._entries.other_ids(record_ids)
        members = await self._family.among(record_ids.union(other_ids))
        if followed := {one for member in members.record_ids for one in other_ids.get(member, [member])}:
            await self._add(followed, members.live, page, besides)

    async def _add_family(
        self, members: Members, page: NearestEntries, besides: Collection[tuple[str, str]]
    ) -> None:
        """Follow the rows, those with the nearest entries first, until no other can reach the page."""
        other_ids = await self._entries.other_ids(members.record_ids)
        record_ids = list(members.record_ids.union(other_ids))
        if len(record_ids) <= _FIRST_BATCH:
            await self._add(set(record_ids), members.live, page, besides)
            return
        nearest = await self._entries.nearest(record_ids, page.start and page.start.moment, newer=page.newer)
        done, size = 0, _FIRST_BATCH
        while done < len(nearest) and not page.is_settled_before(nearest[done].place):
            batch = nearest[done : done + size]
            followed = {one for row in batch for one in other_ids.get(row.record_id, [row.record_id])}
            await self._add(followed, members.live, page, besides)
            done, size = done + size, min(4 * size, _LARGEST_BATCH)

    async def _add(
        self,
        record_ids: set[str],
        live: Mapping[str, Values],
        page: NearestEntries,
        besides: Collection[tuple[str, str]],
    ) -> None:
        entries, fields = self._entries, {*followed_fields(self._table, self._key), *self._table.key_fields}
        # Telling a cascade takes each event of a row, and so does following a row through a change of key.
        if not isinstance(self._target, PointedAtByUnique) and await entries.exceed(record_ids, _MOST_EVENTS):
            turning = await entries.turning_events(record_ids, fields)
            if all(event.write != KEY_CHANGE for event in turning):
                # A plain event tells nothing about any other, so the nearest can be followed by themselves.
                start, size = page.start, _FIRST_BATCH
                while True:
                    plain = await entries.plain_events(record_ids, fields, start, size, newer=page.newer)
                    self._add_events([*turning, *plain], live, page, besides)
                    if len(plain) < size or page.is_settled_before(plain[-1].place):
                        return
                    start, size = plain[-1].place, min(max(8 * size, len(turning)), _MOST_PLAIN_EVENTS)
        self._add_events(await entries.events(record_ids, fields), live, page, besides)

    def _add_events(
        self,
        events: list[Event],
        live: Mapping[str, Values],
        page: NearestEntries,
        besides: Collection[tuple[str, str]],
    ) -> None:
        fields, key_fields = followed_fields(self._table, self._key), self._table.key_fields
        # A change of key has two entries, of which the update says all. An erased entry stays apart from the
        # record, which its erased values may have named.
        found = [
            step
            for step in steps(events, fields, key_fields, self._gaps, live)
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
