"""Each actor's number of entries on each day, for the overview.

A row for each actor and day could take a sixth of the log's space, so a day's counts are packed into a few
parts. A batch of entries becomes a new part, which absorbs the day's last parts unless they are much larger.
So the sealer seldom rewrites a large part, and few actors are in more than one.
"""

import asyncio
import heapq
import logging
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import ACTOR_TOTALS, LOG, Database, Params, Row, Session
from litestar_audit.derived.bookmarks import read_bookmark, read_past_bookmark, report_damage, usable_bookmark
from litestar_audit.derived.kind import Bookmarked, DamagedCountsError, Removed
from litestar_audit.derived.summary import TOP_ACTORS, Period, period_of
from litestar_audit.sealing.queries import SealedRow

logger = logging.getLogger("litestar_audit")
T = TypeVar("T")

# The number of entries by `actor_key`. A Counter handles one string much more quickly than a pair.
ActorCounts = Counter[str]

# For each number of entries, the actors who have that many.
_PACKED = msgspec.msgpack.Decoder(dict[int, list[str]])
_QUICKEST = 1


def actor_key(actor_id: str | None, email: str | None) -> str:
    """One string for an actor. Such keys sort by id, and then by email."""
    # Only an outside client of SQLite can store a NUL.
    return (actor_id or "").replace("\0", "\\x00") + "\0" + (email or "")


def pack(counts: Iterable[tuple[str, int]]) -> bytes:
    by_entries: dict[int, list[str]] = defaultdict(list)
    for key, entries in counts:
        by_entries[entries].append(key)
    # In sorted order each actor is much like the one before, which compresses well.
    for keys in by_entries.values():
        keys.sort()
    return zlib.compress(msgspec.msgpack.encode(by_entries), _QUICKEST)


def add_packed(counts: ActorCounts, parts: Iterable[bytes]) -> None:
    known = counts.get
    for packed in parts:
        try:
            by_entries = _PACKED.decode(zlib.decompress(packed))
        except (zlib.error, msgspec.DecodeError, TypeError, UnicodeError) as error:
            raise DamagedCountsError(error) from error
        counts.update(by_entries.pop(1, ()))
        for entries, keys in by_entries.items():
            for key in keys:
                counts[key] = known(key, 0) + entries


def most_active(counts: ActorCounts) -> dict[tuple[str, str], int]:
    """The overview's actors, by id and email."""
    least = min(heapq.nlargest(TOP_ACTORS, counts.values()), default=0)
    keys = [key for key, entries in counts.items() if entries >= least]
    above = [key for key in keys if counts[key] > least]
    found = {}
    for key in [*above, *heapq.nsmallest(TOP_ACTORS, keys)]:
        actor_id, _, email = key.partition("\0")
        found[actor_id, email] = counts[key]
    return found


NAME = "actor totals"
_TYPES = {"day": "text", "part": "bigint", "actors": "bigint", "counts": "bytea"}
# A part is absorbed if it has at most this many times as many actors as the new one.
_GROWTH = 4
_MOST_IN_A_PART = 100_000
_DAYS_A_READ = 31
# More packed bytes than this would hold up the event loop for some milliseconds.
_FEW_BYTES = 50_000
_ACTOR = "coalesce(CAST(l.actor_id AS TEXT), ''), coalesce(CAST(l.actor_email AS TEXT), '')"
_HAS_ACTOR = "coalesce(l.actor_id, '') || coalesce(l.actor_email, '') <> ''"


class _BatchCounts(NamedTuple):
    first_position: int
    last_position: int
    by_day: dict[str, ActorCounts]


class _Part(NamedTuple):
    number: int
    actors: int


class ActorTotals(Bookmarked[_BatchCounts | None]):
    name = NAME
    table = ACTOR_TOTALS

    def derive(self, sealed: Sequence[SealedRow]) -> _BatchCounts | None:
        by_day = _by_day(row.entry for row in sealed if row.entry)
        return _BatchCounts(sealed[0].position, sealed[-1].position, by_day) if sealed else None

    async def store(self, session: Session, derived: _BatchCounts | None) -> None:
        if derived and derived.first_position == 1:
            # Rows that have outlived their bookmark would be counted twice.
            await session.fetch(f"DELETE FROM {ACTOR_TOTALS}")
        if derived and derived.by_day:
            await self._add(session, derived.by_day, derived.last_position)

    async def forget(self, session: Session, removed: Removed) -> None:
        if not removed.lost("actor"):
            return
        reached = await read_bookmark(session, NAME)
        for day, gone in _by_day(removed.up_to(reached)).items():
            parts = await session.column(f"SELECT counts FROM {ACTOR_TOTALS} WHERE day = $1", day)
            less = Counter({key: -entries for key, entries in gone.items()})
            try:
                await _replace_day(session, day, await _run(parts, _merged, day, 0, less, parts))
            except DamagedCountsError:
                await _count_again(self._database, session, day, reached)

    async def _add(self, session: Session, by_day: dict[str, ActorCounts], reached: int) -> None:
        database, params = self._database, Params()
        stored: dict[str, list[_Part]] = defaultdict(list)
        sql = f"SELECT day, part, actors FROM {ACTOR_TOTALS} WHERE day {database.among(params, by_day)}"
        for day, number, actors in await session.fetch(f"{sql} ORDER BY day, part", *params.values):
            stored[day].append(_Part(number, actors))
        first = {day: _first_absorbed(stored[day], len(counts)) for day, counts in by_day.items()}
        keys = [f"{day} {part.number}" for day in by_day for part in stored[day] if part.number >= first[day]]
        absorbed: dict[str, list[bytes]] = defaultdict(list)
        if keys:
            params = Params()
            source = f"""FROM {ACTOR_TOTALS} WHERE day {database.among(params, by_day)}
                AND day || ' ' || part {database.among(params, keys)}"""
            for day, packed in await session.fetch(f"SELECT day, counts {source}", *params.values):
                absorbed[day].append(packed)
            await session.fetch(f"DELETE {source}", *params.values)
        rows: list[Row] = []
        for day, counts in by_day.items():
            try:
                rows += await _run(absorbed[day], _merged, day, first[day], counts, absorbed[day])
            except DamagedCountsError:
                await _count_again(database, session, day, reached)
        await session.insert(ACTOR_TOTALS, _TYPES, rows)


