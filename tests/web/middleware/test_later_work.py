"""Work that a request starts, and that may go on after the request has ended."""

import asyncio

from litestar import Litestar, Request, Response, post
from litestar.background_tasks import BackgroundTask
from litestar.events import listener

from litestar_audit import AuditConfig, AuditEntry, AuditPlugin, InMemoryAuditRepository, audit_context
from tests.support.apps import eventually, logged_in_as, running
from tests.support.shop import Product
from tests.web.harness import BASE, client_for, read

AS_ANN = [logged_in_as({"id": 7, "email": "ann@example.com"})]


async def test_a_workers_writes_are_marked_once_its_request_has_ended(shop, store):
    workers, has_ended = [], asyncio.Event()

    async def save(name):
        await Product(name=name).save()

    async def work():
        await has_ended.wait()
        await save("unnamed job")
        with audit_context(queue="mail"), audit_context(actor_id=8):
            await save("named job")

    @post("/")
    async def start() -> Response[None]:
        with audit_context(impersonator="s1"):
            workers.append(asyncio.create_task(work()))
        return Response(None, background=BackgroundTask(save, "background"))

    plugin = AuditPlugin(AuditConfig(track=[Product], seal_interval=None))
    async with running(Litestar([start], plugins=[plugin], middleware=AS_ANN)) as client:
        await client.post("/")
        has_ended.set()
        await asyncio.gather(*workers)
    found = {e.changes["name"]["new"]: e for e in await store.query() if e.action == "create"}
    route = {"method": "POST", "path": "/"}
    assert {name: (entry.actor_id, entry.metadata) for name, entry in found.items()} == {
        "background": ("7", route),
        "unnamed job": ("7", {**route, "impersonator": "s1", "after_request": True}),
        "named job": ("8", {"queue": "mail"}),
    }
    assert found["named job"].ip_address is None
    assert found["named job"].request_id not in (None, found["background"].request_id)


async def test_the_pages_show_which_entries_came_after_their_request():
    log = InMemoryAuditRepository()
    for name, metadata in (("during", None), ("late", {"after_request": True})):
        await log.log(
            AuditEntry("update", name, actor_id=7, model_name="Product", record_id=1, metadata=metadata)
        )
    async with client_for(log) as client:
        late = await read(client, f"{BASE}/entries/late")
        pages = [
            await read(client),
            late,
            await read(client, f"{BASE}/history", model_name="Product", record_id=1),
        ]
        during = await read(client, f"{BASE}/entries/during")
    assert [page.texts(".tag").count("After the request") for page in (*pages, during)] == [1, 1, 1, 0]


async def test_a_listener_acts_for_whoever_emitted_its_event(shop, store, engine):
    saved = []

    @listener("ordered")
    async def save(name, *, source):
        # The emitter's transaction must not reach the listener.
        assert not engine.transaction_exists()
        await Product(name=name).save()
        saved.append(source)

    @post("/")
    async def order(request: Request) -> None:
        async with engine.transaction():
            request.app.emit("ordered", "by request", source="web")

    plugin = AuditPlugin(AuditConfig(track=[Product], seal_interval=None))
    app = Litestar([order], plugins=[plugin], middleware=AS_ANN, listeners=[save])
    async with running(app) as client:
        await client.post("/")
        with audit_context(actor_id="job"):
            app.emit("ordered", "by job", source="job")
        app.emit("ordered", "by nobody", source="nobody")
        await eventually(lambda: len(saved) == 3, seconds=20)
    found = {e.changes["name"]["new"]: e.actor_id for e in await store.query() if e.action == "create"}
    assert found == {"by request": "7", "by job": "job", "by nobody": None}
    assert sorted(saved) == ["job", "nobody", "web"]
