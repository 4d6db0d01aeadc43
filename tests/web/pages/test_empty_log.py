import pytest
from litestar import post

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin
from tests.support.shop import Product
from tests.web.harness import FakeAdmin, app_of, client_of, pages, read


@post("/teams")
async def create_team() -> None: ...


@post("/invoices", audit_model="Invoice")
async def create_invoice() -> None: ...


async def sources(*handlers, **options):
    page = await read(client_of(app_of(create_team, create_invoice, *handlers, **options)))
    return dict(zip(page.texts(".sources dt"), page.texts(".sources dd"), strict=True))


async def test_it_names_what_is_recorded_and_how_to_record_more(memory_repository):
    shown = await sources(plugins=[AuditPlugin(AuditConfig(repository=memory_repository))])
    assert shown["Requests"].startswith("1 of 2 routes that write POST /invoices To record every write")
    assert "log_all_writes=True" in shown["Requests"]
    assert "track=[" in shown["Tracked tables"]
    assert "The admin" not in shown


@pytest.mark.only("sqlite")
async def test_it_suggests_nothing_that_is_already_set(store):
    config = AuditConfig(track=[Product], middleware=AuditMiddlewareConfig(log_all_writes=True))
    shown = await sources(FakeAdmin().mount(), plugins=[AuditPlugin(config)])
    assert shown["Requests"] == "2 of 2 routes that write POST /teams POST /invoices"
    assert (shown["Tracked tables"], "The admin" in shown) == ("Product", True)


async def test_without_a_middleware_it_claims_no_route(memory_repository):
    shown = await sources(pages(memory_repository))
    assert shown["Requests"].startswith("0 of 2 routes that write To record every write, give AuditPlugin")
