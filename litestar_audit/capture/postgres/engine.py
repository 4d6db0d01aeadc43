"""Hands the actor to PostgreSQL's triggers in a setting that ends with the transaction.

A setting on the connection would reach the wrong client behind a pooler such as PgBouncer.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import asyncpg
from piccolo.engine.postgres import PostgresEngine
from piccolo.querystring import QueryString

from litestar_audit.capture.piccolo_queries import CompiledQuery, with_query_log
from litestar_audit.capture.postgres.trigger_sql import CONTEXT_SETTING
from litestar_audit.capture.trigger_context import TriggerContext, current_trigger_context
from litestar_audit.capture.write_detection import Statement, classify
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.repositories.sql.postgres import open_connection

_MOST_ARGUMENTS = 32_767
_SET = f"SELECT set_config('{CONTEXT_SETTING}', $1, true)"


class AuditedPostgresEngine(PostgresEngine):
    """Piccolo's `PostgresEngine`, extended to tell the triggers of tracked tables who is writing.

    Use it as `DB` in piccolo_conf.py. It takes the same arguments and raises the same errors as
    `PostgresEngine`. The actor comes from the current request or `audit_context` block, and lasts for one
    transaction, so the engine is safe behind a pooler such as PgBouncer.
    """

    # Masks the metadata of `audit_context` before the triggers get it. A sync sets it to the log's masking.
    audit_masking: Masking = DEFAULT_MASKING

    async def run_querystring(self, querystring: QueryString, in_pool: bool = True) -> Any:
        """Run a query as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        sql, args = querystring.compile_string(engine_type=self.engine_type)
        return await self._run_attributed(sql, args, querystring, in_pool)

    async def run_ddl(self, ddl: str, in_pool: bool = True) -> Any:
        """Run raw SQL as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        return await self._run_attributed(ddl, [], ddl, in_pool)

    async def _run_attributed(
        self, sql: str, args: list[Any], shown: QueryString | str, in_pool: bool
    ) -> Any:
        statement = classify(sql, "postgres")
        query = CompiledQuery(sql, args, shown)
        if not (statement.writes or statement.calls_function):
            return await super().run_querystring(query, in_pool)
        context = _array_literal(current_trigger_context(self.audit_masking))
        if (connection := open_connection(self)) is not None:
            # The context is set before every write, because a rollback to a savepoint restores an older one.
            await connection.execute(_SET, context)
            return await super().run_querystring(query, in_pool)
        # A placeholder that the caller gave no value for must stay an error, and not receive the context.
        if statement.is_plain_write and len(args) < _MOST_ARGUMENTS and f"${len(args) + 1}" not in sql:
            combined = CompiledQuery(_with_context(sql, statement, len(args) + 1), [*args, context], shown)
            try:
                return await super().run_querystring(combined, in_pool)
            except asyncpg.FeatureNotSupportedError:
                # A table with rules cannot be written inside a WITH, so the statement is run again alone.
                # If the error had another cause, the second attempt raises it too.
                pass
        return await with_query_log(
            self, query, lambda: self._run_in_transaction(sql, args, context, in_pool)
        )

    async def _run_in_transaction(self, sql: str, args: list[Any], context: str, in_pool: bool) -> Any:
        async def attempt(connection: Any) -> Any:
            async with connection.transaction():
                await connection.execute(_SET, context)
                return await connection.fetch(sql, *args)

        async with self._connection(in_pool) as connection:
            try:
                return await attempt(connection)
            except asyncpg.InvalidCachedStatementError:
                # asyncpg retries a stale prepared statement, but not inside the transaction that we added.
                return await attempt(connection)
            except (asyncpg.InvalidTransactionTerminationError, asyncpg.ActiveSQLTransactionError):
                # The statement cannot run in a transaction, as with a procedure that commits. The attempt was
                # rolled back, so run the statement without the context, which a commit would discard anyway.
                return await connection.fetch(sql, *args)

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


def _with_context(sql: str, statement: Statement, position: int) -> str:
    """One statement that sets the context and then writes, which saves three round trips."""
    set_context = _SET.replace("$1", f"${position}")
    if statement.returns_rows:
        return f"WITH written AS ({sql}\n) SELECT * FROM written WHERE ({set_context}) IS NOT NULL"
    return f"WITH written AS ({sql}\n) SELECT WHERE ({set_context}) IS NULL"


def _array_literal(context: TriggerContext) -> str:
    items = (
        "NULL" if t is None else '"' + t.replace("\\", "\\\\").replace('"', '\\"') + '"' for t in context
    )
    return "{" + ",".join(items) + "}"
