"""Finds the rows that ever pointed at one record, and the values that their foreign keys had to hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import NamedTuple, Self

from litestar_audit.core.changes import key_text
from litestar_audit.core.entry import key_parts, record_id_of
from litestar_audit.db.database import Database, Session
from litestar_audit.derived.references import References
from litestar_audit.history.related.model_entries import ModelEntries
from litestar_audit.history.related.row_values import Event, Gaps, Step, Values, steps
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, TrackedTables


def is_shared_key(tables: TrackedTables, table: TrackedTable, key: TrackedForeignKey) -> bool:
    """Whether `key` is the table's primary key and points at another's, as in joined inheritance."""
    target = tables.get(key.target_model or "")
    return target is not None and (key.fields, key.target_fields) == (table.key_fields, target.key_fields)


def sharing_key(tables: TrackedTables, model_name: str) -> list[str]:
    """The model, and then the others whose row of the same id is part of the same record."""
    pairs = [
        {table.model_name, str(key.target_model)}
        for table in tables.values()
        for key in table.recorded_foreign_keys
        if is_shared_key(tables, table, key)
    ]
    found = [model_name]
    # The list grows while it is read, which follows a hierarchy to any depth.
    for name in found:
        found += sorted({other for pair in pairs if name in pair for other in pair}.difference(found))
    return found


def other_side(table: TrackedTable, key: TrackedForeignKey) -> TrackedForeignKey | None:
    """The table's other foreign key, if it is a joining table.

    Such a table has two foreign keys, which make up its primary key or are all that it records besides.
    """
    others = [other for other in table.foreign_keys if other != key]
    if len(others) != 1:
        return None
    [other] = others
    joined, own_key = {*key.fields, *other.fields}, set(table.key_fields)
    is_bare = {*table.recorded, *table.masked} <= joined | own_key
    return other if joined == own_key or (is_bare and joined.isdisjoint(own_key)) else None


def followed_fields(table: TrackedTable, key: TrackedForeignKey) -> list[str]:
    """The recorded fields of `key`, and those of the other side of a joining table."""
    other = other_side(table, key)
    return [name for name in (*key.fields, *(other.fields if other else ())) if name in table.recorded]


def index_of(table: TrackedTable, key: TrackedForeignKey) -> References:
    """The field by which rows are found: a key's last, since many rows often share the first."""
    return References(table.model_name, key.fields[-1])


def indexes(tables: TrackedTables) -> list[References]:
    """The indexes that the sealer must keep. A shared key needs none, as it is the record id."""
    needed = (
        index_of(table, key)
        for table in tables.values()
        for key in table.recorded_foreign_keys
        if not (table.key_is_secret or is_shared_key(tables, table, key))
    )
    return list({index.name: index for index in needed}.values())


# How long after a record's own entry the entries of its cascade may follow.
_CASCADE_TIME = timedelta(minutes=1)


class PointedAt:
    """A record that is pointed at by its primary key, which is its record id at all times."""

    def __init__(self, record_id: str, key: TrackedForeignKey) -> None:
        self._key = key
        self.keys = {record_id}

    def last_parts(self) -> set[str]:
        """The text of the last field of each of `keys`."""
        return {parts[-1] for key in self.keys if (parts := key_parts(key, len(self._key.fields)))}

    def select(self, found: Sequence[Step]) -> list[Step]:
        """Those steps of pointing rows before or after which the row pointed at the record."""
        return [
            step
            for step in found
            if not self.keys.isdisjoint(map(self._key.key_in, (step.before, step.after)))
        ]


@dataclass
class _Target:
    """All that is known of the pointed-at fields of one record."""

    table: TrackedTable
    record_id: str
    fields: tuple[str, ...]
    events: list[Event]
    gaps: Gaps
    live: Values

    def follow(self, more: Sequence[Event] = ()) -> list[Step]:
        live = {self.record_id: self.live}
        return list(steps([*self.events, *more], self.fields, self.table.key_fields, self.gaps, live))

    def key_in(self, values: Values) -> str | None:
        parts = [key_text(values.get(name)) for name in self.fields]
        return None if None in parts else record_id_of(parts)


