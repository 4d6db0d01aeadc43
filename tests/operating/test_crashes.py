"""`make crash` runs the long form."""

import asyncio
import itertools
import os
import signal
from collections import Counter

import httpx
import pytest

from litestar_audit import PiccoloAuditRepository
from litestar_audit.sealing.signing import SigningKey
from tests.support.apps import eventually
from tests.support.cluster import Cluster
from tests.support.databases import Database, engine_for

REQUESTS = int(os.environ.get("CRASH_REQUESTS", "2000"))
KILLS = int(os.environ.get("CRASH_KILLS", "3"))


class Load:
    """Alternates a request that only the middleware records with one that writes a tracked row."""

    def __init__(self, url):
        self.url = url
        self.succeeded = []
        self.statuses = Counter()
        self.is_held_open = True
        self._numbers = itertools.count()

    async def run(self):
        await asyncio.gather(*(self._client() for _ in range(16)))

    async def _client(self):
        async with httpx.AsyncClient(base_url=self.url, timeout=60, trust_env=False, verify=False) as client:
            while self.is_held_open or len(self.succeeded) < REQUESTS:
                n = next(self._numbers)
                # A new connection now and then spreads the load over the workers that replace killed ones.
                headers = {"x-user": str(n), "connection": "keep-alive" if n % 50 else "close"}
                try:
                    response = await client.post(f"/{'notes' if n % 2 else 'products'}/{n}", headers=headers)
                except httpx.TransportError:
                    self.statuses["cut off"] += 1
                    continue
                self.statuses[response.status_code] += 1
                if response.is_success:
                    self.succeeded.append(str(n))

    async def more(self, count):
        goal = len(self.succeeded) + count
        await eventually(lambda: len(self.succeeded) >= goal, seconds=170)


async def kill_a_worker(url):
    async with httpx.AsyncClient(timeout=60, trust_env=False) as client:
        os.kill((await client.get(f"{url}/pid")).json(), signal.SIGKILL)


@pytest.mark.timeout(180 + REQUESTS // 50)
@pytest.mark.long
async def test_nothing_is_lost_or_doubled_when_workers_are_killed_and_postgres_restarts(serve, tmp_path):
    key, spool = SigningKey.generate(), tmp_path / "spool"
    with Cluster(durable=True) as cluster:
        database = Database("postgres", cluster)
        database.migrate("audit")
        database.outside("CREATE TABLE product (id serial PRIMARY KEY, name varchar, stock integer)")
        with serve(database, 4, spool_dir=spool, signing_key=key.reveal(), seal_interval=0.2) as server:
            load = Load(server.url)
            running = asyncio.create_task(load.run())
            for kill in range(KILLS):
                await load.more(REQUESTS // (KILLS + 1))
                if kill % 4 == 1:
                    await asyncio.to_thread(cluster.stop, "immediate")
                    await load.more(30)
                await kill_a_worker(server.url)
                if kill % 4 == 1:
                    await load.more(30)
                    assert any(spool.glob("*.jsonl"))
                    await asyncio.to_thread(cluster.start)
            await load.more(200)
            load.is_held_open = False
            await running
            await eventually(lambda: not [*spool.glob("waiting*"), *spool.glob("replaying*")])

        recorded = Counter(
            database.outside("SELECT actor_id FROM admin_audit_log WHERE actor_id <> ''").split()
        )
        assert [n for n in load.succeeded if recorded[n] != 1] == []
        assert max(recorded.values()) == 1
        rows = database.outside("SELECT id, name FROM product ORDER BY id")
        creates = "SELECT record_id, actor_id FROM admin_audit_log WHERE action = 'create'"
        assert database.outside(f"{creates} ORDER BY record_id::integer") == rows
        store = PiccoloAuditRepository(engine_for(database.url), signing_key=key.reveal())
        await store.seal()
        report = await store.verify()
        assert (report.problems.listed, report.unsealed.count, report.size) == ([], 0, await store.count())
        await store.close()
    print(f"\n{KILLS} kills, answers {dict(load.statuses)}, {report.size} entries verified")
