import pytest
from litestar import Litestar, Request, asgi, delete, post, put, route
from litestar.di import NamedDependency
from litestar.response import Redirect
from starlette.applications import Starlette
from starlette.responses import RedirectResponse
from starlette.routing import Route

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditRepository,
    annotate_entry,
)
from tests.support.apps import logged_in_as, running
from tests.support.shop import Product

SECRET = "hunter2"
AS_ANN = {"middleware": [logged_in_as({"id": 7})]}
ADMIN_PATTERN = r"^/backoffice/(?P<model>\w+)/\w+/(?P<record_id>\d+)"


def told(entries):
    return [(entry.action, entry.model_name, entry.record_id) for entry in entries]


def mounted(path, app, **opt):
    @asgi(path, is_mount=True, copy_scope=True, opt=opt)
    async def mount(scope: dict, receive: object, send: object) -> None:
        await app(scope, receive, send)

    return mount


def other_admin(goal="/backoffice/user/list", **opt):
    async def answer(request):
        return RedirectResponse(goal, status_code=302)

    routes = [Route(path, answer, methods=["POST"]) for path in ("/user/{verb}/{key}/", "/reset/{token}/")]
    return mounted(
        "/backoffice", Starlette(routes=[*routes, Route("/bare", answer, methods=["POST"])]), **opt
    )


async def test_every_write_is_recorded_with_its_route_and_no_id(make_app, memory_repository):
    methods = ["POST", "PUT", "PATCH", "DELETE", "GET", "HEAD", "OPTIONS"]

    @route("/teams/{team_id:int}/schema", http_method=methods, status_code=200)
    async def answer() -> dict[str, int]:
        return {"id": 77}

    async with running(make_app(answer, log_all_writes=True, log_reads=True, app=AS_ANN)) as client:
        for method in methods:
            await client.request(method, "/teams/5/schema?draft=1")
    entries = memory_repository.entries
    assert told(entries) == [(action, None, None) for action in ("create", "update", "update", "delete")]
    assert (entries[0].actor_id, entries[0].metadata) == (
        "7",
        {
            "method": "POST",
            "path": "/teams/5/schema",
            "status_code": 200,
            "query_params": {"draft": "1"},
            "route": "/teams/{team_id}/schema",
        },
    )


async def test_options_patterns_and_exclusions_still_apply(make_app, memory_repository):
    @post("/search", audit=False)
    async def search() -> None: ...

    @post(["/health", "/admin/api/models/User"])
    async def create() -> dict[str, int]:
        return {"id": 77}

    @delete("/invoices/{number:int}", audit_model="Invoice")
    async def remove() -> None: ...

    app = make_app(search, create, remove, log_all_writes=True, exclude_path_patterns=["^/health$"])
    async with running(app) as client:
        for request in ("POST /search", "POST /health", "POST /admin/api/models/User", "DELETE /invoices/4"):
            await client.request(*request.split())
    assert told(memory_repository.entries) == [("create", "User", "77"), ("delete", "Invoice", "4")]


@pytest.mark.parametrize(
    ("patterns", "model"), [([], None), ([r"^/(?P<model>\w+)/(?P<record_id>\d+)"], "products")]
)
async def test_a_request_that_writes_a_tracked_table_shows_once(shop, store, patterns, model):
    await Product.insert(Product(name="Mug", stock=1))

    @post("/products/{key:int}/restock")
    async def restock() -> None:
        await Product.update(stock=9, force=True)

    @post("/products/{key:int}/announce")
    async def announce(request: Request) -> None:
        await Product.update(name="Cup", force=True)
        annotate_entry(request, metadata={"channel": "mail"})

    middleware = AuditMiddlewareConfig(log_all_writes=True, log_path_patterns=patterns)
    config = AuditConfig(track=[Product], middleware=middleware)
    async with running(Litestar([restock, announce], plugins=[AuditPlugin(config)])) as client:
        # The second restock changes no row, so only the middleware can record it.
        for word in ("restock", "restock", "announce"):
            await client.post(f"/products/1/{word}")
    entries = [entry for entry in await store.query(AuditQueryFilters()) if "path" in (entry.metadata or {})]
    assert [(entry.model_name, entry.metadata["path"].rpartition("/")[2]) for entry in reversed(entries)] == [
        ("Product", "restock"),
        (model, "restock"),
        ("Product", "announce"),
        (model, "announce"),
    ]


