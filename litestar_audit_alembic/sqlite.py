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
        if not self.as_sql and not event.contains(self.dialect, "do_execute", _execute):
            event.listen(self.dialect, "do_execute", _execute, insert=True)


def _execute(cursor: Any, sql: str, parameters: Any, context: Any) -> bool:
    """Return whether the statement has been run. If not, SQLAlchemy runs it."""
    if context is None or not _MAY_CHANGE_SCHEMA.search(sql):
        return False
    with closing(context.root_connection.connection.cursor()) as side_cursor:
        side_cursor.execute(_OUR_TRIGGERS)
        if not side_cursor.fetchall():
            return False
        from litestar_audit.capture.sqlite.cursor_altering import change_schema

        return change_schema(side_cursor, sql, lambda: cursor.execute(sql, parameters))
