"""The host's forms and routes work beside piccolo-admin, or start-up says why they cannot."""

import uuid

import pytest
from litestar import Litestar, asgi, get, route
from litestar.config.csrf import CSRFConfig

from litestar_audit import AuditConfig, AuditPlugin
from litestar_audit.admin import mount_admin
from tests.support.admin import PASSWORD
from tests.support.apps import running

pytestmark = pytest.mark.only("sqlite")


@route("/form", http_method=["GET", "POST"], status_code=200)
async def form() -> None: ...


@get("/admin/api/reports/{name:str}")
async def report() -> None: ...


@asgi("/", is_mount=True, copy_scope=True)
async def legacy(scope: dict, receive: object, send: object) -> None:
    await send({"type": "http.response.start", "status": 404, "headers": []})
    await send({"type": "http.response.body", "body": b""})


def app_with(admin, *handlers, **csrf):
    plugins = [AuditPlugin(AuditConfig(seal_interval=None))]
    csrf_config = CSRFConfig("x" * 32, **csrf)
    return Litestar(
        [mount_admin(admin), *handlers], plugins=plugins, csrf_config=csrf_config, logging_config=None
    )


@pytest.mark.parametrize(
    ("visits", "csrf"),
    [
        (["/admin/", "/form"], {}),
        (["/form", "/admin/"], {}),
        (["/admin/", "/form"], {"exclude": "^/admin"}),
        (["/admin/", "/form"], {"cookie_name": "ours", "cookie_httponly": True}),
    ],
)
async def test_the_forms_of_both_work_whichever_is_visited_first(admin, caplog, visits, csrf):
    async with running(app_with(admin, form, **csrf)) as client:
        for url in visits:
            await client.get(url)
        token = {"x-csrftoken": client.cookies[csrf.get("cookie_name", "csrftoken")]}
        assert (await client.post("/form", headers=token)).status_code == 200
        token, login = {"x-csrftoken": client.cookies["csrftoken"]}, {"username": "ann", "password": PASSWORD}
        assert (await client.post("/admin/public/login/", headers=token, json=login)).status_code == 200
        assert "set-cookie" not in (await client.get("/admin/")).headers
    assert "CSRF" not in caplog.text


async def test_a_token_that_the_admin_issued_earlier_is_replaced(admin):
    async with running(app_with(admin, form)) as client:
        page = await client.get("/admin/public/login/", headers={"cookie": f"csrftoken={uuid.uuid4()}"})
        token = client.cookies["csrftoken"]
        assert token in page.text
        assert (await client.post("/form", headers={"x-csrftoken": token})).status_code == 200


@pytest.mark.parametrize("csrf", [{"cookie_httponly": True}, {"cookie_path": "/shop"}])
async def test_a_cookie_that_cannot_be_shared_is_named_at_start_up(admin, caplog, csrf):
    async with running(app_with(admin, **csrf)):
        assert "CSRFConfig(cookie_name=" in caplog.text


@pytest.mark.parametrize(
    ("handler", "warning"), [(legacy, "mounted at / gets"), (report, "/reports/{name:str} keeps")]
)
async def test_a_route_that_cuts_the_admin_off_is_named_at_start_up(admin, caplog, handler, warning):
    async with running(app_with(admin, handler)) as client:
        assert (await client.get("/admin/api/user/")).status_code == 404
    assert warning in caplog.text


async def test_get_tenant_is_not_asked_about_an_admin_who_reads_the_pages(visit, story, caplog):
    async with visit(log_reads=True, get_tenant=lambda request: request.user.org_id) as client:
        assert (await client.get("/admin/audit")).status_code == 200
    assert (await story("action", "actor_email", "tenant_error"))[-1] == ("read", "ann@example.com", None)
    assert "could not be found" not in caplog.text
