import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from litestar import Litestar, Router, WebSocket, asgi, delete, get, post, route, websocket
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group
from litestar.middleware import DefineMiddleware
from piccolo.apps.user.tables import BaseUser
from piccolo_admin.endpoints import create_admin

from litestar_audit import (
    AuditConfig,
    AuditMiddleware,
    AuditMiddlewareConfig,
    AuditPlugin,
    InMemoryAuditRepository,
)
from litestar_audit.admin import mount_admin
from tests.support.apps import running

METHODS = ["GET", "POST", "PUT", "DELETE"]
PATTERN = r"^/api/(?P<model>\w+)(?:/(?P<record_id>\d+))?"


def app_of(*handlers, repository=None, **settings):
    config = AuditConfig(
        repository=repository or InMemoryAuditRepository(), middleware=AuditMiddlewareConfig(**settings)
    )
    return Litestar(list(handlers), plugins=[AuditPlugin(config)], logging_config=None)


def run_routes(app):
    environment = LitestarEnv(app_path="app:app", app=app, cwd=Path.cwd())
    return CliRunner().invoke(litestar_group, ["audit", "routes"], obj=environment, catch_exceptions=False)


def rows_of(app):
    """The cells `RECORDED AS` and `RULE` of each row, by its method and route."""
    cells = [re.split(" {2,}", line) for line in run_routes(app).stdout.splitlines()[1:]]
    return {f"{method} {path}": (recorded_as, rule) for method, path, recorded_as, rule in cells}


def answering(path, methods=METHODS, **opt):
    @route(path, http_method=methods, status_code=200, opt=opt)
    async def answer() -> dict[str, int]:
        return {"id": 77}

    return answer


def mounted(path, **opt):
    @asgi(path, is_mount=True, copy_scope=True, opt=opt)
    async def mount(scope: dict, receive: object, send: object) -> None:
        await send({"type": "http.response.start", "status": 204, "headers": []})
        await send({"type": "http.response.body", "body": b""})

    return mount


def test_each_route_has_what_it_is_recorded_as_and_the_rule():
    @delete("/invoices/{number:uuid}", audit_model="Invoice")
    async def remove() -> None: ...

    @post("/search", audit=False)
    async def search() -> None: ...

    @post(["/api/health", "/api/teams", "/other"])
    async def create() -> None: ...

    @get("/api/teams")
    async def read() -> None: ...

    @websocket("/live")
    async def live(socket: WebSocket) -> None: ...

    settings = {"log_path_patterns": [PATTERN], "exclude_path_patterns": [".*health$"]}
    assert rows_of(app_of(remove, search, create, read, live, **settings)) == {
        "DELETE /invoices/{number}": ("delete Invoice {number}", "audit_model"),
        "POST /search": ("not recorded", "audit=False"),
        "POST /api/health": ("not recorded", "exclude_path_patterns .*health$"),
        "POST /api/teams": ("create teams (id from the response)", f"log_path_patterns {PATTERN}"),
        "GET /api/teams": ("not recorded", "log_reads is off"),
        "POST /other": ("not recorded", "no pattern matches"),
        "WEBSOCKET /live": ("not recorded", "only HTTP requests are recorded"),
        "GET /admin/audit/*": ("not recorded", "log_reads is off"),
        "GET /admin/audit/export": ("export AuditLog", "the audit pages"),
    }


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"log_all_writes": True, "exclude_path_patterns": ["^/api/health"]},
        {"log_path_patterns": [PATTERN, "^/legacy/"], "log_reads": True},
    ],
)
async def test_every_row_agrees_with_what_a_request_leaves_in_the_log(settings):
    paths = """/api/teams /api/teams/{team:int} /api/teams/{team:int}/members/{key:int} /api/teams/export
        /api/health /posts/{key:int}/delete /admin/api/models/{model:str}/{key:int} /login"""
    nested = [answering("/{key:int}"), answering("/{key:int}/lines")]
    repository = InMemoryAuditRepository()
    app = app_of(
        answering(paths.split()),
        answering("/quiet", audit=False),
        answering("/reset/{token:str}", audit_action="reset", audit_model="User"),
        Router("/invoices", route_handlers=nested, opt={"audit_model": "Invoice"}),
        Router("/legacy", route_handlers=[mounted("/v1")]),
        repository=repository,
        **settings,
    )
    values = {"team": 5, "key": 9, "model": "User", "token": "hunter2"}
    rows = {name: row for name, row in rows_of(app).items() if "/audit/" not in name and "(some" not in name}
    assert len(rows) > 50
    async with running(app) as client:
        for name, (recorded_as, _) in rows.items():
            repository.clear()
            assert (await client.request(*name.format(**values).replace("*", "x").split())).is_success
            logged = [(entry.action, entry.model_name, entry.record_id) for entry in repository.entries]
            found = " ".join(part for parts in logged for part in parts if part) or "not recorded"
            created_id = "" if "legacy" in name else " 77"
            assert found == recorded_as.format(**values).replace(" (id from the response)", created_id), name


