"""The log on PostgreSQL. A connection is asyncpg's, or has the few of its methods that are used here."""

import asyncio
import math
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from datetime import datetime
from typing import Any

import asyncpg
import msgspec

from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.event_loops import PerLoop
from litestar_audit.repositories.sql import postgres_text
from litestar_audit.repositories.sql.connector import Connector
from litestar_audit.repositories.sql.database import (
    LOG,
    NOT_ADOPTED,
    NOT_MIGRATED,
    TOO_SLOW,
    Database,
    Params,
    Scan,
    Session,
    Span,
)
from litestar_audit.repositories.sql.needle import Needle
from litestar_audit.repositories.sql.pool import Pool
from litestar_audit.repositories.sql.postgres_session import PostgresSession, savepoint

# This limit is longer than any healthy commit. It only frees a connection whose server has gone silent.
APPEND_SECONDS = 60
_DRIVER_ERRORS = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError)
_TURN = f"hashtext('litestar_audit.seal'), '{LOG}'::regclass::oid::integer"

_CASTS = {name: f"::{column.type}" for name, column in COLUMNS.items() if column.type != "text"}
_INSERT = f"""INSERT INTO {LOG} ({", ".join(f'"{name}"' for name in COLUMNS)})"""
_INSERT_ONE = f"""{_INSERT} VALUES
    ({", ".join(f"${n}::text{_CASTS.get(name, '')}" for n, name in enumerate(COLUMNS, 1))})"""
# The rows travel as one JSON text, because asyncpg tests the type of each element of an array in Python.
_INSERT_MANY = f"""{_INSERT}
    SELECT {", ".join(f"(given ->> {n}){_CASTS.get(name, '')}" for n, name in enumerate(COLUMNS))}
    FROM jsonb_array_elements($1::text::jsonb) AS given"""
# Python's str(datetime), which is also what SQLite holds. to_char alone would hide the era and infinity.
_TIMESTAMP_TEXT = """
    CASE WHEN l.timestamp BETWEEN '0001-01-01 00:00+00' AND '9999-12-31 23:59:59.999999+00'
        THEN replace(to_char(l.timestamp AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US+00:00'), '.000000', '')
        ELSE l.timestamp::text
    END"""
# JSON is read as the text that is stored and hashed, whatever decoders the connection has.
_READ_AS = {name: f"l.{name}::text" for name in _CASTS} | {"timestamp": _TIMESTAMP_TEXT}

_UNDEFINED_TABLE = "42P01"
_UNDEFINED_COLUMN = "42703"
_UNIQUE_VIOLATION = "23505"
_QUERY_CANCELED = "57014"


def _as_json(rows: Sequence[EntryRow]) -> str:
    return msgspec.json.encode(rows).decode()


def _sqlstate(error: BaseException | None) -> str:
    return getattr(error, "sqlstate", None) or ""


