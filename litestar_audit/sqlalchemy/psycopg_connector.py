"""Gives psycopg's connections the few methods of asyncpg's that the log's SQL is written for."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from psycopg import AsyncConnection, AsyncRawCursor, OperationalError
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row

from litestar_audit.db.database import Row
from litestar_audit.sqlalchemy.connectors import PostgresConnector, open_driver_connection

# How long a server may take to confirm that it has cancelled an abandoned statement.
_CANCEL_SECONDS = 1


class _Answer(NamedTuple):
    status: str | None
    rows: Sequence[Row]


@contextmanager
def _lost_connections_as_asyncpg() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        if error.sqlstate:
            raise
        raise ConnectionError(str(error)) from error


class PsycopgConnection:
    def __init__(self, connection: AsyncConnection[Any]) -> None:
        self._connection = connection

    async def execute(self, sql: str, *args: Any) -> str | None:
        """Returns the status of the last statement in `sql`."""
        return (await self._run(sql, args)).status

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        return (await self._run(sql, args)).rows

    async def fetchval(self, sql: str) -> Any:
        [(value,)] = await self.fetch(sql)
        return value

    def is_in_transaction(self) -> bool:
        return self._connection.info.transaction_status != TransactionStatus.IDLE

    async def _run(self, sql: str, args: Sequence[Any]) -> _Answer:
        # psycopg takes a list for an array, and a tuple for a record.
        values = [list(value) if isinstance(value, tuple) else value for value in args]
        # A raw cursor takes PostgreSQL's own `$1`, and leaves each % alone.
        async with AsyncRawCursor(self._connection, row_factory=tuple_row) as cursor:
            await cursor.execute(sql.encode(self._connection.info.encoding), values or None)
            while cursor.nextset():
                pass
            return _Answer(
                cursor.statusmessage, [] if cursor.description is None else await cursor.fetchall()
            )


class _OwnConnection(PsycopgConnection):
    """One of the log's own, which a caller can abandon at once, even if the server has gone silent."""

    def __init__(self, connection: AsyncConnection[Any]) -> None:
        super().__init__(connection)
        self._statement: asyncio.Task[_Answer] | None = None

    async def _run(self, sql: str, args: Sequence[Any]) -> _Answer:
        # A cancelled psycopg waits for the server to confirm, so it does that in a task of its own.
        self._statement = asyncio.create_task(super()._run(sql, args))
        with _lost_connections_as_asyncpg():
            return await asyncio.shield(self._statement)

    def is_closed(self) -> bool:
        return self._connection.closed

    def terminate(self) -> None:
        statement = self._statement
        if statement is None or statement.done():
            self._connection.pgconn.finish()
            return
        statement.cancel()
        statement.get_loop().call_later(_CANCEL_SECONDS, statement.cancel)
        statement.add_done_callback(lambda _: self._connection.pgconn.finish())


class PsycopgConnector(PostgresConnector):
    async def connect(self) -> Any:
        with _lost_connections_as_asyncpg():
            connection = await open_driver_connection(self.engine)
        await connection.set_autocommit(True)
        return _OwnConnection(connection)

    def adapt(self, driver_connection: Any) -> Any:
        return PsycopgConnection(driver_connection)
