"""Reads the entries that an undo works from, inside its own transaction."""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec import Struct

from litestar_audit.core.entry import LOG_MODEL, UPDATES, AuditEntry
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.coverage import ROW_ACTIONS
from litestar_audit.history.life_queries import KeyAt, read_lives
from litestar_audit.history.lives import Life, Place
from litestar_audit.history.soft_deletes import IS_APPS_OWN
from litestar_audit.rows.logged_values import exact_changes
from litestar_audit.tracking.shared_sql import BY_TRIGGER, ORIGIN, UNDO_MARK
from litestar_audit.tracking.tracked_tables import TrackedTables
from litestar_audit.undo.plan import UNDO

# How many writes of one record are read at once.
_BATCH = 5000
# The condition for a successful write. The concatenation keeps the database off the large index of actions.
_IS_WRITE = f"""l.outcome = 'success' AND l.action || '' IN ({", ".join(f"'{a}'" for a in ROW_ACTIONS)})
    AND NOT {IS_APPS_OWN}"""
_IS_UPDATE = f"""l.action IN ({", ".join(f"'{action}'" for action in UPDATES)})"""


# The garbage collector does not track these, because an undo holds one for each row.
class Write(Struct, frozen=True, gc=False):
    """A successful entry about one row, with no more of it than an undo needs.

    Attributes:
        order: Where it stands in the log: its time, and then its place in the write order.
        changes: The old and the new value of each field. Empty if the entry has none, as after an erasure.
        is_marked: Whether a trigger has marked it as its own.
    """

    id: str
    order: tuple[Any, int]
    action: str
    model_name: str
    record_id: str
    changes: Mapping[str, Mapping[str, Any]]
    is_marked: bool
    tenant_id: str | None
    request_id: str | None

    @property
    def timestamp(self) -> datetime:
        """When it was written."""
        moment, _ = self.order
        return datetime.fromisoformat(str(moment))

    @property
    def place(self) -> Place:
        """Where it stands in the log, as lives have it."""
        return Place(self.timestamp, self.order[-1])


class Client(NamedTuple):
    """Who made a write, and from where."""

    actor_id: str | None
    actor_email: str | None
    ip_address: str | None
    user_agent: str | None


