"""Finds unsealed entries without trusting the sealer's watermark.

Whoever may insert an entry may also choose its place in the write order, and so put it behind the watermark.
"""

import random
from collections.abc import AsyncGenerator, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from litestar_audit.db.database import LOG, Database, Params, Scan, Session
from litestar_audit.db.write_order import IS_UNSEALED, LOWEST_ORDER, Watermark
from litestar_audit.sealing.queries import read_head

_WALKED_AT_ONCE = 20_000
_SWEPT_A_ROUND = 2000
_NEWEST_CHECKED = 200


class UnsealedEntry(NamedTuple):
    order: int
    id: str


class _Slice(NamedTuple):
    unsealed: list[UnsealedEntry]
    # Where the next slice starts, or None if this one reached the end.
    following: int | None


async def walk_unsealed(
    database: Database, *, beyond: timedelta | None = None
) -> AsyncGenerator[list[UnsealedEntry], None]:
    """Every unsealed entry, or those dated more than `beyond` from now. The reads hold up no writer."""
    async with database.read(None) as session:
        last = await session.value(f"SELECT max({database.order}) FROM {LOG} l")
    start = None if last is None else LOWEST_ORDER
    while start is not None:
        async with database.read(None) as session:
            unsealed, start = await _read_slice(database, session, start, last, _WALKED_AT_ONCE, beyond)
        if unsealed:
            yield unsealed


async def unsealed_among(database: Database, session: Session, ids: Sequence[str]) -> list[UnsealedEntry]:
    params = Params()
    return await _read(database, session, f"l.id {database.among(params, ids)}", params)


class Missed(NamedTuple):
    """Unsealed entries behind the watermark."""

    entries: list[UnsealedEntry]
    # False if they all lie in the watermark's holes, where a transaction that commits late leaves them.
    are_unexpected: bool


class SpotCheck:
    """Looks behind the watermark at a fixed cost: at the newest entries, and at the next slice of the log."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._start: int | None = None

    async def look(self) -> Missed:
        async with self._database.read(None) as session:
            head = await read_head(session)
            watermark = await Watermark.load(self._database, session, head.progress)
            if watermark.top_id is None:
                return Missed([], False)
            # The cost must stay fixed even while the tables have outgrown their statistics.
            await session.follow_index(Scan("time", (), ()))
            if self._start is None:
                # A random start lets workers that are restarted often still reach every part of the log.
                self._start = random.randint(0, head.size)
            found = await self._sweep(session, self._start, watermark.top)
            found += await self._newest(session, watermark.top)
        return Missed(sorted(set(found)), not all(watermark.has_hole_at(entry.order) for entry in found))

    async def _sweep(self, session: Session, start: int, top: int) -> list[UnsealedEntry]:
        found, following = await _read_slice(self._database, session, start, top, _SWEPT_A_ROUND)
        if following is None and start != LOWEST_ORDER:
            # Starting over at once means that a log no longer than a slice is searched whole in each round.
            return found + await self._sweep(session, LOWEST_ORDER, top)
        self._start = LOWEST_ORDER if following is None else following
        return found

    async def _newest(self, session: Session, top: int) -> list[UnsealedEntry]:
        database, params = self._database, Params()
        rows = await session.fetch(
            f"""SELECT l.place, l.id
                FROM (SELECT {database.order} AS place, l.id FROM {LOG} l {database.using("time")}
                      WHERE l.timestamp <= {database.instant(params, datetime.now(UTC))}
                      ORDER BY l.timestamp DESC LIMIT {_NEWEST_CHECKED}) AS l
                WHERE l.place <= {params(top)} AND {IS_UNSEALED}""",
            *params.values,
        )
        return [UnsealedEntry(order, str(entry_id)) for order, entry_id in rows]


async def _read_slice(
    database: Database, session: Session, start: int, end: int, size: int, beyond: timedelta | None = None
) -> _Slice:
    """Find the unsealed entries among the next `size` in the write order, whose values can have wide gaps."""
    order, params = database.order, Params()
    sql = f"SELECT {order} FROM {LOG} l WHERE {order} >= $1 ORDER BY {order} LIMIT 1 OFFSET {size}"
    following = await session.value(sql, start)
    if following is not None and following > end:
        following = None
    last = end if following is None else following - 1
    where = f"{order} BETWEEN {params(start)} AND {params(last)}"
    if beyond is not None:
        early, late = (database.instant(params, datetime.now(UTC) + away) for away in (-beyond, beyond))
        where += f" AND l.timestamp NOT BETWEEN {early} AND {late}"
    return _Slice(await _read(database, session, where, params), following)


async def _read(database: Database, session: Session, where: str, params: Params) -> list[UnsealedEntry]:
    sql = f"SELECT {database.order}, l.id FROM {LOG} l WHERE {where} AND {IS_UNSEALED}"
    rows = await session.fetch(sql, *params.values)
    return sorted(UnsealedEntry(order, str(entry_id)) for order, entry_id in rows)
