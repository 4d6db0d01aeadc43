"""Hands the actor of an SQLAlchemy statement to SQLite's triggers, in a row that lasts as long as it runs.

A statement that changes the schema is run so that the triggers stay right.
"""

import logging
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.pool import ConnectionPoolEntry, PoolProxiedConnection

from litestar_audit.core.concurrency import run_to_end
from litestar_audit.db.database import Row
from litestar_audit.db.sqlite import JoinedSession
from litestar_audit.sqlalchemy.actor.execution import Execution, named_rows, write_lock
from litestar_audit.tracking.sqlite.altering import alter_table, drop_table
from litestar_audit.tracking.sqlite.context_sql import (
    CLEAR_CONTEXT,
    CREATE_COUNTER,
    RETURNING_CHANGES,
    needs_no_context,
)
from litestar_audit.tracking.sqlite.writes import affects_triggers, changes_rows, joined_context
from litestar_audit.tracking.statements import Statement, classify
from litestar_audit.tracking.trigger_context import TriggerContext, current_trigger_context


class CursorSession(JoinedSession):
    """A session on a DB-API connection. Its `fetch` blocks, and so needs no event loop."""

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        with closing(self._joined.cursor()) as cursor:
            cursor.execute(sql, {str(number): value for number, value in enumerate(args, 1)})
            return list(cursor.fetchall())


def change_schema(connection: Any, sql: str, run: Callable[[], object]) -> bool:
    """Call `run`, which runs `sql` on the DB-API `connection`, and keep the triggers right.

    Returns False, with nothing run, if `sql` needs no such care.
    """

    async def run_statement() -> None:
        run()

    statement = classify(sql, "sqlite")
    if statement.verb == "DROP":
        run_to_end(drop_table(CursorSession(connection), sql, run_statement))
    elif affects_triggers(statement, sql):
        run_to_end(alter_table(CursorSession(connection), sql, run_statement))
    else:
        return False
    return True


logger = logging.getLogger("litestar_audit")

_HAS_COUNTER = "litestar_audit.has_counter"
# By default, the driver begins a transaction before a statement that starts with one of these words.
_BEGINNING_VERBS = ("INSERT", "UPDATE", "DELETE", "REPLACE")
_WITHOUT_BEGINNING = "WITH admin_audit_nothing AS (SELECT 1) "


def create_counter(dbapi: Any, record: ConnectionPoolEntry, pooled: PoolProxiedConnection) -> None:
    """Create our temporary table when a connection is first taken from the pool.

    A write would create it when it needs it, but that aborts any query whose rows are still being read.
    """
    own: Any = pooled.driver_connection
    if _HAS_COUNTER in record.info or (own.in_transaction and getattr(own, "autocommit", None) is not False):
        return
    record.info[_HAS_COUNTER] = True
    try:
        with closing(dbapi.cursor()) as cursor:
            cursor.execute(CREATE_COUNTER)
        dbapi.commit()
    except sqlite3.Error as error:
        # The connection may be meant only for reading. If not, a write tries again and raises the error.
        logger.debug("A connection has no temporary table for the audit log yet: %s", error)


def run_attributed(execution: Execution) -> bool:
    """If a statement may write, run it with the context row in place. Returns whether it was run."""
    statement = classify(execution.sql, "sqlite")
    if not (changes_rows(statement) or affects_triggers(statement, execution.sql)):
        return False
    context = current_trigger_context(execution.masking)
    with write_lock(execution.connection):
        connection = _SQLiteDriverConnection(execution.connection, statement)
        leaves_rows = statement.returns_rows and (
            execution.is_streamed or not execution.connection.dialect.is_async
        )
        delays_commit = leaves_rows and not connection.in_transaction
        begins = connection.begins_next
        try:
            with connection.commit_delayed() if delays_commit else nullcontext():
                run_to_end(_write(connection, execution, statement, context))
        except sqlite3.OperationalError as error:
            if begins and connection.cannot_compile(execution.sql, error):
                # The driver would have refused the statement before beginning a transaction.
                connection.roll_back()
            raise
    return True


