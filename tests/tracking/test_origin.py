import asyncio
from dataclasses import replace

import pytest
from piccolo.columns import Integer, Text, Varchar

from litestar_audit import AuditEntry
from litestar_audit.history.coverage import read_coverage
from litestar_audit.repository.database import internals
from litestar_audit.rows.writer import RowWriter
from litestar_audit.tables import AuditLog
from litestar_audit.tracking.shared_sql import written_by_triggers
from litestar_audit.undo.schema import replaced_fields


async def marked(shop, entries):
    async with internals(shop.store).database.read(10) as session:
        found = await written_by_triggers(
            internals(shop.store).database, session, [entry.id for entry in entries]
        )
    return [entry.id in found for entry in entries]


async def changed_since(shop, entry):
    database = internals(shop.store).database
    async with database.read(10) as session:
        [coverage] = (await read_coverage(database, session, [entry.model_name], entry.timestamp)).values()
        table = await (await RowWriter.open(database, session, shop.store.masking)).table(entry.model_name)
    return replaced_fields(table, coverage), coverage.may_have_synced()


async def test_only_a_trigger_marks_an_entry(shop, product):
    await product.insert(product(name="Jam"))
    await product.raw("ALTER TABLE product ADD note text")
    await product.update({product.stock: 1}, force=True)
    await product.delete().where(product.name == "Tea")
    written = await shop.news()
    await shop.store.log(replace(written[0], id=AuditEntry("create").id, metadata={"origin": "trigger"}))
    await AuditLog.insert(AuditLog(action="create", model_name="Product", record_id="2"))

    assert await marked(shop, [*written, *await shop.news()]) == [True] * 4 + [False] * 2


async def test_triggers_begin_to_mark_once_the_log_is_migrated(shop, database):
    database.outside(
        "ALTER TABLE admin_audit_log DROP origin; DELETE FROM migration WHERE name LIKE '2026-12-22%'"
    )
    note = await shop.tracked("Note")
    await note.insert(note())
    [earlier] = await shop.news()
    await shop.store.migrate()
    await shop.track(note)
    await note.insert(note())

    assert await marked(shop, [earlier, *await shop.news()]) == [False, True]


@pytest.mark.only("postgres")
async def test_writers_go_on_while_the_migration_waits_for_the_logs_lock(store, database):
    database.outside(
        "ALTER TABLE admin_audit_log DROP origin; DELETE FROM migration WHERE name LIKE '%-22T%'"
    )
    async with internals(store).database.read(None) as reader, asyncio.timeout(20):
        await reader.fetch("SELECT FROM admin_audit_log")
        migration = asyncio.create_task(store.migrate())
        while not await reader.value(
            "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'admin_audit_log'::regclass"
        ):
            assert not migration.done()
        await store.log(AuditEntry("login"))
        assert not migration.done()

    assert len(await migration) == 1
    assert database.outside("SELECT action, origin IS NULL FROM admin_audit_log") == "login|t"


async def test_columns_that_were_dropped_renamed_or_retyped_since_an_entry_are_known(shop, database):
    names = ("kept", "dropped", "renamed", "retyped")
    note = await shop.tracked("Note", **{name: Varchar() for name in names})
    await note.insert(note())
    [earlier] = await shop.news()
    assert await changed_since(shop, earlier) == (set(), False)

    database.outside("ALTER TABLE note RENAME renamed TO other")
    assert await changed_since(shop, earlier) == ({"renamed"}, False)

    database.outside("DROP TABLE note")
    note = await shop.tracked("Note", kept=Varchar(length=500), other=Text(), retyped=Integer())
    await note.insert(note())
    [later] = await shop.news()
    assert await changed_since(shop, earlier) == ({"dropped", "renamed", "retyped"}, True)
    assert await changed_since(shop, later) == (set(), False)


@pytest.mark.only("postgres")
async def test_a_column_that_was_made_anew_is_known_although_the_sync_reports_a_gap(shop, product, database):
    await product.insert(product(name="Jam"))
    [earlier] = await shop.news()
    database.outside("ALTER TABLE product DROP stock, ADD stock integer, DISABLE TRIGGER admin_audit_insert")
    await shop.track(product)

    assert await changed_since(shop, earlier) == ({"stock"}, True)
