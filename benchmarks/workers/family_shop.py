"""Two tracked tables in shapes that are extreme in one way, read through the pages and the API."""

import asyncio
import resource
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
from litestar import Litestar
from piccolo.columns import ForeignKey, Integer, Varchar
from piccolo.table import Table

from benchmarks.workers.shared import milliseconds, serve
from litestar_audit import (
    AuditConfig,
    AuditCursor,
    AuditPlugin,
    AuditQueryFilters,
    audit_context,
    sync_tracking,
)
from litestar_audit.repository.database import internals


class Depot(Table):
    name = Varchar()
    stock = Integer()


class Parcel(Table):
    depot = ForeignKey(Depot)
    stock = Integer()


plugin = AuditPlugin(AuditConfig(guards=[]))
store: Any = plugin.repository
app = Litestar(plugins=[plugin], logging_config=None)


def _numbers(count: int) -> str:
    return f"WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"


async def prepare() -> None:
    await store.migrate()
    await Depot.create_table()
    await Parcel.create_table()
    await sync_tracking([Depot, Parcel])
    await Depot.insert(*(Depot(name=name) for name in ("North", "South", "West")))


async def add_parcels(depot: int, count: int) -> None:
    with audit_context(actor_id=7):
        await Parcel.raw(
            f"INSERT INTO parcel (depot, stock) {_numbers(count)} SELECT {depot}, 0 FROM numbers"
        )


async def lengthen_history(model_name: str, count: int) -> str:
    """Update record 1 `count` times, up to a million, and return the id of the first entry.

    A statement for each would take minutes, so those between the first and the last copy the first's entry.
    """
    table = {"Depot": Depot, "Parcel": Parcel}[model_name]
    await table.update({table.stock: 1}).where(table.id == 1)
    [first] = await store.query(AuditQueryFilters(model_name=model_name, limit=1))
    second = f"{datetime.now(UTC) + timedelta(seconds=1):%Y-%m-%d %H:%M:%S}"
    moment = f"'{second}.' || substr(CAST(1000000 + n AS TEXT), 2) || '+00:00'"
    changes = """'{"stock":{"old":' || (n % 2) || ',"new":' || (1 - n % 2) || '}}'"""
    if internals(store).database.kind == "postgres":
        moment, changes = f"CAST({moment} AS timestamptz)", f"CAST({changes} AS json)"
    copied = "action, model_name, record_id, metadata, origin"
    async with internals(store).database.write() as session:
        await session.fetch(
            f"""INSERT INTO admin_audit_log (id, "timestamp", changes, {copied}) {_numbers(count - 2)}
                SELECT '{model_name}-' || (1000000 + n), {moment}, {changes}, {copied}
                FROM numbers CROSS JOIN admin_audit_log WHERE id = $1""",
            first.id,
        )
    await asyncio.sleep((datetime.fromisoformat(f"{second}Z") - datetime.now(UTC)).total_seconds() + 1)
    await table.update({table.stock: 2}).where(table.id == 1)
    return str(first.id)


async def add_ties(count: int) -> str:
    """Give one more entry's timestamp to `count` copies, and return the cursor of the one in the middle."""
    await add_parcels(1, 1)
    [first] = await store.query(AuditQueryFilters(model_name="Parcel", limit=1))
    copied = '"timestamp", action, model_name, actor_id, request_id, changes, metadata, origin'
    async with internals(store).database.write() as session:
        await session.fetch(
            f"""INSERT INTO admin_audit_log (id, record_id, {copied}) {_numbers(count)}
                SELECT 'tie-' || (1000000 + n), CAST(n + 1 AS TEXT), {copied}
                FROM numbers CROSS JOIN admin_audit_log WHERE id = $1""",
            first.id,
        )
    return str(AuditCursor(first.timestamp, f"tie-{1_000_000 + count // 2}"))


async def seal() -> None:
    await store.seal()


async def page(path: str) -> float:
    async def get() -> None:
        response = (await client.get(f"/admin/audit{path}")).raise_for_status()
        assert "query_timeout" not in response.text, path

    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://testserver") as client:
        return await milliseconds(get())


async def plan_restore(model_name: str, entry_id: str) -> float:
    [entry] = await store.query(AuditQueryFilters(entry_id=entry_id))
    plan = asyncio.ensure_future(store.restore(model_name, 1, at=entry, dry_run=True))
    taken = await milliseconds(plan)
    assert len(plan.result().rows) == 1
    assert not plan.result().obstacles, plan.result().obstacles
    return taken


async def plan_undo(entry_id: str) -> float:
    plan = asyncio.ensure_future(store.undo(entry_id=entry_id, dry_run=True))
    taken = await milliseconds(plan)
    assert [obstacle.kind for obstacle in plan.result().obstacles] == ["changed_since"]
    return taken


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    serve(globals())
