import asyncio
import re
from contextlib import ExitStack
from datetime import UTC, datetime

import httpx
import pytest
from litestar import Litestar, post
from piccolo.engine.postgres import PostgresEngine

from litestar_audit import (
    AuditConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditStoreError,
    PiccoloAuditRepository,
    audit_context,
    sync_tracking,
)
from litestar_audit.engines import AuditedPostgresEngine
from tests.support.apps import eventually, running
from tests.support.cluster import Cluster
from tests.support.databases import ROOT, Database, engine_for
from tests.support.owner import fill
from tests.support.pooler import pgbouncer
from tests.support.shop import Product

on_postgres = pytest.mark.only("postgres")


@post("/note", audit_action="note")
async def note() -> None: ...


@post("/products/{name:str}", audit_model=Product)
async def create() -> None:
    with audit_context(actor_id="ann"):
        await Product.insert(Product(name="Mug"))


def app_on(repository, **settings):
    config = AuditConfig(repository=repository, guards=[], seal_interval=0.05, **settings)
    return Litestar([note, create], plugins=[AuditPlugin(config)], logging_config=None)


@pytest.mark.long
async def test_several_app_processes_share_one_database(serve, shop, store, database):
    with ExitStack() as stack:
        # On a busy machine, the burst below can take longer than the default `store_timeout`.
        settings = {"seal_interval": 0.05, "store_timeout": 60}
        starting = [asyncio.to_thread(stack.enter_context, serve(database, **settings)) for _ in range(3)]
        servers = await asyncio.gather(*starting)
        async with httpx.AsyncClient(timeout=60, trust_env=False) as client:
            urls = [f"{servers[n % 3].url}/{'notes' if n % 2 else 'products'}/{n}" for n in range(90)]
            responses = await asyncio.gather(*(client.post(url) for url in urls))
        assert {response.status_code for response in responses} == {201}
        for server in servers:
            assert "ERROR" not in server.output(), server.output()
    assert await store.count(AuditQueryFilters(action="audit.tracking_started")) == 1
    report = await store.verify()
    assert (report.ok, report.size, report.unsealed.count) == (True, 91, 0)


@on_postgres
async def test_capture_sealing_and_purging_work_through_pgbouncer(shop, store, database):
    with pgbouncer(database) as url:
        config = {"dsn": url, "statement_cache_size": 0}
        Product._meta.db = engine = AuditedPostgresEngine(config=config, extensions=())
        pooled = PiccoloAuditRepository(engine)
        async with running(app_on(pooled, track=[Product])) as client:
            await asyncio.gather(*(client.post(path) for path in ("/note", "/products/a") * 15))
            for page in ("", "/overview", "/export?format=csv"):
                assert (await client.get(f"/admin/audit{page}")).status_code == 200
        assert await pooled.count(AuditQueryFilters(action="create", actor_id="ann")) == 15
        assert await pooled.purge(before=datetime.now(UTC), action="note") == 15
        report = await pooled.verify()
        assert (report.ok, report.unsealed.count) == (True, 0)
        await pooled.close()


@on_postgres
async def test_pages_and_exports_read_from_a_replica_and_entries_go_to_the_primary(store, database):
    await fill(store, [1, 2])
    await store.seal()
    with Cluster(primary=database.cluster) as standby:
        replica = Database(database.name, standby)
        nodes = {"replica": PostgresEngine(config={"dsn": replica.url}, extensions=())}
        engine = AuditedPostgresEngine(config={"dsn": database.url}, extensions=(), extra_nodes=nodes)
        await eventually(lambda: replica.outside("SELECT count(*) FROM admin_audit_seal") == "2")
        replica.outside("SELECT pg_wal_replay_pause()")
        async with running(app_on(PiccoloAuditRepository(engine), read_node="replica")) as client:
            await client.post("/note")
            for page in ("", "/overview", "/entries/e1", "/history?model_name=Product&record_id=1"):
                assert (await client.get(f"/admin/audit{page}")).status_code == 200
            assert len((await client.get("/admin/audit/export?format=jsonl")).text.splitlines()) == 2
            assert [entry.action for entry in await store.query()][:2] == ["export", "note"]
            replica.outside("SELECT pg_wal_replay_resume()")

            async def caught_up():
                return (await client.get("/admin/audit/api/count")).json()["count"] == 4

            await eventually(caught_up)


@on_postgres
async def test_the_log_can_have_a_database_of_its_own(shop, store, make_database):
    own = PiccoloAuditRepository(engine_for(make_database("postgres").url))
    async with running(app_on(own)) as client:
        await client.post("/products/a")
    assert (await own.count(), (await own.verify()).size, await store.count(), await Product.count()) == (
        1,
        1,
        0,
        1,
    )


@on_postgres
async def test_the_app_runs_under_the_documented_grants_and_can_remove_nothing(shop, store, database):
    role = f"{database.name}_app"
    [grants] = re.findall(r"```sql\n(GRANT.*?)```", (ROOT / "docs/how-to/deploy.md").read_text(), re.DOTALL)
    database.outside(f"CREATE ROLE {role} LOGIN; GRANT ALL ON product, product_id_seq TO {role}")
    database.outside(grants.replace("shop_app", role))
    await sync_tracking([Product])
    Product._meta.db = engine = engine_for(database.cluster.url(database.name, role))
    limited = PiccoloAuditRepository(engine)
    async with running(app_on(limited, track=[Product])) as client:
        for path in ("/note", "/products/a"):
            assert (await client.post(path)).status_code == 201
        assert (await client.get("/admin/audit/overview")).status_code == 200
    report = await limited.verify()
    assert (report.ok, report.size) == (True, 3)
    with pytest.raises(AuditStoreError, match="permission denied"):
        await limited.purge(before=datetime.now(UTC))
