"""Hands the actor to SQLite's triggers in a row that exists only while one statement runs."""

import asyncio
import sqlite3
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any, Self
from weakref import WeakKeyDictionary

import aiosqlite
from piccolo.engine.sqlite import AsyncBatch, SQLiteEngine, SQLiteTransaction, TransactionType, dict_factory
from piccolo.query.base import Query
from piccolo.querystring import QueryString

from litestar_audit.core.concurrency import PerLoop
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.sqlite import JoinedSession, SQLiteSession
from litestar_audit.db.sqlite_connection import BUSY_SECONDS, Opened, ThreadedConnection, open_with
from litestar_audit.piccolo.actor.execution import CompiledQuery, with_query_log
from litestar_audit.piccolo.actor.sqlite_connections import KeptConnections, may_keep
from litestar_audit.tracking.sqlite.altering import alter_table
from litestar_audit.tracking.sqlite.writes import affects_triggers, changes_rows, joined_context, write_alone
from litestar_audit.tracking.statements import Statement, classify
from litestar_audit.tracking.trigger_context import current_trigger_context

# This is aiosqlite's default.
_ROWS_A_FETCH = 64


class AuditedSQLiteEngine(SQLiteEngine):
    """Piccolo's `SQLiteEngine`, extended to tell the triggers of tracked tables who is writing.

    Use it as `DB` in piccolo_conf.py. The actor comes from the current request or `audit_context` block.
    The engine also rewrites a tracked table's triggers when a migration alters the table. It keeps a few
    connections open between queries, because each new one has to parse every trigger.

    Args:
        path: The database's file.
        log_queries: Print each query.
        log_responses: Print each query's result.
        **connection_kwargs: Passed to `sqlite3.connect`. `timeout`, the seconds to wait for a busy
            database, has a longer default than in Piccolo.
    """

    # Masks the metadata of `audit_context` before the triggers get it. A sync sets it to the log's masking.
    audit_masking: Masking = DEFAULT_MASKING

    def __init__(
        self,
        path: str = "piccolo.sqlite",
        log_queries: bool = False,
        log_responses: bool = False,
        **connection_kwargs: Any,
    ) -> None:
        super().__init__(path, log_queries, log_responses, **{"timeout": BUSY_SECONDS, **connection_kwargs})
        self._queues = PerLoop(_WriteQueue)
        self._kept = PerLoop(KeptConnections, KeptConnections.close_idle)
        # Tasks that share a transaction write one at a time, because it has only one context row.
        self._transaction_locks: WeakKeyDictionary[Any, asyncio.Lock] = WeakKeyDictionary()

    async def run_querystring(self, querystring: QueryString, in_pool: bool = False) -> Any:
        """Run a query as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        sql, args = querystring.compile_string(engine_type=self.engine_type)
        return await self._run_attributed(sql, args, querystring)

    async def run_ddl(self, ddl: str, in_pool: bool = False) -> Any:
        """Run raw SQL as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        return await self._run_attributed(ddl, [], ddl)

    async def batch(
        self, query: Query[Any, Any], batch_size: int = 100, node: str | None = None
    ) -> AsyncBatch:
        """Read a query's rows in batches as Piccolo does. A write also tells the triggers its actor."""
        sql, args = query.querystrings[0].compile_string(engine_type=self.engine_type)
        statement = classify(sql, "sqlite")
        if not changes_rows(statement):
            return await super().batch(query, batch_size, node)
        return _WrittenBatch(query, batch_size, lambda: self._write_alone(statement, sql, args))

    def transaction(
        self, transaction_type: TransactionType = TransactionType.deferred, allow_nested: bool = True
    ) -> SQLiteTransaction:
        """A transaction as Piccolo makes it, which may run on a connection that the engine has kept."""
        return _Transaction(self, transaction_type, allow_nested, self._transaction_connection)

    async def _transaction_connection(self) -> aiosqlite.Connection:
        # A subclass that overrides `get_connection` may set up each connection in its own way.
        if (
            not may_keep(self.connection_kwargs)
            or type(self).get_connection is not SQLiteEngine.get_connection
        ):
            return await self.get_connection()
        connector = (await self._kept.get()).connector(self.connection_kwargs)
        connection = await aiosqlite.Connection(connector, _ROWS_A_FETCH)
        connection.row_factory = dict_factory  # type: ignore[assignment]
        return connection

    async def _run_attributed(self, sql: str, args: list[Any], shown: QueryString | str) -> Any:
        statement = classify(sql, "sqlite")
        alters = affects_triggers(statement, sql)
        if not (alters or changes_rows(statement)):
            return await self._run_without_context(statement, sql, args, shown)
        if (connection := self._joined_connection()) is not None:
            return await with_query_log(
                self, shown, lambda: self._write_joined(connection, statement, sql, args)
            )
        if alters:
            return await with_query_log(self, shown, lambda: self._alter_alone(sql, args))
        return await with_query_log(self, shown, lambda: self._write_alone(statement, sql, args))

    async def _run_without_context(
        self, statement: Statement, sql: str, args: list[Any], shown: QueryString | str
    ) -> Any:
        if self.current_transaction.get() is None and may_keep(self.connection_kwargs):
            if statement.verb in ("SELECT", "WITH"):
                return await with_query_log(self, shown, lambda: self._read_alone(sql, args))
            # Some statements need the file to themselves, such as the pragma that leaves WAL mode.
            (await self._kept.get()).close_idle()
        return await super().run_querystring(CompiledQuery(sql, args, shown))

    async def _read_alone(self, sql: str, args: list[Any]) -> list[Any]:
        def read(connection: sqlite3.Connection) -> list[Any]:
            connection.row_factory = dict_factory
            with closing(connection):
                return connection.execute(sql, args).fetchall()

        async with self._connection(self.connection_kwargs) as connection:
            return await connection.call(read)

    def _joined_connection(self) -> Any:
        """The connection of the caller's `transaction()` block, unless a task has outlived that block."""
        if (transaction := self.current_transaction.get()) is None:
            return None
        try:
            transaction.connection.row_factory = dict_factory
        except ValueError:
            # aiosqlite raises this error for a connection that is closed.
            return None
        return transaction.connection

    async def _write_joined(self, connection: Any, statement: Statement, sql: str, args: list[Any]) -> Any:
        context = current_trigger_context(self.audit_masking)

        async def run() -> Any:
            async with connection.execute(sql, args) as cursor:
                return await cursor.fetchall()

        async with (
            self._transaction_locks.setdefault(connection, asyncio.Lock()),
            joined_context(connection, statement, sql, context) as has_context,
        ):
            if has_context and statement.verb in ("ALTER", "CREATE"):
                return await alter_table(JoinedSession(connection), sql, run)
            return await run()

    async def _write_alone(self, statement: Statement, sql: str, args: list[Any]) -> list[Any]:
        context = current_trigger_context(self.audit_masking)

        def write(connection: sqlite3.Connection) -> list[Any]:
            connection.row_factory = dict_factory
            if self.connection_kwargs.get("autocommit") is False:
                # A transaction is then always open, in which Piccolo's pragma for foreign keys has no effect.
                connection.execute("PRAGMA foreign_keys = 0")
            with closing(connection):
                return write_alone(connection, statement, sql, args, context)

        async with self._own_connection() as connection:
            return await connection.call(write)

    async def _alter_alone(self, sql: str, args: list[Any]) -> list[Any]:
        async with self._own_connection() as connection:
            session = SQLiteSession(connection)
            await session.fetch("BEGIN IMMEDIATE")
            rows = await alter_table(
                session, sql, lambda: connection.call(lambda raw: raw.execute(sql, args).fetchall())
            )
            await session.fetch("COMMIT")
            return rows

    @asynccontextmanager
    async def _own_connection(self) -> AsyncIterator[ThreadedConnection]:
        """A connection for one write, once the writes queued before it are done."""
        queue = await self._queues.get()
        async with (
            queue.acquire(self.connection_kwargs.get("timeout", BUSY_SECONDS)) as seconds_left,
            self._connection({**self.connection_kwargs, "timeout": seconds_left}) as connection,
        ):
            yield connection

    @asynccontextmanager
    async def _connection(self, arguments: Mapping[str, Any]) -> AsyncIterator[ThreadedConnection]:
        """A kept connection or a new one. Work that closes it frees it before the next query starts."""
        if may_keep(arguments):
            opener = partial(_open_kept, (await self._kept.get()).connector(arguments), arguments)
        else:
            opener = partial(open_with, arguments)
        connection = ThreadedConnection(opener)
        try:
            yield connection
        finally:
            connection.terminate()


