"""Runs one write on SQLite with the context row in place: alone, or in the caller's transaction."""

import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing
from typing import Any

from litestar_audit.capture.sqlite.altering import creates_trigger
from litestar_audit.capture.sqlite.context_sql import (
    CLEAR_CONTEXT,
    CREATE_COUNTER,
    RECURSION_OFF,
    RECURSION_ON,
    RESTORE_CHANGES,
    ZERO_CHANGES,
    needs_no_context,
    set_context,
)
from litestar_audit.capture.sqlite.replacing import CATALOG, plan_replace
from litestar_audit.capture.trigger_context import TriggerContext
from litestar_audit.capture.write_detection import Statement


def changes_rows(statement: Statement) -> bool:
    """Whether a statement may change rows. DROP deletes the table's, which can cascade to a tracked table."""
    return statement.writes or statement.verb == "DROP"


def affects_triggers(statement: Statement, sql: str) -> bool:
    """Whether a statement must be run by `alter_table`."""
    if statement.verb == "CREATE":
        return creates_trigger(sql)
    return statement.verb == "ALTER" and not statement.renames_table


def write_alone(
    connection: sqlite3.Connection, statement: Statement, sql: str, args: list[Any], context: TriggerContext
) -> list[Any]:
    """Run a write and commit it, on a connection of its own that gives rows as dicts. Returns its rows."""

    def run_on_context(sql: str, args: Sequence[Any] = ()) -> bool:
        try:
            connection.execute(sql, args).fetchall()
        except sqlite3.OperationalError as error:
            if not needs_no_context(error):
                raise
            return False
        return True

    connection.execute("BEGIN")
    # The first statement is a write, because a transaction that has read cannot wait for the write lock.
    if has_context := run_on_context(*set_context(context)):
        if statement.replaces:
            plan = plan_replace(sql, connection.execute(CATALOG))
            for gap in plan.gaps:
                connection.execute(gap).fetchall()
            if plan.recursive:
                connection.execute(RECURSION_ON)
        connection.execute(ZERO_CHANGES)
    try:
        with closing(connection.execute(sql, args)) as cursor:
            return cursor.fetchall()
    finally:
        # Commit even after an error: SQLite has undone the statement, except for what OR FAIL keeps.
        if connection.in_transaction:
            if has_context:
                run_on_context(CLEAR_CONTEXT)
            connection.execute("COMMIT")


@asynccontextmanager
async def joined_context(
    connection: Any, statement: Statement, sql: str, context: TriggerContext
) -> AsyncIterator[bool]:
    """Keep the context row in place on an aiosqlite `connection` that gives rows as dicts.

    Yields whether the row is there. If it is not, no tracked table can be written.
    """
    # Each step is undone even if it is cancelled, because aiosqlite runs a statement once it is queued.
    async with AsyncExitStack() as undo:
        if not connection.in_transaction:
            # The caller's transaction has ended early, and each statement now commits by itself.
            undo.push_async_callback(_commit, connection)
            await connection.execute_fetchall("BEGIN")
        try:
            has_context = await _keeping_changes(connection, *set_context(context))
        except BaseException as error:
            if not isinstance(error, sqlite3.Error):
                await _keeping_changes(connection, CLEAR_CONTEXT)
            raise
        if has_context:
            undo.push_async_callback(_keeping_changes, connection, CLEAR_CONTEXT)
        if has_context and statement.replaces:
            plan = plan_replace(sql, await connection.execute_fetchall(CATALOG))
            for gap in plan.gaps:
                await _keeping_changes(connection, gap)
            if plan.recursive:
                undo.push_async_callback(connection.execute_fetchall, RECURSION_OFF)
                await connection.execute_fetchall(RECURSION_ON)
        yield has_context


async def _keeping_changes(connection: Any, sql: str, args: Sequence[Any] = ()) -> bool:
    """Run a write of ours to one row, and leave `changes()` as it was. False if there is no log to write."""
    try:
        rows = await connection.execute_fetchall(sql, args)
    except sqlite3.OperationalError as error:
        if not needs_no_context(error):
            raise
        return False
    for row in rows:
        if row["changes"] == 0:
            await connection.execute_fetchall(ZERO_CHANGES)
        elif row["changes"] > 1:
            await connection.execute_fetchall(CREATE_COUNTER)
            await connection.execute_fetchall(RESTORE_CHANGES, [row["changes"]])
    return True


async def _commit(connection: Any) -> None:
    try:
        if connection.in_transaction:
            await connection.execute_fetchall("COMMIT")
    except sqlite3.Error:
        # A refused COMMIT leaves the transaction open, whereas a statement that commits by itself is undone.
        if connection.in_transaction:
            await connection.execute_fetchall("ROLLBACK")
            await connection.execute_fetchall(ZERO_CHANGES)
        raise