def _first_absorbed(parts: Sequence[_Part], actors: int) -> int:
    """The number of the part that a batch with so many actors is stored as."""
    first = max((part.number for part in parts), default=-1) + 1
    for part in reversed(parts):
        if part.actors > _GROWTH * actors or part.actors + actors > _MOST_IN_A_PART:
            break
        first, actors = part.number, actors + part.actors
    return first


def _merged(day: str, first: int, counts: ActorCounts, parts: Sequence[bytes]) -> list[Row]:
    """The rows for `counts` and `parts` together, numbered from `first`. A count of nothing is left out."""
    add_packed(counts, parts)
    left = ((key, entries) for key, entries in counts.items() if entries > 0)
    chunks = iter(lambda: list(islice(left, _MOST_IN_A_PART)), [])
    return [(day, number, len(chunk), pack(chunk)) for number, chunk in enumerate(chunks, first)]


async def _run(parts: Sequence[bytes], work: Callable[..., T], *args: object) -> T:
    """Do work on `parts`, in a thread if they are large."""
    is_large = sum(len(part) for part in parts if isinstance(part, bytes)) > _FEW_BYTES
    return await asyncio.to_thread(work, *args) if is_large else work(*args)


async def _count_again(database: Database, session: Session, day: str, reached: int) -> None:
    logger.warning("The totals of %s in %s are damaged, and are counted again.", day, ACTOR_TOTALS)
    params, period = Params(), period_of(day)
    assert period is not None
    rows = await session.fetch(
        f"""SELECT {_ACTOR}, count(*) {_entries_in(database, params, period)}
            AND (SELECT s.position FROM admin_audit_seal s WHERE s.entry_id = l.id) <= {params(reached)}
            GROUP BY 1, 2""",
        *params.values,
    )
    await _replace_day(session, day, _merged(day, 0, _counts(rows), ()))


async def _replace_day(session: Session, day: str, rows: Sequence[Row]) -> None:
    await session.fetch(f"DELETE FROM {ACTOR_TOTALS} WHERE day = $1", day)
    await session.insert(ACTOR_TOTALS, _TYPES, rows)


async def read_top_actors(database: Database, session: Session, period: Period) -> dict[tuple[str, str], int]:
    """The counts of at least the overview's actors, by id and email. `session` must hold one snapshot."""
    if reached := await usable_bookmark(database, session, NAME):
        try:
            return await _top_of_totals(database, session, period, reached)
        except DamagedCountsError:
            await report_damage(session, NAME, ACTOR_TOTALS)
    params = Params()
    rows = await session.fetch(
        f"""SELECT {_ACTOR}, count(*) {_entries_in(database, params, period)}
            GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT {TOP_ACTORS}""",
        *params.values,
    )
    return most_active(_counts(rows))


async def _top_of_totals(
    database: Database, session: Session, period: Period, reached: int
) -> dict[tuple[str, str], int]:
    params, days = Params(), [str(day) for day in period.days()]
    # Days are compared as text, which keeps the time index unused.
    where = (
        f"{database.day} BETWEEN {params(min(days))} AND {params(max(days))} AND {_HAS_ACTOR} GROUP BY 1, 2"
    )
    counts = _counts(
        await read_past_bookmark(database, session, reached, f"{_ACTOR}, count(*)", where, params)
    )
    for start in range(0, len(days), _DAYS_A_READ):
        some = days[start : start + _DAYS_A_READ]
        sql = f"SELECT counts FROM {ACTOR_TOTALS} WHERE day >= $1 AND day <= $2"
        parts = await session.column(sql, min(some), max(some))
        await _run(parts, add_packed, counts, parts)
    return most_active(counts)


def _entries_in(database: Database, params: Params, period: Period) -> str:
    start, end = database.instant(params, period.start), database.instant(params, period.end)
    return f"FROM {LOG} l WHERE l.timestamp >= {start} AND l.timestamp <= {end} AND {_HAS_ACTOR}"


def _counts(rows: Iterable[Row]) -> ActorCounts:
    counts: ActorCounts = Counter()
    for actor_id, email, entries in rows:
        counts[actor_key(actor_id, email)] += entries
    return counts


def _by_day(entries: Iterable[EntryRow]) -> dict[str, ActorCounts]:
    days: dict[str, ActorCounts] = defaultdict(Counter)
    alike = Counter((entry.timestamp[:10], entry.actor_id, entry.actor_email) for entry in entries)
    for (day, actor_id, email), count in alike.items():
        if actor_id or email:
            days[day][actor_key(actor_id, email)] += count
    return {day: counts for day, counts in days.items() if period_of(day)}