@contextmanager
def _open_kept(connector: Callable[[], sqlite3.Connection], arguments: Mapping[str, Any]) -> Iterator[Opened]:
    with closing(connector()) as connection:
        yield Opened(connection, arguments["database"], arguments["timeout"])


class _Transaction(SQLiteTransaction):
    __slots__ = ("_connect",)

    def __init__(
        self,
        engine: SQLiteEngine,
        transaction_type: TransactionType,
        allow_nested: bool,
        connect: Callable[[], Awaitable[aiosqlite.Connection]],
    ) -> None:
        super().__init__(engine, transaction_type, allow_nested)
        self._connect = connect

    async def get_connection(self) -> aiosqlite.Connection:
        return await self._connect()


class _WriteQueue:
    """Queues one event loop's writers, so that only the first of them polls for SQLite's lock.

    If they all polled, some would starve.
    """

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._last_written = 0.0

    @asynccontextmanager
    async def acquire(self, timeout: float) -> AsyncIterator[float]:
        """Wait for the writers ahead, and yield what is left of `timeout`.

        Only the time in which none of them got through counts, so a long queue that moves times nobody out.
        """
        arrived = time.monotonic()
        async with self._lock:
            yield max(0, max(arrived, self._last_written) + timeout - time.monotonic())
            self._last_written = time.monotonic()


class _WrittenBatch(AsyncBatch):
    """The rows that a write returns. SQLite makes every change before the first row, so we commit then."""

    def __init__(
        self, query: Query[Any, Any], batch_size: int, write: Callable[[], Awaitable[list[Any]]]
    ) -> None:
        self.query = query
        self.batch_size = batch_size
        self._write = write

    @property
    def cursor(self) -> Any:
        return self

    async def fetchmany(self, size: int) -> list[Any]:
        return list(islice(self._rows, size))

    async def __aenter__(self) -> Self:
        self._rows = iter(await self._write())
        return self

    async def __aexit__(self, exception_type: object, exception: object, traceback: object) -> bool:
        # Piccolo's own batch also suppresses an exception from the block.
        return exception is not None

    def __repr__(self) -> str:
        return f"{type(self).__name__}(batch_size={self.batch_size})"
