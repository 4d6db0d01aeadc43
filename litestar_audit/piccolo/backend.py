"""Finds the database behind a Piccolo engine."""

import threading
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from typing import Any

import asyncpg
from piccolo.engine.base import Engine
from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.db.backend import Backend, Writer
from litestar_audit.db.database import Connector, Database
from litestar_audit.db.postgres import PostgresDatabase
from litestar_audit.db.sqlite import SQLiteDatabase
from litestar_audit.db.sqlite_connection import ThreadedConnection, open_with
from litestar_audit.tables import AuditLog


class PiccoloBackend(Backend):
    orm = "Piccolo"


class _PostgresConnector(Connector[Any, Any]):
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


class _SQLiteConnector(Connector[ThreadedConnection, Any]):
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


# Backends are shared, so that a repository made for each request opens no connections, and shares commits.
_backends: dict[Engine[Any], Backend] = {}
_lock = threading.Lock()


def default_engine() -> Engine[Any]:
    try:
        return AuditLog._meta.db
    except Exception as error:
        # Piccolo raises a bare Exception when it finds no engine.
        raise AuditConfigError(
            f"Piccolo has no database to offer ({error}). Define DB in piccolo_conf.py, "
            "set PICCOLO_CONF, or pass an engine: PiccoloAuditRepository(engine). "
            "With SQLAlchemy, use AuditConfig(repository=SQLAlchemyAuditRepository(engine))."
        ) from error


def backend_of(engine: Engine[Any]) -> Backend:
    if (known := _backends.get(engine)) is not None:
        return known
    database: Database
    if isinstance(engine, PostgresEngine) and engine.engine_type == "postgres":
        database = PostgresDatabase(_PostgresConnector(engine))
    elif isinstance(engine, SQLiteEngine):
        database = SQLiteDatabase(_SQLiteConnector(engine))
    else:
        raise AuditConfigError(f"The log needs a PostgreSQL or SQLite engine, not {type(engine).__name__}.")
    with _lock:
        return _backends.setdefault(engine, PiccoloBackend(engine, database, Writer(database)))
