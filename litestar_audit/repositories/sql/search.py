"""Finds entries at a cost that does not grow with the log.

Every index ends in time order. A filter fixes its first column, and where it leaves the second open
(the actor's action, say), each of that column's few values is read as a range of its own and merged.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.filters import Criteria
from litestar_audit.repositories.sql.database import LOG, Database, Params, Scan, Session

# The columns that must be filtered for an index to be chosen, most selective first, and its key.
_INDEXES = (
    ({"id"}, "id", ("id",)),
    ({"request_id"}, "request", ("request_id",)),
    ({"model_name", "record_id"}, "model", ("model_name", "record_id")),
    ({"record_id"}, "record", ("record_id",)),
    ({"outcome"}, "outcome", ("outcome", "action")),
    ({"actor_id"}, "actor", ("actor_id", "action")),
    ({"ip_address"}, "address", ("ip_address",)),
    ({"actor_email"}, "email", ("actor_email", "action")),
    ({"action"}, "action", ("action", "model_name")),
    ({"model_name"}, "action", ("action", "model_name")),
)
_LEADING = {"action": "action", "model_name": "model", "actor_email": "email"}
_BY_TIME = Scan("time", (), [()])
# With more ranges than this, the newest entry of each is read first, to leave out most of the ranges.
_FEW_RANGES = 40
# With more ranges than this, the `_GLANCE` nearest entries are tried first, as they may fill the page.
_MANY_RANGES = 500
_GLANCE = 1000
# With more ranges than this, the filter is so wide that walking the log in time order is quicker.
_MOST_RANGES = 20_000


class _Found(NamedTuple):
    """A row of `Database.scan`."""

    range: int
    moment: datetime | str
    place: int


async def distinct(database: Database, session: Session, column: str) -> list[str]:
    """The values of a column, found by skipping through its index from each one to the next."""
    first = f"SELECT l.{column} FROM {LOG} l {database.using(_LEADING[column])} WHERE l.{column}"
    return await session.column(f"""
        WITH RECURSIVE walk(found) AS (
            SELECT ({first} IS NOT NULL ORDER BY l.{column} LIMIT 1)
            UNION ALL
            SELECT ({first} > walk.found ORDER BY l.{column} LIMIT 1) FROM walk WHERE found IS NOT NULL
        )
        SELECT found FROM walk WHERE found IS NOT NULL""")


class Search:
    def __init__(self, database: Database, session: Session, criteria: Criteria) -> None:
        self._database = database
        self._session = session
        self._criteria = criteria
        self._allowed: dict[str, list[str]] = {column: [text] for column, text in criteria.exact.items()}
        self._start, self._end = criteria.start, criteria.end
        self._newer = False
        self._tie: tuple[datetime, int] | None = None

    async def page(self) -> Sequence[EntryRow]:
        criteria = self._criteria
        scan = await self._plan()
        await self._place_cursor()
        if not scan.keys or not criteria.limit:
            return []
        if len(scan.keys) > _MANY_RANGES:
            if len(rows := await self._glance()) == criteria.limit:
                return rows
            await self._session.follow_index(scan)
        if len(scan.keys) > _FEW_RANGES:
            scan = await self._narrowed(scan, criteria.limit + criteria.offset)
        return await self._read(scan) if scan.keys else []

    async def _glance(self) -> Sequence[EntryRow]:
        """What the nearest entries in time hold of the page. A wide filter often finds all of it there."""
        database, params, bounds = self._database, Params(), (self._start, self._end)
        await self._session.follow_index(_BY_TIME)
        edge = await self._session.value(
            f"""SELECT l.timestamp FROM {LOG} l {database.using("time")}
                WHERE {" AND ".join(self._in_time(params)) or "TRUE"}
                ORDER BY l.timestamp {"ASC" if self._newer else "DESC"} LIMIT 1 OFFSET {_GLANCE}""",
            *params.values,
        )
        if edge is not None:
            self._bound(datetime.fromisoformat(str(edge)), is_start=not self._newer)
        rows = await self._read(_BY_TIME)
        self._start, self._end = bounds
        return rows

    async def _read(self, scan: Scan) -> Sequence[EntryRow]:
        criteria, database = self._criteria, self._database
        wanted = criteria.limit + criteria.offset
        params = Params()
        return await self._session.entries(
            f"""SELECT {database.entry_columns}
                FROM ({self._merged(params, scan, wanted)}
                      LIMIT {params(criteria.limit)} OFFSET {params(criteria.offset)}) AS page
                CROSS JOIN {LOG} l WHERE {database.order} = page.place
                ORDER BY page.moment DESC, page.place DESC""",
            *params.values,
        )

    async def count_up_to(self, most: int) -> int:
        scan = await self._plan()
        if not scan.keys:
            return 0
        params = Params()
        found = self._database.some(params, scan, self._where(params, scan), most)
        sql = f"SELECT count(*) FROM ({found} LIMIT {params(most)}) AS counted"
        return int(await self._session.value(sql, *params.values))

    async def count(self) -> int:
        await self._resolve_emails()
        params = Params()
        sql = f"SELECT count(*) FROM {LOG} l WHERE {self._where(params, _BY_TIME)}"
        return int(await self._session.value(sql, *params.values))

    async def _resolve_emails(self) -> None:
        # Matched in Python, so that letter case means the same on every store and in every locale.
        if self._criteria.email_part is not None:
            emails = await distinct(self._database, self._session, "actor_email")
            self._allowed["actor_email"] = list(filter(self._criteria.matches_email, emails))

    async def _plan(self) -> Scan:
        await self._resolve_emails()
        if not all(self._allowed.values()):
            return replace(_BY_TIME, keys=[])
        usable = {name for name, texts in self._allowed.items() if (name, texts) != ("outcome", ["success"])}
        scan = _BY_TIME
        for needed, index, columns in _INDEXES:
            if needed <= usable:
                values = [await self._values(column) for column in columns]
                if math.prod(map(len, values)) <= _MOST_RANGES:
                    scan = Scan(index, columns, list(product(*values)))
                    break
        await self._session.follow_index(scan)
        return scan

    async def _values(self, column: str) -> Sequence[str | None]:
        if column in self._allowed:
            return self._allowed[column]
        values = await distinct(self._database, self._session, column)
        return [*values, None] if column == "model_name" else values

    async def _place_cursor(self) -> None:
        cursor = self._criteria.cursor
        if cursor is None:
            return
        self._newer = cursor.newer
        self._bound(cursor.timestamp, is_start=cursor.newer)
        sql = f"SELECT {self._database.order} FROM {LOG} l WHERE l.id = $1"
        # If the cursor's entry is gone, all entries of its timestamp are kept: a repeat is better than a gap.
        if (place := await self._session.value(sql, cursor.entry_id)) is not None:
            self._tie = (cursor.timestamp, place)

    def _bound(self, moment: datetime, *, is_start: bool) -> None:
        # Given two bounds on one side, a database may start its scan from the looser.
        if is_start:
            self._start = max(moment, self._start or moment)
        else:
            self._end = min(moment, self._end or moment)

    async def _narrowed(self, scan: Scan, wanted: int) -> Scan:
        """Only the ranges with the `wanted` best first entries can reach the page."""
        params = Params()
        sql = f"{self._merged(params, scan, 1)} LIMIT {params(wanted)}"
        heads = list(map(_Found._make, await self._session.fetch(sql, *params.values)))
        if len(heads) == wanted:
            self._bound(datetime.fromisoformat(str(heads[-1].moment)), is_start=not self._newer)
        return replace(scan, keys=[scan.keys[head.range] for head in heads])

    def _merged(self, params: Params, scan: Scan, each: int) -> str:
        found = self._database.scan(params, scan, self._where(params, scan), newer=self._newer, each=each)
        direction = "ASC" if self._newer else "DESC"
        return f"{found} ORDER BY moment {direction}, place {direction}"

    def _where(self, params: Params, scan: Scan) -> str:
        database = self._database
        conditions = [
            f"l.{name} = {params(texts[0])}"
            if len(texts) == 1
            else f"l.{name} {database.among(params, texts)}"
            for name, texts in self._allowed.items()
            if name not in scan.columns
        ]
        if self._allowed.get("outcome", ["success"]) != ["success"]:
            # The partial index's own condition, which a planner cannot derive from a parameter.
            conditions.append("l.outcome <> 'success'")
        conditions += self._in_time(params)
        if self._tie is not None:
            moment, place = self._tie
            conditions.append(
                f"(l.timestamp <> {database.instant(params, moment)}"
                f" OR {database.order} {'>' if self._newer else '<'} {params(place)})"
            )
        return " AND ".join(conditions) or "TRUE"

    def _in_time(self, params: Params) -> list[str]:
        bounds = ((">=", self._start), ("<=", self._end))
        return [f"l.timestamp {sign} {self._database.instant(params, at)}" for sign, at in bounds if at]
