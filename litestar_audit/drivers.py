"""`audit_transaction`, which carries the actor on a driver's own connection, for an app without an ORM."""

from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, contextmanager
from typing import Any

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.tracking.postgres.column_sql import literal
from litestar_audit.tracking.postgres.context_sql import set_for_transaction, setting_value
from litestar_audit.tracking.postgres.trigger_sql import CONTEXT_SETTING
from litestar_audit.tracking.sqlite.context_sql import CLEAR_CONTEXT, set_context
from litestar_audit.tracking.trigger_context import TriggerContext, current_trigger_context

# How many blocks are open on each connection, by its `id`.
_depths: Counter[int] = Counter()


def audit_transaction(connection: Any, *, masking: Masking = DEFAULT_MASKING) -> "_Transaction":
    """A transaction whose writes to tracked tables name the current actor, request and tenant.

    Write `async with audit_transaction(connection):`, or a plain `with` on psycopg's synchronous connection.
    The block commits at its end, and rolls back on an error. Inside a transaction it is a savepoint.
    The actor is read as the block is entered, so put `audit_context` or `pause_tracking` around it.

    Args:
        connection: A connection of asyncpg, psycopg 3 or aiosqlite, which no other task is using.
            On SQLite, the block can hold no commit, savepoint or further block.
        masking: Masks the metadata of `audit_context`. Pass the same as in `AuditConfig`.

    Raises:
        TypeError: `connection` is something else, such as a pool.
    """
    return _Transaction(connection, masking)


class _Transaction:
    def __init__(self, connection: Any, masking: Masking) -> None:
        self._connection = connection
        self._masking = masking
        self._drivers = {base.__module__.partition(".")[0] for base in type(connection).__mro__}
        self._is_sqlite = "aiosqlite" in self._drivers
        is_postgres = self._drivers & {"asyncpg", "psycopg"} and hasattr(connection, "transaction")
        if not (self._is_sqlite or is_postgres):
            raise TypeError(
                "audit_transaction takes one connection of asyncpg, psycopg 3 or aiosqlite, "
                f"not {type(connection).__module__}.{type(connection).__name__}."
            )

    async def __aenter__(self) -> None:
        block = _on_sqlite if self._is_sqlite else _on_postgres
        self._async_stack = AsyncExitStack()
        context = current_trigger_context(self._masking)
        await self._async_stack.enter_async_context(block(self._connection, context))

    async def __aexit__(self, *error: Any) -> bool | None:
        return await self._async_stack.__aexit__(*error)

    def __enter__(self) -> None:
        if "psycopg" not in self._drivers:
            raise TypeError("This connection is async. Write `async with audit_transaction(connection):`.")
        self._stack = ExitStack()
        self._stack.enter_context(_on_sync_postgres(self._connection, current_trigger_context(self._masking)))

    def __exit__(self, *error: Any) -> bool | None:
        return self._stack.__exit__(*error)


@contextmanager
def _nesting(connection: Any) -> Iterator[int]:
    _depths[id(connection)] += 1
    try:
        yield _depths[id(connection)]
    finally:
        _depths[id(connection)] -= 1
        if not _depths[id(connection)]:
            del _depths[id(connection)]


def _set_and_restore(context: TriggerContext, depth: int) -> tuple[str, str]:
    """The statements around a block. A released savepoint would leave its actor to the transaction."""
    # They have no arguments and their rows are not read, so they suit any driver and any row factory.
    saved = f"'litestar_audit.outer_context_{depth}'"
    save = f"set_config({saved}, current_setting('{CONTEXT_SETTING}', true), true)"
    return (
        set_for_transaction(f"CASE WHEN {save} IS NOT NULL THEN {literal(setting_value(context))} END"),
        set_for_transaction(f"current_setting({saved})"),
    )


@asynccontextmanager
async def _on_postgres(connection: Any, context: TriggerContext) -> AsyncIterator[None]:
    with _nesting(connection) as depth:
        setting, restoring = _set_and_restore(context, depth)
        async with connection.transaction():
            await connection.execute(setting)
            yield
            await connection.execute(restoring)


@contextmanager
def _on_sync_postgres(connection: Any, context: TriggerContext) -> Iterator[None]:
    with _nesting(connection) as depth, connection.transaction():
        setting, restoring = _set_and_restore(context, depth)
        connection.execute(setting)
        yield
        connection.execute(restoring)


@asynccontextmanager
async def _on_sqlite(connection: Any, context: TriggerContext) -> AsyncIterator[None]:
    with _nesting(connection) as depth:
        if depth > 1:
            raise AuditConfigError(
                "This SQLite connection is in an audit_transaction already. Give each task its own."
            )
        is_outermost = not connection.in_transaction
        try:
            await connection.execute("SAVEPOINT admin_audit")
            # A context row that got committed would name its actor for every client's writes. The insert's
            # row is left unread, because SQLite refuses to commit while a write is unfinished.
            async with connection.cursor() as unfinished:
                await unfinished.execute(*set_context(context))
                yield
            await connection.execute_fetchall(CLEAR_CONTEXT)
            await connection.execute("RELEASE admin_audit")
        except BaseException:
            if is_outermost:
                await connection.rollback()
            elif connection.in_transaction:
                await connection.execute("ROLLBACK TO admin_audit")
                await connection.execute("RELEASE admin_audit")
            raise
