"""Finds the database behind a Piccolo engine."""

import threading
from typing import Any

from piccolo.engine.base import Engine
from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend, Writer
from litestar_audit.db.database import Database
from litestar_audit.db.postgres import PostgresDatabase
from litestar_audit.db.sqlite import SQLiteDatabase
from litestar_audit.piccolo.connectors import PostgresConnector, SQLiteConnector
from litestar_audit.tables import AuditLog


class PiccoloBackend(Backend):
    orm = "Piccolo"

    def carry_actor(self, masking: Masking) -> None:
        # An app without models may have a plain engine, which carries nothing.
        if hasattr(self.engine, "audit_masking"):
            self.engine.audit_masking = masking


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
        database = PostgresDatabase(PostgresConnector(engine))
    elif isinstance(engine, SQLiteEngine):
        database = SQLiteDatabase(SQLiteConnector(engine))
    else:
        raise AuditConfigError(f"The log needs a PostgreSQL or SQLite engine, not {type(engine).__name__}.")
    with _lock:
        return _backends.setdefault(engine, PiccoloBackend(engine, database, Writer(database)))
