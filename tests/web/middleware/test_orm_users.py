"""A user who is a row of an ORM stays the actor, whatever the request does to the row."""

import pytest
from advanced_alchemy.extensions.litestar import SQLAlchemyAsyncConfig, SQLAlchemyPlugin
from litestar import Litestar, Request, post
from litestar.di import NamedDependency
from litestar.security.jwt import JWTAuth
from piccolo.apps.user.tables import BaseUser
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin, audit_admin_action
from tests.support.apps import logged_in_as, running

ANN = ("7", "ann@example.com")


class Base(DeclarativeBase): ...


class User(Base):
    __tablename__ = "account"
    id: Mapped[int] = mapped_column(primary_key=True)
    email: Mapped[str]


@pytest.fixture
async def alchemy(tmp_path):
    config = SQLAlchemyAsyncConfig(
        connection_string=f"sqlite+aiosqlite:///{tmp_path}/app.sqlite", before_send_handler="autocommit"
    )
    async with config.get_engine().begin() as connection:
        await connection.run_sync(Base.metadata.create_all)
        await connection.execute(User.__table__.insert().values(id=7, email="ann@example.com"))
    yield config
    await config.get_engine().dispose()


@pytest.fixture
def send(alchemy, memory_repository):
    """Posts to a handler as user 7, whom the request's own session has loaded, and returns the actors."""

    async def load(token, connection):
        return await alchemy.provide_session(connection.app.state, connection.scope).get(User, int(token.sub))

    async def send(handler, **settings):
        auth = JWTAuth(retrieve_user_handler=load, token_secret="x" * 32)
        config = AuditConfig(repository=memory_repository, middleware=AuditMiddlewareConfig(**settings))
        plugins = [AuditPlugin(config), SQLAlchemyPlugin(alchemy)]
        async with running(Litestar([handler], plugins=plugins, on_app_init=[auth.on_app_init])) as client:
            response = await client.post("/", headers={"authorization": f"Bearer {auth.create_token('7')}"})
        assert response.status_code == 201
        return [(entry.actor_id, entry.actor_email) for entry in memory_repository.entries]

    return send


@pytest.mark.parametrize("steps", ["", "commit", "rollback", "commit close"])
@pytest.mark.parametrize("is_recorded", [True, False])
async def test_a_sqlalchemy_user_outlasts_the_session(send, memory_repository, steps, is_recorded):
    @post("/", audit=is_recorded)
    async def handler(request: Request, db_session: NamedDependency[AsyncSession]) -> None:
        request.user.email = "changed@example.com"
        for step in steps.split():
            await getattr(db_session, step)()
        await memory_repository.log(await audit_admin_action(request, "note"))

    assert await send(handler) == [ANN] * (1 + is_recorded)


@pytest.mark.parametrize("get_actor", [lambda r: r.user, lambda r: (r.user.id, r.user.email)])
async def test_the_apps_own_function_may_read_a_user_that_the_commit_expires(send, get_actor):
    @post("/", audit=True)
    async def handler() -> None: ...

    assert await send(handler, get_actor=get_actor) == [ANN]


async def test_a_user_who_is_expired_at_first_sight_still_has_an_id(make_app, alchemy, memory_repository):
    @post("/", audit=True)
    async def handler(request: Request) -> None:
        async with AsyncSession(alchemy.get_engine()) as session, session.begin():
            request.state.user = await session.get(User, 7)

    async with running(make_app(handler)) as client:
        await client.post("/")
    assert [(entry.actor_id, entry.actor_email) for entry in memory_repository.entries] == [("7", None)]


@pytest.mark.only("sqlite")
@pytest.mark.parametrize(("is_set_by_middleware", "actor"), [(True, ANN), (False, (None, "ann@example.com"))])
async def test_a_piccolo_user_who_removes_themselves_never_gets_another_id(
    shop, make_app, memory_repository, is_set_by_middleware, actor
):
    await BaseUser.raw("INSERT INTO piccolo_user (id, username, email) VALUES (7, 'ann', 'ann@example.com')")
    ann = await BaseUser.objects().first()

    @post("/", audit=True)
    async def leave(request: Request) -> None:
        request.scope["user"] = ann
        await request.user.remove()

    middleware = [logged_in_as(ann)] if is_set_by_middleware else []
    async with running(make_app(leave, app={"middleware": middleware})) as client:
        await client.post("/")
    assert [(entry.actor_id, entry.actor_email) for entry in memory_repository.entries] == [actor]
