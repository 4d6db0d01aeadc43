import asyncio
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from piccolo.columns import Integer, Timestamptz, Varchar
from piccolo.table import create_table_class

from litestar_audit import AuditQueryFilters, Track, sync_tracking
from litestar_audit.engines import AuditedPostgresEngine
from tests.support.pooler import pgbouncer


class Shop:
    """Makes tables on the test's engine, and reads what the log gained."""

    def __init__(self, engine, store):
        self.engine, self.store = engine, store
        # The same entries with no live rows, as a repository of the host's own would have them.
        self.log = SimpleNamespace(query=store.query)
        self._seen = set()

    def declare(self, class_name, /, *, tablename=None, schema=None, **columns):
        options = {"db": self.engine, "tablename": tablename, "schema": schema}
        return create_table_class(class_name, class_kwargs=options, class_members=columns)

    async def create(self, class_name, /, **columns):
        table = self.declare(class_name, **columns)
        await table.create_table()
        return table

    async def track(self, *tables, **options):
        changed = await sync_tracking(tables, **options)
        await self.news()
        return changed

    async def tracked(self, class_name, /, **columns):
        table = await self.create(class_name, **columns)
        await self.track(table)
        return table

    async def news(self):
        """The entries since the last call, oldest first."""
        entries = await self.store.query(AuditQueryFilters(limit=100_000))
        fresh = [entry for entry in reversed(entries) if entry.id not in self._seen]
        self._seen |= {entry.id for entry in fresh}
        return fresh

    async def writes(self):
        """The news as (action, record id, {field: (old, new)})."""
        return [
            (e.action, e.record_id, {name: (c["old"], c["new"]) for name, c in (e.changes or {}).items()})
            for e in await self.news()
        ]

    async def moment(self):
        """The present, clear of the entries on both sides of it, since SQLite's clock counts milliseconds."""
        await asyncio.sleep(0.002)
        moment = datetime.now(UTC)
        await asyncio.sleep(0.002)
        return moment

    async def raw_log(self):
        return str([dict(row) for row in await self.engine.run_ddl("SELECT * FROM admin_audit_log")])


@pytest.fixture
async def shop(engine, store, kind):
    if kind == "postgres":
        await engine.start_connection_pool(min_size=1, max_size=2)
    yield Shop(engine, store)
    if kind == "postgres":
        await engine.close_connection_pool()


@pytest.fixture
async def product(shop):
    """A tracked table whose row 1, Tea with a stock of 8, is older than the tracking."""
    table = await shop.create("Product", name=Varchar(unique=True), stock=Integer())
    await table.insert(table(name="Tea", stock=8))
    await shop.track(table)
    return table


@pytest.fixture
async def doc(shop):
    """A table with soft deletes, whose row 1 is called Plan."""
    table = await shop.create("Doc", title=Varchar(), deleted_at=Timestamptz(null=True, default=None))
    await shop.track(Track(table, soft_delete=table.deleted_at))
    await table.insert(table(title="Plan"))
    await shop.news()
    return table


@pytest.fixture
async def bounced(database):
    """An engine whose ten connections share two of the server's, through PgBouncer."""
    with pgbouncer(database) as url:
        engine = AuditedPostgresEngine(config={"dsn": url, "statement_cache_size": 0}, extensions=())
        await engine.start_connection_pool(min_size=10, max_size=10)
        yield engine
        await engine.close_connection_pool()
