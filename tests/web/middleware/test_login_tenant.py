"""`get_tenant=lambda request: request.user.org_id` also serves the requests that have no user yet."""

from types import SimpleNamespace

import pytest
from litestar import Litestar, Request, post

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin, annotate_entry
from tests.support.apps import logged_in_as, running

ANN = SimpleNamespace(id=1, email="ann@example.com", org_id="north")
BOB = SimpleNamespace(id=2, email="bob@example.com", org_id="south")


@pytest.mark.parametrize(
    ("middleware", "earlier"),
    [([], None), ([logged_in_as(None)], None), ([logged_in_as(ANN)], "north")],
    ids=["no auth", "a visitor", "still logged in"],
)
async def test_a_login_has_the_tenant_of_the_user_whom_it_names(
    memory_repository, caplog, middleware, earlier
):
    @post("/login", audit_action="login")
    async def login(request: Request) -> None:
        actor = {"user": BOB, "pair": (BOB.id, BOB.email), "nobody": None}[request.query_params["name"]]
        annotate_entry(request, actor=actor)

    settings = AuditMiddlewareConfig(get_tenant=lambda request: request.user.org_id)
    plugin = AuditPlugin(AuditConfig(repository=memory_repository, middleware=settings))
    async with running(
        Litestar([login], plugins=[plugin], middleware=middleware, logging_config=None)
    ) as client:
        for name in ("user", "pair", "nobody"):
            assert (await client.post("/login", params={"name": name})).status_code == 201
    assert [entry.tenant_id for entry in memory_repository.entries] == ["south", None, earlier]
    assert not any("tenant_error" in entry.metadata for entry in memory_repository.entries)
    assert "tenant" not in caplog.text
