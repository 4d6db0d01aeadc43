"""A column that the triggers keep out of the log does not get in by way of a request."""

import pytest
from litestar import Litestar, Request, delete, patch
from piccolo.columns import ForeignKey
from piccolo.table import Table

from litestar_audit import (
    AuditConfig,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    Track,
    annotate_entry,
)
from tests.support.apps import running
from tests.support.shop import Product

on_sqlite = pytest.mark.only("sqlite")


@on_sqlite
@pytest.mark.parametrize("rule", [{"mask": ["name"]}, {"exclude": ["name"]}, {"include": ["stock"]}])
async def test_it_is_masked_in_the_body_and_the_query(shop, store, rule):
    @patch("/admin/api/models/product/1")
    async def change_nothing() -> None: ...

    middleware = AuditMiddlewareConfig(include_request_body=True)
    config = AuditConfig(track=[Track(Product, **rule)], middleware=middleware, seal_interval=None)
    body = {"data": {"name": "XX00", "stock": 1}, "patch": [{"path": "/name", "value": "XX00"}]}
    async with running(Litestar([change_nothing], plugins=[AuditPlugin(config)])) as client:
        await client.patch("/admin/api/models/product/1?name__in=XX00", json=body)
    [entry] = await store.query(AuditQueryFilters(action="update"))
    assert entry.metadata["request_body"]["data"] == {"name": "***", "stock": 1}
    assert "XX00" not in str(entry)


@on_sqlite
async def test_a_masked_column_is_masked_in_a_request_that_names_no_model(shop, store):
    @patch("/goods/1")
    async def change_nothing() -> None: ...

    middleware = AuditMiddlewareConfig(log_all_writes=True, include_request_body=True, get_actor=lambda _: 7)
    track = Track(Product, mask=["name"], exclude=["stock"])
    config = AuditConfig(track=[track], middleware=middleware, seal_interval=None)
    async with running(Litestar([change_nothing], plugins=[AuditPlugin(config)])) as client:
        await client.patch("/goods/1?name=XX00&stock=1", json={"name": "XX00", "stock": "1"})
    [entry] = await store.query(AuditQueryFilters(action="update"))
    assert entry.metadata["request_body"] == entry.metadata["query_params"] == {"name": "***", "stock": "1"}


@on_sqlite
@pytest.mark.parametrize("exists", [True, False], ids=["by the trigger", "by the middleware"])
@pytest.mark.parametrize(
    ("route", "opt", "url", "stored"),
    [
        ("/v1/goods/{number:int}", {"audit_model": Product}, "/v1/goods/04711", "/v1/goods/***"),
        ("/goods/{number:int}/now", {"audit_model": "product"}, "/goods/4711/now", "/goods/***/now"),
        ("/files/{name:str}", {}, "/files/product-4711.pdf", "/files/***"),
    ],
)
async def test_a_masked_key_is_in_neither_the_record_id_nor_the_path(
    shop, store, exists, route, opt, url, stored
):
    @delete(route, opt=opt)
    async def remove() -> None:
        await Product.delete().where(Product.id == 4711)

    if exists:
        await Product.insert(Product(id=4711, name="Mug"))
    middleware = AuditMiddlewareConfig(log_path_patterns=[r"/files/(?P<model>\w+)-(?P<record_id>\d+)\.pdf$"])
    config = AuditConfig(track=[Track(Product, mask=["id"])], middleware=middleware, seal_interval=None)
    async with running(Litestar([remove], plugins=[AuditPlugin(config)])) as client:
        await client.delete(url)
    [entry] = await store.query(AuditQueryFilters(action="delete"))
    assert entry.metadata["path"] == stored
    assert entry.record_id in ("***", None)


@on_sqlite
async def test_a_masked_key_that_the_handler_names_is_masked_too(shop, store):
    @patch("/goods/{number:int}", audit=True)
    async def change_nothing(request: Request) -> None:
        annotate_entry(request, model_name=Product, record_id=4711)

    config = AuditConfig(track=[Track(Product, mask=["id"])], seal_interval=None)
    async with running(Litestar([change_nothing], plugins=[AuditPlugin(config)])) as client:
        await client.patch("/goods/4711")
    [entry] = await store.query(AuditQueryFilters(action="update"))
    assert (entry.record_id, entry.metadata["path"]) == ("***", "/goods/***")


async def test_a_foreign_key_to_a_masked_column_is_masked_in_the_whole_request(shop, store, engine):
    class Offer(Table, db=engine):
        product = ForeignKey(Product, primary_key=True, null=False)

    @patch("/offers/{number:int}", audit_model=Offer)
    async def change_nothing() -> None: ...

    await Offer.create_table()
    middleware = AuditMiddlewareConfig(include_request_body=True)
    config = AuditConfig(
        track=[Offer, Track(Product, mask=["id"])], middleware=middleware, seal_interval=None
    )
    async with running(Litestar([change_nothing], plugins=[AuditPlugin(config)])) as client:
        await client.patch("/offers/4711?product=4711", json={"product": 4711})
    [entry] = await store.query(AuditQueryFilters(action="update"))
    assert (entry.record_id, entry.metadata["path"]) == ("***", "/offers/***")
    assert entry.metadata["query_params"] == entry.metadata["request_body"] == {"product": "***"}
