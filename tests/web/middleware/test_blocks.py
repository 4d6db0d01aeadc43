"""An `audit_context` block in a dependency or a middleware speaks for the whole request."""

import asyncio
from contextlib import asynccontextmanager
from contextvars import copy_context

import pytest
from litestar import Litestar, Request, Response, post
from litestar.background_tasks import BackgroundTask
from litestar.di import NamedDependency, Provide
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException

from litestar_audit import AuditConfig, AuditEntry, AuditPlugin, annotate_entry, audit_context
from tests.support.apps import call, logged_in_as, running
from tests.support.shop import Product

SESSION_USER = logged_in_as({"id": 7, "email": "ann@example.com"})


async def async_key():
    with audit_context(actor_id="key:9"):
        yield "key"


def sync_key():
    with audit_context(actor_id="key:9"):
        yield "key"


@asynccontextmanager
async def acting_as_key():
    with audit_context(actor_id="key:9"):
        yield


async def wrapped_key():
    async with acting_as_key():
        yield "key"


async def beside():
    yield None


async def after(key: NamedDependency[str]):
    yield None


def impersonating(app):
    async def run(scope, receive, send):
        with audit_context(impersonator="s1"):
            await app(scope, receive, send)

    return run


@pytest.fixture
def send(make_app, memory_repository):
    """Posts to a handler as user 7, and returns the status and the actor of each action."""

    async def send(handler, *middleware, **dependencies):
        provided = {name: Provide(dependency) for name, dependency in dependencies.items()}
        settings = {"middleware": [SESSION_USER, *middleware], "dependencies": provided}
        async with running(make_app(handler, log_successful_only=False, app=settings)) as client:
            status = (await client.post("/")).status_code
        return status, {entry.action: entry.actor_id for entry in memory_repository.entries}

    return send


@pytest.fixture
def log(memory_repository):
    async def log(action):
        await memory_repository.log(AuditEntry(action))

    return log


async def test_a_tracked_write_has_the_actor_of_a_dependency_that_ran_in_its_own_task(shop, store):
    @post("/", dependencies={"key": Provide(async_key), "other": Provide(beside)}, audit_model="Product")
    async def create(key: NamedDependency[str], other: NamedDependency[None]) -> None:
        await Product(name="Mug").save()

    plugin = AuditPlugin(AuditConfig(track=[Product], seal_interval=None))
    async with running(Litestar([create], plugins=[plugin], middleware=[SESSION_USER])) as client:
        assert (await client.post("/")).status_code == 201
    created = [entry for entry in await store.query() if entry.action == "create"]
    assert [(entry.actor_id, entry.actor_email) for entry in created] == [("key:9", None)]


@pytest.mark.parametrize("key", [async_key, sync_key, wrapped_key])
@pytest.mark.parametrize("other", [None, beside, after])
@pytest.mark.parametrize("status", [201, 403])
async def test_a_dependencys_block_lasts_for_the_rest_of_the_request(send, log, key, other, status):
    @post("/", audit_action="request")
    async def handler(key: NamedDependency[str], other: NamedDependency[None] = None) -> Response[None]:
        await log("handler")
        if status == 403:
            raise PermissionDeniedException
        return Response(None, background=BackgroundTask(log, "background"))

    actions = ["handler", "request", *(["background"] if status == 201 else [])]
    answer = await send(handler, key=key, **({"other": other} if other else {}))
    assert answer == (status, dict.fromkeys(actions, "key:9"))


async def test_a_block_that_ends_before_the_yield_or_in_the_handler_covers_only_its_own_code(send, log):
    is_open, has_logged = asyncio.Event(), asyncio.Event()

    async def housekeeping():
        with audit_context(actor_id="system"):
            is_open.set()
            await has_logged.wait()
            await log("housekeeping")
        yield None

    async def meanwhile():
        await is_open.wait()
        await log("meanwhile")
        has_logged.set()

    @post("/", audit_action="request")
    async def handler(one: NamedDependency[None], two: NamedDependency[None]) -> None:
        with audit_context(actor_id="robot"):
            await log("block")
        await log("handler")

    by_user = dict.fromkeys(["meanwhile", "handler", "request"], "7")
    answer = await send(handler, one=housekeeping, two=meanwhile)
    assert answer == (201, {"housekeeping": "system", "block": "robot", **by_user})


