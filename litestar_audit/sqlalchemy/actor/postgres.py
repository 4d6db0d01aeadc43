"""Hands the actor of an SQLAlchemy statement to PostgreSQL's triggers, for its transaction alone.

Only an `Exception` is cleaned up after. On a cancellation or an interrupt, SQLAlchemy closes the connection.
"""

import re
from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, RootTransaction

from litestar_audit.core.concurrency import run_to_end
from litestar_audit.sqlalchemy.actor.execution import Execution, named_rows, write_lock
from litestar_audit.tracking.postgres.context_sql import (
    CLEAR_FOR_SESSION,
    set_for_direct_session,
    set_for_transaction,
    setting_value,
)
from litestar_audit.tracking.statements import Statement, classify, may_end_transaction, split_script
from litestar_audit.tracking.trigger_context import current_trigger_context

# libpq's number for a connection that is in no transaction.
_IDLE = 0


class _Driver(NamedTuple):
    """How to ask a driver's own connection about itself, and how to give it arguments."""

    is_in_transaction: Callable[[Any], bool]
    is_closed: Callable[[Any], bool]
    process_id: Callable[[Any], int]
    with_placeholders: Callable[[str], str]
    # Whether, under AUTOCOMMIT, an `executemany` that fails keeps its earlier rows.
    commits_row_by_row: bool = False


_ON_LIBPQ = _Driver(
    is_in_transaction=lambda own: own.info.transaction_status != _IDLE,
    is_closed=lambda own: bool(own.closed),
    process_id=lambda own: own.info.backend_pid,
    with_placeholders=cache(lambda sql: re.sub(r"\$\d", "%s", sql)),
)
DRIVERS = {
    "asyncpg": _Driver(
        is_in_transaction=lambda own: own.is_in_transaction(),
        is_closed=lambda own: own.is_closed(),
        process_id=lambda own: own.get_server_pid(),
        with_placeholders=lambda sql: sql,
    ),
    "psycopg": _ON_LIBPQ,
    "psycopg2": _ON_LIBPQ._replace(commits_row_by_row=True),
}


class PostgresDriverConnection:
    """The connection below an SQLAlchemy `Connection`. What is sent here fires no event and is not echoed."""

    def __init__(self, connection: Connection) -> None:
        self._driver = DRIVERS[connection.dialect.driver]
        self.commits_row_by_row = self._driver.commits_row_by_row
        self._dbapi: Any = connection.connection.dbapi_connection
        self._own: Any = connection.connection.driver_connection

    def is_in_transaction(self) -> bool:
        """Whether the server has a transaction open, whatever SQLAlchemy believes."""
        return not self.is_closed() and self._driver.is_in_transaction(self._own)

    def is_closed(self) -> bool:
        """Whether the connection is closed or lost."""
        return self._driver.is_closed(self._own)

    def commits_each_statement(self) -> bool:
        """Whether the next statement would be a transaction by itself."""
        return self._dbapi.autocommit and not self.is_in_transaction()

    def process_id(self) -> int:
        """The id of the server's process, as the server or a pooler gave it."""
        return self._driver.process_id(self._own)

    def execute(self, sql: str, *args: Any) -> None:
        """Run `sql`, which has `$1`, `$2` and so on once each and in order."""
        with closing(self._dbapi.cursor()) as cursor:
            cursor.execute(self._driver.with_placeholders(sql), args)

    def fetch(self, sql: str, *args: Any) -> list[dict[str, Any]]:
        """Like `execute`, but return the rows."""
        with closing(self._dbapi.cursor()) as cursor:
            cursor.execute(self._driver.with_placeholders(sql), args)
            return named_rows(cursor)


def error_code(error: BaseException) -> str | None:
    """The SQLSTATE of a driver's error, or None for any other error."""
    return getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)


_SET = set_for_transaction("$1")
_IN_FAILED_TRANSACTION = "25P02"
_REFUSED_IN_TRANSACTION = "25001"
# After a statement with one of these verbs, the transaction still has the context that it had before.
_KEEP_CONTEXT = frozenset({"SELECT", "WITH", "INSERT", "UPDATE", "DELETE", "MERGE", "SAVEPOINT", "RELEASE"})
_CONTROLS_TRANSACTION = re.compile(
    r"(?:ABORT|BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT|START|(?:PREPARE|SET)\s+TRANSACTION)\b"
)