def test_a_route_gets_a_further_row_where_a_parameters_value_decides():
    patterns = [r"^/api/(teams|users)/\d+$"]
    rows = rows_of(app_of(answering("/api/{kind:str}/{key:int}", ["PUT"]), log_path_patterns=patterns))
    assert rows["PUT /api/{kind}/{key}"] == ("not recorded", "no pattern matches")
    assert rows["PUT /api/teams/{key}"] == ("update", f"log_path_patterns {patterns[0]}")


def test_a_mount_gets_a_further_row_for_a_pattern_that_reaches_into_it():
    patterns = [r"^/legacy/users/\d+", "^/elsewhere/"]
    rows = rows_of(app_of(mounted("/legacy"), mounted("/files"), log_path_patterns=patterns))
    assert rows["PUT /legacy/*"] == ("not recorded", "no pattern matches")
    assert rows["PUT /legacy/* (some paths)"] == (
        "by its method and path",
        f"log_path_patterns {patterns[0]}",
    )
    assert "PUT /files/* (some paths)" not in rows

    rows = rows_of(app_of(mounted("/legacy"), log_all_writes=True, exclude_path_patterns=["^/legacy/ping"]))
    assert rows["PUT /legacy/*"] == ("update", "log_all_writes")
    assert rows["PUT /legacy/* (some paths)"] == ("not recorded", "exclude_path_patterns ^/legacy/ping")


@pytest.mark.only("sqlite")
def test_piccolo_admin_is_listed_by_its_own_rules(engine):
    rows = rows_of(app_of(mount_admin(create_admin([BaseUser]), "/staff")))
    assert rows["POST /staff/public/login/"] == ("login", "mount_admin")
    assert rows["PATCH /staff/api/tables/{table}/{id}/"] == ("update {table} {id}", "mount_admin")
    assert rows["GET /staff/api/tables/{table}/{id}/"] == ("not recorded", "log_reads is off")
    assert "POST /staff/*" not in rows


def test_a_middleware_without_the_plugin_counts_only_where_it_is_installed():
    config = AuditMiddlewareConfig(log_all_writes=True)
    middleware = DefineMiddleware(AuditMiddleware, logger=InMemoryAuditRepository(), config=config)
    inside = Router("/in", route_handlers=[answering("/", ["PUT"])], middleware=[middleware])
    assert rows_of(Litestar([inside, answering("/out", ["PUT"])], logging_config=None)) == {
        "PUT /in": ("update", "log_all_writes"),
        "PUT /out": ("not recorded", "the route has no audit middleware"),
    }


def test_the_notes_say_how_to_record_more():
    notes = run_routes(app_of(answering("/login", ["POST"]), answering("/a", ["PUT"], audit=True))).stderr
    for text in ("write: 2. Recorded: 1.", "log_all_writes=True", 'audit_action="login"', "track=["):
        assert text in notes


def test_a_wrong_opt_is_named():
    result = run_routes(app_of(answering("/login", audit="login")))
    assert (result.exit_code, "audit must be True or False" in result.stderr) == (1, True)
