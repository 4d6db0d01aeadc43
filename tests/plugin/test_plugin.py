import asyncio
from datetime import timedelta

import pytest
from litestar import Litestar, get, post
from litestar.di import NamedDependency
from litestar.testing import AsyncTestClient, TestClient
from piccolo.engine.sqlite import SQLiteEngine

import litestar_audit
from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditController,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditRepository,
    AuditStoreError,
    InMemoryAuditRepository,
    Masking,
    PiccoloAuditRepository,
    audit_context,
)
from litestar_audit.sealing.signing import SigningKey
from tests.support.apps import eventually, running
from tests.support.databases import engine_for
from tests.support.owner import fill
from tests.support.relay import relayed
from tests.support.shop import Product

BY_HEADER = AuditMiddlewareConfig(get_actor=lambda request: request.headers.get("x-user"))


def app_with(*handlers, app=None, **settings):
    return Litestar(
        handlers, plugins=[AuditPlugin(AuditConfig(**settings))], logging_config=None, **(app or {})
    )


async def refused_at_start_up(app, error, cause):
    with pytest.RaisesGroup(pytest.RaisesExc(error, match=cause), allow_unwrapped=True):
        async with running(app):
            pass


@post("/manual")
async def manual(audit_logger: NamedDependency[AuditRepository]) -> None:
    await audit_logger.log(AuditEntry("note", metadata={"iban": "XX00"}))


@get("/anywhere")
async def write_on_get() -> None:
    await asyncio.sleep(0)
    with audit_context(reason="restock"):
        await Product.insert(Product(name="Mug"))


@post("/admin/api/models/product")
async def create_product() -> None:
    await Product.insert(Product(name="Mug"))


def test_the_loggers_are_plain_aliases():
    assert litestar_audit.AuditLogger is AuditRepository
    assert litestar_audit.DatabaseAuditLogger is PiccoloAuditRepository
    assert litestar_audit.InMemoryAuditLogger is InMemoryAuditRepository


async def test_the_plugin_needs_no_argument_and_closes_the_pages(store):
    async with running(Litestar([manual], plugins=[AuditPlugin()])) as client:
        await client.post("/manual")
        assert (await client.get("/admin/audit")).status_code == 401
    assert (await store.verify()).size == 1


async def test_the_controller_alone_is_closed_and_reads_the_default_database(store):
    class Open(AuditController):
        guards = []

    await fill(store, [1])
    async with running(Litestar([AuditController])) as client:
        assert (await client.get("/admin/audit/api/count")).status_code == 401
    async with running(Litestar([Open])) as client:
        assert (await client.get("/admin/audit/api/count")).json()["count"] == 1


async def test_one_repository_serves_both_test_clients_and_the_test(store):
    app = app_with(manual, repository=store, masking=Masking(add=["iban"]))
    with TestClient(app) as client:
        client.post("/manual")
    async with AsyncTestClient(app) as client:
        await client.post("/manual")
        assert [entry.metadata for entry in await store.query()] == [{"iban": "***"}] * 2


async def test_tracked_writes_carry_their_own_request_on_any_path(shop, store):
    async with running(app_with(write_on_get, track=[Product], middleware=BY_HEADER)) as client:
        users = [{"x-user": str(n), "user-agent": f"agent {n}"} for n in range(20)]
        await asyncio.gather(*(client.get("/anywhere", headers=headers) for headers in users))
    await Product.insert(Product(name="Later"))
    later, *entries = await store.query(AuditQueryFilters(action="create"))
    assert {(e.actor_id, e.user_agent) for e in entries} == {(str(n), f"agent {n}") for n in range(20)}
    assert len({entry.request_id for entry in entries}) == 20
    assert entries[0].metadata == {"method": "GET", "path": "/anywhere", "reason": "restock"}
    assert (entries[0].ip_address, later.actor_id, later.request_id) == ("198.51.100.7", None, None)


async def test_the_middleware_adds_nothing_to_a_trigger_and_uses_its_model_name(shop, store, database):
    async with running(app_with(create_product, track=[Product])) as client:
        await client.post("/admin/api/models/product")
    [entry] = await store.query(AuditQueryFilters(action="create"))
    assert (entry.model_name, entry.changes["name"]["new"]) == ("Product", "Mug")


