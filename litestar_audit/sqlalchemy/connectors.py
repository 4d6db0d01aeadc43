"""Opens connections as an SQLAlchemy engine does, and finds the transaction of a session, for each driver."""

import asyncio
import sqlite3
import sys
from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AbstractAsyncContextManager, ExitStack, asynccontextmanager, closing, contextmanager
from typing import Any

from sqlalchemy import Engine, event
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncSession
from sqlalchemy.util import greenlet_spawn

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.db.database import Connector, Database
from litestar_audit.db.postgres import PostgresDatabase
from litestar_audit.db.sqlite import SQLiteDatabase
from litestar_audit.db.sqlite_connection import BUSY_SECONDS, Opened, ThreadedConnection


async def open_driver_connection(engine: Engine) -> Any:
    """A new connection of the async driver behind `engine`, which the caller must close."""
    return await greenlet_spawn(_open, engine)


def _open(engine: Engine) -> Any:
    # A recreated pool is empty, and has the original's creator and listeners. One for each connection
    # means that neither the pool's size nor its event loop matters.
    pooled = engine.pool.recreate().connect()
    try:
        # A listener may have left its settings in an open transaction.
        pooled.commit()
    except BaseException:
        pooled.invalidate()
        raise
    connection = pooled.driver_connection
    pooled.detach()
    return connection


class EngineConnector(Connector[Any, Any]):
    """Connects as an engine does. It joins nothing, since an engine has no current transaction."""

    database_class: Callable[[Connector[Any, Any]], Database]

    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    @abstractmethod
    def borrow(self, connection: AsyncConnection) -> AbstractAsyncContextManager[Any]:
        """The driver's connection behind `connection`, ready for the log's statements."""


class SessionConnector(Connector[Any, Any]):
    """Joins a session's transaction, and begins it if nothing else has."""

    def __init__(self, session: AsyncSession, of_engine: EngineConnector) -> None:
        self._session = session
        self._of_engine = of_engine

    async def connect(self) -> Any:
        return await self._of_engine.connect()

    def in_transaction(self) -> bool:
        return True

    @asynccontextmanager
    async def joined(self) -> AsyncIterator[Any]:
        if self._session.autoflush:
            # As with any query of the session's, the entries of its pending changes then come first.
            await self._session.flush()
        async with self._of_engine.borrow(await self._session.connection()) as connection:
            yield connection


class PostgresConnector(EngineConnector):
    database_class = PostgresDatabase

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.errors = (engine.dialect.loaded_dbapi.Error, SQLAlchemyError)

    @abstractmethod
    def adapt(self, driver_connection: Any) -> Any:
        """The connection with the methods of asyncpg's."""

    @asynccontextmanager
    async def borrow(self, connection: AsyncConnection) -> AsyncIterator[Any]:
        borrowed = self.adapt((await connection.get_raw_connection()).driver_connection)
        if not borrowed.is_in_transaction():
            # SQLAlchemy sends BEGIN only along with the first statement.
            await connection.exec_driver_sql("SELECT 1")
        if borrowed.is_in_transaction():
            yield borrowed
            return
        # The connection is in AUTOCOMMIT, but the log's statements need a transaction around them.
        await borrowed.execute("BEGIN")
        try:
            yield borrowed
        except BaseException:
            await borrowed.execute("ROLLBACK")
            raise
        await borrowed.execute("COMMIT")


class AsyncpgConnector(PostgresConnector):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        event.listen(engine, "do_connect", _spare_the_pooler)

    async def connect(self) -> Any:
        return await open_driver_connection(self.engine)

    def adapt(self, driver_connection: Any) -> Any:
        return driver_connection


def _spare_the_pooler(dialect: object, record: object, positional: object, options: dict[str, Any]) -> None:
    # These are SQLAlchemy's settings for PgBouncer. They govern its own statements, which bypass asyncpg's
    # cache, and would leave the log's to be prepared under names that another server connection lacks.
    if options.get("prepared_statement_name_func") or options.get("prepared_statement_cache_size") == 0:
        options.setdefault("statement_cache_size", 0)


_PYTHONS_DEFAULT_TIMEOUT = 5


class AiosqliteConnector(EngineConnector):
    """The connector for SQLAlchemy's engines on SQLite."""

    database_class = SQLiteDatabase

    async def connect(self) -> ThreadedConnection:
        return ThreadedConnection(self._open)

    @asynccontextmanager
    async def borrow(self, connection: AsyncConnection) -> AsyncIterator[Any]:
        yield (await connection.get_raw_connection()).driver_connection

    @contextmanager
    def _open(self) -> Iterator[Opened]:
        # This runs in the connection's own thread, which has no event loop.
        with ExitStack() as stack:
            driver = asyncio.run(open_driver_connection(self.engine))
            stack.callback(lambda: asyncio.run(driver.close()))
            connection, path, timeout = asyncio.run(_inspect(driver))
            try:
                connection.cursor().close()
            except sqlite3.ProgrammingError:
                # `check_same_thread` ties the engine's connection to its thread, so open its file anew.
                connection = stack.enter_context(closing(sqlite3.connect(path)))
            if sys.version_info >= (3, 12):
                connection.autocommit = sqlite3.LEGACY_TRANSACTION_CONTROL
            # This also commits a transaction that is open.
            connection.isolation_level = None
            connection.text_factory = str
            connection.execute(f"PRAGMA busy_timeout = {round(timeout * 1000)}")
            yield Opened(connection, path, timeout)


async def _inspect(driver: Any) -> Opened:
    async with driver.cursor() as cursor:
        cursor.row_factory = None
        await cursor.execute(f"SELECT ({SQLiteDatabase.own_name}), timeout / 1000.0 FROM pragma_busy_timeout")
        [(path, timeout)] = await cursor.fetchall()
        connection = cursor.connection
    if not path:
        raise AuditConfigError(
            "The engine's SQLite database is in memory, where the log's own connections cannot reach it. "
            'Use a file, in tests a temporary one: create_async_engine(f"sqlite+aiosqlite:///{path}").'
        )
    return Opened(connection, path, BUSY_SECONDS if timeout == _PYTHONS_DEFAULT_TIMEOUT else timeout)
