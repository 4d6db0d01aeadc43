from contextlib import asynccontextmanager

import pytest
from litestar import Litestar
from piccolo.columns import ForeignKey, Integer, Varchar

from litestar_audit import AuditConfig, AuditPlugin, AuditQueryFilters, audit_context
from tests.support.apps import logged_in_as, running
from tests.support.tracked_shop import Shop
from tests.support.undoing import OWNER, superusers_only


@pytest.fixture
async def sales(engine, store):
    """The client Acme with two sales, in tracked tables."""
    shop = Shop(engine, store)
    shop.client = client = await shop.create("Client", name=Varchar(), city=Varchar())
    shop.sale = sale = await shop.create("Sale", client=ForeignKey(client), total=Integer())
    shop.tables = [client, sale]
    await shop.track(*shop.tables)
    with audit_context(request_id="set-up"):
        await client.insert(client(name="Acme", city="Oslo"))
        await sale.insert(sale(client=1, total=5), sale(client=1, total=7))

    async def rename(name):
        await client.update({client.name: name}, force=True)
        return (await store.query(AuditQueryFilters(limit=1)))[0]

    shop.rename = rename
    await shop.news()
    return shop


@pytest.fixture
def visit(sales):
    """Starts an app on the sales' database, as one more worker would."""

    @asynccontextmanager
    async def visit(user=OWNER, undo_guards=(superusers_only,), root_path="", **options):
        config = AuditConfig(
            repository=sales.store, track=sales.tables, undo_guards=undo_guards, seal_interval=None
        )
        middleware = [logged_in_as(user)] if user else []
        app = Litestar(plugins=[AuditPlugin(config)], middleware=middleware, logging_config=None, **options)
        async with running(app, root_path=root_path) as client:
            yield client

    return visit
