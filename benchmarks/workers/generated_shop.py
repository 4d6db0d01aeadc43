"""As many tracked tables as are asked for, of any width."""

import time

from piccolo.columns import Boolean, Column, Integer, Numeric, Timestamptz, Varchar
from piccolo.table import Table, create_table_class

from benchmarks.workers.plain_engines import ON_POSTGRES
from benchmarks.workers.shared import milliseconds, serve
from litestar_audit import audit_context, sync_tracking

KINDS = (Integer, lambda: Varchar(default="Sample text"), lambda: Numeric((10, 2)), Boolean, Timestamptz)
tables: list[type[Table]] = []


async def prepare(count: int, width: int, rows: int) -> None:
    """Only the first table gets rows."""
    for number in range(count):
        columns: dict[str, Column] = {f"field_{n}": KINDS[n % len(KINDS)]() for n in range(width - 1)}
        tables.append(create_table_class(f"Table{number}", class_members=columns))
    engine = tables[0]._meta.db
    if ON_POSTGRES:
        await engine.start_connection_pool(min_size=1, max_size=1)
    async with engine.transaction():
        for table in tables:
            await table.create_table()
        for _ in range(rows // 100):
            await tables[0].insert(*(tables[0]() for _ in range(100)))


async def sync() -> float:
    """In milliseconds."""
    return await milliseconds(sync_tracking(tables))


async def read_one(times: int) -> float:
    """Microseconds for each read."""
    start = time.perf_counter()
    for _ in range(times):
        await tables[0].select().where(tables[0].id == 1)
    return 1e6 * (time.perf_counter() - start) / times


async def update(times: int, rows: int) -> float:
    """Microseconds for each row of statements that change one column."""
    table = tables[0]
    start = time.perf_counter()
    for _ in range(times):
        with audit_context(actor_id=7, actor_email="support@example.com"):
            await table.update({table.field_0: table.field_0 + 1}).where(table.id <= rows)
    return 1e6 * (time.perf_counter() - start) / times / rows


if __name__ == "__main__":
    serve(globals())
