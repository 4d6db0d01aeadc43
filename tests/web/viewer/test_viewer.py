import csv
import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from litestar import Litestar, get
from litestar.exceptions import NotAuthorizedException, NotFoundException, PermissionDeniedException
from litestar.params import FromPath
from litestar.security.jwt import JWTAuth

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditStoreError,
    AuditViewer,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
    audit_context,
)
from litestar_audit.repository.reader import Reader
from litestar_audit.repository.scope import Scope
from litestar_audit.web.controller_request import ROUTE_KEY
from tests.support.apps import running
from tests.support.owner import fill, tamper
from tests.support.viewers import MEMBER, PATH, app_with, client_with, own_tenant, viewer
from tests.web.harness import BASE, BROWSER, REMEDY, Failing, FakeAdmin, client_of, crawl, read, records

Filters = AuditQueryFilters


async def filled(repository):
    details = {"note": "internal", "impersonator": "staff-7"}
    for entry in (
        AuditEntry("update", "ours", actor_id=7, model_name="Product", record_id=1, metadata=details),
        AuditEntry("audit.note", "own", actor_id=7, model_name="AuditLog", record_id=2),
        AuditEntry("delete", "colleague", actor_id=8, model_name="Product", record_id=3),
    ):
        entry.tenant_id = "acme"
        await repository.log(entry)
    await repository.log(AuditEntry("update", "theirs", actor_id=7, record_id=4, tenant_id="globex"))
    await repository.log(AuditEntry("update", "nobody's", actor_id=9, record_id=5))
    return repository


@pytest.fixture
async def memory():
    return await filled(InMemoryAuditRepository())


async def ids(client, path=PATH, **query):
    found = [item["id"] for item in (await client.get(f"{path}/api/entries", params=query)).json()["items"]]
    assert (await client.get(f"{path}/api/count", params=query)).json()["count"] == len(found)
    return found


async def test_each_viewer_shows_its_scope_which_a_parameter_only_narrows(repository):
    async def of_org(request):
        return Filters(tenant_id=request.path_params["org"], actor_id=request.user["id"])

    viewers = (
        viewer(),
        viewer(lambda request: Filters(actor_id=request.user["id"]), "/settings/activity"),
        viewer(of_org, "/orgs/{org:str}/audit"),
        viewer(lambda _: Filters(tenant_id="acme", end_date=datetime(2020, 1, 1, tzinfo=UTC)), "/early"),
    )
    async with client_with(await filled(repository), *viewers) as client:
        assert await ids(client) == ["colleague", "ours"]
        assert await ids(client, "/settings/activity") == ["theirs", "ours"]
        assert await ids(client, "/orgs/globex/audit") == ["theirs"]
        assert await ids(client, "/early", end_date="2999-01-01") == []
        assert await ids(client, actor_id=7) == await ids(client, q="-actor:8") == ["ours"]
        for query in (
            {"tenant_id": "globex"},
            {"q": "-tenant:acme"},
            {"q": "record:4"},
            {"entry_id": "theirs"},
        ):
            assert await ids(client, **query) == []
        assert (await client.get(f"{PATH}/api/summary")).json()["total"] == 2
        assert len((await client.get(f"{PATH}/api/dashboard/activity")).json()) == 2
        assert (await client.get(BASE)).status_code == 403
        assert all(path.startswith("/orgs/acme/audit") for path in await crawl(client, "/orgs/acme/audit"))


async def test_what_is_hidden_is_not_shown_searched_or_exported_until_a_setting_shows_it(repository):
    everything = viewer(path="/all", show_metadata=True, show_log_entries=True, show_seals=True)
    async with client_with(await filled(repository), viewer(), everything) as client:
        assert await ids(client, q="internal") == await ids(client, q="action:audit.*") == []
        assert await ids(client, q="-internal") == ["colleague", "ours"]
        assert await ids(client, "/all", q="internal impersonator:staff-7") == ["ours"]
        assert await ids(client, "/all", action="audit.note") == ["own"]
        for path in ("", "/api/entries", "/api/count", "/export"):
            assert (await client.get(PATH + path, params={"q": "impersonator:staff-7"})).status_code == 400
        assert (await client.get(f"{PATH}/entries/own")).status_code == 404

        for path in ("", "/entries/ours", "/api/entries/ours", "/export", "/export?format=jsonl"):
            hidden, shown = [(await client.get(base + path)).text for base in (PATH, "/all")]
            assert not any(text in hidden for text in ("internal", "staff-7", "audit.note", "ealed"))
            assert "staff-7" in shown
        assert "Someone else, acting as User 7" in (await read(client, f"{PATH}/entries/ours")).text
        assert ("Not sealed yet" in (await read(client, "/all/entries/ours")).text) == hasattr(
            repository, "seal"
        )


def raising(error):
    def scope(request):
        raise error

    return scope


