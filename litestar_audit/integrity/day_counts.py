"""The counts of one tenant's entries on one day, packed into one value."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import msgspec

from litestar_audit.core.matching import Named
from litestar_audit.derived.summary import Tallies

# The condition that leaves out the log's entries about itself, as a viewer does by default.
NOT_THE_LOGS_OWN = Named("action", "audit.*", negated=True)

_Kind = tuple[str, str]
_Actor = tuple[str, str, bool]
_PACKED = msgspec.msgpack.Decoder(tuple[list[tuple[_Kind, int]], list[tuple[_Actor, int]]])


class Counted(NamedTuple):
    """Entries of one day that are alike in all that the overview counts."""

    model_name: str | None
    action: str
    actor_id: str | None
    actor_email: str | None
    entries: int = 1


@dataclass
class DayCounts:
    # By model and action, with "" for no model.
    kinds: Counter[_Kind] = field(default_factory=Counter)
    # By id, email, and whether the entries are the log's own.
    actors: Counter[_Actor] = field(default_factory=Counter)

    @classmethod
    def of(cls, found: Iterable[Counted]) -> Self:
        counts = cls()
        for model_name, action, actor_id, actor_email, entries in found:
            counts.kinds[model_name or "", action] += entries
            if actor_id or actor_email:
                counts.actors[actor_id or "", actor_email or "", NOT_THE_LOGS_OWN.accepts(action)] += entries
        return counts

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        kinds, actors = _PACKED.decode(zlib.decompress(packed))
        return cls(Counter(dict(kinds)), Counter(dict(actors)))

    def pack(self) -> bytes:
        # In sorted order each actor is much like the one before, which compresses well.
        return zlib.compress(
            msgspec.msgpack.encode((sorted(self.kinds.items()), sorted(self.actors.items())))
        )

    def __add__(self, other: "DayCounts") -> "DayCounts":
        return DayCounts(self.kinds + other.kinds, self.actors + other.actors)

    def __sub__(self, other: "DayCounts") -> "DayCounts":
        """What is left. A count of nothing goes, and with it the actor's address."""
        return DayCounts(self.kinds - other.kinds, self.actors - other.actors)

    def add_to(self, tallies: Tallies, day: str, *, with_own: bool) -> None:
        for (model_name, action), entries in self.kinds.items():
            if with_own or not NOT_THE_LOGS_OWN.accepts(action):
                tallies.days[day, action] += entries
                tallies.models[model_name, action] += entries
        for (actor_id, actor_email, is_own), entries in self.actors.items():
            if with_own or not is_own:
                tallies.actors[actor_id, actor_email] += entries