class LogReader:
    """Reads entries and writes for an undo. Each query is served by one of the log's indexes."""

    def __init__(self, database: Database, session: Session, tables: TrackedTables) -> None:
        self._database = database
        self._session = session
        self._tables = tables

    async def lives(self, keys: Sequence[KeyAt]) -> list[Life]:
        """The life of each of `keys`, however long its history is."""
        unique = list(dict.fromkeys(keys))
        lives = await read_lives(self._database, self._session, self._tables, unique, exhaustive=True)
        found = dict(zip(unique, lives, strict=True))
        return [found[key] for key in keys]

    async def undone(self, ids: Collection[str]) -> set[str]:
        """Those of the entries' and requests' `ids` that one of our own undos has reversed, or partly so."""
        params = Params()
        sql = f"""SELECT l.record_id FROM {self._log("action")}
            WHERE l.action = '{UNDO}' AND l.model_name = '{LOG_MODEL}' AND l.{ORIGIN} = {UNDO_MARK}
              AND l.record_id {self._database.among(params, ids)}"""
        return set(await self._session.column(sql, *params.values))

    async def entry(self, entry_id: str) -> AuditEntry | None:
        """The entry with this id, whatever it is about."""
        return next(iter(await self._entries("id", "l.id = $1", entry_id)), None)

    async def writes(self, entry_ids: Collection[str]) -> list[Write]:
        """Those of the entries that are successful writes."""
        params = Params()
        return await self._writes("id", f"l.id {self._database.among(params, entry_ids)}", *params.values)

    async def count_writes(self, request_id: str, most: int) -> int:
        """How many writes the request has made. The count stops at `most`."""
        sql = f"""
            SELECT count(*) FROM (
                SELECT 1 FROM {self._log("request")} WHERE l.request_id = $1 AND {_IS_WRITE} LIMIT {most:d}
            ) AS counted"""
        return int(await self._session.value(sql, request_id))

    async def writes_of(self, request_id: str) -> list[Write]:
        """The request's writes, oldest first."""
        return await self._writes("request", "l.request_id = $1", request_id)

    async def first_moment(self, request_id: str) -> datetime:
        """When the request made its first write. It must have made one."""
        sql = f"""SELECT l.timestamp FROM {self._log("request")}
            WHERE l.request_id = $1 AND {_IS_WRITE} ORDER BY l.timestamp LIMIT 1"""
        return datetime.fromisoformat(str(await self._session.value(sql, request_id)))

    async def clients_of(self, request_id: str) -> list[Client]:
        """Those who made the request's writes."""
        sql = f"""
            SELECT DISTINCT {", ".join(f"l.{name}" for name in Client._fields)}
            FROM {self._log("request")} WHERE l.request_id = $1 AND {_IS_WRITE}"""
        return list(map(Client._make, await self._session.fetch(sql, request_id)))

    async def writes_since(
        self,
        model_name: str,
        record_ids: Collection[str],
        since: datetime,
        but_request: str | None = None,
        *,
        updates: bool = True,
    ) -> dict[str, list[Write]]:
        """The writes to each of the records from `since` on, oldest first, without those of `but_request`.

        Of a record with very many, only the `milestones` are given.
        """
        found: dict[str, list[Write]] = defaultdict(list)
        if updates:
            params = Params()
            sql = f"""SELECT l.record_id FROM {self._log("model")}
                WHERE {self._since(params, model_name, record_ids, since, None)}
                GROUP BY l.record_id HAVING count(*) > {_BATCH}"""
            for record_id in await self._session.column(sql, *params.values):
                if kept := await milestones(self.each_write(model_name, record_id, since, but_request)):
                    found[record_id] = kept
        params = Params()
        where = self._since(params, model_name, set(record_ids) - found.keys(), since, but_request)
        if not updates:
            where += f" AND NOT {_IS_UPDATE}"
        for write in await self._writes("model", where, *params.values):
            found[write.record_id].append(write)
        return found

    async def each_write(
        self, model_name: str, record_id: str, since: datetime, but_request: str | None = None
    ) -> AsyncIterator[Write]:
        """One record's writes from `since` on, oldest first. They are read a batch at a time."""
        last = None
        while True:
            params = Params()
            # Given two lower bounds, SQLite may start each batch's scan from the earlier.
            rest = self._since(params, model_name, record_id, since if last is None else None, but_request)
            if last is not None:
                rest += f" AND l.timestamp > {params(last)}"
            # A LIMIT on the writes themselves has PostgreSQL sort all that remain, for each batch.
            last = await self._session.value(
                f"""SELECT l.timestamp FROM {self._log("model")} WHERE {rest}
                    ORDER BY l.timestamp LIMIT 1 OFFSET {_BATCH}""",
                *params.values,
            )
            if last is not None:
                rest += f" AND l.timestamp <= {params(last)}"
            for write in await self._writes("model", rest, *params.values):
                yield write
            if last is None:
                return

    def _since(
        self,
        params: Params,
        model_name: str,
        records: str | Collection[str],
        since: datetime | None,
        but_request: str | None,
    ) -> str:
        # Only with an equal id does PostgreSQL see that the index has the record's entries in order.
        among = f"= {params(records)}" if isinstance(records, str) else self._database.among(params, records)
        where = f"l.model_name = {params(model_name)} AND l.record_id {among}"
        if since is not None:
            where += f" AND l.timestamp >= {self._database.instant(params, since)}"
        if but_request is not None:
            where += f" AND coalesce(l.request_id <> {params(but_request)}, TRUE)"
        return where

    async def last_place(self, request_id: str) -> int | None:
        """The place in the write order of the request's latest entry, if it has any."""
        sql = f"SELECT max({self._database.order} + 0) FROM {self._log('request')} WHERE l.request_id = $1"
        place: int | None = await self._session.value(sql, request_id)
        return place

    async def records_written(self, request_id: str, after_place: int | None) -> set[tuple[str, str]]:
        """The model and the id of each row that the request has written since that place."""
        since = "" if after_place is None else f"AND {self._database.order} + 0 > {after_place:d}"
        sql = f"""SELECT l.model_name, l.record_id FROM {self._log("request")}
            WHERE l.request_id = $1 AND {_IS_WRITE} {since}"""
        return {(model, record_id) for model, record_id in await self._session.fetch(sql, request_id)}

    def _log(self, index: str) -> str:
        return f"{LOG} l {self._database.using(index)}"

    async def _entries(self, index: str, where: str, *args: Any) -> list[AuditEntry]:
        sql = f"""SELECT {self._database.entry_columns} FROM {self._log(index)}
            WHERE {where} ORDER BY l.timestamp, {self._database.order}"""
        return list(map(from_row, await self._session.entries(sql, *args)))

    async def _writes(self, index: str, where: str, *args: Any) -> list[Write]:
        place = self._database.order
        sql = f"""
            SELECT l.id, l.timestamp, {place}, l.action, l.model_name, l.record_id,
                CAST(l.changes AS TEXT), {BY_TRIGGER}, l.tenant_id, l.request_id
            FROM {self._log(index)} WHERE {where} AND {_IS_WRITE} ORDER BY l.timestamp, {place}"""
        rows = await self._session.fetch(sql, *args)
        return [
            Write(id, (at, place), action, model or "", record_id or "", _changes(text), bool(mark), *owners)
            for id, at, place, action, model, record_id, text, mark, *owners in rows
        ]


def values_before(writes: Sequence[Write]) -> dict[str, Any]:
    """What each field that one row's `writes`, oldest first, wrote held before all of them."""
    return {name: change["old"] for write in reversed(writes) for name, change in write.changes.items()}


async def milestones(writes: AsyncIterator[Write]) -> list[Write]:
    """The first batch of one record's writes, and of the rest only those that an undo can depend on.

    Those are all that are no updates, the first and the last to change each field, and the very last.
    """
    kept: dict[str, Write] = {}
    latest: dict[str | None, Write] = {}
    async for write in writes:
        is_first = not write.changes.keys() <= latest.keys()
        if is_first or len(kept) < _BATCH or write.action not in UPDATES:
            kept[write.id] = write
        for name in (None, *write.changes):
            latest[name] = write
    kept.update((write.id, write) for write in latest.values())
    return sorted(kept.values(), key=attrgetter("order"))


def _changes(text: str | None) -> dict[str, Any]:
    changes = exact_changes(text)
    return {name: c for name, c in changes.items() if type(c) is dict and "old" in c and "new" in c}
