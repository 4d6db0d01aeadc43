"""One model tracked on an engine that carries the actor, and its twin untracked on a plain engine."""

import time
from functools import partial

from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.orm import DeclarativeBase

from benchmarks.workers.peak_memory import peak_megabytes
from benchmarks.workers.shared import serve
from benchmarks.workers.sqlalchemy_saves import Columns, engine_with_row, time_saves
from litestar_audit import audit_context, sync_tracking
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository


class UntrackedBase(DeclarativeBase):
    pass


class TrackedBase(DeclarativeBase):
    pass


class Untracked(Columns, UntrackedBase):
    __tablename__ = "untracked"


class Tracked(Columns, TrackedBase):
    __tablename__ = "tracked"


MODELS = {"untracked": Untracked, "tracked": Tracked}
STATEMENTS_AT_ONCE = 1000
engines: dict[str, AsyncEngine] = {}
as_support = partial(audit_context, actor_id=7, actor_email="support@example.com")


async def prepare(driver: str) -> None:
    engines["untracked"] = await engine_with_row(Untracked, driver, ".untracked")
    engines["tracked"] = await engine_with_row(Tracked, driver)


async def add_rows(total: int) -> None:
    """Call this before `track`."""
    async with engines["tracked"].begin() as connection:
        await connection.exec_driver_sql(f"""
            INSERT INTO tracked (id, name, description, price, stock)
            WITH RECURSIVE numbers(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < {total})
            SELECT n, name, description, price, stock FROM numbers, tracked WHERE id = 1""")
        await connection.exec_driver_sql("ANALYZE tracked")


async def track() -> None:
    await sync_tracking([Tracked], repository=SQLAlchemyAuditRepository(engines["tracked"]))


async def save_one(name: str, times: int) -> float:
    return await time_saves(engines[name], MODELS[name], times, as_support)


async def update_in_one_transaction(rows: int, one_by_one: bool) -> dict[str, float]:
    """Microseconds for each row, and the peak memory of the process that runs the triggers."""
    engine = engines["tracked"]
    await engine.dispose()
    change = "UPDATE tracked SET stock = stock + 1 WHERE id"
    async with engine.connect() as connection:
        is_postgres = engine.dialect.name == "postgresql"
        process = await connection.scalar(text("SELECT pg_backend_pid()")) if is_postgres else "self"
        with peak_megabytes(process) as peak, as_support():
            start = time.perf_counter()
            if one_by_one:
                for first in range(1, rows, STATEMENTS_AT_ONCE):
                    ids = [{"id": id} for id in range(first, first + STATEMENTS_AT_ONCE)]
                    await connection.execute(text(f"{change} = :id"), ids)
            else:
                await connection.execute(text(f"{change} <= {rows}"))
            await connection.commit()
            return {"time": 1e6 * (time.perf_counter() - start) / rows, "memory": peak()}


async def close() -> None:
    for engine in engines.values():
        await engine.dispose()


if __name__ == "__main__":
    serve(globals())
