"""An app that commits as it sends its response gets a success only for what was committed."""

import subprocess
import sys

import pytest
from advanced_alchemy.extensions.litestar import SQLAlchemyAsyncConfig, SQLAlchemyPlugin
from litestar import Litestar, Response, delete, post
from litestar.background_tasks import BackgroundTask
from litestar.di import NamedDependency
from litestar.params import FromPath
from sqlalchemy import event, text
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditConfig, AuditPlugin
from tests.support.apps import call, running

SCHEMA = """
    CREATE TABLE team (id integer PRIMARY KEY);
    CREATE TABLE player (team integer REFERENCES team (id) {when});
    INSERT INTO team VALUES (1), (2);
    INSERT INTO player VALUES (2);
"""


class Base(DeclarativeBase): ...


class Team(Base):
    __tablename__ = "team"
    id: Mapped[int] = mapped_column(primary_key=True)


@pytest.mark.parametrize("audit_first", [True, False])
async def test_advanced_alchemys_autocommit_decides_the_outcome(database, store, audit_first):
    # On PostgreSQL the COMMIT itself fails, and on SQLite the flush that the commit begins with.
    database.outside(SCHEMA.format(when="DEFERRABLE INITIALLY DEFERRED" if database.cluster else ""))
    url = database.url.replace("postgresql:", "postgresql+asyncpg:")
    alchemy = SQLAlchemyAsyncConfig(
        connection_string=url if database.cluster else f"sqlite+aiosqlite:///{url}",
        before_send_handler="autocommit",
    )
    if database.kind == "sqlite":

        @event.listens_for(alchemy.get_engine().sync_engine, "connect")
        def enforce_foreign_keys(connection, record):
            connection.execute("PRAGMA foreign_keys = ON")

    @delete("/teams/{team_id:int}", audit_model="Team")
    async def remove(team_id: FromPath[int], db_session: NamedDependency[AsyncSession]) -> None:
        await db_session.execute(text("UPDATE player SET team = team"))
        await db_session.delete(await db_session.get(Team, team_id))

    outages = []
    audit = AuditPlugin(AuditConfig(seal_interval=None, on_failure=lambda *given: outages.append(given)))
    plugins = [audit, SQLAlchemyPlugin(alchemy)][:: 1 if audit_first else -1]
    async with running(Litestar([remove], plugins=plugins, logging_config=None)) as client:
        await client.delete("/teams/1")
        await client.delete("/teams/2")
    await alchemy.get_engine().dispose()
    assert (database.outside("SELECT id FROM team"), outages) == ("2", [])
    found = [(e.record_id, e.outcome, e.metadata.get("commit_failed")) for e in await store.query()]
    assert found == [("2", "failure", True), ("1", "success", None)]


def answering(status):
    @post("/", audit_action="note")
    async def handler() -> Response:
        return Response(None if status == 204 else "done", status_code=status)

    return handler


@pytest.mark.parametrize("status", [200, 204])
async def test_a_hook_that_raises_makes_the_request_a_failure(make_app, memory_repository, status):
    async def commit(message, scope):
        raise LookupError

    async with running(make_app(answering(status), app={"before_send": [commit]})) as client:
        assert (await client.post("/")).status_code == 500
    [entry] = memory_repository.entries
    assert entry.outcome == "failure"
    assert (entry.metadata["status_code"], entry.metadata["exception"]) == (500, "LookupError")


@pytest.mark.parametrize("status", [200, 204])
async def test_the_outcome_follows_the_status_that_a_hook_has_set(make_app, memory_repository, status):
    def commit(message, scope):
        if message["type"] == "http.response.start":
            message["status"] = 409

    app = make_app(answering(status), log_successful_only=False, app={"before_send": [commit]})
    await call(app, "POST", "/")
    assert [(e.outcome, e.metadata["status_code"]) for e in memory_repository.entries] == [("failure", 409)]


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (200, [("hook", 0), ("server", 0), ("hook", 0), ("server", 1)]),
        (204, [("hook", 0), ("server", 1), ("hook", 1), ("server", 1)]),
    ],
)
async def test_the_entry_comes_between_the_hooks_and_the_server(
    make_app, memory_repository, status, expected
):
    seen = []

    async def hook(message, scope):
        seen.append(("hook", len(memory_repository.entries)))

    async def server(message):
        seen.append(("server", len(memory_repository.entries)))

    await call(make_app(answering(status), app={"before_send": [hook]}), "POST", "/", send=server)
    assert seen == expected


async def test_a_middleware_that_raises_after_the_response_adds_a_failure(make_app, memory_repository):
    def committing(app):
        async def run(scope, receive, send):
            await app(scope, receive, send)
            raise LookupError

        return run

    async with running(make_app(answering(204), app={"middleware": [committing]})) as client:
        await client.post("/")
    found = [(entry.outcome, entry.metadata.get("exception")) for entry in memory_repository.entries]
    assert found == [("success", None), ("failure", "LookupError")]


async def test_a_background_task_that_raises_leaves_the_success_alone(make_app, memory_repository):
    async def fail():
        raise LookupError

    @post("/", audit_action="note")
    async def handler() -> Response[None]:
        return Response(None, background=BackgroundTask(fail))

    async with running(make_app(handler)) as client:
        await client.post("/")
    assert [entry.outcome for entry in memory_repository.entries] == ["success"]


SYNC_HOST = """
import sys

# SQLAlchemy's asyncio cannot be imported without greenlet.
sys.modules["sqlalchemy.ext.asyncio"] = None

import asyncio, contextlib
from litestar import Litestar, post
from litestar.middleware import DefineMiddleware
from litestar.testing import TestClient
from sqlalchemy import event
from sqlalchemy.orm import Session
from litestar_audit import AuditMiddleware, InMemoryAuditRepository

async def commit(message, scope):
    session = Session()
    event.listen(session, "before_commit", lambda session: 1 / 0)
    with contextlib.suppress(ZeroDivisionError):
        session.commit()

@post("/teams", audit_model="Team")
async def create() -> None: ...

log = InMemoryAuditRepository()
middleware = [DefineMiddleware(AuditMiddleware, logger=log)]
app = Litestar([create], middleware=middleware, before_send=[commit], logging_config=None)
with TestClient(app) as client:
    client.post("/teams")
print([entry.metadata["commit_failed"] for entry in asyncio.run(log.query())])
"""


def test_the_middleware_alone_sees_a_failed_commit_of_a_sqlalchemy_without_asyncio():
    done = subprocess.run([sys.executable, "-c", SYNC_HOST], capture_output=True, text=True)
    assert done.stdout == "[True]\n", done.stderr
