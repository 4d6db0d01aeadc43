"""One transaction on PostgreSQL: the log's own, or a savepoint in the caller's."""

import asyncio
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, nullcontext
from typing import Any
from weakref import WeakValueDictionary

from litestar_audit.repositories.sql import postgres_samples
from litestar_audit.repositories.sql.database import (
    LOG,
    Row,
    Scan,
    Session,
)

_joined_locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
# The planner expects a search to fill its page at once, and so would never pay for starting workers.
_IN_PARALLEL = "SET LOCAL parallel_setup_cost = 0; SET LOCAL parallel_tuple_cost = 0"


@asynccontextmanager
async def _default_search_path(connection: Any) -> AsyncIterator[None]:
    """Use the path that the connection started with, which is that of the log's own connections too."""
    callers_path = await connection.fetchval("SHOW search_path")
    await connection.execute("SET LOCAL search_path TO DEFAULT")
    yield
    # After an error, rolling back to the savepoint restores the path.
    await connection.execute("SELECT set_config('search_path', $1, true)", callers_path)


@asynccontextmanager
async def savepoint(connection: Any, *, keep: bool) -> AsyncIterator[None]:
    """Without a savepoint, a caller who catches our error would silently lose their whole transaction."""
    # Tasks can share a transaction, but its connection runs one statement at a time.
    async with _joined_locks.setdefault(id(connection), asyncio.Lock()):
        # The caller may have set a search path that hides the log. Asking here costs no round trip.
        status = await connection.execute(
            f"SAVEPOINT litestar_audit; SELECT WHERE to_regclass('{LOG}') IS NULL"
        )
        undo = "ROLLBACK TO litestar_audit; "
        try:
            async with _default_search_path(connection) if status == "SELECT 1" else nullcontext():
                yield
            if keep:
                undo = ""
        finally:
            await connection.execute(f"{undo}RELEASE litestar_audit")


class PostgresSession(Session):
    def __init__(self, connection: Any) -> None:
        self._connection = connection

    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]:
        rows: Sequence[Row] = await self._connection.fetch(sql, *args)
        return rows

    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        if rows:
            arrays = ", ".join(f"${n}::{type}[]" for n, type in enumerate(types.values(), 1))
            sql = f"INSERT INTO {table} ({', '.join(types)}) SELECT * FROM unnest({arrays}) {then}"
            await self._connection.execute(sql, *zip(*rows, strict=True))

    async def writers(self) -> set[str]:
        # A writer takes this lock before it draws a `seq`, and keeps it until its commit is visible.
        # A transaction changes its name when it is prepared, so all prepared transactions share one name.
        names = await self.column(f"""
            SELECT CASE WHEN pid IS NULL THEN 'prepared' ELSE virtualtransaction END
            FROM pg_locks
            WHERE relation = '{LOG}'::regclass AND mode = 'RowExclusiveLock'
              AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
              AND pid IS DISTINCT FROM pg_backend_pid()""")
        return set(names)

    async def begin_writing(self) -> None:
        """On PostgreSQL writers never wait for the sealer, so its whole turn is one transaction."""

    @asynccontextmanager
    async def removing(self) -> AsyncIterator[None]:
        await self._connection.execute("SET LOCAL litestar_audit.removing = 'on'")
        yield

    async def may_have_sampled(self, tables: Sequence[str], removed: Mapping[str, Collection[str]]) -> bool:
        return await postgres_samples.may_have_sampled(self, tables, removed)

    async def refresh_statistics(self, table: str) -> bool:
        # For a role that does not own the table, ANALYZE does nothing and raises no error.
        if is_owner := await postgres_samples.is_owner(self, table):
            await self._connection.execute(f"ANALYZE {table}")
        return is_owner

    async def follow_index(self, scan: Scan, *, parallel: bool = False) -> None:
        # On skewed data the planner likes to walk the time index and filter, which can read the whole
        # log. That plan needs an incremental sort. JIT is off because disabled plans look expensive.
        await self._connection.execute(f"""
            SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off;
            SET LOCAL enable_incremental_sort = {"off" if scan.columns else "on"};
            SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off;
            {_IN_PARALLEL if parallel else "SET LOCAL max_parallel_workers_per_gather = 0"}""")
