"""Hands the actor to PostgreSQL's triggers in a setting that ends with the transaction.

A setting on the connection would reach the wrong client behind a pooler such as PgBouncer.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

import asyncpg
from piccolo.engine.postgres import AsyncBatch, PostgresEngine
from piccolo.query.base import Query
from piccolo.querystring import QueryString

from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.piccolo.actor.execution import CompiledQuery, with_query_log
from litestar_audit.tracking.postgres.context_sql import (
    CLEAR_FOR_SESSION,
    RESEND_SIGNAL,
    set_for_direct_session,
    set_for_transaction,
    setting_value,
    with_context,
)
from litestar_audit.tracking.statements import Statement, classify, may_end_transaction
from litestar_audit.tracking.trigger_context import current_trigger_context

_MOST_ARGUMENTS = 32_767
_SET = set_for_transaction("$1")


class AuditedPostgresEngine(PostgresEngine):
    """Piccolo's `PostgresEngine`, extended to tell the triggers of tracked tables who is writing.

    Use it as `DB` in piccolo_conf.py. It takes the same arguments and raises the same errors as
    `PostgresEngine`. The actor comes from the current request or `audit_context` block, and lasts for one
    transaction, so the engine is safe behind a pooler such as PgBouncer.
    """

    # Masks the metadata of `audit_context` before the triggers get it. A sync sets it to the log's masking.
    audit_masking: Masking = DEFAULT_MASKING
    # Becomes true when the server turns out to have `log_statement = mod`.
    _server_logs_writes = False

    async def run_querystring(self, querystring: QueryString, in_pool: bool = True) -> Any:
        """Run a query as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        sql, args = querystring.compile_string(engine_type=self.engine_type)
        return await self._run_attributed(sql, args, querystring, in_pool)

    async def run_ddl(self, ddl: str, in_pool: bool = True) -> Any:
        """Run raw SQL as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        return await self._run_attributed(ddl, [], ddl, in_pool)

    async def batch(
        self, query: Query[Any, Any], batch_size: int = 100, node: str | None = None
    ) -> AsyncBatch:
        """Read a query's rows in batches as Piccolo does. A write also tells the triggers its actor."""
        plain = await super().batch(query, batch_size, node)
        return _AttributedBatch(plain.connection, query, batch_size, masking=self.audit_masking)

    async def _run_attributed(
        self, sql: str, args: list[Any], shown: QueryString | str, in_pool: bool
    ) -> Any:
        statement = classify(sql, "postgres")
        if not (statement.writes or statement.calls_function):
            return await super().run_querystring(CompiledQuery(sql, args, shown), in_pool)
        return await with_query_log(self, shown, lambda: self._write(statement, sql, args, in_pool))

    async def _write(self, statement: Statement, sql: str, args: list[Any], in_pool: bool) -> Any:
        context = setting_value(current_trigger_context(self.audit_masking))
        async with self._connection(in_pool) as connection:
            if self.current_transaction.get() and _is_in_transaction(connection):
                # The context is set before every write, because a rollback to a savepoint restores an older
                # one. In a transaction that has failed, the statement itself raises the error.
                with suppress(asyncpg.InFailedSQLTransactionError):
                    await connection.execute(_SET, context)
                return await connection.fetch(sql, *args)
            if statement.is_plain_write and not self._server_logs_writes and _has_room(sql, len(args)):
                combined = with_context(sql, statement, f"${len(args) + 1}")
                try:
                    return await connection.fetch(combined, *args, context)
                except asyncpg.PostgresError as error:
                    if isinstance(error, asyncpg.UndefinedObjectError) and RESEND_SIGNAL in str(error):
                        self._server_logs_writes = True
                    elif not _was_refused_unrun(error):
                        raise
            if statement.verb in ("CALL", "DO") and await may_end_transaction(sql, connection.fetch):
                return await _run_across_transactions(connection, sql, args, context)
            return await _run_in_transaction(connection, sql, args, context)

    @asynccontextmanager
    async def _connection(self, in_pool: bool) -> AsyncIterator[Any]:
        if transaction := self.current_transaction.get():
            yield transaction.connection
        elif in_pool and self.pool:
            async with self.pool.acquire() as pooled:
                yield pooled
        else:
            connection = await self.get_new_connection()
            try:
                yield connection
            finally:
                await connection.close()


@dataclass
class _AttributedBatch(AsyncBatch):
    masking: Masking = DEFAULT_MASKING

    async def __aenter__(self) -> Self:
        # Piccolo opens a transaction and a cursor here. The statement runs when its first rows are fetched.
        await super().__aenter__()
        sql, _ = self.query.querystrings[0].compile_string()
        statement = classify(sql, "postgres")
        if statement.writes or statement.calls_function:
            await self.connection.execute(_SET, setting_value(current_trigger_context(self.masking)))
        return self


def _is_in_transaction(connection: Any) -> bool:
    """Whether the connection's transaction is still open.

    It is not after an early `commit()`, or when a task has kept the connection beyond its transaction.
    """
    try:
        return not connection.is_closed() and connection.is_in_transaction()
    except asyncpg.InterfaceError:
        # asyncpg raises this error for a connection that has gone back to the pool.
        return False


def _has_room(sql: str, given: int) -> bool:
    """Whether the context can be the next argument. Too few or too many arguments must stay an error."""
    return given < _MOST_ARGUMENTS and f"${given + 1}" not in sql and (not given or f"${given}" in sql)


def _was_refused_unrun(error: asyncpg.PostgresError) -> bool:
    """Whether the server refused a statement of `with_context` before running any of it.

    The write is then sent again by itself. Either it works, as on a table with rules, or it fails with
    an error that speaks of the user's statement and not of ours.
    """
    details = error.as_dict()
    return "context" not in details and (
        "position" in details
        or details.get("server_source_filename") == "rewriteHandler.c"
        or isinstance(error, asyncpg.ReadOnlySQLTransactionError)
    )


async def _run_in_transaction(connection: Any, sql: str, args: list[Any], context: str) -> Any:
    async def attempt() -> Any:
        # asyncpg's own `transaction()` would make a savepoint if the caller had ended theirs with raw SQL.
        try:
            await connection.execute("BEGIN")
            await connection.execute(_SET, context)
            rows = await connection.fetch(sql, *args)
        except BaseException:
            if _is_in_transaction(connection):
                await connection.execute("ROLLBACK")
            raise
        await connection.execute("COMMIT")
        return rows

    try:
        return await attempt()
    except asyncpg.InvalidCachedStatementError:
        # asyncpg retries a stale prepared statement, but not inside the transaction that we added.
        return await attempt()
    except asyncpg.ActiveSQLTransactionError as error:
        # An error with a context comes from inside a function, part of which has run and must not run again.
        if "context" in error.as_dict():
            raise
    # The statement is one like VACUUM, which cannot run in a transaction and changes no rows.
    return await connection.fetch(sql, *args)


async def _run_across_transactions(connection: Any, sql: str, args: list[Any], context: str) -> Any:
    """Run a procedure that commits. Only a setting of the session outlasts that, so a pooler gets none."""
    try:
        await connection.execute(set_for_direct_session("$1", "$2"), context, connection.get_server_pid())
        return await connection.fetch(sql, *args)
    finally:
        if not connection.is_closed():
            await connection.execute(CLEAR_FOR_SESSION)
