"""Finds the database behind an SQLAlchemy engine or session."""

import threading
from typing import NamedTuple

from sqlalchemy import Dialect, Engine
from sqlalchemy.exc import UnboundExecutionError
from sqlalchemy.ext.asyncio import AsyncEngine, AsyncSession

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend, Writer
from litestar_audit.db.database import Database
from litestar_audit.sqlalchemy.actor.listeners import carry_actor
from litestar_audit.sqlalchemy.connectors import (
    AiosqliteConnector,
    AsyncpgConnector,
    EngineConnector,
    SessionConnector,
)


class SQLAlchemyBackend(Backend):
    orm = "SQLAlchemy"

    def carry_actor(self, masking: Masking) -> None:
        carry_actor(self.engine, masking=masking)


class _Shared(NamedTuple):
    connector: EngineConnector
    database: Database
    writer: Writer


# These are shared, so that a repository made for each request opens no connections, and shares commits.
# The key is the dialect, which an engine has in common with the copies that `execution_options` makes.
_shared: dict[Dialect, _Shared] = {}
_lock = threading.Lock()


def backend_of_engine(engine: AsyncEngine) -> Backend:
    shared = _shared_by(engine.sync_engine)
    return SQLAlchemyBackend(engine, shared.database, shared.writer)


def backend_of_session(session: AsyncSession) -> Backend:
    try:
        engine = session.get_bind().engine
    except UnboundExecutionError as error:
        raise AuditConfigError(
            "The session has no default engine, so the log's database is unknown. Give it `bind=engine`."
        ) from error
    shared = _shared_by(engine)
    database = shared.database.joining(SessionConnector(session, shared.connector))
    return SQLAlchemyBackend(engine, database, Writer(database))


def _shared_by(engine: Engine) -> _Shared:
    with _lock:
        if engine.dialect not in _shared:
            connector = _connector_for(engine)
            database = connector.database_class(connector)
            _shared[engine.dialect] = _Shared(connector, database, Writer(database))
        return _shared[engine.dialect]


def _connector_for(engine: Engine) -> EngineConnector:
    match engine.dialect.name, engine.dialect.driver:
        case "sqlite", "aiosqlite":
            return AiosqliteConnector(engine)
        case "postgresql", "asyncpg":
            return AsyncpgConnector(engine)
        case "postgresql", "psycopg":
            try:
                # psycopg is imported late, because only the apps that use it have it.
                from litestar_audit.sqlalchemy.psycopg_connector import PsycopgConnector
            except ImportError as error:
                raise AuditConfigError("The log needs psycopg 3.2 or later. Upgrade it.") from error
            return PsycopgConnector(engine)
    raise AuditConfigError(
        "The log needs PostgreSQL through asyncpg or psycopg, or SQLite through aiosqlite, "
        f"and the engine is for {engine.dialect.name}+{engine.dialect.driver}."
    )
