"""Piccolo's own engines, for the tables that are not tracked."""

import os

from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine

URL = os.environ["DATABASE_URL"]
ON_POSTGRES = URL.startswith("postgresql:")


def plain_engine(name: str) -> PostgresEngine | SQLiteEngine:
    """On SQLite each name has its own file, because a connection pays for every trigger in its file."""
    return PostgresEngine({"dsn": URL}, extensions=()) if ON_POSTGRES else SQLiteEngine(f"{URL}.{name}")