@pytest.mark.parametrize(("action", "more"), [("invoice.approved", []), ("read", ["update"])])
async def test_a_handlers_own_entry_stands_for_the_request_unless_it_is_a_read(
    make_app, memory_repository, action, more
):
    @put("/approve")
    async def approve(audit_logger: NamedDependency[AuditRepository]) -> None:
        await audit_logger.log(AuditEntry(action, model_name="Invoice"))

    async with running(make_app(approve, log_all_writes=True)) as client:
        await client.put("/approve")
    assert [entry.action for entry in memory_repository.entries] == [action, *more]


@pytest.mark.parametrize(
    ("path", "app", "patterns"),
    [
        ("/anmelden", {}, []),
        ("/api/login", AS_ANN, []),
        ("/api/signIn", AS_ANN, ["^/api/"]),
        ("/account/change-password", AS_ANN, []),
    ],
)
async def test_a_route_that_may_be_a_login_keeps_nothing_that_was_typed(
    make_app, memory_repository, path, app, patterns
):
    @post(path)
    async def login() -> dict[str, str]:
        return {"id": SECRET}

    settings = {"log_all_writes": True, "include_request_body": True, "log_path_patterns": patterns}
    async with running(make_app(login, app=app, **settings)) as client:
        await client.post(path, params={"p": SECRET}, json={"username": SECRET, "kennwort": SECRET})
    [entry] = memory_repository.entries
    assert SECRET not in str(entry)
    assert entry.metadata["request_body_omitted"] == {"reason": "may hold credentials"}


async def test_a_users_ordinary_write_keeps_its_body(make_app, memory_repository):
    @post("/authors")
    async def create() -> None: ...

    async with running(
        make_app(create, app=AS_ANN, log_all_writes=True, include_request_body=True)
    ) as client:
        await client.post("/authors", json={"name": "Ann"})
    assert memory_repository.entries[0].metadata["request_body"] == {"name": "Ann"}


async def test_a_reset_in_a_mounted_app_is_recorded_without_its_token(make_app, memory_repository):
    async with running(make_app(other_admin("/backoffice/login"), log_all_writes=True)) as client:
        await client.post(f"/backoffice/reset/{SECRET}")
    [entry] = memory_repository.entries
    assert (entry.metadata["path"], entry.metadata["route"]) == ("/backoffice/reset/***", "/backoffice/*")


@pytest.mark.parametrize(
    ("settings", "opt", "is_recorded"),
    [({}, {}, False), ({"log_all_writes": True}, {}, True), ({}, {"audit": True}, True)],
)
async def test_one_setting_records_the_edits_that_another_admin_answers_with_a_redirect(
    make_app, memory_repository, settings, opt, is_recorded
):
    async with running(make_app(other_admin(**opt), log_path_patterns=[ADMIN_PATTERN], **settings)) as client:
        for verb in ("edit", "delete"):
            assert (await client.post(f"/backoffice/user/{verb}/1")).status_code == 302
    expected = [("update", "user", "1"), ("delete", "user", "1")]
    assert told(memory_repository.entries) == (expected if is_recorded else [])


@pytest.mark.parametrize(
    ("path", "status", "outcome"), [("user/edit/1", 302, "denied"), ("bare", 307, "failure")]
)
async def test_a_redirect_that_did_nothing_is_no_success(make_app, memory_repository, path, status, outcome):
    app = make_app(other_admin("/backoffice/login/?next=/"), log_all_writes=True, log_successful_only=False)
    async with running(app) as client:
        assert (await client.post(f"/backoffice/{path}")).status_code == status
    assert [entry.outcome for entry in memory_repository.entries] == [outcome]


async def test_a_users_form_that_ends_at_the_login_is_a_success(make_app, memory_repository):
    @post("/account/delete")
    async def close() -> Redirect:
        return Redirect("/login")

    async with running(make_app(close, app=AS_ANN, log_all_writes=True)) as client:
        await client.post("/account/delete")
    assert [(entry.action, entry.outcome) for entry in memory_repository.entries] == [("delete", "success")]
