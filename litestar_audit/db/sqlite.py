"""The log on SQLite: its connections and sessions, and its search SQL."""

import json
import math
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager
from datetime import datetime
from typing import Any

from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.concurrency import PerLoop
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.db.database import (
    LOG,
    NOT_ADOPTED,
    NOT_MIGRATED,
    TOO_SLOW,
    Connector,
    Database,
    Params,
    Row,
    Scan,
    Session,
    Span,
)
from litestar_audit.db.pool import Pool
from litestar_audit.db.sqlite_connection import ThreadedConnection, is_busy
from litestar_audit.db.text_patterns import Substring

# The text of a row of `json_tree`, which gives true and false as 1 and 0.
_VALUE = "CASE WHEN type IN ('true', 'false', 'null') THEN type ELSE atom END"


def may_hold(params: Params, substring: Substring, columns: Sequence[str], documents: Sequence[str]) -> str:
    """How SQLite passes over the rows that cannot hold a substring."""
    run = substring.longest_run()
    if not run:
        return "TRUE"
    if all(letter.is_plain_ascii for letter in run):
        # An app can make LIKE heed letter case on its connections, and then it rules out nothing.
        fits, tests = f"LIKE {params(substring.like_patterns()[0])} ESCAPE '\\'", ["'A' NOT LIKE 'a'"]
    else:
        # LIKE knows the cases of ASCII letters only. A "]" or "^" would end or turn round its class.
        classes = ("?" if letter.folded in "]^" else f"[{letter.cases}]" for letter in run)
        fits, tests = f"GLOB {params('*' + ''.join(classes) + '*')}", []
    tests += [f"l.{name} {fits}" for name in columns]
    for name in documents:
        tests.append(f"l.{name} GLOB '*\\u*'")
        in_value = "TRUE" if substring.is_key else _has_node(name, f"{_VALUE} {fits}")
        tests.append(f"(l.{name} {fits} AND {in_value})")
        if substring.may_be_number:
            tests.append(_has_node(name, "type = 'real'"))
    return f"({' OR '.join(tests)})"


def _has_node(document: str, condition: str) -> str:
    return f"""CASE WHEN json_valid(l.{document})
        THEN EXISTS (SELECT 1 FROM json_tree(l.{document}) WHERE {condition})
        ELSE l.{document} IS NOT NULL END"""


def scan_by_time(where: str, direction: str, limit: str) -> str:
    """The query of `Database.scan` on the time index, for the `limit` nearest entries that pass `where`.

    All the entries of one statement share a timestamp, within which the index is in order of action.
    So the entries of the farthest timestamp are read for each action apart, which spares sorting them all.
    """
    log, at_edge = f"{LOG} l INDEXED BY {LOG}_time", "l.timestamp = (SELECT moment FROM edge)"
    return f"""
        SELECT 0 AS range, moment, place FROM (
            WITH RECURSIVE
                nearest AS (
                    SELECT +l.timestamp AS moment, l.rowid AS place FROM {log}
                    WHERE {where} ORDER BY l.timestamp {direction} LIMIT {limit}),
                edge AS (
                    SELECT {"max" if direction == "ASC" else "min"}(moment) AS moment FROM nearest
                    WHERE (SELECT count(*) FROM nearest) = {limit}),
                actions(name) AS (
                    SELECT (SELECT min(l.action) FROM {log} WHERE {at_edge})
                    UNION ALL
                    SELECT (SELECT min(l.action) FROM {log} WHERE {at_edge} AND l.action > actions.name)
                    FROM actions WHERE actions.name IS NOT NULL)
            SELECT moment, place FROM nearest WHERE moment IS NOT (SELECT moment FROM edge)
            UNION ALL
            SELECT (SELECT moment FROM edge), tied.rowid
            FROM actions CROSS JOIN {LOG} AS tied NOT INDEXED ON tied.rowid IN (
                SELECT l.rowid FROM {log} WHERE {at_edge} AND l.action = actions.name AND {where}
                ORDER BY l.rowid {direction} LIMIT {limit})
            ORDER BY moment {direction}, place {direction} LIMIT {limit})"""


ROWS_A_STATEMENT = 1000


def _named(args: Sequence[Any]) -> dict[str, Any]:
    return {str(n): value for n, value in enumerate(args, 1)}


