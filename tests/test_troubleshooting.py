"""Produces the symptoms of docs/how-to/troubleshooting.md, and compares them with the page's quotes."""

import asyncio
import re
import sqlite3
import uuid
from pathlib import Path

import pytest
from click.testing import CliRunner
from litestar import Litestar, post
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group
from piccolo.engine.sqlite import SQLiteEngine
from piccolo.table import Table
from sqlalchemy import text

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditError,
    AuditMiddlewareConfig,
    AuditPlugin,
    PiccoloAuditRepository,
    sync_tracking,
)
from litestar_audit.sealing.signing import SigningKey
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.apps import logged_in_as, running
from tests.support.databases import ROOT, engine_for
from tests.support.shop import Product
from tests.support.sqlalchemy_engines import async_engine_for

pytestmark = pytest.mark.only("sqlite")

PAGE = (ROOT / "docs/how-to/troubleshooting.md").read_text()
QUOTES = re.findall(r"^ *```text\n(.*?)```", PAGE, re.DOTALL | re.MULTILINE)
ADMIN = {"id": 1, "role": "admin"}
BROWSER = {"accept": "text/html"}
INSERT = "INSERT INTO product (name, stock) VALUES ('Tea', 1)"


def assert_is_quoted(message):
    """One of the page's quotes is in `message`, however its lines are broken."""
    assert any(" ".join(quote.split()) in " ".join(str(message).split()) for quote in QUOTES), message


@post("/teams")
async def create_team() -> None: ...


def app_with(user=None, **settings):
    plugin = AuditPlugin(AuditConfig(seal_interval=None, **settings))
    return Litestar([create_team], plugins=[plugin], middleware=[logged_in_as(user)], logging_config=None)


async def command(name, **settings):
    environment = LitestarEnv(app_path="app:app", app=app_with(**settings), cwd=Path.cwd())
    done = await asyncio.to_thread(CliRunner().invoke, litestar_group, ["audit", name], obj=environment)
    return done.output


async def start_up_error(**settings):
    with pytest.RaisesGroup(AuditError, flatten_subgroups=True, allow_unwrapped=True) as raised:
        async with running(app_with(**settings)):
            pass
    error = raised.value
    while isinstance(error, ExceptionGroup):
        [error] = error.exceptions
    return error


async def test_the_default_settings_record_no_ordinary_route(store):
    async with running(app_with()) as client:
        assert (await client.post("/teams")).status_code == 201
    assert await store.count() == 0
    assert_is_quoted(await command("routes"))


async def test_a_table_without_triggers_is_not_recorded(shop, store):
    await Product.insert(Product())
    assert await store.count() == 0
    assert_is_quoted(await command("check", track=[Product]))


async def test_an_outside_write_and_an_anonymous_request_have_no_actor(shop, store, database):
    await sync_tracking([Product])
    database.outside(INSERT)
    async with running(app_with(middleware=AuditMiddlewareConfig(log_all_writes=True))) as client:
        await client.post("/teams")
    request, write, _ = await store.query()
    assert (request.actor_id, write.actor_id, write.metadata) == (None, None, {"source": "outside"})
    async with running(app_with(ADMIN)) as client:
        assert "Outside the app" in (await client.get("/admin/audit")).text


async def test_a_get_actor_that_raises_leaves_its_error(store, caplog):
    middleware = AuditMiddlewareConfig(log_all_writes=True, get_actor=lambda request: request.state.account)
    async with running(app_with(middleware=middleware)) as client:
        await client.post("/teams")
    [entry] = await store.query()
    assert (entry.actor_id, entry.metadata["actor_error"]) == (None, "AttributeError")
    assert_is_quoted(caplog.text)


async def test_a_visitor_gets_401(engine, caplog):
    async with running(app_with()) as client:
        response = await client.get("/admin/audit", headers=BROWSER)
    assert response.status_code == 401
    assert_is_quoted(response.text)
    assert_is_quoted(caplog.text)


async def test_a_user_who_is_no_admin_gets_403(engine, caplog):
    async with running(app_with({"id": 1, "role": 3})) as client:
        response = await client.get("/admin/audit")
    assert response.status_code == 403
    assert_is_quoted(response.text)
    assert_is_quoted(caplog.text)