UNUSABLE = [
    None,
    {"tenant_id": "acme"},
    Filters(),
    Filters(tenant_id=None),
    Filters(tenant_id=""),
    Filters(tenant_id=" "),
    Filters(tenant_id=None, model_name="Product"),
    Filters(tenant_id="acme", actor_id=""),
    Filters(tenant_id=False),
    Filters(tenant_id=["acme"]),
    Filters(tenant_id="a" * 300),
    Filters(actor_email="ann@acme.example"),
    Filters(tenant_id="acme", actor_email="ann"),
    Filters(tenant_id="acme", search="model:Product"),
    Filters(tenant_id="acme", limit=5),
    Filters(start_date=datetime(2020, 1, 1, tzinfo=UTC)),
]


async def test_every_route_fails_closed(memory, caplog):
    cases = [(lambda _, answer=answer: answer, 403) for answer in UNUSABLE]
    cases += [(raising(KeyError("a secret")), 500), (raising(NotFoundException()), 404)]
    app = app_with(memory, viewer(lambda request: scope(request)))
    paths = [route.path.replace("{entry_id:path}", "ours") for route in app.routes if PATH in route.path]
    assert len(paths) > 15
    async with client_of(app) as client:
        for place, (answering, status) in enumerate(cases):
            scope = answering
            for path in paths if place in (0, len(cases) - 1) else [PATH]:
                response = await client.get(path, headers=BROWSER)
                assert response.status_code == status
                assert "Product" not in response.text
                assert "a secret" not in response.text
    assert "it sets actor_email" in caplog.text
    assert "KeyError: 'a secret'" in caplog.text


@pytest.mark.only("sqlite")
async def test_a_subclass_that_drops_the_tenant_leaks_nothing(engine):
    class Older(PiccoloAuditRepository):
        async def query(self, filters=None):
            return await super().query(replace(filters, tenant_id=None))

    async with client_with(await filled(Older(engine)), viewer(show_seals=True)) as client:
        assert await ids(client) == ["colleague", "ours"]
    for store in (Older(engine), PiccoloAuditRepository(engine)):
        view = Reader(store).within(Scope.of(Filters(tenant_id="acme")))
        assert not any(hasattr(view, name) for name in ("undo", "purge", "database", "repository"))
        assert not any(map(view.can, ("undone_by", "seal_state", "proof")))


async def test_the_hosts_jwt_login_opens_a_viewer_and_a_route_that_loses_requests_is_named(memory, caplog):
    @get("/{page:path}", exclude_from_auth=True)
    async def fallback(page: FromPath[str]) -> None: ...

    auth = JWTAuth(retrieve_user_handler=lambda token, _: {**MEMBER, "org": token.sub}, token_secret="k" * 32)
    config = AuditConfig(repository=memory, path="/audit", viewers=[viewer(login_url="/login")])
    app = Litestar(
        [fallback], on_app_init=[auth.on_app_init], plugins=[AuditPlugin(config)], logging_config=None
    )
    async with running(app) as client:
        assert (await client.get(PATH, headers=BROWSER)).headers["location"] == "/login"
        client.headers["authorization"] = f"Bearer {auth.create_token('globex')}"
        assert await ids(client) == ["theirs"]
    assert "move the pages with AuditViewer(" in caplog.text


async def test_a_route_that_goes_round_the_request_finds_no_repository(memory):
    handler = app_with(memory).route_handler_method_map[PATH]["GET"]
    with pytest.raises(AuditStoreError, match="before its scope is known"):
        await handler.opt[ROUTE_KEY].config.reader.query(Filters())


async def test_the_guards_run_before_the_scope_and_the_admin_plays_no_part(memory):
    def members(connection, _):
        if connection.user is None:
            raise NotAuthorizedException
        if "org" not in connection.user:
            raise PermissionDeniedException

    guarded, admin = viewer(guards=[members], login_url="/login?next={next}"), FakeAdmin()
    async with client_with(memory, guarded, user=None, handlers=[admin.mount()]) as client:
        response = await client.get(PATH, headers={**BROWSER, **admin.cookie({**MEMBER, "role": "admin"})})
        assert response.headers["location"] == f"/login?next={PATH}"
    async with client_with(memory, guarded, user={"id": 1, "role": "admin"}) as client:
        assert (await client.get(PATH)).status_code == 403
    async with client_with(memory, guarded, handlers=[admin.mount()]) as client:
        assert "/admin" not in (await client.get(f"{PATH}/entries/ours")).text
    assert [(e.action, e.outcome, e.actor_id) for e in memory.entries[5:]] == [("read", "denied", "1")]


async def test_views_and_exports_are_recorded_in_the_tenants_own_log(memory):
    async with client_with(memory, middleware=AuditMiddlewareConfig(log_reads=True)) as client:
        rows = csv.DictReader((await client.get(f"{PATH}/export")).text.lstrip("\ufeff").splitlines())
        assert [row["id"] for row in rows] == ["colleague", "ours"]
        assert len(records(await read(client, PATH))) == 3
    recorded = [(entry.action, entry.actor_id, entry.tenant_id) for entry in memory.entries[5:]]
    assert recorded == [("export", "7", "acme"), ("read", "7", "acme")]


