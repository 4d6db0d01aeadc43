"""One table tracked on the audited engine, and its twin untracked on Piccolo's own."""

import time

from piccolo.columns import Integer, Numeric, Text, Varchar
from piccolo.table import Table

from benchmarks.workers.plain_engines import ON_POSTGRES, plain_engine
from benchmarks.workers.shared import milliseconds, serve
from litestar_audit import PiccoloAuditRepository, audit_context, sync_tracking
from litestar_audit.core.ids import new_id


class Columns:
    name = Varchar(length=100)
    description = Text()
    price = Numeric(digits=(10, 2))
    stock = Integer()


class Untracked(Columns, Table, db=plain_engine("untracked")):
    pass


class Tracked(Columns, Table):
    pass


TABLES = {"untracked": Untracked, "tracked": Tracked}


async def prepare(rows: int) -> None:
    for table in TABLES.values():
        if ON_POSTGRES:
            await table._meta.db.start_connection_pool(min_size=1, max_size=1)
        await table.create_table()
        await table.raw(f"""
            INSERT INTO {table._meta.tablename} (name, description, price, stock)
            WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {rows})
            SELECT 'Product ' || n, 'A sample product, made to last.', 12, 0 FROM numbers""")
    await sync_tracking([Tracked])


async def reconnect() -> None:
    await Tracked._meta.db.close_connection_pool()
    await Tracked._meta.db.start_connection_pool(min_size=1, max_size=1)


async def save_one(name: str, times: int) -> float:
    """Microseconds for each save."""
    row = await TABLES[name].objects().get(TABLES[name].id == 1)
    start = time.perf_counter()
    for _ in range(times):
        with audit_context(actor_id=7, actor_email="support@example.com"):
            row.stock += 1
            await row.save()
    return 1e6 * (time.perf_counter() - start) / times


async def update_many(rows: int) -> float:
    """Microseconds for each row."""
    update = Tracked.update({Tracked.stock: Tracked.stock + 1}).where(Tracked.id <= rows)
    with audit_context(actor_id=7, actor_email="support@example.com"):
        return 1000 * await milliseconds(update.run()) / rows


async def write_and_undo(action: str, rows: int, sealed: bool) -> dict[str, float]:
    """Milliseconds for a request that writes the rows in one statement, and for its undo."""
    query = {
        "update": Tracked.update({Tracked.stock: Tracked.stock + 1}).where(Tracked.id <= rows),
        "delete": Tracked.delete().where(Tracked.id <= rows),
        "insert": Tracked.raw(f"""
            INSERT INTO tracked (name, description, price, stock)
            SELECT name, description, price, stock FROM tracked WHERE id <= {rows}"""),
    }[action]
    request_id = new_id()
    with audit_context(actor_id=7, actor_email="support@example.com", request_id=request_id):
        request = await milliseconds(query.run())
    if sealed:
        await PiccoloAuditRepository().seal()
    with audit_context(actor_id=8):
        undo = await milliseconds(PiccoloAuditRepository().undo(request_id=request_id))
    return {"request": request, "undo": undo}


if __name__ == "__main__":
    serve(globals())
