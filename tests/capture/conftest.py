import os
import shutil
import subprocess

import pytest
from piccolo.columns import Integer, Varchar
from piccolo.table import create_table_class

from litestar_audit import AuditQueryFilters, sync_tracking
from litestar_audit.engines import AuditedPostgresEngine
from tests.support.cluster import free_port, private_folder, unprivileged

PGBOUNCER = """
[databases]
* = host=127.0.0.1 port={server_port} user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
log_connections = 0
log_disconnections = 0
"""


class Shop:
    """Makes tables on the test's engine, and reads what the log gained."""

    def __init__(self, engine, store):
        self.engine, self.store = engine, store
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
async def bounced(database):
    """An engine whose ten connections share two of the server's, through PgBouncer."""
    program = shutil.which("pgbouncer", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if program is None and not os.environ.get("CI"):
        pytest.skip("PgBouncer is not installed.")
    folder, port = private_folder(), free_port()
    (folder / "pgbouncer.ini").write_text(PGBOUNCER.format(server_port=database.cluster.port, port=port))
    command = [program or "pgbouncer", "pgbouncer.ini"]
    with subprocess.Popen(
        command, cwd=folder, stderr=subprocess.PIPE, text=True, **unprivileged()
    ) as process:
        try:
            assert any("process up" in line for line in process.stderr)
            config = {
                "dsn": f"postgresql://postgres@127.0.0.1:{port}/{database.name}",
                "statement_cache_size": 0,
            }
            engine = AuditedPostgresEngine(config=config, extensions=())
            await engine.start_connection_pool(min_size=10, max_size=10)
            yield engine
            await engine.close_connection_pool()
        finally:
            process.kill()
            shutil.rmtree(folder)
