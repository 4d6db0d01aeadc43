"""Hands a migration's changes of schema to `litestar_audit`, if the SQLite database has tracked tables."""

import re
from contextlib import closing
from typing import Any

from alembic.ddl.sqlite import SQLiteImpl
from sqlalchemy import event

_MAY_CHANGE_SCHEMA = re.compile(r"\b(?:(?:ALTER|DROP)\s+TABLE|CREATE\s+TRIGGER)\b", re.IGNORECASE)
_OUR_TRIGGERS = "SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'admin_audit_track_*'"


class TrackedSQLiteImpl(SQLiteImpl):
    """Alembic uses the newest class that names a dialect, and creates one for each run."""

    __dialect__ = "sqlite"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Listening, unlike overriding the operations, also covers SQL that is sent through `op.get_bind()`.
        if not event.contains(self.dialect, "do_execute", _execute):
            event.listen(self.dialect, "do_execute", _execute)


def _execute(cursor: Any, sql: str, parameters: Any, context: Any) -> bool:
    """Return whether the statement has been run. If not, SQLAlchemy runs it."""
    if context is None or not _MAY_CHANGE_SCHEMA.search(sql):
        return False
    connection = context.root_connection.connection
    with closing(connection.cursor()) as catalog:
        catalog.execute(_OUR_TRIGGERS)
        if not catalog.fetchall():
            return False
    from litestar_audit.sqlalchemy.actor.sqlite import change_schema

    return change_schema(connection, sql, lambda: cursor.execute(sql, parameters))
