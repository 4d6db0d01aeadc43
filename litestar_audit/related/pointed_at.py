"""Which values a foreign key had to hold, and when, in order to point at one record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Self

from litestar_audit.core.changes import key_text
from litestar_audit.core.entry import key_parts, record_id_of
from litestar_audit.related.model_entries import ModelEntries
from litestar_audit.related.row_values import Event, Gaps, Step, Values, steps
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable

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
        # Set among the record's own events as ones that change nothing, they learn what it held at the time.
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
