"""Requests whose middleware or dependency holds a transaction open."""

import pytest
from litestar import Litestar, Response, post
from litestar.background_tasks import BackgroundTask
from litestar.di import NamedDependency, Provide
from litestar.exceptions import PermissionDeniedException

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin
from tests.support.apps import running
from tests.support.shop import Product


@pytest.fixture
def send(shop, store, engine):
    """Posts to a handler inside a transaction, and returns the status and the entries."""

    async def send(handler, *, roll_back=False, first=None, **app):
        def atomic(app):
            async def run(scope, receive, send):
                async with engine.transaction() as transaction:
                    if first:
                        await engine.run_ddl(first)
                    await app(scope, receive, send)
                    if roll_back:
                        await transaction.rollback()

            return run

        failures = []
        config = AuditConfig(
            middleware=AuditMiddlewareConfig(log_successful_only=False),
            seal_interval=None,
            on_failure=lambda entry, error, health: failures.append(error),
        )
        settings = app or {"middleware": [atomic]}
        async with running(
            Litestar([handler], plugins=[AuditPlugin(config)], logging_config=None, **settings)
        ) as client:
            status = (await client.post("/")).status_code
        assert failures == []
        return status, [(entry.action, entry.outcome) for entry in await store.query()]

    return send


@post("/", audit_action="export")
async def export() -> None: ...


async def test_a_refusal_does_not_wait_for_the_lock_that_its_own_request_holds(send):
    @post("/", audit_action="note")
    async def refuse() -> None:
        await Product.insert(Product(name="Mug"))
        raise PermissionDeniedException

    assert await send(refuse, roll_back=True) == (403, [("note", "denied")])


@pytest.mark.parametrize("roll_back", [False, True])
async def test_what_the_client_received_is_recorded_once_however_the_transaction_ends(send, roll_back):
    assert await send(export, roll_back=roll_back) == (201, [("export", "success")])


@pytest.mark.only("postgres")
async def test_a_read_only_transaction_is_no_outage(send):
    assert await send(export, first="SET TRANSACTION READ ONLY") == (201, [("export", "success")])


async def test_an_error_that_undoes_an_answered_request_is_recorded(send):
    async def fail():
        raise RuntimeError

    @post("/", audit_action="note")
    async def save() -> Response[None]:
        await Product.insert(Product(name="Mug"))
        return Response(None, background=BackgroundTask(fail))

    assert await send(save) == (201, [("note", "failure")])
    assert await Product.count() == 0


@pytest.mark.parametrize(("status", "outcome"), [(201, "success"), (403, "denied")])
async def test_a_dependency_may_hold_the_transaction(send, engine, status, outcome):
    async def transaction():
        async with engine.transaction():
            yield None

    @post("/", audit_action="note")
    async def save(atomic: NamedDependency[None]) -> None:
        await Product.insert(Product(name="Mug"))
        if status == 403:
            raise PermissionDeniedException

    assert await send(save, dependencies={"atomic": Provide(transaction)}) == (status, [("note", outcome)])
    assert await Product.count() == (status == 201)