async def test_neither_an_error_nor_an_empty_log_tells_of_the_app(caplog):
    async with client_with(Failing()) as client:
        for path in ("", "/overview", "/api/count", "/export", "/api/history?model_name=A&record_id=1"):
            response = await client.get(PATH + path)
            assert response.status_code == 503
            assert "admin_audit_log" not in response.text
    assert REMEDY in caplog.text

    class Down(InMemoryAuditRepository):
        async def log(self, entry):
            raise OSError("db.internal is down")

    async with client_with(Down(), guards=[], middleware=AuditMiddlewareConfig(log_reads=True)) as client:
        await client.get(BASE)
        assert "db.internal" in (await read(client, BASE)).text
        page = await read(client, PATH)
        assert (
            page.one(".blank").text
            == "Nothing has been logged yet Activity will be listed here as it happens."
        )
        assert not page.all(".health")


async def test_each_viewer_has_its_own_templates_and_its_place_in_openapi(memory, tmp_path):
    (tmp_path / "base.html").write_text(
        '{% extends "builtin/base.html" %}{% block brand %}Shop{% endblock %}'
    )
    app = app_with(memory, viewer(template_dir=tmp_path), viewer(path="/orgs/{org:int}/audit"), guards=[])
    async with client_of(app) as client:
        brands = [(await read(client, path)).one(".brand").text for path in (PATH, "/orgs/1/audit", BASE)]
    assert brands == ["Shop", "Audit log", "Audit log"]
    document = app.openapi_schema.to_schema()
    assert f"{PATH}/api/entries" in document["paths"]
    assert "acme" not in json.dumps(document, default=str)
    assert app.route_reverse("litestar_audit.list") == BASE


def test_a_wrong_setting_is_reported_at_start_up(tmp_path):
    @get(f"{PATH}/overview")
    async def overview() -> None: ...

    store = InMemoryAuditRepository()
    for make, message in (
        (lambda: viewer(path="audit"), "start with a slash"),
        (lambda: viewer(guards=None), "must be a list"),
        (lambda: viewer(Filters(tenant_id="acme")), "must be a function"),
        (lambda: viewer(template_dir=tmp_path / "none"), "not a folder"),
        (lambda: viewer(show_metadata="no"), "True or False"),
        (lambda: AuditConfig(viewers=AuditViewer(PATH, [], own_tenant)), "list of AuditViewer"),
        (lambda: AuditConfig(viewers=[viewer(), viewer(path=f"{PATH}/")]), "path of its own"),
        (lambda: AuditConfig(viewers=[viewer(path=BASE)]), "path of its own"),
        (lambda: app_with(store, handlers=[overview]), "AuditViewer"),
    ):
        with pytest.raises(AuditConfigError, match=message):
            make()


async def test_an_altered_entry_has_a_warning_that_tells_nothing_of_the_seals(store, database):
    await fill(store, [1, 2], tenant_id="acme")
    await store.seal()
    tamper(database, "UPDATE admin_audit_log SET actor_id = '9' WHERE id = 'e1'")
    async with client_with(store) as client:
        altered, sound = [(await read(client, f"{PATH}/entries/{name}")).text for name in ("e1", "e2")]
    assert ("Do not rely" in altered, "Do not rely" in sound) == (True, False)
    assert not [word for word in ("position", "checkpoint", "litestar audit") if word in altered + sound]
    view = Reader(store).within(Scope.of(Filters(tenant_id="acme")))
    assert await view.check_seal((await view.query(Filters()))[-1]) == ("altered", None, "", False)


async def test_what_was_erased_is_called_erased(store):
    with audit_context(impersonator="staff-7"):
        await store.log(AuditEntry("update", "i", actor_id=5, tenant_id="acme"))
    await fill(store, [2, 3], tenant_id="acme")
    await store.log(
        AuditEntry("update", "job", model_name="Product", record_id=3, tenant_id="acme", metadata={"a": 1})
    )
    await store.erase_actor(actor_id="staff-7")
    await store.erase_actor(actor_id=2)
    await store.erase_record("Product", 3)
    async with client_with(store) as client:
        for path in ("", "/entries/i"):
            assert "Someone erased, acting as User 5" in (await read(client, PATH + path)).text
        for path in ("?entry_id=e2", "/entries/e2", "/history?model_name=Product&record_id=2"):
            text = (await read(client, PATH + path)).text
            assert ("Someone erased" in text, "No user" in text) == (True, False), path
        assert "personal data was erased" in (await read(client, f"{PATH}/entries/e3")).text
        assert "No user" in (await read(client, f"{PATH}/entries/job")).text
    other = Reader(store).within(Scope.of(Filters(tenant_id="globex")))
    assert await other.erasures(await store.query()) is None
