"""The primary dies, and its standby is promoted."""

import asyncio
import html
import itertools
import re
from collections import Counter

import pytest
from litestar import Litestar, post
from litestar.params import FromPath

from litestar_audit import AuditConfig, AuditPlugin, PiccoloAuditRepository, audit_context
from tests.support.apps import eventually, running
from tests.support.cluster import Cluster
from tests.support.databases import ROOT, engine_for
from tests.support.owner import fill
from tests.support.shop import Product, shop_on

MANUAL = (ROOT / "docs/how-to/deploy.md").read_text()


@post("/notes/{name:str}", audit_action="note", audit_model="Note")
async def note(name: FromPath[str]) -> None:
    """Only the middleware records this."""


@post("/products/{name:str}")
async def create(name: FromPath[str]) -> None:
    with audit_context(actor_id=name):
        await Product.insert(Product(name=name))


def app_on(store, **settings):
    config = AuditConfig(repository=store, guards=[], seal_interval=0.05, **settings)
    return Litestar([note, create], plugins=[AuditPlugin(config)], logging_config=None)


def store_on(primary, standby):
    """A repository with the manual's DSN."""
    [url] = re.findall(r'^url = "(.*)"$', MANUAL, re.MULTILINE)
    hosts = f"postgres@127.0.0.1:{primary.port},127.0.0.1:{standby.port}/postgres"
    return PiccoloAuditRepository(engine_for(url.replace("shop_app@db1:5432,db2:5432/shop", hosts)))


def promote(standby):
    standby.run("pg_ctl", "-D", standby.data, "-w", "promote")


@pytest.fixture
def servers():
    with Cluster() as primary, Cluster(primary=primary) as standby:
        yield primary, standby


async def test_promoting_a_synchronous_standby_under_load_loses_nothing(servers, tmp_path):
    primary, standby = servers
    for setting in re.findall(r"^synchronous_\w+ = .*$", MANUAL, re.MULTILINE):
        primary.psql(f"ALTER SYSTEM SET {setting}; SELECT pg_reload_conf()")
    await eventually(lambda: primary.psql("SELECT sync_state FROM pg_stat_replication") == "sync")
    store, spool, checkpoints, answered = store_on(primary, standby), tmp_path / "spool", [], []
    await store.migrate()
    numbers, stop = itertools.count(), asyncio.Event()

    async def send(client):
        while not stop.is_set():
            n = next(numbers)
            if (await client.post(f"/{'notes' if n % 2 else 'products'}/{n}")).is_success:
                answered.append(str(n))
            await asyncio.sleep(0)

    async def more_answers():
        goal = len(answered) + 40
        await eventually(lambda: len(answered) >= goal)

    async def all_is_sealed():
        is_replayed = not [*spool.glob("waiting*"), *spool.glob("replaying*")]
        return is_replayed and (await store.seal_state([])).size == await store.count()

    app = app_on(store, track=[Product], spool_dir=spool, on_checkpoint=checkpoints.append)
    async with shop_on(store.engine), running(app) as client:
        load = asyncio.gather(*(send(client) for _ in range(8)))
        await eventually(lambda: checkpoints)
        await more_answers()
        await asyncio.to_thread(primary.stop, "immediate")
        await eventually(lambda: any(spool.glob("*.jsonl")))
        await asyncio.to_thread(promote, standby)
        rows = await Product.count()
        await more_answers()
        stop.set()
        await load
        await eventually(all_is_sealed)
        assert await Product.count() > rows
        creates = "SELECT record_id, actor_id FROM admin_audit_log WHERE action = 'create' ORDER BY 2"
        assert standby.psql(creates) == standby.psql("SELECT id, name FROM product ORDER BY 2")
    paths = standby.psql("SELECT metadata ->> 'path' FROM admin_audit_log").split()
    recorded = Counter(path.rpartition("/")[2] for path in paths)
    assert [n for n in answered if recorded[n] != 1] == []
    report = await store.verify(checkpoint="".join(checkpoints))
    assert (report.problems.listed, report.unsealed.count) == ([], 0)
    await store.close()


async def test_after_a_standby_that_lagged_is_promoted_the_pages_show_the_lost_checkpoint(servers):
    primary, standby = servers
    store, checkpoints = store_on(primary, standby), []
    await store.migrate()
    await fill(store, [1])
    await store.seal()
    await eventually(lambda: standby.psql("SELECT to_regclass('admin_audit_seal')"))
    await eventually(lambda: standby.psql("SELECT count(*) FROM admin_audit_seal") == "1")
    standby.stop("fast")
    async with running(app_on(store, on_checkpoint=checkpoints.append)) as client:
        await fill(store, [2])
        await eventually(lambda: checkpoints)
        assert "is failing" not in (await client.get("/admin/audit")).text
        primary.stop()
        standby.start()
        promote(standby)

        async def page_with_the_cause():
            page = html.unescape((await client.get("/admin/audit")).text)
            return "a standby that lagged was promoted" in page and page

        page = await eventually(page_with_the_cause)
    assert "Sealing is failing" in page
    assert re.findall(r"<pre>(.*?)</pre>", page, re.DOTALL) == checkpoints
    restarted = PiccoloAuditRepository(store.engine)
    assert "the log ends at 1" in (await restarted.verify(checkpoint=checkpoints[0])).problems.listed[0]
    await fill(restarted, [3])
    assert await restarted.seal() == 1
    await restarted.close()