async def test_an_entry_does_not_wait_for_or_fall_with_the_requests_own_transaction(shop, store, engine):
    def atomic(app):
        async def run(scope, receive, send):
            async with engine.transaction() as transaction:
                await app(scope, receive, send)
                if scope["method"] == "GET":
                    await transaction.rollback()

        return run

    @get("/refused", audit_action="login", status_code=403)
    async def refused() -> None: ...

    @post("/saved", audit_action="note")
    async def saved() -> None:
        await Product.insert(Product(name="Mug"))

    async with running(app_with(refused, saved, app={"middleware": [atomic]}, store_timeout=60)) as client:
        await client.get("/refused")
        await client.post("/saved")
    assert [entry.action for entry in await store.query()] == ["note", "login"]


async def test_tables_that_a_start_up_hook_creates_are_tracked(shop, store):
    await Product.alter().drop_table()
    await refused_at_start_up(app_with(track=[Product]), AuditStoreError, "piccolo migrations forwards")

    async def create():
        await Product.create_table()

    async with running(app_with(track=[Product], app={"on_startup": [create]})):
        await Product.insert(Product(name="Mug"))
    assert (await store.query())[0].action == "create"


@pytest.mark.only("postgres")
async def test_an_app_starts_while_the_database_is_away_and_tracks_once_it_is_back(shop, store, database):
    async with relayed(database) as relay:
        Product._meta.db = engine = relay.engine
        relay.refuse()
        async with running(app_with(track=[Product], repository=PiccoloAuditRepository(engine))):
            relay.heal()
            await eventually(lambda: store.count(AuditQueryFilters(action="audit.tracking_started")))


async def test_a_log_that_is_not_migrated_says_so_on_the_page(kind, make_database, caplog):
    store = PiccoloAuditRepository(engine_for(make_database(kind, migrated=False).url))
    async with running(app_with(repository=store, guards=[])) as client:
        page = await client.get("/admin/audit")
    assert page.status_code == 503
    assert "litestar audit migrate" in page.text
    assert "litestar audit migrate" in caplog.text


@pytest.mark.only("sqlite")
async def test_wrong_set_ups_are_refused_at_start_up_with_the_remedy(shop, make_database, database):
    elsewhere = PiccoloAuditRepository(engine_for(make_database("sqlite").url))
    await refused_at_start_up(
        app_with(track=[Product], repository=elsewhere), AuditConfigError, "another database"
    )
    await refused_at_start_up(app_with(signing_key="junk"), AuditConfigError, "keygen")
    await refused_at_start_up(app_with(read_node="replica"), AuditConfigError, "extra_nodes")
    Product._meta.db = SQLiteEngine(database.url)
    await refused_at_start_up(app_with(track=[Product]), AuditConfigError, "DB = AuditedSQLiteEngine")


@pytest.mark.parametrize(
    "wrong",
    [
        {"repository": PiccoloAuditRepository},
        {"path": "audit"},
        {"track": Product},
        {"track": [Product], "repository": InMemoryAuditRepository()},
        {"guards": print},
        {"masking": ["iban"]},
        {"retention": 365},
        {"archive_dir": "."},
        {"seal_interval": 0},
        {"template_dir": "no such folder"},
    ],
    ids=lambda wrong: "-".join(wrong),
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(AuditConfigError, match=next(iter(wrong))):
        app_with(**wrong)


def test_the_config_does_not_print_its_key():
    assert "PRIVATE" not in repr(AuditConfig(signing_key=SigningKey.generate().reveal()))


async def test_sealing_and_retention_run_in_the_background(store, tmp_path):
    key, notes = SigningKey.generate(), []
    await fill(store, [1, 2], days_old=40)
    await fill(store, [3], days_old=20)
    settings = {"retention": timedelta(days=30), "archive_dir": tmp_path, "on_checkpoint": notes.append}
    async with running(app_with(seal_interval=0.05, signing_key=key.reveal(), **settings)):
        await eventually(lambda: notes)

        async def purged():
            return await store.count(AuditQueryFilters(action="update")) == 1

        await eventually(purged)
    report = await PiccoloAuditRepository(public_keys=[str(key.public)]).verify(checkpoint="".join(notes))
    assert (report.ok, report.purged) == (True, 2)
    assert len(next(tmp_path.glob("audit-before-*.jsonl")).read_text().splitlines()) == 2
