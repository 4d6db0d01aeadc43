"""Reads one page of a record's history together with that of the rows around it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from litestar_audit.core.entry import KEY_CHANGE, AuditAction
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.core.masking import MASK
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.related.model_entries import ModelEntries, place_of
from litestar_audit.history.related.pointing_rows import (
    Family,
    Members,
    PointedAt,
    PointedAtByUnique,
    followed_fields,
    is_shared_key,
    other_side,
    sharing_key,
)
from litestar_audit.history.related.row_values import Event, Gaps, Place, Step, Values, steps
from litestar_audit.repository.protocols import Movement, RelatedEntry, Relation
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, pointing_at


@dataclass(frozen=True)
class Found:
    """A `RelatedEntry` whose entry has yet to be read."""

    place: Place
    relation: Relation
    fields: tuple[str, ...] = ()
    movement: Movement | None = None
    other_side: Mapping[str, Any] = field(default_factory=dict)


class NearestEntries:
    """Keeps the `limit` entries nearest to `start` on one side of it, or with no `start` the newest."""

    def __init__(self, start: Place | None, limit: int, *, newer: bool) -> None:
        self.start = start
        self.newer = newer
        self._limit = limit
        self._found: dict[Place, Found] = {}

    def add(self, found: Found) -> None:
        place = found.place
        if self.start is not None and (place <= self.start if self.newer else place >= self.start):
            return
        earlier = self._found.setdefault(place, found)
        # A row may point at the record through two keys.
        if earlier.fields != found.fields:
            movement = earlier.movement if earlier.movement == found.movement else None
            fields = tuple(dict.fromkeys((*earlier.fields, *found.fields)))
            self._found[place] = replace(earlier, fields=fields, movement=movement)

    def is_settled_before(self, place: Place) -> bool:
        """Whether the page is full of entries that are nearer than `place`."""
        kept = self.newest_first()
        if len(kept) < self._limit:
            return False
        return kept[0].place < place if self.newer else kept[-1].place > place

    def newest_first(self) -> list[Found]:
        nearest = sorted(self._found, reverse=not self.newer)[: self._limit]
        self._found = {place: self._found[place] for place in sorted(nearest, reverse=True)}
        return list(self._found.values())


# How many records are followed at once: at first, and at most.
_FIRST_BATCH = 100
_LARGEST_BATCH = 5000
# How many rows a family needs for each of the table's entries that is searched in order.
_ROWS_FOR_AN_ENTRY = 10
# How many events are read in one query. Rows with more have their plain events read in parts.
_MOST_EVENTS = 10_000
# The size of the largest of those parts.
_MOST_PLAIN_EVENTS = 100_000


class PointingRows:
    """Finds the entries of the rows that pointed at one record through one foreign key."""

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
            significant = await entries.significant_events(record_ids, fields)
            if all(event.write != KEY_CHANGE for event in significant):
                # A plain event tells nothing about any other, so the nearest can be followed by themselves.
                start, size = page.start, _FIRST_BATCH
                while True:
                    plain = await entries.plain_events(record_ids, fields, start, size, newer=page.newer)
                    self._add_events([*significant, *plain], live, page, besides)
                    if len(plain) < size or page.is_settled_before(plain[-1].place):
                        return
                    start, size = plain[-1].place, min(max(8 * size, len(significant)), _MOST_PLAIN_EVENTS)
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


# A number beyond every place in the write order, on either side.
_BEYOND = 2**64


async def read_timeline(
    database: Database,
    session: Session,
    filters: AuditQueryFilters,
    *,
    with_own: bool,
    scope: Scope | None = None,
) -> list[RelatedEntry]:
    """A page of related entries, newest first. `session` must hold one snapshot."""
    record = AuditQueryFilters(model_name=filters.model_name, record_id=filters.record_id)
    if filters.model_name is None or filters.record_id is None or filters != _paged(record, filters):
        raise ValueError(
            "related_entries needs model_name and record_id, and takes only limit and cursor besides."
        )
    criteria = Criteria(filters)
    model_name, record_id, cursor = criteria.exact["model_name"], criteria.exact["record_id"], criteria.cursor
    if not criteria.limit:
        return []
    live = await LiveRows.open(database, session, scope)
    # All the rows of a table whose key is secret share the mask as their id, so none can be followed.
    models = (
        [] if record_id == MASK else await _parts_of_record(database, session, live, model_name, record_id)
    )
    pointing = [
        await PointingRows.find(database, session, live, table, key, record_id)
        for name in models
        for table, key in pointing_at(live.tables, name)
        if not (table.key_is_secret or is_shared_key(live.tables, table, key))
    ]
    start = await _place_of_cursor(database, session, cursor) if cursor else None
    page = NearestEntries(start, criteria.limit, newer=bool(cursor and cursor.newer))
    for name in models or [model_name]:
        if with_own or name != model_name:
            part = replace(filters, model_name=name)
            relation: Relation = "own" if name == model_name else "same_record"
            if wanted := scope.criteria(part) if scope else Criteria(part):
                await _add_entries(database, session, wanted, relation, page)
    for rows in pointing:
        await rows.add_to(page, besides={(name, record_id) for name in models})
    return await _with_entries(database, session, page.newest_first())


def _paged(filters: AuditQueryFilters, like: AuditQueryFilters) -> AuditQueryFilters:
    return replace(filters, limit=like.limit, cursor=like.cursor)


async def _parts_of_record(
    database: Database, session: Session, live: LiveRows, model_name: str, record_id: str
) -> list[str]:
    """The models that hold a part of the record. An employee who was never a manager is not `Manager` 7."""
    models = sharing_key(live.tables, model_name)
    if len(models) == 1 or await ModelEntries(database, session, model_name, live.scope).has_entries(
        record_id
    ):
        return models
    return models if (await live.read(model_name, [record_id], fields=[])).rows else [model_name]


async def _place_of_cursor(database: Database, session: Session, cursor: AuditCursor) -> Place:
    order = await session.value(f"SELECT {database.order} FROM {LOG} l WHERE l.id = $1", cursor.entry_id)
    if order is None:
        # The cursor's entry is gone, so all entries of its time are kept: a repeat is better than a gap.
        order = -_BEYOND if cursor.newer else _BEYOND
    return Place(cursor.timestamp, order)


async def _add_entries(
    database: Database, session: Session, criteria: Criteria, relation: Relation, page: NearestEntries
) -> None:
    rows, params = await Search(database, session, criteria).page(), Params()
    among = database.among(params, [row.id for row in rows])
    sql = f"SELECT l.timestamp, {database.order} FROM {LOG} l WHERE l.id {among}"
    for moment, order in await session.fetch(sql, *params.values):
        page.add(Found(place_of(moment, order), relation))


async def _with_entries(database: Database, session: Session, page: list[Found]) -> list[RelatedEntry]:
    params = Params()
    among = database.among(params, [found.place.order for found in page], "bigint")
    rows = await session.entries(
        f"""SELECT {database.entry_columns} FROM {LOG} l WHERE {database.order} {among}
            ORDER BY {database.order}""",
        *params.values,
    )
    entries = dict(zip(sorted(found.place.order for found in page), map(from_row, rows), strict=True))
    return [
        RelatedEntry(
            entries[found.place.order], found.relation, found.fields, found.movement, {**found.other_side}
        )
        for found in page
    ]
