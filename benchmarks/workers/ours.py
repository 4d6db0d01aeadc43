"""litestar-audit, on the database that DATABASE_URL names. Masking is on, and checkpoints are signed."""

import asyncio
import os
import time
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import parse_qsl

import asyncpg
import httpx
from litestar import Litestar

from benchmarks.workers.routes import ROUTES
from benchmarks.workers.shared import calls_a_second, entry_fields, milliseconds, serve
from litestar_audit import AuditConfig, AuditCursor, AuditEntry, AuditPlugin, AuditQueryFilters
from litestar_audit.core.filter_parsing import parse_filters
from litestar_audit.core.ids import new_id
from litestar_audit.core.matching import WORD_COLUMNS
from litestar_audit.repository.database import internals
from litestar_audit.repository.paging import PAGE_SECONDS, read_page
from litestar_audit.repository.reader import Reader

plugin = AuditPlugin(AuditConfig(guards=[]))
store: Any = plugin.repository
app = Litestar(ROUTES, plugins=[plugin], logging_config=None)
bare_app = Litestar(ROUTES, logging_config=None)
# Litestar adds an exception handler of its own to a route that has any middleware.
idle_middleware_app = Litestar(ROUTES, middleware=[lambda app: app], logging_config=None)


async def log_rate(callers: int, seconds: float, with_sealer: bool) -> float:
    """With the sealer, the clock runs until every entry is sealed too."""
    start = time.perf_counter()
    rate = await calls_a_second(
        lambda n: store.log(AuditEntry("update", **entry_fields(n))), callers, seconds
    )
    logging = time.perf_counter() - start
    await store.seal()
    return rate * logging / (time.perf_counter() - start) if with_sealer else rate


async def query(filters: dict[str, Any], expected: int) -> float:
    if place := filters.pop("after", None):
        filters["cursor"] = AuditCursor(datetime.fromisoformat(place[0]), place[1])
    found = asyncio.ensure_future(store.query(AuditQueryFilters(limit=50, **filters)))
    taken = await milliseconds(found)
    assert len(found.result()) == expected, filters
    return taken


async def ilike_scan(word: str, expected: int) -> float:
    """One scan of the columns that a word is looked for in, with the server's own settings."""
    tests = " OR ".join(f"{name}::text ILIKE $1" for name in (*WORD_COLUMNS, "changes", "metadata"))
    connection = await asyncpg.connect(os.environ["DATABASE_URL"])
    found = asyncio.ensure_future(
        connection.fetch(f"SELECT * FROM admin_audit_log WHERE {tests}", f"%{word}%")
    )
    taken = await milliseconds(found)
    await connection.close()
    assert len(found.result()) == expected, word
    return taken


async def email_scan(part: str, expected: int) -> float:
    """The plain query for a page of the entries whose email holds `part`."""
    like = "ILIKE" if internals(store).database.kind == "postgres" else "LIKE"
    sql = f"SELECT * FROM admin_audit_log WHERE actor_email {like} $1 LIMIT 50"
    async with internals(store).database.read(None) as session:
        found = asyncio.ensure_future(session.fetch(sql, f"%{part}%"))
        taken = await milliseconds(found)
    assert len(found.result()) == expected, part
    return taken


async def overview(days: int) -> tuple[float, str]:
    summary = asyncio.ensure_future(store.summary(days=days))
    return await milliseconds(summary), repr(summary.result())


async def bounded_search(search: str) -> float:
    return await milliseconds(
        read_page(Reader(store), AuditQueryFilters(search=search, limit=50), seconds=PAGE_SECONDS)
    )


async def page(path: str) -> float:
    async def get() -> None:
        (await client.get(f"/admin/audit{path}")).raise_for_status()

    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://testserver") as client:
        return await milliseconds(get())


async def read_tenant(tenant: str, work: str) -> float:
    """What a viewer asks of the repository. Its list is a page, a bounded count and the choices."""
    within = AuditQueryFilters(tenant_id=tenant, search="-action:audit.*", limit=50)

    async def whole_list() -> None:
        await store.query(within)
        await store.count_up_to(within, 10_000)
        await store.choices(within)

    reads: dict[str, Any] = {
        "list": whole_list,
        "overview": lambda: store.summary(within=within),
        "page": lambda: store.query(within),
        "count": lambda: store.count(within),
        "choices": lambda: store.choices(within),
        "year": lambda: store.summary(days=366, within=within),
    }
    return await milliseconds(reads[work]())


async def remove_few(work: str) -> float:
    """Time the work on three new entries, which lie in the middle of the log's year."""
    name, now = new_id(), datetime.now(UTC)
    email = f"{name}@example.org"
    fields = {
        "model_name": name,
        "record_id": 1,
        "actor_id": name,
        "actor_email": email,
        "metadata": {"n": 1},
    }
    for _ in range(3):
        await store.log(AuditEntry("update", timestamp=now - timedelta(days=180), **fields))
    await store.seal()
    works: dict[str, Any] = {
        "purge": lambda: store.purge(before=now, model_name=name),
        "erase_record": lambda: store.erase_record(name, 1),
        "erase_actor by id": lambda: store.erase_actor(actor_id=name),
        "erase_actor by email": lambda: store.erase_actor(actor_email=email),
    }
    removed = asyncio.ensure_future(works[work]())
    taken = await milliseconds(removed)
    assert removed.result() == 3, work
    return taken


async def check_one(days_ago: int) -> float:
    """What an entry's page does to prove it."""
    end = datetime.now(UTC) - timedelta(days=days_ago)
    [entry] = await store.query(AuditQueryFilters(end_date=end, limit=1))
    check = asyncio.ensure_future(Reader(store).check_seal(entry))
    taken = await milliseconds(check)
    assert check.result().verdict == "signed"
    return taken


async def rows_shown(query: str) -> int:
    return len(await store.query(parse_filters(dict(parse_qsl(query)), default_limit=50)))


async def seal_rate() -> float:
    start = time.perf_counter()
    return await store.seal() / (time.perf_counter() - start)


async def verify_rate() -> float:
    start = time.perf_counter()
    report = await store.verify()
    assert report.ok
    return report.size / (time.perf_counter() - start)


if __name__ == "__main__":
    serve(globals())
