"""A worker of the release, in a process of its own. `old_workers.py` starts it with the released package.

It reads a function's name and arguments from each line of its input, and answers with a line of JSON.
"""

import asyncio
import json
import sys
import time
from contextlib import AsyncExitStack
from pathlib import Path

import litestar_audit
from litestar_audit import AuditEntry, AuditQueryFilters, PiccoloAuditRepository, audit_context
from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine
from tests.release.host import app_with, keys, tracked_customers


class Worker:
    def __init__(self, url):
        is_postgres = url.startswith("postgresql:")
        engine = (
            AuditedPostgresEngine({"dsn": url}, extensions=()) if is_postgres else AuditedSQLiteEngine(url)
        )
        self.store = PiccoloAuditRepository(engine, signing_key=keys()[0])
        self.track = tracked_customers(engine)
        self.app = AsyncExitStack()

    async def package(self):
        return str(Path(litestar_audit.__file__).parents[1])

    async def restart(self):
        await self.app.aclose()
        await self.app.enter_async_context(app_with(repository=self.store, track=[self.track]).lifespan())

    async def start_writing(self):
        self.waits, self.is_writing = [], True
        self.writer = asyncio.create_task(self._write())

    async def _write(self):
        while self.is_writing:
            start = time.perf_counter()
            await self.store.log(AuditEntry("heartbeat"))
            self.waits.append(time.perf_counter() - start)
            await asyncio.sleep(0.01)

    async def stop_writing(self):
        """The seconds that each entry took. An entry that failed ends the worker."""
        self.is_writing = False
        await self.writer
        return self.waits

    async def rename_customer(self, name):
        """Make a tracked write, seal it, and read back its actor and its changes."""
        customer = self.track.table
        with audit_context(actor_id=name):
            await customer.update(name=name).where(customer.id == 1)
        await self.store.seal()
        [entry] = await self.store.query(AuditQueryFilters(actor_id=name))
        return entry.changes["name"]["new"]

    async def erase_record(self, model_name, record_id):
        return await self.store.erase_record(model_name, record_id)

    async def erase_actor(self, actor_id):
        return await self.store.erase_actor(actor_id=actor_id)

    async def overview(self, days):
        """The milliseconds that the summary took, and the summary."""
        start = time.perf_counter()
        summary = await self.store.summary(days=days)
        return 1000 * (time.perf_counter() - start), repr(summary)

    async def report(self):
        await self.store.seal()
        verification, summary = await self.store.verify(), await self.store.summary(days=2)
        return {"problems": verification.problems.listed, "size": verification.size, "total": summary.total}


async def serve(worker):
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, arguments = json.loads(line)
        print(json.dumps(await getattr(worker, name)(*arguments)), flush=True)


if __name__ == "__main__":
    asyncio.run(serve(Worker(sys.argv[1])))