class PostgresDatabase(Database):
    kind = "postgres"
    commits_cheaply = True
    begin = "BEGIN ISOLATION LEVEL READ COMMITTED"
    serial = "SERIAL"
    own_name = "SELECT current_database()"
    column_names = """
        SELECT attname FROM pg_attribute
        WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped"""
    may_read = "SELECT has_table_privilege(to_regclass($1), 'SELECT')"
    may_delete = "SELECT has_table_privilege(to_regclass($1), 'DELETE')"
    log_is_migrated = f"SELECT 1 FROM pg_attribute WHERE attrelid = to_regclass('{LOG}') AND attname = 'seq'"
    order = "l.seq"
    order_ceiling = f"""(
        SELECT CASE WHEN has_sequence_privilege(name, 'SELECT, USAGE')
            THEN coalesce(pg_sequence_last_value(name::regclass), 0) END
        FROM pg_get_serial_sequence('{LOG}', 'seq') AS name)"""
    out_of_turn_advice = (
        "The sequence of `seq` is at {ceiling:,}, and a write fails when it draws a number that is taken. "
        "If the sequence was set back, move it past the entries with setval()."
    )
    sealed_order = "l.seq::text"
    day = "to_char(l.timestamp AT TIME ZONE 'UTC', 'YYYY-MM-DD')"
    entry_columns = ", ".join(_READ_AS.get(name, f"l.{name}") for name in COLUMNS)

    def __init__(self, connector: Connector[Any, Any]) -> None:
        super().__init__(connector)
        self._errors: tuple[type[Exception], ...] = (*_DRIVER_ERRORS, *connector.errors)
        # Readers have a pool of their own, so that slow pages cannot hold up the writing of entries.
        self._readers, self._writers = (
            PerLoop[Pool[Any]](lambda: Pool(connector.connect), Pool.close_idle) for _ in range(2)
        )

    @contextmanager
    def _explained(self, seconds: float | None = None, *, joined: bool = False) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            # Only the first line is kept, because the detail of a constraint's error repeats the row.
            cause = str(error).partition("\n")[0] or "no answer"
            if _sqlstate(error) == _UNDEFINED_TABLE:
                table = next((part for part in cause.split('"') if part.startswith("admin_audit")), LOG)
                raise AuditStoreError(NOT_MIGRATED.format(table=table)) from error
            if _sqlstate(error) == _UNDEFINED_COLUMN:
                raise AuditStoreError(NOT_ADOPTED) from error
            if seconds and (isinstance(error, TimeoutError) or _sqlstate(error) == _QUERY_CANCELED):
                raise AuditStoreError(TOO_SLOW.format(seconds=seconds)) from error
            if joined:
                # The transaction is the caller's, whose retry logic knows the driver's errors.
                raise
            raise AuditStoreError(f"PostgreSQL failed: {cause} ({type(error).__name__})") from error

    @asynccontextmanager
    async def _transaction(self, pools: PerLoop[Pool[Any]], begin: str) -> AsyncIterator[Session]:
        pool = await pools.get()
        connection, _ = await pool.acquire(lambda connection: connection.execute(begin))
        clean = False
        try:
            yield PostgresSession(connection)
            await connection.execute("COMMIT")
            clean = True
        finally:
            pool.release(connection, clean=clean)

    @asynccontextmanager
    async def read(self, seconds: float | None, *, join: bool = False) -> AsyncIterator[Session]:
        # The timeout is rounded up, because PostgreSQL takes 0 for no limit.
        milliseconds = math.ceil(min((seconds or 0) * 1000, 2**31 - 1))
        settings = f"SET LOCAL jit = off; SET LOCAL statement_timeout = {milliseconds}"
        joined = join and self.in_transaction()
        with self._explained(seconds, joined=joined):
            if joined:
                # Rolling back undoes the settings.
                async with self.connector.joined() as connection, savepoint(connection, keep=False):
                    await connection.execute(settings)
                    yield PostgresSession(connection)
            else:
                begin = f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {settings}"
                async with asyncio.timeout(seconds), self._transaction(self._readers, begin) as session:
                    yield session

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Session]:
        async with self.turn(wait=True) as session:
            assert session is not None
            yield session

    @asynccontextmanager
    async def turn(self, *, wait: bool) -> AsyncIterator[Session | None]:
        # The tables grow faster than their statistics, and every statement here has an index to use.
        begin = f"{self.begin}; SET LOCAL jit = off; SET LOCAL enable_seqscan = off"
        with self._explained():
            async with self._transaction(self._writers, begin) as session:
                lock = "pg_advisory_xact_lock" if wait else "pg_try_advisory_xact_lock"
                yield None if await session.value(f"SELECT {lock}({_TURN})") is False else session

    @asynccontextmanager
    async def migrating(self) -> AsyncIterator[Session]:
        if self.in_transaction():
            async with self.connector.joined() as joined:
                yield PostgresSession(joined)
            return
        with self._explained():
            connection = await self.connector.connect()
            try:
                yield PostgresSession(connection)
            finally:
                connection.terminate()

    async def encoding_problem(self, session: Session) -> str | None:
        encoding = await session.value("SELECT current_setting('server_encoding')")
        if encoding == "UTF8":
            return None
        return (
            f"The database's encoding is {encoding}, and the log needs UTF-8: text outside ASCII can make "
            "a sync, a write or a query fail. Use a database that was made with "
            "`CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0`."
        )

    async def append(self, rows: Sequence[EntryRow], *, join: bool) -> Sequence[EntryRow]:
        with self._explained(joined=join):
            if join:
                async with self.connector.joined() as connection, savepoint(connection, keep=True):
                    return await self._append_new(connection, rows)
            pool = await self._writers.get()
            async with asyncio.timeout(APPEND_SECONDS):
                connection, stored = await pool.acquire(lambda connection: self._append(connection, rows))
            pool.release(connection, clean=True)
            return stored

    async def _append(self, connection: Any, rows: Sequence[EntryRow]) -> Sequence[EntryRow]:
        # Repeats are rare, and ON CONFLICT costs every row a second index look-up and WAL record.
        try:
            if len(rows) == 1:
                await connection.execute(_INSERT_ONE, *rows[0])
            else:
                await connection.execute(_INSERT_MANY, _as_json(rows))
        except self._errors as error:
            if _sqlstate(error) != _UNIQUE_VIOLATION:
                raise
            return await self._append_new(connection, rows)
        return ()

    async def _append_new(self, connection: Any, rows: Sequence[EntryRow]) -> Sequence[EntryRow]:
        status = await connection.execute(f"{_INSERT_MANY} ON CONFLICT (id) DO NOTHING", _as_json(rows))
        if status == f"INSERT 0 {len(rows)}":
            return ()
        sql = f"SELECT {self.entry_columns} FROM {LOG} l WHERE l.id = ANY($1::text[])"
        return await PostgresSession(connection).entries(sql, [row.id for row in rows])

    def is_about_a_row(self, error: BaseException | None) -> bool:
        # These classes are bad data, a constraint, a deadlock, a policy, a size limit and a host's trigger.
        return _sqlstate(error)[:2] in ("22", "23", "40", "44", "54", "P0")

    async def close_idle(self) -> None:
        for pools in (self._readers, self._writers):
            (await pools.get()).close_idle()

    def instant(self, params: Params, moment: datetime) -> str:
        # The time is sent as text, because asyncpg turns the calendar's ends into infinity.
        return f"(SELECT {params(str(moment))}::text::timestamptz)"

    def among(self, params: Params, values: Iterable[str] | Iterable[int], type: str = "text") -> str:
        return f"= ANY({params(list(values))}::{type}[])"

    def contains(self, params: Params, expression: str, text: str) -> str:
        return postgres_text.contains(params, expression, text)

    def leading(self, column: str, value: str) -> str:
        # With ANY, the column is no constant to the planner, which so cannot drop it from the ORDER BY.
        return f"l.{column} = ANY(ARRAY[{value}::text])"

    def texts(self, params: Params, values: Iterable[str]) -> str:
        return f"unnest({params(list(values))}::text[]) AS t(value)"

    def spans(self, params: Params, spans: Sequence[Span]) -> str:
        lows, highs = params([span.low for span in spans]), params([span.high for span in spans])
        return f"unnest({lows}::bigint[], {highs}::bigint[]) AS r(low, high)"

    def scan(self, params: Params, scan: Scan, where: str, *, newer: bool, each: int) -> str:
        limit = params(each)

        def one_range(conditions: Sequence[str], first: Sequence[str] = ()) -> str:
            order = ", ".join(
                f"l.{name} {'ASC' if newer else 'DESC'}" for name in (*first, "timestamp", "seq")
            )
            return f"""(SELECT l.timestamp AS moment, l.seq AS place FROM {LOG} l
                        WHERE {" AND ".join([*conditions, where])} ORDER BY {order} LIMIT {limit})"""

        if not scan.columns:
            return f"SELECT 0 AS range, moment, place FROM {one_range([])} AS found"
        arrays = ", ".join(f"{params(values)}::text[]" for values in zip(*scan.keys, strict=True))
        equal = [f"l.{name} = k.{name}" for name in scan.columns]
        sorted_by = []
        if scan.index in ("model", "tenant_action"):
            # The index that lacks the first column also has the order, but holds every model or tenant.
            first = scan.columns[0]
            equal, sorted_by = [self.leading(first, f"k.{first}"), *equal[1:]], [first]
        found = one_range(equal, sorted_by)
        if any(key[-1] is None for key in scan.keys):
            # IS NULL does not count as a constant when the planner matches an ORDER BY to an index.
            last = scan.columns[-1]
            found += " UNION ALL " + one_range(
                [*equal[:-1], f"k.{last} IS NULL", f"l.{last} IS NULL"], [*sorted_by, last]
            )
        return f"""
            SELECT k.number - 1 AS range, moment, place
            FROM unnest({arrays}) WITH ORDINALITY AS k({", ".join(scan.columns)}, number),
                LATERAL ({found}) AS found"""

    def may_hold(
        self, params: Params, needle: Needle, columns: Sequence[str], documents: Sequence[str]
    ) -> str:
        return postgres_text.may_hold(params, needle, columns, documents)

    def using(self, index: str) -> str:
        return ""
