"""A column that the triggers keep out of the log does not get in by way of a request."""

import pytest
from litestar import Litestar, patch

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin, AuditQueryFilters, Track
from tests.support.apps import running
from tests.support.shop import Product

pytestmark = pytest.mark.only("sqlite")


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
