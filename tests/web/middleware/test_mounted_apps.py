"""A mounted app with authentication of its own gives the actor."""

import pytest
from litestar import Litestar, asgi, put
from litestar.security.jwt import JWTAuth
from starlette.applications import Starlette
from starlette.authentication import AuthCredentials, AuthenticationBackend, SimpleUser
from starlette.middleware import Middleware
from starlette.middleware.authentication import AuthenticationMiddleware
from starlette.responses import Response
from starlette.routing import Route

from litestar_audit import AuditEntry
from tests.support.apps import logged_in_as, running

AUTH = JWTAuth(retrieve_user_handler=lambda token, _: {"id": token.sub}, token_secret="x" * 32)


def mounted(app, **options):
    @asgi("/partner", is_mount=True, audit_action="request", **{"copy_scope": True, **options})
    async def partner(scope: dict, receive: object, send: object) -> None:
        await app(scope, receive, send)

    return partner


@pytest.fixture
def inner(memory_repository):
    @put("/")
    async def save() -> None:
        await memory_repository.log(AuditEntry("note"))

    return Litestar([save], on_app_init=[AUTH.on_app_init], logging_config=None)


@pytest.fixture
def actors(memory_repository):
    async def actors(app):
        async with running(app) as client:
            token = AUTH.create_token("inner")
            response = await client.put("/partner/", headers={"authorization": f"Bearer {token}"})
        assert response.status_code == 200
        return [entry.actor_id for entry in memory_repository.entries]

    return actors


@pytest.mark.parametrize("copy_scope", [True, False])
@pytest.mark.parametrize("host_user", [None, {"id": "host"}])
async def test_a_mounted_litestar_apps_user_is_the_actor(make_app, inner, actors, copy_scope, host_user):
    app = make_app(mounted(inner, copy_scope=copy_scope), app={"middleware": [logged_in_as(host_user)]})
    assert await actors(app) == ["inner", "inner"]


@pytest.mark.parametrize(("given", "expected"), [("service", "service"), (None, "inner")])
async def test_an_answer_from_get_actor_outranks_the_mounted_apps_user(
    make_app, inner, actors, given, expected
):
    assert await actors(make_app(mounted(inner), get_actor=lambda request: given)) == [expected] * 2


@pytest.mark.parametrize(("user", "expected"), [(SimpleUser("inner"), "inner"), (None, "host")])
async def test_a_mounted_starlette_app_gives_its_user_if_it_has_one(make_app, actors, user, expected):
    class Backend(AuthenticationBackend):
        async def authenticate(self, connection):
            return user and (AuthCredentials(), user)

    starlette = Starlette(
        routes=[Route("/", lambda request: Response(), methods=["PUT"])],
        middleware=[Middleware(AuthenticationMiddleware, backend=Backend())],
    )
    app = make_app(mounted(starlette), app={"middleware": [logged_in_as({"id": "host"})]})
    assert await actors(app) == [expected]


async def test_the_host_sees_what_a_guard_stores_and_not_what_the_mounted_app_does(make_app, inner, actors):
    seen = []

    async def guard(connection, handler):
        connection.scope["plan"] = "gold"
        connection.scope.setdefault("sessions", []).append("open")

    async def hook(message, scope):
        seen.append((scope.get("plan"), scope.get("sessions"), scope.get("user")))

    await actors(make_app(mounted(inner, guards=[guard]), app={"before_send": [hook]}))
    assert seen == [("gold", ["open"], None)] * 2
