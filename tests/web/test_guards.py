import base64
import hashlib
import re
from enum import Enum, StrEnum
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest
from litestar import Router, get
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.response import Redirect
from litestar.security.jwt import JWTAuth
from piccolo.apps.user.tables import BaseUser

from litestar_audit import AuditEntry, AuditStoreError
from litestar_audit.recording.health import DeliveryHealth
from tests.web.harness import (
    ADMIN,
    BASE,
    BROWSER,
    VIEWER,
    FakeAdmin,
    app_of,
    client_for,
    client_of,
    pages,
    read,
)

AUDITOR = {"id": 3, "role": "auditor"}
PICCOLO_ADMIN = {"id": 7, "email": "staff@example.com", "active": True, "admin": True}


class Role(Enum):
    ADMIN = 1
    VIEWER = 2


class Rank(StrEnum):
    TOP = "SuperAdmin"


class WithLazyRoles(SimpleNamespace):
    @property
    def roles(self):
        raise RuntimeError("The session has closed.")


class WithLazyActivity(SimpleNamespace):
    is_active = WithLazyRoles.roles


class Unfetched:
    def __iter__(self):
        raise LookupError("Fetch the relation first.")


def auditors_only(connection, _):
    if not connection.user or connection.user.get("role") != "auditor":
        raise PermissionDeniedException("Auditors only.")


def urls_of(app):
    found = [route.path.replace("{entry_id:path}", "e") for route in app.routes]
    assert len(found) == 17
    return [f"{url}?model_name=Product&record_id=1&id=e&from=e" for url in found]


def assert_is_locked_down(response):
    assert response.headers["cache-control"] == "no-store"
    assert response.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert "unsafe" not in response.headers["content-security-policy"]


@pytest.mark.parametrize("headers", [{}, BROWSER])
@pytest.mark.parametrize(("user", "status"), [(None, 401), (VIEWER, 403), (ADMIN, 200)])
async def test_every_route_is_guarded_and_locked_down(memory_repository, user, status, headers):
    await memory_repository.log(AuditEntry("update", id="e", actor_email="confidential@example.com"))
    app = app_of(pages(memory_repository), user=user, openapi_config=None)
    for url in urls_of(app):
        response = await client_of(app).get(url, headers=headers)
        assert response.status_code == status, url
        assert_is_locked_down(response)
        assert status == 200 or "confidential" not in response.text


@pytest.mark.parametrize(
    "user",
    [
        {"role": "admin"},
        {"is_superuser": True},
        WithLazyRoles(is_superuser=True, is_active=True),
        WithLazyRoles(role="admin"),
        {"roles": ["viewer", "SUPERADMIN"]},
        {"roles": "Admin"},
        {"roles": [{"name": "admin"}]},
        SimpleNamespace(role=Role.ADMIN),
        SimpleNamespace(roles={Rank.TOP}),
        SimpleNamespace(roles=[SimpleNamespace(name="Admin")]),
        BaseUser(username="staff", active=True, admin=True),
        BaseUser(username="root", active=True, superuser=True),
    ],
)
async def test_admins_get_in(memory_repository, user):
    assert (await client_for(memory_repository, user=user).get(f"{BASE}/api/count")).status_code == 200


@pytest.mark.parametrize(
    "user",
    [
        "admin",
        {"name": "admin", "username": "admin"},
        {"role": "administrator"},
        {"roles": "not-admin"},
        {"roles": {"admin": False}},
        {"roles": [None, 1]},
        {"role": "admin", "is_active": False},
        {"role": "admin", "is_active": 0},
        {"is_superuser": True, "is_active": False},
        SimpleNamespace(is_superuser=lambda: False),
        {"admin": True},
        SimpleNamespace(role=Role.VIEWER),
        SimpleNamespace(active=True, admin=lambda: False),
        BaseUser(username="left", active=False, admin=True, superuser=True),
        BaseUser(username="buyer", active=True),
    ],
)
async def test_other_users_are_refused(memory_repository, user):
    assert (await client_for(memory_repository, user=user).get(f"{BASE}/api/count")).status_code == 403


@pytest.mark.parametrize("mounts", [[], [FakeAdmin().mount()]], ids=["alone", "beside an admin"])
@pytest.mark.parametrize(
    ("user", "cause"),
    [
        (WithLazyRoles(id=4), "`roles` raised RuntimeError"),
        (WithLazyActivity(id=4, role="admin"), "`is_active` raised RuntimeError"),
        ({"id": 4, "roles": Unfetched()}, "`roles` raised LookupError"),
        ({"id": 4, "role": 17}, "`role` holds a value of type int"),
    ],
)
async def test_a_user_whose_rights_cannot_be_read_is_refused_and_the_servers_log_says_why(
    memory_repository, caplog, user, cause, mounts
):
    await read(client_of(app_of(pages(memory_repository), *mounts, user=user)), status=403)
    [warning] = [record.message for record in caplog.records if record.name == "litestar_audit"]
    assert cause in warning
    assert "guards=" in warning
    assert [(entry.actor_id, entry.outcome) for entry in memory_repository.entries] == [("4", "denied")]