async def test_blocks_nest_from_middleware_to_dependency_to_task(send, log, memory_repository):
    def as_proxy(app):
        async def run(scope, receive, send):
            with audit_context(actor_id="proxy"):
                await app(scope, receive, send)

        return run

    async def job(name):
        with audit_context(actor_id=name):
            await asyncio.sleep(0)
            await log(name)

    @post("/", audit_action="request")
    async def handler(key: NamedDependency[str], other: NamedDependency[None]) -> None:
        await asyncio.gather(job("a"), job("b"), log("handler"))

    answer = await send(handler, as_proxy, impersonating, key=async_key, other=beside)
    assert answer == (201, {"a": "a", "b": "b", "handler": "key:9", "request": "key:9"})
    assert {entry.metadata["impersonator"] for entry in memory_repository.entries} == {"s1"}


async def test_concurrent_requests_keep_their_own_dependencys_actor(make_app, memory_repository):
    everyone = asyncio.Barrier(10)

    async def key(request: Request):
        with audit_context(actor_id=request.headers["x-key"]):
            yield request.headers["x-key"]

    @post("/", dependencies={"key": Provide(key), "other": Provide(beside)})
    async def handler(key: NamedDependency[str], other: NamedDependency[None]) -> None:
        await everyone.wait()
        await memory_repository.log(AuditEntry("note", record_id=key))

    async with running(make_app(handler)) as client:
        await asyncio.gather(*(client.post("/", headers={"x-key": str(n)}) for n in range(10)))
    assert {e.record_id: e.actor_id for e in memory_repository.entries} == {str(n): str(n) for n in range(10)}


async def test_the_actor_that_a_handler_names_outranks_a_dependencys(send):
    @post("/", audit_action="login")
    async def login(request: Request, key: NamedDependency[str]) -> None:
        annotate_entry(request, actor={"id": 8})

    assert await send(login, key=async_key) == (201, {"login": "8"})


async def test_a_refusal_that_passes_through_a_middlewares_block_has_its_values(send, memory_repository):
    def refusing(app):
        async def run(scope, receive, send):
            raise NotAuthorizedException

        return run

    @post("/", audit_action="request")
    async def handler() -> None: ...

    assert await send(handler, impersonating, refusing) == (401, {"request": "7"})
    assert memory_repository.entries[0].metadata["impersonator"] == "s1"


async def test_a_block_around_the_app_adds_to_its_requests_while_it_is_open(make_app, memory_repository):
    @post("/", audit_action="request")
    async def handler() -> None: ...

    app = make_app(handler, app={"middleware": [SESSION_USER]})
    with audit_context(actor_id="server", impersonator="s1"):
        await call(app, "POST", "/")
        leftover = copy_context()
    await asyncio.create_task(call(app, "POST", "/"), context=leftover)
    found = [(entry.actor_id, entry.metadata.get("impersonator")) for entry in memory_repository.entries]
    assert found == [("7", "s1"), ("7", None)]


def test_a_block_that_is_closed_from_another_context_ends_in_its_own_too():
    fixture, opening = sync_key(), copy_context()
    opening.run(next, fixture)
    assert opening.run(AuditEntry, "note").actor_id == "key:9"
    assert next(fixture, None) is None
    assert opening.run(AuditEntry, "note").actor_id is None


async def test_a_repeated_request_id_neither_hides_nor_doubles_an_entry(make_app, memory_repository, log):
    def with_the_clients_id(app):
        async def run(scope, receive, send):
            with audit_context(request_id="repeated"):
                await app(scope, receive, send)

        return run

    @post("/", audit_action="request")
    async def handler(request: Request) -> None:
        await log(request.headers["x-log"])

    async with running(make_app(handler, app={"middleware": [with_the_clients_id]})) as client:
        for action in ("request", "other"):
            await client.post("/", headers={"x-log": action})
    found = [(entry.action, entry.request_id) for entry in memory_repository.entries]
    assert found == [("request", "repeated"), ("other", "repeated"), ("request", "repeated")]