class PointedAtByUnique(PointedAt):
    """A record that is pointed at by another unique column, whose value may pass from record to record."""

    def __init__(self, target: _Target, key: TrackedForeignKey) -> None:
        self._key = key
        self._target = target
        own = target.follow()
        held = [target.live, *(values for step in own for values in (step.before, step.after))]
        self.keys = {key for key in map(target.key_in, held) if key is not None}
        self._releases = [step for step in own if target.key_in(step.before) != target.key_in(step.after)]

    @classmethod
    async def read(
        cls,
        entries: ModelEntries,
        live: LiveRows,
        table: TrackedTable,
        record_id: str,
        key: TrackedForeignKey,
    ) -> Self:
        fields = key.target_fields
        rows = (
            (await live.read(table.model_name, [record_id], fields=fields)).rows if table.is_recording else {}
        )
        events = await entries.events([record_id], {*fields, *table.key_fields})
        gaps = await entries.gaps(fields)
        return cls(_Target(table, record_id, fields, events, gaps, rows.get(record_id, {})), key)

    def select(self, found: Sequence[Step]) -> list[Step]:
        found, target = super().select(found), self._target
        # Each event goes among the record's own as one that changes nothing, to learn what it held then.
        probes = [
            replace(step.event, record_id=target.record_id, write=None, changes={}, other_id=None)
            for step in found
        ]
        held = {step.event.entry_id: target.key_in(step.before) for step in target.follow(probes)}
        return [
            step
            for step in found
            if held[step.event.entry_id] in {*map(self._key.key_in, (step.before, step.after))} - {None}
            or any(self._is_cascade(step, release) for release in self._releases)
        ]

    def _is_cascade(self, step: Step, release: Step) -> bool:
        """Whether the row let go of a value just after the record did. PostgreSQL logs a cascade so."""
        key, place = self._key.key_in(step.before), release.event.place
        return (
            key is not None
            and key == self._target.key_in(release.before) != self._key.key_in(step.after)
            and (step.previous is None or step.previous < place)
            and place < step.event.place
            and step.event.place.moment - place.moment < _CASCADE_TIME
            and step.event.request_id == release.event.request_id
        )


class Members(NamedTuple):
    """Some rows of a family, and the live values of those that point at the record now."""

    record_ids: set[str]
    live: Mapping[str, Values]


@dataclass(frozen=True)
class Family:
    """The rows that the log shows with the record's key and, with `reads_live`, those that hold it now."""

    database: Database
    session: Session
    live: LiveRows
    entries: ModelEntries
    table: TrackedTable
    key: TrackedForeignKey
    target: PointedAt
    reads_live: bool

    async def whole(self, most: int) -> Members | None:
        """All the rows, or None if there seem to be more than `most`."""
        if not self.target.keys:
            return Members(set(), {})
        index, values = index_of(self.table, self.key), self.target.last_parts()
        if await index.exceeds(self.database, self.session, values, most):
            return None
        rows: Mapping[str, Values] = {}
        if self.reads_live:
            fields, keys = followed_fields(self.table, self.key), list(self.target.keys)
            found = await self.live.read(
                self.table.model_name, keys, by=self.key.fields, fields=fields, limit=most
            )
            if len(found.rows) + len(found.erased) >= most:
                return None
            rows = found.rows
        return Members((await index.record_ids(self.database, self.session, values)).union(rows), rows)

    async def among(self, record_ids: Collection[str]) -> Members:
        """Those of `record_ids` that may belong to the family."""
        rows: Mapping[str, Values] = {}
        if self.reads_live:
            fields = followed_fields(self.table, self.key)
            found = await self.live.read(self.table.model_name, record_ids, fields=fields)
            rows = {id: row for id, row in found.rows.items() if self.key.key_in(row) in self.target.keys}
        logged = await self.entries.mentioning(record_ids, self.target.last_parts())
        return Members(logged.union(rows), rows)