@pytest.mark.parametrize(
    "settings", [{"guards": [auditors_only]}, {"attributes": {"guards": [auditors_only]}}]
)
@pytest.mark.parametrize(("user", "status"), [(AUDITOR, 200), (ADMIN, 403), (None, 403)])
async def test_guards_replace_the_rule_on_every_route(memory_repository, settings, user, status):
    await memory_repository.log(AuditEntry("update", id="e"))
    app = app_of(pages(memory_repository, **settings), user=user, openapi_config=None)
    assert {(await client_of(app).get(url)).status_code for url in urls_of(app)} == {status}


async def test_an_empty_list_of_guards_means_no_rule(memory_repository):
    await read(client_for(memory_repository, user=None, guards=[]))


async def test_an_empty_list_does_not_cancel_the_guards_of_a_subclass(memory_repository):
    await read(client_for(memory_repository, guards=[], attributes={"guards": [auditors_only]}), status=403)


@pytest.mark.parametrize(
    ("user", "status"), [(AUDITOR, 403), (ADMIN, 403), ({**AUDITOR, "roles": ["admin"]}, 200)]
)
async def test_guards_of_an_outer_router_only_add_to_the_rule(memory_repository, user, status):
    app = app_of(Router("/", route_handlers=[pages(memory_repository)], guards=[auditors_only]), user=user)
    await read(client_of(app), status=status)


async def test_a_route_that_a_subclass_adds_is_guarded_under_its_path(memory_repository):
    @get("/extra")
    async def extra(self) -> str:
        return "extra"

    controller = pages(memory_repository, attributes={"extra": extra})
    await read(client_of(app_of(controller, user=VIEWER)), f"{BASE}/extra", 403)
    assert (await client_of(app_of(controller)).get(f"{BASE}/extra")).text == "extra"


async def test_a_browser_is_sent_to_the_login_page_but_a_program_is_not(memory_repository):
    client = client_for(memory_repository, user=None, login_url="/login")
    response = await client.get(BASE, headers=BROWSER)
    assert (response.status_code, response.headers["location"]) == (303, "/login")
    assert_is_locked_down(response)
    assert (await client.get(BASE)).status_code == 401
    assert (await client.get(f"{BASE}/api/entries", headers=BROWSER)).json()["status_code"] == 401


async def test_the_servers_log_says_what_to_set_when_a_browser_has_no_way_to_log_in(
    memory_repository, caplog
):
    def challenge(connection, _):
        raise NotAuthorizedException(headers={"WWW-Authenticate": "Basic"})

    async def warnings(headers, **settings):
        client = client_for(memory_repository, user=None, **settings)
        caplog.clear()
        await client.get(BASE, headers=headers)
        return [record.message for record in caplog.records if record.name == "litestar_audit"]

    [warning] = await warnings(BROWSER)
    assert "login_url=" in warning
    assert await warnings({}) == []
    assert await warnings(BROWSER, login_url="/login") == []
    assert await warnings(BROWSER, guards=[challenge]) == []


async def test_the_hosts_login_page_can_be_told_where_to_return(memory_repository):
    app = app_of(pages(memory_repository, login_url="/login?next={next}"), user=None)
    asked = f"/shop{BASE}/entries/a%23b?actor_email=a%26b&action=delete"
    sent_to = urlsplit(
        (await client_of(app, root_path="/shop").get(asked, headers=BROWSER)).headers["location"]
    )
    assert (sent_to.path, parse_qs(sent_to.query)) == ("/shop/login", {"next": [asked]})


async def test_a_logged_in_user_is_never_sent_round_to_the_login_page(memory_repository):
    def refuse(connection, _):
        raise NotAuthorizedException

    await read(client_for(memory_repository, guards=[refuse], login_url="/login"), status=401)


async def test_a_refusal_by_the_hosts_authentication_is_locked_down_too(memory_repository):
    auth = JWTAuth(retrieve_user_handler=lambda token, _: ADMIN, token_secret="s" * 32)
    client = client_of(
        app_of(pages(memory_repository, login_url="/login"), user=None, on_app_init=[auth.on_app_init])
    )
    response = await client.get(BASE, headers=BROWSER)
    assert response.headers["location"] == "/login"
    assert_is_locked_down(response)
    assert_is_locked_down(await client.get(f"{BASE}/api/count"))
    token = {"authorization": f"Bearer {auth.create_token('1')}"}
    assert (await client.get(BASE, headers=token)).status_code == 200


async def test_the_refusal_page_carries_its_own_style_and_nothing_about_the_log(memory_repository):
    client = client_for(
        memory_repository, user=VIEWER, health=lambda: DeliveryHealth(True, last_error="db.internal")
    )
    response = await client.get(BASE, headers=BROWSER)
    style = re.search("<style>(.+)</style>", response.text, re.DOTALL)[1]
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    assert f"'sha256-{digest}'" in response.headers["content-security-policy"]
    assert "viewer@example.com" in response.text
    assert "db.internal" not in response.text


