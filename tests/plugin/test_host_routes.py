"""The host's own routes go on working beside the pages, and the pages beside them."""

import subprocess
import sys

import pytest
from litestar import Controller, Litestar, Router, asgi, get, post
from litestar.plugins import InitPlugin

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditController,
    AuditEntry,
    AuditPlugin,
    InMemoryAuditRepository,
)
from tests.support.apps import running
from tests.support.databases import ROOT
from tests.web.harness import crawl

ACTIVITY = "/api/dashboard/activity"
BESIDE_LITESTAR_ADMIN = """
import site, sys
site.addsitedir(sys.argv[1])
from litestar import Litestar
from litestar.testing import TestClient
from litestar_admin import AdminConfig, AdminPlugin
from litestar_audit import AuditConfig, AuditPlugin, InMemoryAuditRepository

for order in (list, reversed):
    ours = AuditPlugin(AuditConfig(repository=InMemoryAuditRepository(), guards=[]))
    theirs = AdminPlugin(AdminConfig(auto_discover=False))
    app = Litestar(plugins=list(order([ours, theirs])), dependencies={"db_session": lambda: None})
    [route] = [route for route in app.routes if route.path == "/admin/api/dashboard/activity"]
    assert "litestar_admin" in {handler.fn.__module__.partition(".")[0] for handler in route.route_handlers}
    with TestClient(app) as client:
        assert "Audit log" in client.get("/admin/audit").text
        assert client.get("/admin/audit/static/audit.css").status_code == 200
        assert client.get("/admin/audit/api/dashboard/activity").json() == []
        assert client.get("/admin/login/").status_code == 200
"""


def app_with(*handlers, path="/audit", plugins=(), repository=None):
    config = AuditConfig(repository=repository or InMemoryAuditRepository(), path=path, guards=[])
    return Litestar(list(handlers), plugins=[AuditPlugin(config), *plugins], logging_config=None)


def answering(path, method=get):
    @method(path, status_code=200)
    async def own() -> str:
        return "the host"

    return own


def mounted(path):
    @asgi(path, is_mount=True, copy_scope=True)
    async def legacy(scope: dict, receive: object, send: object) -> None:
        await send({"type": "http.response.start", "status": 418, "headers": []})
        await send({"type": "http.response.body", "body": b""})

    return legacy


class Dashboard(Controller):
    path = "/dashboard"

    @get("/activity")
    async def activity(self) -> str:
        return "the host"


class AddsTheRoute(InitPlugin):
    def on_app_init(self, app_config):
        app_config.route_handlers = [*app_config.route_handlers, answering(ACTIVITY)]
        return app_config


@pytest.mark.parametrize(
    "make_app",
    [
        lambda: app_with(answering(ACTIVITY)),
        lambda: app_with(answering("/api/dashboard/{widget:str}")),
        lambda: app_with(type("Whole", (Dashboard,), {"path": "/api/dashboard"})),
        lambda: app_with(Router("/", route_handlers=[Router("/api", route_handlers=[Dashboard])])),
        lambda: app_with(plugins=[AddsTheRoute()]),
    ],
    ids=["handler", "parameter", "controller", "routers", "later plugin"],
)
async def test_the_hosts_activity_route_wins_and_ours_moves_below_the_pages(make_app):
    async with running(make_app()) as client:
        assert (await client.get(ACTIVITY)).text == "the host"
        assert (await client.get(f"/audit{ACTIVITY}")).json() == []


async def test_the_hosts_activity_route_wins_over_pages_at_the_root():
    async with running(app_with(answering(ACTIVITY), path="/")) as client:
        assert (await client.get(ACTIVITY)).text == "the host"
        assert (await client.get("/api/count")).json() == {"count": 0}


@pytest.mark.parametrize("path", ["/api/dashboard/{number:int}", "/{page:path}"])
async def test_the_activity_route_stays_beside_routes_that_are_not_meant_for_it(path):
    async with running(app_with(answering(path))) as client:
        assert (await client.get(ACTIVITY)).json() == []


async def test_the_host_may_post_to_the_path_of_the_activity_route():
    async with running(app_with(answering(ACTIVITY, post))) as client:
        assert (await client.post(ACTIVITY)).text == "the host"


async def test_a_subclass_of_the_controller_can_leave_out_the_activity_route():
    class Pages(AuditController):
        path = "/audit"
        list_activity = None

    async with running(Litestar([answering(ACTIVITY), Pages])) as client:
        assert (await client.get(ACTIVITY)).text == "the host"
        assert (await client.get("/audit")).status_code == 401


def test_the_real_litestar_admin_starts_beside_us():
    [packages] = ROOT.glob(".venv-litestar-admin/lib/*/site-packages")
    command = [sys.executable, "-c", BESIDE_LITESTAR_ADMIN, packages]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_route_at_the_path_of_a_page_is_refused_with_the_remedy():
    with pytest.raises(AuditConfigError, match=r"route at /audit/history.*AuditConfig\(path="):
        app_with(answering("/audit/history"))


@pytest.mark.parametrize(
    ("mount", "path"), [("/", "/admin/audit"), ("/", "/audit"), ("/admin", "/admin-log")]
)
async def test_every_link_works_beside_a_mounted_app(mount, path):
    repository = InMemoryAuditRepository()
    await repository.log(AuditEntry("update", id="e", model_name="Product", record_id=1))
    async with running(app_with(mounted(mount), path=path, repository=repository)) as client:
        assert {f"{path}/entries", f"{path}/static/audit.css"} <= await crawl(client, path)
        assert (await client.get("/admin/page")).status_code == 418


@pytest.mark.parametrize(
    ("path", "routes", "status", "is_warned"),
    [
        ("/admin/audit", ["/{page:path}"], 404, True),
        ("/admin/audit", ["/{team:str}/{page:str}"], 404, True),
        ("/audit", ["/{page:path}"], 200, False),
        ("/admin/audit", ["/{page:path}", "/admin/{page:path}"], 200, False),
    ],
)
async def test_a_route_that_loses_requests_to_the_pages_is_named_at_start_up(
    caplog, path, routes, status, is_warned
):
    async with running(app_with(*map(answering, routes), path=path)) as client:
        assert (await client.get("/admin/users")).status_code == status
    assert (f"for /admin or below to the route {routes[0]}" in caplog.text) is is_warned