def fetch_rows(connection: sqlite3.Connection, sql: str, args: Sequence[Any] = ()) -> list[Row]:
    try:
        return connection.execute(sql, _named(args)).fetchall()
    except sqlite3.OperationalError as error:
        if not str(error).startswith("Could not decode"):
            raise
    # SQLite lets an outside client store text that is not UTF-8. One such value must not hide a page.
    connection.text_factory = lambda data: data.decode("utf-8", "backslashreplace")
    try:
        return connection.execute(sql, _named(args)).fetchall()
    finally:
        connection.text_factory = str


def inserts(table: str, columns: Iterable[str], rows: Sequence[Row], then: str) -> Iterator[tuple[str, Row]]:
    # A statement holds many rows, because each one gives up the GIL, which a busy loop is slow to return.
    names = [f'"{name}"' for name in columns]
    one = f"({', '.join('?' * len(names))})"
    for start in range(0, len(rows), ROWS_A_STATEMENT):
        chunk = rows[start : start + ROWS_A_STATEMENT]
        sql = f"INSERT INTO {table} ({', '.join(names)}) VALUES {', '.join([one] * len(chunk))} {then}"
        yield sql, [value for row in chunk for value in row]


class SQLiteSession(Session):
    """One transaction on one of the log's own connections to SQLite."""

    def __init__(self, connection: ThreadedConnection) -> None:
        self._connection = connection

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        return await self._connection.call(lambda connection: fetch_rows(connection, sql, args))

    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        def insert(connection: sqlite3.Connection) -> None:
            for sql, values in inserts(table, types, rows, then):
                connection.execute(sql, values)

        await self._connection.call(insert)

    async def writers(self) -> set[str]:
        """Always empty: SQLite has one writer at a time, so entries become visible in write order."""
        return set()

    async def begin_writing(self) -> None:
        # Totals that are replaced hold addresses, which a later erasure could not reach in a freed page.
        await self.fetch("PRAGMA secure_delete = ON")
        await self.fetch("BEGIN IMMEDIATE")

    @asynccontextmanager
    async def removing(self) -> AsyncIterator[None]:
        await self.fetch("PRAGMA secure_delete = ON")
        await self.fetch("INSERT INTO admin_audit_context (removing) VALUES (1)")
        yield
        await self.fetch("DELETE FROM admin_audit_context")

    async def refresh_statistics(self, table: str) -> bool:
        # Only a build with SQLITE_ENABLE_STAT4 keeps samples, and then only after an ANALYZE.
        if await self.value("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_stat4'"):
            await self.fetch("PRAGMA secure_delete = ON")
            await self.fetch("DELETE FROM sqlite_stat4 WHERE tbl = $1", table)
        return True

    async def follow_index(self, scan: Scan, *, parallel: bool = False) -> None:
        """Nothing to set: on SQLite the statements name their index with INDEXED BY."""


class JoinedSession(SQLiteSession):
    """A session on the aiosqlite connection of the caller's transaction."""

    def __init__(self, connection: Any) -> None:
        self._joined = connection

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        async with self._joined.execute(sql, _named(args)) as cursor:
            cursor.row_factory = None
            return list(await cursor.fetchall())

    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        for sql, values in inserts(table, types, rows, then):
            await self._joined.execute_fetchall(sql, values)


_STEPS_BETWEEN_CLOCK_CHECKS = 100_000


@contextmanager
def _explained(seconds: float | None = None, *, joined: bool = False) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        message = str(error)
        if message.startswith("no such table: "):
            raise AuditStoreError(NOT_MIGRATED.format(table=message.split()[-1])) from error
        if message.startswith(("no such column: ", "no such index: ", f"table {LOG} has no column")):
            raise AuditStoreError(NOT_ADOPTED) from error
        if seconds and message == "interrupted":
            raise AuditStoreError(TOO_SLOW.format(seconds=seconds)) from error
        if joined:
            raise
        raise AuditStoreError(f"SQLite failed: {message}") from error