async def test_a_crash_in_a_guard_keeps_the_log_closed(memory_repository):
    def crash(connection, _):
        raise RuntimeError("confidential")

    response = await client_for(memory_repository, guards=[crash]).get(BASE, headers=BROWSER)
    assert response.status_code == 500
    assert_is_locked_down(response)
    assert memory_repository.entries == []


async def test_a_store_error_in_a_guard_is_not_explained_to_a_stranger(memory_repository):
    def crash(connection, _):
        raise AuditStoreError("db.internal is down")

    assert (
        "db.internal"
        not in (await read(client_for(memory_repository, user=None, guards=[crash]), status=503)).text
    )


@pytest.mark.parametrize("host_user", [None, VIEWER])
async def test_the_admins_login_opens_the_pages(memory_repository, host_user):
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount(), user=host_user))
    client.headers.update(FakeAdmin.cookie(PICCOLO_ADMIN))
    page = await read(client)
    assert page.one(".viewer").text == "staff@example.com"
    assert page.link("Admin") == "/admin/"


async def test_the_admins_user_is_known_to_the_guards_of_an_outer_router(memory_repository):
    router = Router("/", route_handlers=[pages(memory_repository, guards=[])], guards=[auditors_only])
    client = client_of(app_of(router, FakeAdmin().mount(), user=None))
    assert (await client.get(BASE, headers=FakeAdmin.cookie(AUDITOR))).status_code == 200


@pytest.mark.parametrize("headers", [{}, FakeAdmin.cookie(VIEWER)])
async def test_the_hosts_user_is_kept_unless_the_admin_knows_an_administrator(memory_repository, headers):
    client = client_of(
        app_of(pages(memory_repository, guards=[auditors_only]), FakeAdmin().mount(), user=AUDITOR)
    )
    assert (await client.get(BASE, headers=headers)).status_code == 200


async def test_a_browser_without_the_admins_cookie_goes_to_its_login(memory_repository):
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount(), user=None), root_path="/shop")
    assert (await client.get(f"/shop{BASE}", headers=BROWSER)).headers["location"] == "/shop/admin/#/login"


async def test_a_login_that_cannot_be_checked_gives_503(memory_repository, caplog):
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount(), user=None))
    response = await client.get(BASE, headers={**BROWSER, "cookie": "id=not-hex"})
    assert response.status_code == 503
    assert_is_locked_down(response)
    assert "non-hexadecimal" in caplog.text
    assert "non-hexadecimal" not in response.text


async def test_the_refusal_of_a_user_is_an_entry_and_that_of_a_stranger_is_not(memory_repository):
    await client_for(memory_repository, user=None).get(BASE)
    await client_for(memory_repository, user=VIEWER).get(BASE, params={"record_id": "7", "unknown": "x"})
    await client_for(memory_repository, user=VIEWER).get(f"{BASE}/export")
    view, export = memory_repository.entries
    assert (view.action, view.outcome, view.model_name) == ("read", "denied", "AuditLog")
    assert (view.actor_id, view.actor_email, view.ip_address) == ("2", "viewer@example.com", "127.0.0.1")
    assert view.metadata == {"method": "GET", "path": BASE, "status_code": 403, "query": {"record_id": "7"}}
    assert (export.action, export.outcome) == ("export", "denied")


async def test_a_refusal_is_an_entry_when_the_host_turns_it_into_a_redirect(memory_repository):
    handlers = {PermissionDeniedException: lambda *_: Redirect("/sorry")}
    response = await client_of(
        app_of(pages(memory_repository), user=VIEWER, exception_handlers=handlers)
    ).get(BASE)
    assert response.headers["location"] == "/sorry"
    assert [entry.outcome for entry in memory_repository.entries] == ["denied"]


@pytest.mark.parametrize(("log_reads", "expected"), [(False, []), (True, ["", "/overview", "/api/count"])])
async def test_views_are_entries_only_with_log_reads(memory_repository, log_reads, expected):
    recorded = []

    async def record(entry):
        recorded.append(entry)

    client = client_for(memory_repository, log_reads=log_reads, record=record)
    for path in ("", "/overview", "/api/count", "/static/audit.css", "/entries/missing", "/export"):
        await client.get(BASE + path)
    assert [(entry.action, entry.metadata["path"]) for entry in recorded] == [
        ("read", BASE + path) for path in expected
    ]


async def test_the_servers_log_says_what_the_default_guard_looked_for(memory_repository, caplog):
    await read(client_for(memory_repository, user=ADMIN))
    await read(client_for(memory_repository, user={"id": 4, "roles": [{"name": "Superuser"}]}), status=403)
    [warning] = [record.message for record in caplog.records if record.name == "litestar_audit"]
    assert all(word in warning for word in ("`is_superuser`", "'superadmin'", "`roles`", "guards=["))
