"""Piccolo's tools that take every registered table, and so take the log's too."""

import pytest
from piccolo.table import create_db_tables, drop_db_tables

from litestar_audit import AuditEntry, AuditStoreError, PiccoloAuditRepository, sync_tracking
from litestar_audit.piccolo_app import APP_CONFIG
from litestar_audit.tables import AuditLog
from litestar_audit.testing import clear_log
from tests.support.databases import engine_for
from tests.support.owner import fill
from tests.support.shop import Product


async def test_a_sync_refuses_what_create_db_tables_made_until_its_remedy_is_followed(empty, monkeypatch):
    store = PiccoloAuditRepository(engine_for(empty.url))
    tables = [*APP_CONFIG.table_classes, Product]
    for table in tables:
        monkeypatch.setattr(table._meta, "_db", store.engine)
    # The second round is a later test's: Piccolo's history then says that the migrations have run.
    for _ in range(2):
        await create_db_tables(*tables)
        with pytest.raises(AuditStoreError, match=r"await repository\.migrate\(\)"):
            await sync_tracking([Product])
        await store.migrate()
        await clear_log(store)
        await sync_tracking([Product])
        await Product(name="Tea").save()
        assert [entry.action for entry in await store.query()] == ["create", "audit.tracking_started"]
        assert (await store.seal(), (await store.verify()).ok) == (2, True)
        await drop_db_tables(*tables)


async def test_a_dropped_table_is_made_anew_with_a_warning_and_verify_still_tells(store, database, caplog):
    await fill(store, [1])
    await store.seal()
    database.outside("DROP TABLE admin_audit_log")
    await store.migrate()
    assert "was dropped or replaced" in caplog.text
    assert (await store.count(), (await store.verify()).ok) == (0, False)


@pytest.mark.long
async def test_a_fixture_loads_over_the_log_and_brings_back_nothing_erased(store, database, tmp_path):
    await fill(store, [1, 2])
    await store.log(AuditEntry("login"))
    dumped = await store.query()
    fixture = tmp_path / "fixture.json"
    fixture.write_text(database.command("piccolo", "fixtures", "dump").stdout)
    await clear_log(store)
    await store.log(dumped[1])
    assert await store.erase_actor(actor_id=dumped[1].actor_id) == 1
    erasure, erased = await store.query()

    loaded = database.command("piccolo", "fixtures", "load", f"--path={fixture}", "--on_conflict=DO UPDATE")

    assert (loaded.returncode, "The command failed" in loaded.stdout) == (0, False), loaded.stdout
    assert await store.query() == [erasure, dumped[0], erased, dumped[2]]
    assert (await store.seal(), (await store.verify()).ok) == (2, True)


@pytest.mark.parametrize("action", ["DO NOTHING", "DO UPDATE"])
async def test_an_insert_with_on_conflict_returns_only_the_new_entries(store, action):
    await store.log(AuditEntry("login", id="old"))
    for expected in ([{"id": "new"}], []):
        insert = AuditLog.insert(AuditLog(id="old", action="read")).add(AuditLog(id="new", action="read"))
        assert await insert.on_conflict(AuditLog.id, action, [AuditLog.action]) == expected
    assert {entry.id: entry.action for entry in await store.query()} == {"old": "login", "new": "read"}
