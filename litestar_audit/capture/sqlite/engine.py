"""Hands the actor to SQLite's triggers in a row that exists only while one statement runs."""

import asyncio
import re
import sqlite3
from datetime import UTC, datetime
from typing import Any
from weakref import WeakKeyDictionary

from piccolo.engine.sqlite import SQLiteEngine, TransactionType, dict_factory
from piccolo.querystring import QueryString

from litestar_audit.capture.piccolo_queries import CompiledQuery, with_query_log
from litestar_audit.capture.sqlite.installer import SQLiteInstaller, find_table
from litestar_audit.capture.trigger_context import TriggerContext, current_trigger_context
from litestar_audit.capture.write_detection import Statement, classify, without_comments
from litestar_audit.core.event_loops import PerLoop
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.repositories.sql.sqlite import JoinedSession, open_connection
from litestar_audit.repositories.sql.sqlite_connection import BUSY_SECONDS, ThreadedConnection

_CONTEXT_COLUMNS = (*TriggerContext._fields, "moment")
_SET = f"""INSERT INTO admin_audit_context ({", ".join(_CONTEXT_COLUMNS)})
    VALUES ({", ".join("?" for _ in _CONTEXT_COLUMNS)})"""
_CLEAR = "DELETE FROM admin_audit_context"
_NOT_MIGRATED = "no such table: admin_audit_context"
_NAME = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|\[[^\]]*\]|[\w$]+)"""
_ALTERED_TABLE = re.compile(rf"ALTER\s+TABLE\s*(?:{_NAME}\s*\.\s*)?(?P<table>{_NAME})", re.IGNORECASE)


class AuditedSQLiteEngine(SQLiteEngine):
    """Piccolo's `SQLiteEngine`, extended to tell the triggers of tracked tables who is writing.

    Use it as `DB` in piccolo_conf.py. The actor comes from the current request or `audit_context` block.
    The engine also rewrites a tracked table's triggers when a migration alters the table.

    Args:
        path: The database's file.
        log_queries: Print each query.
        log_responses: Print each query's result.
        **connection_kwargs: Passed to `sqlite3.connect`. `timeout`, the seconds to wait for a busy
            database, has a longer default than in Piccolo.
    """

    # Masks the metadata of `audit_context` before the triggers get it. A sync sets it to the log's masking.
    audit_masking: Masking = DEFAULT_MASKING

    def __init__(
        self,
        path: str = "piccolo.sqlite",
        log_queries: bool = False,
        log_responses: bool = False,
        **connection_kwargs: Any,
    ) -> None:
        super().__init__(path, log_queries, log_responses, **{"timeout": BUSY_SECONDS, **connection_kwargs})
        # Writers poll for SQLite's lock, so some of a crowd would starve. In a queue, only the first polls.
        self._queues = PerLoop(asyncio.Lock)
        # Tasks that share a transaction take turns to write, because it has only one context row.
        self._transaction_locks: WeakKeyDictionary[Any, asyncio.Lock] = WeakKeyDictionary()

    async def run_querystring(self, querystring: QueryString, in_pool: bool = False) -> Any:
        """Run a query as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        sql, args = querystring.compile_string(engine_type=self.engine_type)
        return await self._run_attributed(sql, args, querystring)

    async def run_ddl(self, ddl: str, in_pool: bool = False) -> Any:
        """Run raw SQL as Piccolo does, and return its rows. A write also tells the triggers its actor."""
        return await self._run_attributed(ddl, [], ddl)

    async def _run_attributed(self, sql: str, args: list[Any], shown: QueryString | str) -> Any:
        statement = classify(sql, "sqlite")
        query = CompiledQuery(sql, args, shown)
        if statement.verb == "ALTER" and not statement.renames_table:
            return await self._alter(sql, query)
        # DROP counts as a write: it first deletes the table's rows, which can cascade to a tracked table.
        if not (statement.writes or statement.verb == "DROP"):
            return await super().run_querystring(query)
        context = current_trigger_context(self.audit_masking)
        if (connection := open_connection(self)) is not None:
            async with self._transaction_locks.setdefault(connection, asyncio.Lock()):
                return await self._write_joined(connection, statement, query, context)
        return await with_query_log(self, query, lambda: self._write_alone(statement, sql, args, context))

    async def _write_joined(
        self, connection: Any, statement: Statement, query: CompiledQuery, context: TriggerContext
    ) -> Any:
        clear = True
        try:
            try:
                await connection.execute_fetchall(_SET, (*context, _now()))
            except sqlite3.OperationalError as error:
                clear = False
                if str(error) != _NOT_MIGRATED:
                    raise
            if statement.replaces:
                await connection.execute_fetchall("PRAGMA recursive_triggers = ON")
            return await super().run_querystring(query)
        finally:
            if clear:
                await _clear_joined(connection)
            if statement.replaces:
                await connection.execute_fetchall("PRAGMA recursive_triggers = OFF")

    async def _write_alone(
        self, statement: Statement, sql: str, args: list[Any], context: TriggerContext
    ) -> Any:
        def write(connection: sqlite3.Connection) -> Any:
            connection.row_factory = dict_factory
            if statement.replaces:
                # The rows that REPLACE deletes fire a trigger only while recursive triggers are on.
                connection.execute("PRAGMA recursive_triggers = ON")
            connection.execute("BEGIN IMMEDIATE")
            exists = "SELECT 1 FROM sqlite_master WHERE name = 'admin_audit_context'"
            if connection.execute(exists).fetchall():
                connection.execute(_SET, (*context, _now()))
            try:
                return connection.execute(sql, args).fetchall()
            finally:
                # Commit even after an error: SQLite has undone the statement, except for what OR FAIL keeps.
                if connection.in_transaction:
                    if connection.execute(exists).fetchall():
                        connection.execute(_CLEAR)
                    connection.commit()

        # Each write gets a new connection, as it does with Piccolo's own engine.
        connection = ThreadedConnection(self.connection_kwargs)
        try:
            async with await self._queues.get():
                return await connection.call(write)
        finally:
            connection.terminate()

    async def _alter(self, sql: str, query: CompiledQuery) -> Any:
        """Run an ALTER TABLE with the triggers taken off, since a column that they name cannot be dropped."""
        installer = SQLiteInstaller()
        async with self.transaction(TransactionType.immediate) as transaction:
            session = JoinedSession(transaction.connection)
            match = _ALTERED_TABLE.search(without_comments(sql, "sqlite"))
            table = await find_table(session, _unquoted(match["table"])) if match else None
            old = (await installer.installed(session)).get(table or "")
            if old is None or old.plan is None:
                return await super().run_querystring(query)
            await session.fetch("SAVEPOINT litestar_audit")
            try:
                for statement in old.removal:
                    await session.fetch(statement)
                response = await super().run_querystring(query)
                wanted = await installer.after_altering(session, old, old.plan)
                for statement in await installer.installation(session, wanted, None):
                    await session.fetch(statement)
            except BaseException:
                await session.fetch("ROLLBACK TO litestar_audit")
                raise
            finally:
                await session.fetch("RELEASE litestar_audit")
            return response


async def _clear_joined(connection: Any) -> None:
    try:
        await connection.execute_fetchall(_CLEAR)
    except sqlite3.OperationalError as error:
        # The log's own migration may be what has just dropped the table.
        if str(error) != _NOT_MIGRATED:
            raise


def _now() -> str:
    return str(datetime.now(UTC))


def _unquoted(name: str) -> str:
    quote = name[0]
    return name[1:-1].replace(quote * 2, quote) if quote in "\"'`[" else name