async def test_tracking_needs_the_log(kind, make_database):
    engine = engine_for(make_database(kind, migrated=False).url)

    class Invoice(Table, db=engine): ...

    assert_is_quoted(await start_up_error(track=[Invoice], repository=PiccoloAuditRepository(engine)))


async def test_tracking_needs_the_table(engine):
    class Invoice(Table, db=engine): ...

    assert_is_quoted(await start_up_error(track=[Invoice]))


async def test_tracking_needs_an_audited_engine(engine, database):
    class Invoice(Table, db=SQLiteEngine(database.name)): ...

    assert_is_quoted(await start_up_error(track=[Invoice]))


@pytest.mark.only("postgres")
async def test_tracking_needs_the_owners_rights(database):
    role = f"app_{uuid.uuid4().hex}"
    database.outside(f"""
        CREATE TABLE invoice (id int PRIMARY KEY); CREATE ROLE {role} LOGIN;
        GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO {role}""")
    engine = engine_for(database.cluster.url(database.name, role))

    class Invoice(Table, db=engine): ...

    assert_is_quoted(await start_up_error(track=[Invoice], repository=PiccoloAuditRepository(engine)))


async def test_the_default_repository_needs_piccolo_conf(monkeypatch):
    monkeypatch.setenv("PICCOLO_CONF", "no_such_module")
    assert_is_quoted(await command("migrate"))


@pytest.mark.long
async def test_an_open_write_on_sqlite_holds_up_the_middlewares_entry(database, caplog):
    engine = async_engine_for(database, "aiosqlite")
    settings = {"repository": SQLAlchemyAuditRepository(engine), "store_timeout": 0.1}
    app = app_with(ADMIN, middleware=AuditMiddlewareConfig(log_all_writes=True), **settings)
    async with running(app) as client, engine.begin() as connection:
        await connection.execute(text("DELETE FROM migration WHERE 0"))
        assert (await client.post("/teams")).status_code == 201
        assert "The store is not taking entries" in (await client.get("/admin/audit")).text
    await engine.dispose()
    assert_is_quoted(caplog.text)


@pytest.mark.long
async def test_an_open_write_on_sqlite_makes_log_fail(database):
    engine = async_engine_for(database, "aiosqlite")
    repository = SQLAlchemyAuditRepository(engine)
    async with engine.begin() as connection:
        await connection.execute(text("DELETE FROM migration WHERE 0"))
        with pytest.raises(AuditError) as raised:
            await repository.log(AuditEntry("note"))
    await engine.dispose()
    assert_is_quoted(raised.value)


async def test_a_new_key_does_not_sign_an_unsigned_log(store):
    await store.log(AuditEntry("note"))
    await store.seal()
    await store.log(AuditEntry("note"))
    assert_is_quoted(await command("seal", signing_key=SigningKey.generate().reveal()))


async def test_a_signed_log_is_not_sealed_without_its_key(engine):
    signing = PiccoloAuditRepository(signing_key=SigningKey.generate().reveal())
    await signing.log(AuditEntry("note"))
    await signing.seal()
    await signing.log(AuditEntry("note"))
    assert_is_quoted(await command("seal"))
    assert_is_quoted(await command("verify"))


async def test_entries_cannot_be_deleted(store, database):
    await store.log(AuditEntry("note"))
    with pytest.raises(sqlite3.IntegrityError) as raised:
        database.outside("DELETE FROM admin_audit_log")
    assert_is_quoted(raised.value)


async def test_migrating_again_mends_the_writes_that_a_dropped_log_broke(shop, store, database):
    await sync_tracking([Product])
    database.outside("DROP TABLE admin_audit_log")
    with pytest.raises(sqlite3.OperationalError, match="admin_audit_log"):
        database.outside(INSERT)
    await command("migrate")
    database.outside(INSERT)
    assert [entry.action for entry in await store.query()] == ["create"]


async def test_a_new_column_is_masked_until_the_next_sync(shop, store):
    await sync_tracking([Product])
    await Product.raw("ALTER TABLE product ADD colour TEXT")
    await Product.raw("INSERT INTO product (colour) VALUES ('red')")
    entry, *_ = await store.query()
    assert entry.changes["colour"]["new"] == "***"
    assert_is_quoted(await command("check", track=[Product]))