async def _write(
    connection: "_SQLiteDriverConnection", execution: Execution, statement: Statement, context: TriggerContext
) -> None:
    async def run() -> None:
        connection.begins_next = False
        execution.run()

    async with joined_context(connection, statement, execution.sql, context) as has_context:
        if has_context and statement.verb in ("ALTER", "CREATE"):
            await alter_table(CursorSession(execution.connection.connection), execution.sql, run)
        else:
            await run()


class _SQLiteDriverConnection:
    """The connection below an SQLAlchemy `Connection`, with the methods that `joined_context` awaits.

    Attributes:
        begins_next: Whether the driver would begin a transaction for the host's statement. Our first write
            then begins it instead. No other statement of ours may begin one.
    """

    def __init__(self, connection: Connection, statement: Statement) -> None:
        pooled: Any = connection.connection
        self._dbapi, self._own = pooled.dbapi_connection, pooled.driver_connection
        self._is_async = connection.dialect.is_async
        self._is_commit_delayed = False
        self.begins_next = (
            statement.verb in _BEGINNING_VERBS
            and not self._own.in_transaction
            and self._own.isolation_level is not None
            # From Python 3.12, `autocommit=True` overrides the isolation level.
            and getattr(self._own, "autocommit", None) is not True
        )

    @property
    def in_transaction(self) -> bool:
        """Whether a write made now would stay uncommitted."""
        return self.begins_next or self._is_commit_delayed or self._own.in_transaction

    async def execute_fetchall(self, sql: str, args: Sequence[Any] = ()) -> list[dict[str, Any]]:
        """Run a statement of ours, and return its rows."""
        try:
            return self._fetch(sql, args)
        except sqlite3.Error as error:
            if sql == CLEAR_CONTEXT and not needs_no_context(error):
                # A context row that got committed would name its actor for every client's writes.
                self.roll_back()
            raise

    def _fetch(self, sql: str, args: Sequence[Any] = ()) -> list[dict[str, Any]]:
        if not self.begins_next and sql.lstrip().startswith(_BEGINNING_VERBS):
            sql = _WITHOUT_BEGINNING + sql
        if self._is_async and sql.endswith(RETURNING_CHANGES):
            # Every write has two such statements. A cursor would take four trips to aiosqlite's thread.
            rows = self._dbapi.run_async(lambda own: own.execute_fetchall(sql, args))
            return [{"changes": changes} for (changes,) in rows]
        with self._cursor() as cursor:
            cursor.execute(sql, args)
            return named_rows(cursor)

    def cannot_compile(self, sql: str, error: sqlite3.Error) -> bool:
        """Whether `sql` raises `error` even when it is not run."""
        try:
            self._fetch(f"EXPLAIN {sql}")
        except sqlite3.Error as again:
            return again.args == error.args
        return False

    def roll_back(self) -> None:
        """Undo the transaction, if one is open."""
        self._dbapi.rollback()

    def _cursor(self, *, streams: bool = False) -> "closing[Any]":
        """A new cursor. That of aiosqlite fetches all of its rows at once, unless it `streams`."""
        return closing(self._dbapi.cursor(server_side=streams) if self._is_async else self._dbapi.cursor())

    @contextmanager
    def commit_delayed(self) -> Iterator[None]:
        """Keep statements that would each commit by themselves in one transaction, without a BEGIN.

        SQLite refuses a COMMIT while the host has yet to fetch the rows of a RETURNING. But it commits by
        itself when the last unfinished write ends, so we keep a write of our own unfinished for the block.
        """
        self._fetch(CREATE_COUNTER)
        with self._cursor(streams=True) as held:
            held.execute(f"{_WITHOUT_BEGINNING} REPLACE INTO temp.admin_audit_counter VALUES (1) RETURNING 1")
            self._is_commit_delayed = True
            try:
                yield
            finally:
                self._is_commit_delayed = False
                held.fetchall()
                self._fetch("DELETE FROM temp.admin_audit_counter WHERE 0")
