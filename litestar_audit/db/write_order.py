"""The sealer's watermark: how far it has come in the write order, and so where unsealed entries can be.

On PostgreSQL an entry can commit long after others that were written later. So each hole that the sealer
passes is kept, with the transactions that were writing then, and is searched until they have all ended.

An insert can also name a place in the order that the database has not reached. The watermark never moves
to such an entry, because all the entries written after it would then lie behind the watermark.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

from litestar_audit.db.database import LOG, Database, Params, Session, Span

IS_UNSEALED = "(SELECT 1 FROM admin_audit_seal s WHERE s.entry_id = l.id) IS NULL"
LOWEST_ORDER = -(2**63)
_MOST_HOLES = 100


class Hole(NamedTuple):
    low: int
    high: int
    writers: frozenset[str] = frozenset()

    def may_fill(self, writing: set[str]) -> bool:
        # Any of its writers may since have become a prepared transaction, and lost its name.
        return bool(self.writers & writing or (self.writers and "prepared" in writing))


@dataclass
class Watermark:
    # The last entry passed. It is stored by its id, because VACUUM may renumber SQLite's rows.
    top_id: str | None = None
    top: int = LOWEST_ORDER - 1
    holes: list[Hole] = field(default_factory=list)

    @classmethod
    async def load(cls, database: Database, session: Session, stored: str | None) -> Self:
        """Read a stored watermark. An unusable one gives a search from the start, which misses nothing."""
        try:
            top_id, spans = json.loads(stored or "")
            holes = [Hole(int(low), int(high), frozenset(names)) for low, high, names in spans]
        except (ValueError, TypeError):
            return cls()
        # A top entry with no seal was purged and imported again, and now stands past entries never seen.
        # If it is above the ceiling, the sequence was set back or an older version passed an odd entry.
        top = await session.value(
            f"""SELECT {database.order} FROM {LOG} l
                WHERE l.id = $1 AND NOT ({IS_UNSEALED})
                  AND {database.order} <= coalesce({database.order_ceiling}, {database.order})""",
            str(top_id),
        )
        return cls() if top is None else cls(top_id, top, holes)

    def has_hole_at(self, order: int) -> bool:
        return any(hole.low <= order <= hole.high for hole in self.holes)

    def dump(self) -> str:
        holes = [(hole.low, hole.high, sorted(hole.writers)) for hole in self.holes]
        return json.dumps([self.top_id, holes], separators=(",", ":"))

    def in_holes(self, database: Database, params: Params) -> str:
        """FROM and WHERE for the unsealed entries in the holes."""
        spans = database.spans(params, [Span(hole.low, hole.high) for hole in self.holes])
        within = f"{database.order} BETWEEN r.low AND r.high"
        return f"FROM {spans} CROSS JOIN {LOG} l WHERE {within} AND {IS_UNSEALED}"

    def past_top(self, database: Database, params: Params) -> str:
        past = "TRUE" if self.top_id is None else f"{database.order} > {params(self.top)}"
        return f"FROM {LOG} l WHERE {past} AND {IS_UNSEALED}"


def skipped(after: int, found: Sequence[int]) -> Iterator[tuple[int, int]]:
    for order in found:
        if order > after + 1:
            yield after + 1, order - 1
        after = order


def few(holes: list[Hole]) -> list[Hole]:
    """At most `_MOST_HOLES` holes, by joining the nearest. One that spans sealed entries only costs time."""
    if len(holes) <= _MOST_HOLES:
        return holes
    by_distance = sorted(range(1, len(holes)), key=lambda n: holes[n - 1].high - holes[n].low)
    starts = [0, *sorted(by_distance[: _MOST_HOLES - 1]), len(holes)]
    groups = (holes[start:end] for start, end in pairwise(starts))
    return [Hole(g[0].low, g[-1].high, frozenset().union(*(hole.writers for hole in g))) for g in groups]
