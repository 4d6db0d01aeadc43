"""The connector for SQLAlchemy's engines on SQLite."""

import asyncio
import sqlite3
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager
from typing import Any

from sqlalchemy.ext.asyncio import AsyncConnection

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.db.sqlite import SQLiteDatabase
from litestar_audit.db.sqlite_connection import BUSY_SECONDS, Opened, ThreadedConnection
from litestar_audit.sqlalchemy.store.connecting import open_driver_connection
from litestar_audit.sqlalchemy.store.engine_connector import EngineConnector

_PYTHONS_DEFAULT_TIMEOUT = 5


class AiosqliteConnector(EngineConnector):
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
