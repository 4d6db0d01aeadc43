"""The SQL that hands a `TriggerContext` to SQLite's triggers, for any driver.

Setting and clearing the context are writes, and so overwrite what the host would read from `changes()`.
Each returns the former count, for `RESTORE_CHANGES` to put back.
"""

import sqlite3
from datetime import UTC, datetime
from typing import Any

from litestar_audit.tracking.trigger_context import TriggerContext

RETURNING_CHANGES = "RETURNING changes() AS changes"
CLEAR_CONTEXT = f"DELETE FROM admin_audit_context {RETURNING_CHANGES}"
ZERO_CHANGES = "DELETE FROM admin_audit_context WHERE 0"
CREATE_COUNTER = "CREATE TEMP TABLE IF NOT EXISTS admin_audit_counter (slot PRIMARY KEY) WITHOUT ROWID"
CREATE_ROWID = "CREATE TEMP TABLE IF NOT EXISTS admin_audit_rowid (id INTEGER PRIMARY KEY)"
RECURSION_ON = "PRAGMA recursive_triggers = ON"
RECURSION_OFF = "PRAGMA recursive_triggers = OFF"
# Only a write can set `changes()`, so this one writes a single temporary row as often as its argument says.
RESTORE_CHANGES = """
    WITH RECURSIVE times(n) AS (SELECT 1 UNION ALL SELECT 1 FROM times LIMIT ?)
    INSERT OR REPLACE INTO temp.admin_audit_counter SELECT n FROM times"""


def set_context(context: TriggerContext) -> tuple[str, list[Any]]:
    """The statement that sets the context, and its arguments.

    It names only the columns that have a value, so that it also runs before a migration has added the rest.
    """
    given = {name: value for name, value in context._asdict().items() if value is not None}
    given["moment"] = str(datetime.now(UTC))
    sql = f"""
        INSERT INTO admin_audit_context ({", ".join(given)}) VALUES ({", ".join("?" * len(given))})
        {RETURNING_CHANGES}"""
    return sql, list(given.values())


def needs_no_context(error: BaseException) -> bool:
    """Whether `error`, from setting or clearing the context, means that no tracked table can be written."""
    return isinstance(error, sqlite3.OperationalError) and (
        str(error) == "no such table: admin_audit_context"
        or getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_READONLY
    )
