"""Finds entries at a cost that does not grow with the log.

Every index ends in time order. A filter fixes its first column, and where it leaves the second open
(the actor's action, say), each of that column's few values is read as a range of its own and merged.
"""

import math
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import product
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.filters import AuditCursor, Criteria
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.matching import ByActor, Named, Since
from litestar_audit.db.database import LOG, Database, Params, Row, Scan, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.derived.summary import Period
from litestar_audit.search.conditions import ColumnFilters, Prefilter
from litestar_audit.search.distinct_values import tenant_models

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
    ({"tenant_id", "action"}, "tenant_action", ("tenant_id", "action", "model_name")),
    ({"tenant_id", "model_name"}, "tenant_action", ("tenant_id", "action", "model_name")),
    ({"tenant_id"}, "tenant", ("tenant_id",)),
    ({"action"}, "action", ("action", "model_name")),
    ({"model_name"}, "action", ("action", "model_name")),
)
# The partial index's own condition, which a planner cannot derive from a parameter.
_NOT_SUCCESS = "l.outcome <> 'success'"
_BY_TIME = Scan("time", (), [()])
# With more ranges than this, the newest entry of each is read first, to leave out most of the ranges.
_FEW_RANGES = 40
# With more ranges than this, `_GLANCE` or more nearest entries are tried first: they may fill the page.
_MANY_RANGES = 500
_GLANCE = 1000
# With more ranges than this, the filter is so wide that walking the log in time order is quicker.
_MOST_RANGES = 20_000
# With a larger offset, this many entries before the page are read to find where their common time begins.
_TIES_LOOKED_AT = 200
# The most rows that are read at once to be judged in Python.
_BATCH = 2000


class _ScanRow(NamedTuple):
    """A row of `Database.scan`."""

    range: int
    moment: datetime | str
    place: int


def _exact_moment(stored: object) -> datetime | None:
    """A stored time as a datetime, or None if no datetime equals it, as for a client's `infinity`."""
    try:
        moment = datetime.fromisoformat(str(stored))
    except ValueError:
        return None
    return moment if moment.tzinfo is UTC and str(moment) == str(stored) else None


