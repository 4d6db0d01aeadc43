"""An unchanged app records exactly the entries that it did, with no further key in their metadata."""

from decimal import Decimal

import pytest
from litestar import Request, delete, get, patch, post
from litestar.exceptions import PermissionDeniedException
from piccolo.apps.user.tables import BaseUser
from piccolo_admin.endpoints import create_admin

from litestar_audit import (
    AuditMiddlewareConfig,
    InMemoryAuditRepository,
    audit_admin_action,
    audit_context,
    sync_tracking,
)
from litestar_audit.admin import mount_admin
from tests.release.host import app_with, entries_in, tracked_customers
from tests.support.apps import running
from tests.support.shop import Product

INVOICES = "/admin/api/models/Invoice"


async def recorded(repository):
    """The action, model, record, outcome and metadata of each entry but the log's own, oldest first."""
    names = ("action", "model_name", "record_id", "outcome", "metadata")
    entries = [entry for entry in await entries_in(repository) if not entry["action"].startswith("audit.")]
    return [tuple(entry[name] for name in names) for entry in reversed(entries)]


def request_of(method, path, status_code, **more):
    return {"method": method, "path": path, "status_code": status_code, **more}


@pytest.mark.parametrize("verbose", [False, True])
async def test_the_middleware_records_the_same(verbose):
    log = InMemoryAuditRepository()

    @post(INVOICES)
    async def create() -> dict[str, int]:
        return {"id": 42}

    @get(f"{INVOICES}/42")
    async def read() -> None: ...

    @delete(f"{INVOICES}/42")
    async def refuse() -> None:
        raise PermissionDeniedException

    @post("/approve")
    async def approve(request: Request) -> None:
        await log.log(await audit_admin_action(request, "invoice.approved", "Invoice", 42))

    @post("/unwatched")
    async def unwatched() -> None: ...

    options = {"log_reads": True, "log_successful_only": False, "include_request_body": True}
    middleware = AuditMiddlewareConfig(**(options if verbose else {}))
    app = app_with(create, read, refuse, approve, unwatched, repository=log, middleware=middleware)
    async with running(app) as client:
        await client.post(f"{INVOICES}?draft=1", json={"total": 5, "password": "sample"})
        await client.post("/approve")
        await client.post("/unwatched")
        await client.get(f"{INVOICES}/42")
        await client.delete(f"{INVOICES}/42")
    body = {"request_body": {"total": 5, "password": "***"}} if verbose else {}
    created = request_of("POST", INVOICES, 201, query_params={"draft": "1"}, **body)
    refused = request_of("DELETE", f"{INVOICES}/42", 403)
    only_if_verbose = [
        ("read", "Invoice", "42", "success", request_of("GET", f"{INVOICES}/42", 200)),
        ("delete", "Invoice", "42", "denied", refused),
    ]
    assert await recorded(log) == [
        ("create", "Invoice", "42", "success", created),
        ("invoice.approved", "Invoice", "42", "success", None),
        *(only_if_verbose if verbose else []),
    ]


async def test_new_triggers_record_the_same(database, engine, store):
    track = tracked_customers(engine)
    customer = track.table
    await customer.create_table()
    await sync_tracking([track])

    @patch("/admin/api/models/Customer/1")
    async def rename() -> None:
        await customer.update(name="In a request", force=True)

    await customer.insert(
        customer(name="Mug Ltd", balance=Decimal("12.50"), settings={"a": 1}, iban="sample")
    )
    async with running(app_with(rename, track=[track])) as client:
        await client.patch("/admin/api/models/Customer/1?draft=1")
    with audit_context(actor_id="job", reason="sample", tenant_id="acme"):
        await customer.update(name="In a job", force=True)
    database.outside("DELETE FROM customer")

    role = {"database_role": "postgres"} if database.kind == "postgres" else {}
    assert await recorded(store) == [
        ("create", "Customer", "1", "success", None),
        ("update", "Customer", "1", "success", {"method": "PATCH", "path": "/admin/api/models/Customer/1"}),
        ("update", "Customer", "1", "success", {"reason": "sample", "tenant_id": "acme"}),
        ("delete", "Customer", "1", "success", {"source": "outside", **role}),
    ]
    [created] = await entries_in(store, action="create")
    values = {"id": 1, "name": "Mug Ltd", "balance": "12.50", "settings": {"a": 1}, "active": True}
    masked = {name: {"old": "***", "new": "***"} for name in ("iban", "password")}
    assert created["changes"] == {name: {"old": None, "new": new} for name, new in values.items()} | masked


@pytest.mark.only("sqlite")
async def test_piccolo_admin_records_the_same(shop, store):
    login = {"username": "ann", "password": "sample-password"}
    await BaseUser.create_user(**login, email="ann@example.com", active=True, admin=True)
    async with running(app_with(mount_admin(create_admin([Product])), user=None)) as client:
        client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
        await client.post("/admin/public/login/", json=login)
        await client.post("/admin/api/tables/product/", json={"name": "Mug", "stock": 1})
    assert await recorded(store) == [
        ("login", None, None, "success", request_of("POST", "/admin/public/login", 200)),
        ("create", "Product", "1", "success", request_of("POST", "/admin/api/tables/product", 201)),
    ]
