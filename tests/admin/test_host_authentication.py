"""The admin's login opens the pages, whatever authentication the host has of its own."""

import pytest
from litestar import Litestar, Request, Response, Router, post
from litestar.exceptions import NotAuthorizedException, PermissionDeniedException
from litestar.middleware.session.client_side import CookieBackendConfig
from litestar.middleware.session.server_side import ServerSideSessionConfig
from litestar.params import JSONBody
from litestar.response import Redirect
from litestar.security.jwt import JWTAuth
from litestar.security.session_auth import SessionAuth

from litestar_audit import AuditConfig, AuditPlugin
from litestar_audit.admin import mount_admin
from tests.support.admin import PASSWORD
from tests.web.harness import BROWSER

pytestmark = pytest.mark.only("sqlite")


def session_auth(backend=None, **settings):
    return SessionAuth(
        retrieve_user_handler=lambda session, _: session.get("user"),
        session_backend_config=backend or ServerSideSessionConfig(),
        exclude=["^/login"],
        **settings,
    )


def jwt_auth(**settings):
    return JWTAuth(
        retrieve_user_handler=lambda token, _: {"id": token.sub}, token_secret="x" * 32, **settings
    )


@post("/login")
async def log_in_to_the_host(request: Request, data: JSONBody[dict]) -> None:
    request.set_session({"user": data})


def app_with(auth, *handlers, guards=None, **options):
    plugin = AuditPlugin(AuditConfig(guards=guards, seal_interval=None))
    return Litestar(list(handlers), plugins=[plugin], on_app_init=[auth.on_app_init], **options)


@pytest.mark.parametrize(
    ("backend", "refusal", "status"),
    [
        (None, None, 303),
        (CookieBackendConfig(secret=b"x" * 16), None, 303),
        (None, lambda *_: Redirect("/login"), 302),
        (None, lambda *_: Response("Please log in.", status_code=200), 200),
    ],
)
async def test_an_admin_gets_in_beside_session_auth(visit, admin, backend, refusal, status):
    handlers = {NotAuthorizedException: refusal} if refusal else {}
    app = app_with(session_auth(backend), mount_admin(admin), guards=[], exception_handlers=handlers)
    async with visit(None, app=app) as client:
        refused = await client.get("/admin/audit", headers=BROWSER)
        assert (refused.status_code, "Entries" in refused.text) == (status, False)
        await client.post("/admin/public/login/", json={"username": "clerk", "password": PASSWORD})
        assert (await client.get("/admin/audit")).status_code == 403
        await client.post("/admin/public/login/", json={"username": "ann", "password": PASSWORD})
        assert "Entries" in (await client.get("/admin/audit", headers=BROWSER)).text
        assert (await client.get("/admin/audit/api/count")).json() == {"count": 3}


async def test_the_user_of_a_session_keeps_the_session_and_their_name(visit, admin):
    async with visit(app=app_with(session_auth(), mount_admin(admin), log_in_to_the_host)) as client:
        await client.post("/login", json={"email": "boss@example.com", "role": "admin"})
        for _ in range(2):
            assert '"viewer">boss@example.com' in (await client.get("/admin/audit")).text


@pytest.mark.parametrize("make_auth", [session_auth, jwt_auth])
async def test_the_host_may_name_the_key_that_skips_its_authentication(visit, admin, make_auth):
    router = Router("/", route_handlers=[mount_admin(admin)], opt={"public": True})
    async with visit(app=app_with(make_auth(exclude_opt_key="public"), router)) as client:
        assert (await client.get("/admin/audit")).status_code == 200


async def test_a_host_that_forbids_a_request_is_not_asked_again(visit, admin):
    def banned(session, connection):
        raise PermissionDeniedException

    auth = session_auth()
    auth.retrieve_user_handler = banned
    async with visit(app=app_with(auth, mount_admin(admin), log_in_to_the_host)) as client:
        await client.post("/login", json={"id": 1})
        assert (await client.get("/admin/audit")).status_code == 403