class Search:
    """One search of the log, which can fetch, count and tally the matching entries.

    Without `use_derived`, nothing that the sealer has derived can keep an entry from being found.
    """

    def __init__(
        self, database: Database, session: Session, criteria: Criteria, *, use_derived: bool = True
    ) -> None:
        self._database = database
        self._session = session
        self._criteria = criteria
        self._columns = ColumnFilters(database, session, criteria, use_derived=use_derived)
        self._allowed = self._columns.allowed
        self._prefilter = Prefilter(database, criteria.conditions)
        self._narrowing: Callable[[Params], list[str]] = self._prefilter.may_match
        self._start, self._end = criteria.start, criteria.end
        self._before: datetime | None = None
        for condition in criteria.conditions:
            if isinstance(condition, Since):
                self._bound(condition.moment, is_start=not condition.negated)
                if condition.negated:
                    self._before = min(condition.moment, self._before or condition.moment)
        self._newer = False
        self._tie: tuple[datetime, int] | None = None

    async def page(self) -> Sequence[EntryRow]:
        limit, offset = self._criteria.limit, self._criteria.offset
        scan = await self._choose_scan()
        await self._place_cursor(self._criteria.cursor)
        if not scan.keys or not limit:
            return []
        if not self._prefilter.conditions:
            if scan is _BY_TIME and offset > _TIES_LOOKED_AT:
                offset = await self._skip(offset)
            return await self._nearest(scan, limit, offset)
        rows: list[EntryRow] = []
        async for row, matches in self._judged(scan, limit + offset):
            if matches and offset:
                offset -= 1
            elif matches:
                rows.append(row)
                if len(rows) == limit:
                    break
        return rows[::-1] if self._newer else rows

    async def _skip(self, offset: int) -> int:
        """Start the search at the time of the entry at `offset`, and return what is left of the offset.

        Only the table has the write order, which breaks ties. Times alone are read from the index.
        """
        database, params = self._database, Params()
        source = f"FROM {LOG} l {database.using('time')} WHERE"
        moments = await self._session.column(
            f"""SELECT l.timestamp {source} {self._where(params, _BY_TIME)}
                ORDER BY l.timestamp {"ASC" if self._newer else "DESC"}
                LIMIT {_TIES_LOOKED_AT + 1} OFFSET {params(offset - _TIES_LOOKED_AT)}""",
            *params.values,
        )
        if len(moments) <= _TIES_LOOKED_AT or (edge := _exact_moment(moments.pop())) is None:
            return offset
        left = list(map(str, moments)).count(str(edge))
        if left == _TIES_LOOKED_AT:
            params = Params()
            passed = f"l.timestamp {'<' if self._newer else '>'} {database.instant(params, edge)}"
            sql = f"SELECT count(*) {source} {passed} AND {self._where(params, _BY_TIME)}"
            left = offset - await self._session.value(sql, *params.values)
        self._bound(edge, is_start=self._newer)
        return max(0, left)

    async def _judged(self, scan: Scan, size: int) -> AsyncIterator[tuple[EntryRow, bool]]:
        """Each row that SQL could not rule out, going away from the cursor, and whether it matches."""
        while True:
            size = min(size, _BATCH)
            rows = await self._nearest(scan, size, 0)
            for row in reversed(rows) if self._newer else rows:
                entry = from_row(row)
                yield row, all(condition.matches(entry) for condition in self._prefilter.conditions)
            if len(rows) < size:
                return
            await self._place_cursor(AuditCursor.at(entry, newer=self._newer))
            size *= 4

    async def _nearest(self, scan: Scan, limit: int, offset: int) -> Sequence[EntryRow]:
        bounds = self._start, self._end
        if len(scan.keys) > _MANY_RANGES and self._columns.tenant is None:
            rows = await self._glance(max(_GLANCE, 2 * len(scan.keys)), limit, offset)
            await self._session.follow_index(scan)
            if len(rows) == limit:
                return rows
        if len(scan.keys) > _FEW_RANGES:
            scan = await self._narrowed(scan, limit + offset)
        rows = await self._read(scan, limit, offset) if scan.keys else []
        self._start, self._end = bounds
        return rows

    async def _glance(self, entries: int, limit: int, offset: int) -> Sequence[EntryRow]:
        """What the nearest `entries` in time hold of the page. A wide filter often finds all of it there."""
        database, params, bounds = self._database, Params(), (self._start, self._end)
        await self._session.follow_index(_BY_TIME)
        edge = await self._session.value(
            f"""SELECT l.timestamp FROM {LOG} l {database.using("time")}
                WHERE {" AND ".join(self._in_time(params)) or "TRUE"}
                ORDER BY l.timestamp {"ASC" if self._newer else "DESC"} LIMIT 1 OFFSET {params(entries)}""",
            *params.values,
        )
        if edge is not None:
            self._bound(datetime.fromisoformat(str(edge)), is_start=not self._newer)
        rows = await self._read(_BY_TIME, limit, offset)
        self._start, self._end = bounds
        return rows

    async def _read(self, scan: Scan, limit: int, offset: int) -> Sequence[EntryRow]:
        database, params = self._database, Params()
        return await self._session.entries(
            f"""SELECT {database.entry_columns}
                FROM ({self._merged(params, scan, limit + offset)}
                      LIMIT {params(limit)} OFFSET {params(offset)}) AS page
                CROSS JOIN {LOG} l WHERE {database.order} = page.place
                ORDER BY page.moment DESC, page.place DESC""",
            *params.values,
        )

    async def count_up_to(self, most: int) -> int:
        scan = await self._choose_scan()
        if not scan.keys:
            return 0
        if self._prefilter.conditions:
            found_so_far = 0
            async for _, matches in self._judged(scan, most or 1):
                found_so_far += matches
                if found_so_far >= most:
                    break
            return min(found_so_far, most)
        params = Params()
        found = self._database.some(params, scan, self._where(params, scan), most)
        sql = f"SELECT count(*) FROM ({found} LIMIT {params(most)}) AS counted"
        return int(await self._session.value(sql, *params.values))

    async def count(self) -> int:
        await self._columns.resolve()
        if not all(self._allowed.values()):
            return 0
        if not self._prefilter.conditions:
            return await self._count_in_sql()
        if not self._prefilter.only_excludes:
            return sum([matches async for _, matches in self._judged(await self._scan(), _BATCH)])
        # Nearly every row matches, so it is quicker to count them all and judge only the few that may not.
        total = await self._count_in_sql()
        self._narrowing = lambda params: [self._prefilter.may_be_excluded(params)]
        return total - sum([not matches async for _, matches in self._judged(await self._scan(), _BATCH)])

    async def _count_in_sql(self) -> int:
        params = Params()
        sql = f"SELECT count(*) FROM {LOG} l WHERE {self._where(params, _BY_TIME)}"
        return int(await self._session.value(sql, *params.values))

    async def tally(self, period: Period) -> Sequence[Row]:
        """The matches in `period`, counted by day, model, action, actor id and email."""
        self._bound(period.start, is_start=True)
        self._bound(period.end, is_start=False)
        return await self._count_by("day", "model_name", "action", "actor_id", "actor_email")

    async def choices(self) -> tuple[list[str], list[str]]:
        """The actions and the model names of the matching entries, each sorted."""
        tenant, conditions = self._criteria.whole_tenant, self._criteria.conditions
        on_action = [each for each in conditions if isinstance(each, Named) and each.column == "action"]
        if tenant is not None and on_action == conditions:
            by_action = await tenant_models(self._database, self._session, tenant)
            actions = {name for name in by_action if all(c.accepts(name) != c.negated for c in on_action)}
            models = {model for action in actions for model in by_action[action]}
        else:
            kinds = await self._count_by("action", "model_name")
            actions = {action for action, _, _ in kinds}
            models = {model for _, model, _ in kinds if model is not None}
        return sorted(actions), sorted(models)

    async def _count_by(self, *names: str) -> Sequence[Row]:
        """Rows of the named columns, or "day", and the number of matches that have those values."""
        await self._columns.resolve()
        if not all(self._allowed.values()):
            return []
        if self._prefilter.conditions:
            counts: Counter[tuple[str | None, ...]] = Counter()
            async for row, matches in self._judged(await self._scan(), _BATCH):
                values = {**row._asdict(), "day": row.timestamp[:10]}
                counts[tuple(values[name] for name in names)] += matches
            return [(*key, count) for key, count in counts.items() if count]
        params = Params()
        columns = ", ".join(self._database.day if name == "day" else f"l.{name}" for name in names)
        sql = f"SELECT {columns}, count(*) FROM {LOG} l WHERE {self._where(params, _BY_TIME)}"
        return await self._session.fetch(f"{sql} GROUP BY {columns}", *params.values)

    async def reach(self, entries: int) -> datetime | None:
        """The time up to which a search reads about `entries` rows, or None if it has no more to read."""
        scan = await self._choose_scan()
        await self._place_cursor(self._criteria.cursor)
        tenant, criteria = self._columns.tenant, self._criteria
        # The ranges of an email are those of all tenants, and their number must not show in a cursor.
        has_email = criteria.email_part is not None or any(
            isinstance(it, ByActor) for it in criteria.conditions
        )
        is_tenants_email = tenant is not None and has_email
        if not scan.keys and not is_tenants_email:
            return None
        if len(scan.keys) > _MANY_RANGES or is_tenants_email:
            scan = _BY_TIME if tenant is None else Scan("tenant", ("tenant_id",), [(tenant,)])
            await self._session.follow_index(scan)
        params, each = Params(), max(1, entries // len(scan.keys))
        where = " AND ".join([_NOT_SUCCESS if scan.index == "outcome" else "TRUE", *self._in_time(params)])
        if tenant is not None and "tenant_id" not in scan.columns:
            # The answer ends up in a cursor, which must not tell when other tenants were busy.
            where += f" AND l.tenant_id = {params(tenant)}"
        found = self._database.scan(params, scan, where, newer=self._newer, each=each)
        farthest, nearest = ("max", "min") if self._newer else ("min", "max")
        edge = await self._session.value(
            f"""SELECT {nearest}(edge) FROM (
                    SELECT {farthest}(moment) AS edge FROM ({found}) AS read
                    GROUP BY "range" HAVING count(*) = {params(each)}) AS edges""",
            *params.values,
        )
        return None if edge is None else as_utc(datetime.fromisoformat(str(edge)))

    async def _choose_scan(self) -> Scan:
        await self._columns.resolve()
        return await self._scan()

    async def _scan(self) -> Scan:
        if not all(self._allowed.values()):
            return replace(_BY_TIME, keys=[])
        usable = {name for name, texts in self._allowed.items() if (name, texts) != ("outcome", ["success"])}
        if self._columns.tenant is not None:
            # These indexes would hold far more of the other tenants' entries than of this one's.
            usable.discard("outcome")
            if len(self._allowed.get("actor_email", ())) > _FEW_RANGES:
                usable.discard("actor_email")
        scan = _BY_TIME
        for needed, index, columns in _INDEXES:
            if needed <= usable:
                values = [await self._values(column) for column in columns]
                if math.prod(map(len, values)) <= _MOST_RANGES:
                    scan = Scan(index, columns, list(product(*values)))
                    break
        reads_all = scan is _BY_TIME and bool(self._prefilter.conditions)
        await self._session.follow_index(scan, parallel=reads_all)
        return scan

    async def _values(self, column: str) -> Sequence[str | None]:
        if column in self._allowed:
            return self._allowed[column]
        values = await self._columns.distinct(column)
        return [*values, None] if column == "model_name" else values

    async def _place_cursor(self, cursor: AuditCursor | None) -> None:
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
        """The scan with only the `wanted` ranges that start nearest, since no other can reach the page."""
        params = Params()
        sql = f"{self._merged(params, scan, 1)} LIMIT {params(wanted)}"
        heads = list(map(_ScanRow._make, await self._session.fetch(sql, *params.values)))
        if len(heads) == wanted:
            self._bound(datetime.fromisoformat(str(heads[-1].moment)), is_start=not self._newer)
        return replace(scan, keys=[scan.keys[head.range] for head in heads])

    def _merged(self, params: Params, scan: Scan, each: int) -> str:
        found = self._database.scan(params, scan, self._where(params, scan), newer=self._newer, each=each)
        direction = "ASC" if self._newer else "DESC"
        return f"{found} ORDER BY moment {direction}, place {direction}"

    def _where(self, params: Params, scan: Scan) -> str:
        database = self._database
        conditions = self._columns.where(params, besides=scan.columns)
        if self._allowed.get("outcome", ["success"]) != ["success"]:
            conditions.append(_NOT_SUCCESS)
        conditions += self._in_time(params)
        if self._before is not None:
            conditions.append(f"l.timestamp <> {database.instant(params, self._before)}")
        if self._tie is not None:
            moment, place = self._tie
            conditions.append(
                f"(l.timestamp <> {database.instant(params, moment)}"
                f" OR {database.order} {'>' if self._newer else '<'} {params(place)})"
            )
        return " AND ".join([*conditions, *self._narrowing(params)]) or "TRUE"

    def _in_time(self, params: Params) -> list[str]:
        bounds = ((">=", self._start), ("<=", self._end))
        return [f"l.timestamp {sign} {self._database.instant(params, at)}" for sign, at in bounds if at]
