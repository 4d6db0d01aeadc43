import asyncio
import shutil
import tempfile

import pytest
from litestar import Litestar, post
from litestar.testing import TestClient

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditIntegrityError,
    AuditPlugin,
    PiccoloAuditRepository,
    sync_tracking,
)
from litestar_audit.db.sqlite import SQLiteSession
from litestar_audit.testing import clear_log
from tests.support.apps import eventually
from tests.support.databases import engine_for
from tests.support.owner import fill, tamper
from tests.support.shop import Product

OUR_TABLES = {
    "postgres": "SELECT tablename FROM pg_tables WHERE tablename LIKE 'admin_audit%'",
    "sqlite": "SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE 'admin_audit%'",
}


async def test_each_built_in_repository_is_emptied(repository):
    await fill(repository, [1, 2])
    await clear_log(repository)
    assert await repository.count() == 0


async def test_no_table_of_the_log_keeps_a_row_and_tracking_and_the_guards_stay(shop, store, database):
    await sync_tracking([Product])
    await fill(store, [1, 2])
    await store.erase_actor(actor_id=1)
    await clear_log(store)
    tables = database.outside(OUR_TABLES[database.kind]).split()
    assert {database.outside(f"SELECT count(*) FROM {table}") for table in tables} == {"0"}
    await Product(name="Tea").save()
    assert [entry.action for entry in await store.query()] == ["create"]
    with pytest.raises(Exception, match="append-only"):
        database.outside("DELETE FROM admin_audit_log")


async def test_a_running_app_goes_on_sealing(shop, store, database, caplog):
    @post("/products")
    async def add() -> None:
        await Product(name="Tea").save()

    async def all_are_sealed():
        return (await store.seal_state([])).size == await store.count()

    plugin = AuditPlugin(AuditConfig(track=[Product], seal_interval=0.01))
    another_engine = PiccoloAuditRepository(engine_for(database.url))
    with TestClient(Litestar([add], plugins=[plugin], logging_config=None)) as client:
        for writes in (3, 1, 2):
            await clear_log(another_engine)
            for _ in range(writes):
                client.post("/products")
            await eventually(all_are_sealed, seconds=20)
            report = await store.verify()
            assert (report.ok, report.size) == (True, writes)
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []


async def test_a_sealer_still_notices_a_wipe_of_the_log_that_follows(store, database):
    await fill(store, [1, 2, 3])
    await store.seal()
    await clear_log(store)
    await fill(store, [1])
    assert await store.seal() == 1
    tamper(database, "DELETE FROM admin_audit_seal; DELETE FROM admin_audit_checkpoint")
    with pytest.raises(AuditIntegrityError, match="has gone or changed"):
        await store.seal()


@pytest.mark.only("sqlite")
async def test_entries_that_are_cleared_while_the_first_round_hashes_them_get_no_seal(store, monkeypatch):
    begin_writing = SQLiteSession.begin_writing

    async def clear_first(session):
        await asyncio.create_task(clear_log(store))
        await begin_writing(session)

    await fill(store, [1])
    monkeypatch.setattr(SQLiteSession, "begin_writing", clear_first)
    assert (await store.seal(), (await store.verify()).ok) == (0, True)


@pytest.fixture
def named(kind, database, tmp_path, monkeypatch):
    """Moves the test's database to a name, outside what then counts as the temporary folder."""
    original = database.name

    def rename(name):
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
        if kind == "postgres":
            database.cluster.psql(f'ALTER DATABASE {original} RENAME TO "{name}"')
            database.name = name
        else:
            (tmp_path / "test").mkdir()
            database.name = str(shutil.move(original, tmp_path / "test" / name))
        return PiccoloAuditRepository(engine_for(database.url))

    return rename


@pytest.mark.parametrize("name", ["shop", "latest", "testimonials"])
async def test_a_database_that_may_be_real_is_refused_until_it_is_named(named, name):
    store = named(name)
    await store.log(AuditEntry("login"))
    with pytest.raises(AuditConfigError, match=f"{name}', which does not look like a test database"):
        await clear_log(store)
    with pytest.raises(AuditConfigError, match="which is not 'ci'"):
        await clear_log(store, database_name="ci")
    assert await store.count() == 1
    await clear_log(store, database_name=name)
    assert await store.count() == 0


@pytest.mark.only("sqlite")
@pytest.mark.parametrize("name", ["shop_test.sqlite", "TEST1.db", "testdb"])
async def test_the_word_test_marks_a_test_database(named, name):
    store = named(name)
    await store.log(AuditEntry("login"))
    await clear_log(store)
    assert await store.count() == 0


@pytest.mark.only("sqlite")
async def test_a_file_in_the_temporary_folder_needs_no_such_name(database, tmp_path):
    store = PiccoloAuditRepository(engine_for(str(shutil.copy(database.name, tmp_path / "shop.sqlite"))))
    await store.log(AuditEntry("login"))
    await clear_log(store)
    assert await store.count() == 0


async def test_a_transaction_and_a_foreign_repository_are_refused(store, engine):
    async with engine.transaction():
        with pytest.raises(AuditConfigError, match="outside your transaction"):
            await clear_log(store)
    with pytest.raises(TypeError, match="but not object"):
        await clear_log(object())
