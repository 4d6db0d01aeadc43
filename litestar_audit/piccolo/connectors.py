"""Opens connections as a Piccolo engine does, and finds the engine's open transaction, for each database."""

from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from typing import Any

import asyncpg
from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine

from litestar_audit.db.database import Connector
from litestar_audit.db.sqlite_connection import ThreadedConnection, open_with


class PostgresConnector(Connector[Any, Any]):
    def __init__(self, engine: PostgresEngine) -> None:
        self._engine = engine

    async def connect(self) -> Any:
        return await self._engine.get_new_connection()

    def in_transaction(self) -> bool:
        return self._open_connection() is not None

    def joined(self) -> AbstractAsyncContextManager[Any]:
        return nullcontext(self._open_connection())

    def _open_connection(self) -> Any:
        # A task can inherit a transaction that has since ended.
        transaction = self._engine.current_transaction.get()
        if transaction is None:
            return None
        connection = transaction.connection
        try:
            return connection if not connection.is_closed() and connection.is_in_transaction() else None
        except asyncpg.InterfaceError:
            # asyncpg raises this error for a connection that has gone back to the pool.
            return None


class SQLiteConnector(Connector[ThreadedConnection, Any]):
    def __init__(self, engine: SQLiteEngine) -> None:
        self._engine = engine

    async def connect(self) -> ThreadedConnection:
        return ThreadedConnection(partial(open_with, {**self._engine.connection_kwargs, "detect_types": 0}))

    def in_transaction(self) -> bool:
        return self._open_connection() is not None

    def joined(self) -> AbstractAsyncContextManager[Any]:
        return nullcontext(self._open_connection())

    def _open_connection(self) -> Any:
        # A task can inherit a transaction that has since ended.
        transaction = self._engine.current_transaction.get()
        try:
            return transaction.connection if transaction and transaction.connection.in_transaction else None
        except ValueError:
            # aiosqlite raises this error for a connection that is closed.
            return None
