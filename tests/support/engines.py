"""Piccolo's engines beside the audited ones, for tests that compare them."""

from typing import NamedTuple

from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine

from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine


class Engines(NamedTuple):
    plain: type
    audited: type


ENGINES = {
    "sqlite": Engines(SQLiteEngine, AuditedSQLiteEngine),
    "postgres": Engines(PostgresEngine, AuditedPostgresEngine),
}


def make_engine(engine_class, database, *, log_queries=False, log_responses=False, **driver_options):
    logs = {"log_queries": log_queries, "log_responses": log_responses}
    if database.kind == "sqlite":
        return engine_class(database.name, **logs, **driver_options)
    return engine_class(config={"dsn": database.url, **driver_options}, extensions=(), **logs)
