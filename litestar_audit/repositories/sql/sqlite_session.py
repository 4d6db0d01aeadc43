"""One transaction on SQLite: the log's own, or the caller's."""

import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from litestar_audit.repositories.sql.database import (
    Row,
    Scan,
    Session,
)
from litestar_audit.repositories.sql.sqlite_connection import ThreadedConnection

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
        """SQLite has one writer at a time, so entries become visible in write order."""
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