class SQLiteDatabase(Database):
    kind = "sqlite"
    commits_cheaply = False
    begin = "BEGIN IMMEDIATE"
    serial = "INTEGER"
    own_name = "SELECT file FROM pragma_database_list WHERE name = 'main'"
    column_names = "SELECT name FROM pragma_table_info($1)"
    may_read = may_delete = "SELECT 1 FROM pragma_table_info($1)"
    log_is_migrated = f"SELECT 1 FROM sqlite_master WHERE type = 'index' AND name = '{LOG}_time'"
    order = "l.rowid"
    # A new rowid follows the highest one. Only after the last possible rowid does SQLite pick them at random.
    order_ceiling = str(2**63 - 2)
    out_of_order_advice = (
        "SQLite now picks rowids at random, so sealing must search the whole log in each round, and entries "
        "of one timestamp lose their order. Purge that entry."
    )
    # The order is not sealed, because VACUUM may renumber rowids.
    sealed_order = "NULL"
    day = "substr(l.timestamp, 1, 10)"
    # SQLite lets any column hold a blob or a number. Such a value is quoted, so that verifying notices it.
    entry_columns = ", ".join(
        f"CASE WHEN typeof(l.{name}) IN ('text', 'null') THEN l.{name} ELSE quote(l.{name}) END"
        for name in COLUMNS
    )
    _stored = f"SELECT {entry_columns} FROM {LOG} l WHERE l.id IN (SELECT value FROM json_each($1))"

    def __init__(self, connector: Connector[ThreadedConnection, Any]) -> None:
        super().__init__(connector)
        self._readers, self._writers = (
            PerLoop(lambda: Pool(connector.connect), Pool.close_idle) for _ in range(2)
        )

    @asynccontextmanager
    async def _transaction(
        self, pools: PerLoop[Pool[ThreadedConnection]], begin: str, seconds: float | None = None
    ) -> AsyncIterator[Session]:
        deadline = time.monotonic() + (seconds or math.inf)

        def start(connection: sqlite3.Connection) -> None:
            connection.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_CLOCK_CHECKS)
            connection.execute(begin)

        with _explained(seconds):
            pool = await pools.get()
            connection, _ = await pool.acquire(lambda connection: connection.call(start))
            clean = False
            try:
                yield SQLiteSession(connection)
                await connection.call(sqlite3.Connection.commit)
                clean = True
            finally:
                if not clean:
                    # A deadline in the past stops a statement that is still running, and so frees its lock.
                    deadline = 0
                pool.release(connection, clean=clean)

    @asynccontextmanager
    async def read(self, seconds: float | None, *, join: bool = False) -> AsyncIterator[Session]:
        if join and self.in_transaction():
            with _explained(joined=True):
                async with self.connector.joined() as connection:
                    yield JoinedSession(connection)
        else:
            async with self._transaction(self._readers, "BEGIN", seconds) as session:
                yield session

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        async with self._transaction(self._writers, self.begin) as session:
            yield session

    @asynccontextmanager
    async def sealer_lock(self, *, wait: bool) -> AsyncIterator[Session | None]:
        # The only lock is the one that writers need, so reading and hashing happen before it is taken.
        async with self._transaction(self._writers, "") as session:
            yield session

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[Session]:
        if self.in_transaction():
            async with self.connector.joined() as joined:
                yield JoinedSession(joined)
            return
        connection = await self.connector.connect()
        try:
            with _explained():
                yield SQLiteSession(connection)
        finally:
            connection.terminate()

    async def encoding_problem(self, session: Session) -> str | None:
        """Always None, because each of SQLite's encodings holds all of Unicode."""
        return None

    async def append(self, rows: Sequence[EntryRow], *, join: bool) -> Sequence[EntryRow]:
        with _explained(joined=join):
            if join:
                async with self.connector.joined() as joined:
                    return await self._append_joined(JoinedSession(joined), rows)
            pool = await self._writers.get()
            connection, stored = await pool.acquire(
                lambda connection: connection.call(
                    lambda raw: self._append(raw, rows, connection.take_write_lock), wait_briefly=True
                )
            )
            pool.release(connection, clean=True)
            return stored

    def _append(
        self,
        connection: sqlite3.Connection,
        rows: Sequence[EntryRow],
        take_write_lock: Callable[[sqlite3.Connection], None],
    ) -> Sequence[EntryRow]:
        if len(rows) <= ROWS_A_STATEMENT:
            # Repeats are rare, so first try one statement, which is its own transaction.
            try:
                connection.execute(*next(inserts(LOG, COLUMNS, rows, "")))
            except sqlite3.IntegrityError:
                pass
            except sqlite3.OperationalError as error:
                if not is_busy(error):
                    raise
            else:
                return ()
        ids = [row.id for row in rows]
        take_write_lock(connection)
        known = {row.id for row in self._read_stored(connection, ids)}
        first_of_each = {row.id: row for row in reversed(rows)}
        fresh = [first_of_each[id] for id in dict.fromkeys(ids) if id not in known]
        for sql, values in inserts(LOG, COLUMNS, fresh, ""):
            connection.execute(sql, values)
        stored = self._read_stored(connection, ids) if len(fresh) < len(rows) else ()
        connection.commit()
        return stored

    def _read_stored(self, connection: sqlite3.Connection, ids: list[str]) -> list[EntryRow]:
        return list(map(EntryRow._make, fetch_rows(connection, self._stored, [json.dumps(ids)])))

    async def _append_joined(self, session: Session, rows: Sequence[EntryRow]) -> Sequence[EntryRow]:
        # Writing first matters: a deferred transaction that has read cannot wait for the write lock.
        stored: list[EntryRow] = []
        for row in rows:
            try:
                await session.insert(LOG, dict.fromkeys(COLUMNS, "text"), [row])
            except sqlite3.IntegrityError:
                if not (found := await session.entries(self._stored, json.dumps([row.id]))):
                    raise
                stored += found
        return stored

    def is_about_a_row(self, error: BaseException | None) -> bool:
        return isinstance(error, sqlite3.IntegrityError | sqlite3.DataError)

    async def close_idle(self) -> None:
        for pools in (self._readers, self._writers):
            (await pools.get()).close_idle()

    def instant(self, params: Params, moment: datetime) -> str:
        return params(str(moment))

    def among(self, params: Params, values: Iterable[str] | Iterable[int], type: str = "text") -> str:
        return f"IN (SELECT value FROM json_each({params(_json(list(values)))}))"

    def contains(self, params: Params, expression: str, text: str) -> str:
        return f"(instr({expression}, {params(text)}) > 0)"

    def is_ascii(self, expression: str) -> str:
        return f"length(CAST({expression} AS BLOB)) = length({expression})"

    def leading(self, column: str, value: str) -> str:
        return f"l.{column} = {value}"

    def texts(self, params: Params, values: Iterable[str]) -> str:
        return f"json_each({params(_json(list(values)))}) AS t"

    def spans(self, params: Params, spans: Sequence[Span]) -> str:
        return f"""(SELECT json_extract(value, '$[0]') AS low, json_extract(value, '$[1]') AS high
                    FROM json_each({params(_json(spans))})) AS r"""

    def scan(self, params: Params, scan: Scan, where: str, *, newer: bool, each: int) -> str:
        direction = "ASC" if newer else "DESC"
        if scan.index == "time":
            return scan_by_time(where, direction, params(each))
        return f"""
            SELECT k.key AS range, +found.timestamp AS moment, found.rowid AS place
            FROM json_each({params(_json(scan.keys))}) AS k
            CROSS JOIN {LOG} AS found NOT INDEXED ON found.rowid IN (
                SELECT l.rowid FROM {LOG} l {self.using(scan.index)}
                WHERE {_in_range(scan, where)}
                ORDER BY l.timestamp {direction}, l.rowid {direction} LIMIT {params(each)})"""

    def some(self, params: Params, scan: Scan, where: str, most: int) -> str:
        return f"""
            SELECT 1 FROM json_each({params(_json(scan.keys))}) AS k
            CROSS JOIN {LOG} l {self.using(scan.index)} WHERE {_in_range(scan, where)}"""

    def may_hold(
        self, params: Params, substring: Substring, columns: Sequence[str], documents: Sequence[str]
    ) -> str:
        return may_hold(params, substring, columns, documents)

    def using(self, index: str) -> str:
        return "" if index == "id" else f"INDEXED BY {LOG}_{index}"


def _in_range(scan: Scan, where: str) -> str:
    # A partial index is only used with "=", and the first column of a key is never NULL.
    keys = (
        f"l.{name} {'IS' if n else '='} json_extract(k.value, '$[{n}]')"
        for n, name in enumerate(scan.columns)
    )
    return " AND ".join([*keys, where])


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
