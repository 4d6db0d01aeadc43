"""Collects one page of a timeline from several sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from litestar_audit.related.row_values import Place
from litestar_audit.repository.protocols import Movement, Relation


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
