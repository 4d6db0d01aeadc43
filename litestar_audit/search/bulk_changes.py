"""Finds bulk changes, counts their entries and reads past them, without fetching those entries."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.db.database import LOG, Database, Params, Scan, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.repository.bulk_changes import BulkChange, ChangeKind, EntryGroup
from litestar_audit.repository.scope import Scope
from litestar_audit.search.conditions import in_scope

MOST_COUNTED = 100_000
# How many entries one statement reads past, so that the caller can watch its time.
STRIDE = 100_000
_GROUPS_IN_A_STATEMENT = 100
_BY_TIME = Scan("time", (), [()])
_BY_GROUP = Scan("request", ("request_id",), [])


class BulkReader:
    """Finds and counts the bulk changes among the entries that match `filters`.

    Its SQL applies only the dates and the filters that equal a column. The email filter needs no test,
    because a group's entries share their email.
    """

    def __init__(
        self, database: Database, session: Session, filters: AuditQueryFilters, scope: Scope | None = None
    ) -> None:
        self._scope = scope
        self._database = database
        self._session = session
        self._filters = filters
        self._exact = Criteria(filters).exact

    async def large_groups(self, groups: Sequence[EntryGroup]) -> set[EntryGroup]:
        await self._session.follow_index(_BY_GROUP)
        large = set()
        for start in range(0, len(groups), _GROUPS_IN_A_STATEMENT):
            some, params = groups[start : start + _GROUPS_IN_A_STATEMENT], Params()
            probes = (
                f"(SELECT 1 {self._entries_of(params, group)} LIMIT 1 OFFSET {group.fewest - 1})"
                for group in some
            )
            (found,) = await self._session.fetch(f"SELECT {', '.join(probes)}", *params.values)
            large |= {group for group, is_large in zip(some, found, strict=True) if is_large}
        return large

    async def bulk_change(self, group: EntryGroup) -> BulkChange | None:
        await self._session.follow_index(_BY_GROUP)
        params = Params()
        entries = self._entries_of(params, group)
        sql = f"SELECT {self._database.order} {entries} LIMIT 1"
        newest = await self._entries(await self._session.column(sql, *params.values))
        if not newest:
            return None
        rows = await self._session.fetch(
            f"""SELECT model_name, action, count(*), min(moment)
                FROM (SELECT l.model_name, l.action, l.timestamp AS moment
                      {entries} LIMIT {MOST_COUNTED}) AS counted
                GROUP BY model_name, action""",
            *params.values,
        )
        kinds = Counter({ChangeKind(model_name, action): count for model_name, action, count, _ in rows})
        since = min(datetime.fromisoformat(str(moment)) for *_, moment in rows)
        is_exact = kinds.total() < MOST_COUNTED or not await self._session.value(
            f"SELECT 1 {entries} LIMIT 1 OFFSET {MOST_COUNTED}", *params.values
        )
        return BulkChange(group, newest[0], since, kinds, is_exact)

    async def read_past(self, changes: Sequence[BulkChange]) -> tuple[list[AuditEntry], AuditCursor]:
        cursor, limit = self._filters.cursor, self._filters.limit
        if not isinstance(cursor, AuditCursor):
            raise ValueError("read_past needs filters with a cursor.")
        await self._session.follow_index(_BY_TIME)
        place = await self._session.value(
            f"SELECT {self._database.order} FROM {LOG} l WHERE l.id = $1", cursor.entry_id
        )
        edge = None if place is None else await self._edge(cursor, changes)
        if edge is None:
            return [], cursor
        last = await self._last_place(cursor, place, edge)
        if last is None:
            return [], cursor
        params, order = Params(), self._database.order
        members = " OR ".join(f"({self._is_member(params, change.group)})" for change in changes)
        newest = self._database.among(params, [change.newest.id for change in changes])
        back, end = "<=" if cursor.newer else ">=", self._database.instant(params, edge)
        conditions = [
            self._beyond(params, cursor, place),
            f"l.timestamp {back} {end} AND (l.timestamp <> {end} OR {order} {back} {params(last)})",
            *self._equalities(params),
            f"(({members}) IS NOT TRUE OR l.id {newest})",
        ]
        direction = "ASC" if cursor.newer else "DESC"
        scan = self._database.scan(params, _BY_TIME, " AND ".join(conditions), newer=cursor.newer, each=limit)
        sql = f"SELECT place FROM ({scan}) AS scanned ORDER BY moment {direction}, place {direction}"
        found = await self._entries(await self._session.column(sql, *params.values))
        reached = found[-1] if len(found) == limit else (await self._entries([last]))[0]
        criteria = self._scope.criteria(self._filters) if self._scope else Criteria(self._filters)
        matching = [entry for entry in found if criteria and criteria.matches(entry)]
        return matching, AuditCursor.at(reached, newer=cursor.newer)

    async def _edge(self, cursor: AuditCursor, changes: Sequence[BulkChange]) -> datetime | None:
        """The time of the entry up to which to read: a stride away, or where the bulk changes end."""
        params = Params()
        start = self._database.instant(params, cursor.timestamp)
        conditions = [f"l.timestamp {'>=' if cursor.newer else '<='} {start}", self._in_scope(params)]
        if cursor.newer:
            end = max(change.newest.timestamp for change in changes)
            conditions.append(f"l.timestamp <= {self._database.instant(params, end)}")
        elif all(change.is_exact for change in changes):
            end = min(change.since for change in changes)
            conditions.append(f"l.timestamp >= {self._database.instant(params, end)}")
        elif self._filters.start_date is not None:
            conditions.append(f"l.timestamp >= {self._database.instant(params, self._filters.start_date)}")
        moment = await self._session.value(
            f"""SELECT {"max" if cursor.newer else "min"}(moment) FROM (
                    SELECT l.timestamp AS moment FROM {LOG} l {self._database.using("time")}
                    WHERE {" AND ".join(conditions)}
                    ORDER BY l.timestamp {"ASC" if cursor.newer else "DESC"} LIMIT {STRIDE}) AS stride""",
            *params.values,
        )
        return None if moment is None else datetime.fromisoformat(str(moment))

    async def _last_place(self, cursor: AuditCursor, place: int, edge: datetime) -> int | None:
        """Where to stop among the entries at the time `edge`, which may be many more than a stride."""
        params = Params()
        where = f"l.timestamp = {self._database.instant(params, edge)} AND {self._in_scope(params)}"
        if edge == cursor.timestamp:
            where += f" AND {self._database.order} {'>=' if cursor.newer else '<='} {params(place)}"
        scan = self._database.scan(params, _BY_TIME, where, newer=cursor.newer, each=STRIDE + 1)
        sql = f"SELECT {'max' if cursor.newer else 'min'}(place) FROM ({scan}) AS stride"
        last: int | None = await self._session.value(sql, *params.values)
        return last

    def _beyond(self, params: Params, cursor: AuditCursor, place: int) -> str:
        sign, start = ">" if cursor.newer else "<", self._database.instant(params, cursor.timestamp)
        order = self._database.order
        return f"l.timestamp {sign}= {start} AND (l.timestamp <> {start} OR {order} {sign} {params(place)})"

    async def _entries(self, places: Sequence[int]) -> list[AuditEntry]:
        # The places are found first, so that no sort has to carry whole entries.
        params = Params()
        wanted = self._database.among(params, places, "bigint")
        sql = f"""SELECT {self._database.order}, {self._database.entry_columns}
                  FROM {LOG} l WHERE {self._database.order} {wanted}"""
        rows = {place: EntryRow(*row) for place, *row in await self._session.fetch(sql, *params.values)}
        return [from_row(rows[place]) for place in places]

    def _entries_of(self, params: Params, group: EntryGroup) -> str:
        """From FROM to ORDER BY, a query for the group's matching entries, newest first."""
        conditions = [self._is_member(params, group), *self._equalities(params)]
        index = self._database.using("action" if group.request_id is None else "request")
        ordered = f"ORDER BY l.timestamp DESC, {self._database.order} DESC"
        return f"FROM {LOG} l {index} WHERE {' AND '.join(conditions)} {ordered}"

    def _equalities(self, params: Params) -> list[str]:
        exact = self._exact.items()
        return [*(f"l.{column} = {params(text)}" for column, text in exact), self._in_scope(params)]

    def _in_scope(self, params: Params) -> str:
        return in_scope(self._database, params, self._scope)

    def _is_acting(self, params: Params, group: EntryGroup) -> str:
        acting = f"CAST(l.metadata ->> '{group.acting_key}' AS TEXT)"
        if self._scope is None or self._scope.shows_metadata:
            return f"{acting} IS NULL" if group.acting is None else f"{acting} = {params(group.acting)}"
        # The group was made from entries that tell only whether they have an impersonator.
        if group.request_id is None:
            return "TRUE"
        return f"{acting} IS NULL" if group.acting is None else f"{acting} IS NOT NULL"

    def _is_member(self, params: Params, group: EntryGroup) -> str:
        """The same test as `EntryGroup.of`, within the filters' dates."""
        values = {
            "l.request_id": group.request_id,
            "l.actor_id": group.actor_id,
            "l.actor_email": group.actor_email,
            "l.ip_address": group.ip_address,
            **({} if group.minute is None else {"l.model_name": group.model_name, "l.action": group.action}),
        }
        narrowed = group.narrow(self._filters)
        bounds = ((">=", narrowed.start_date), ("<=", narrowed.end_date))
        return " AND ".join(
            [
                *(
                    f"{sql} IS NULL" if text is None else f"{sql} = {params(text)}"
                    for sql, text in values.items()
                ),
                *(f"l.timestamp {sign} {self._database.instant(params, at)}" for sign, at in bounds if at),
                self._is_acting(params, group),
                "l.outcome = 'success' AND l.model_name IS NOT NULL AND l.record_id IS NOT NULL",
            ]
        )