# The context that each open transaction is known to have, which saves its later writes a round trip.
_contexts: WeakKeyDictionary[RootTransaction, str] = WeakKeyDictionary()


def run_attributed(execution: Execution) -> bool:
    """If a statement may write, tell the triggers its actor and run it. Returns whether it was run."""
    statement = classify(execution.sql, "postgres")
    # psycopg takes several statements in one text, of which any may write.
    parts = split_script(execution.sql, "postgres") if ";" in execution.sql else []
    script = parts if len(parts) > 1 else []
    transaction = execution.connection.get_transaction()
    if transaction in _contexts and not PostgresDriverConnection(execution.connection).is_in_transaction():
        # The host has ended the transaction on the driver's own connection.
        _forget_context(transaction)
    try:
        if not (statement.writes or statement.calls_function or script):
            return False
        context = setting_value(current_trigger_context(execution.masking))
        with write_lock(execution.connection):
            _write(execution, statement, script, context)
        return True
    finally:
        if script or statement.verb not in _KEEP_CONTEXT:
            _forget_context(transaction)


def _forget_context(transaction: RootTransaction | None) -> None:
    if transaction is not None:
        _contexts.pop(transaction, None)


def _write(execution: Execution, statement: Statement, script: list[str], context: str) -> None:
    connection = PostgresDriverConnection(execution.connection)

    async def fetch(sql: str, names: list[str]) -> list[dict[str, Any]]:
        return connection.fetch(sql, names)

    if not connection.commits_each_statement():
        # A transaction's isolation level can be chosen only before its first query, which ours would be.
        if connection.is_in_transaction() or not any("ISOLATION LEVEL" in part for part in script):
            _set_in_open_transaction(connection, execution.connection.get_transaction(), context)
        execution.run()
    elif execution.is_streamed or any(map(_CONTROLS_TRANSACTION.match, script)):
        # A transaction of ours would change what these do. Without one, the driver refuses to stream.
        execution.run()
    elif (script or statement.verb in ("CALL", "DO")) and run_to_end(
        may_end_transaction(execution.sql, fetch)
    ):
        _run_across_transactions(connection, execution, context)
    else:
        _run_in_own_transaction(connection, execution, statement, context)


def _set_in_open_transaction(
    connection: PostgresDriverConnection, transaction: RootTransaction | None, context: str
) -> None:
    if transaction is not None and _contexts.get(transaction) == context:
        return
    _forget_context(transaction)
    try:
        connection.execute(_SET, context)
    except Exception as error:
        # In a transaction that has failed, the host's statement raises this error itself.
        if error_code(error) != _IN_FAILED_TRANSACTION:
            raise
    else:
        if transaction is not None:
            _contexts[transaction] = context


def _run_in_own_transaction(
    connection: PostgresDriverConnection, execution: Execution, statement: Statement, context: str
) -> None:
    def begin() -> None:
        connection.execute("BEGIN")
        connection.execute(_SET, context)

    def commit_and_begin() -> None:
        connection.execute("COMMIT")
        begin()

    try:
        begin()
        execution.run(commit_and_begin if connection.commits_row_by_row else None)
    except Exception as error:
        if connection.is_in_transaction():
            connection.execute("ROLLBACK")
        if error_code(error) != _REFUSED_IN_TRANSACTION or statement.verb in (*_KEEP_CONTEXT, "CALL", "DO"):
            raise
    else:
        connection.execute("COMMIT")
        return
    # The statement is one like VACUUM, which cannot run in a transaction and changes no rows.
    execution.run()


def _run_across_transactions(
    connection: PostgresDriverConnection, execution: Execution, context: str
) -> None:
    """Run a procedure that commits. Only a setting of the session outlasts that, so a pooler gets none."""
    connection.execute(set_for_direct_session("$1", "$2"), context, connection.process_id())
    try:
        execution.run()
    except Exception:
        if not connection.is_closed():
            connection.execute(CLEAR_FOR_SESSION)
        raise
    connection.execute(CLEAR_FOR_SESSION)
