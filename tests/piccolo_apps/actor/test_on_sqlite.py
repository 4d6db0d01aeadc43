"""What the SQLite engine does around a write is invisible to the app."""

import asyncio
import sqlite3
from contextlib import closing

import pytest
from piccolo.columns import Integer, Varchar

from litestar_audit import state_at
from litestar_audit.engines import AuditedSQLiteEngine

pytestmark = pytest.mark.only("sqlite")

TOUCH = """
    CREATE TRIGGER created AFTER INSERT ON {0} BEGIN UPDATE {0} SET stock = 100 WHERE id = NEW.id; END;
    CREATE TRIGGER touched AFTER UPDATE ON {0} BEGIN UPDATE {0} SET stock = stock + 1 WHERE id = NEW.id; END
"""


@pytest.mark.parametrize("count", [0, 1, 3])
async def test_changes_counts_the_apps_last_write(product, engine, count):
    await product.insert(product(name="Coffee"), product(name="Mate"))
    async with engine.transaction():
        await product.update({product.stock: 1}).where(product.id <= count)
        assert await product.raw("SELECT changes() AS n") == [{"n": count}]
        await product.raw("UPDATE product SET stock = changes() WHERE id = 1")
    assert (await product.objects().get(product.id == 1)).stock == count


async def test_a_replace_on_an_untracked_table_fires_the_apps_triggers_once(shop, product, database):
    shelf = await shop.create("Shelf", stock=Integer())
    database.outside(TOUCH.format("shelf"))
    await shelf.raw("INSERT OR REPLACE INTO shelf VALUES (1, 0)")
    assert await shelf.select() == [{"id": 1, "stock": 101}]
    assert await shop.news() == []


async def test_a_replace_records_its_deletions_beside_triggers_that_cannot_recurse(shop, product, database):
    await shop.create("Shelf", stock=Integer())
    database.outside(f"""{TOUCH.format("shelf")};
        CREATE TRIGGER noted AFTER DELETE ON shelf BEGIN SELECT 1; END;
        CREATE TRIGGER ready AFTER INSERT ON product BEGIN UPDATE product SET stock = 0 WHERE 0; END""")
    await product.raw("REPLACE INTO product VALUES (2, 'Tea', 1)")
    assert [write[:2] for write in await shop.writes()] == [("delete", "1"), ("create", "2")]


async def test_a_replace_that_cannot_be_watched_warns_and_leaves_a_gap(shop, database, store, caplog):
    crate = await shop.tracked("Crate", name=Varchar(unique=True), stock=Integer())
    await crate.insert(crate(name="Tea"))
    database.outside(TOUCH.format("crate"))
    await asyncio.sleep(0.002)
    assert (await state_at(store, "Crate", 1)).exists is True
    await crate.raw("REPLACE INTO crate VALUES (2, 'Tea', 1)")
    assert await crate.select(crate.id, crate.stock) == [{"id": 2, "stock": 101}]
    assert [(await state_at(shop.log, "Crate", id)).exists for id in (1, 2)] == [None, True]
    assert "The rows that a REPLACE removes from crate get no entry" in caplog.text


async def test_the_apps_own_recursive_triggers_pragma_is_left_on(product, engine):
    async with engine.transaction():
        await product.raw("PRAGMA recursive_triggers = ON")
        await product.raw("REPLACE INTO product VALUES (2, 'Tea', 1)")
        assert await product.raw("PRAGMA recursive_triggers") == [{"recursive_triggers": 1}]


async def test_an_alteration_in_a_transaction_waits_for_another_writer(product, engine, database):
    with closing(sqlite3.connect(database.name)) as other:
        other.execute("UPDATE product SET stock = 1")
        asyncio.get_running_loop().call_later(0.5, other.commit)
        async with engine.transaction():
            await product.alter().drop_column("stock")
    assert await product.raw("SELECT * FROM product") == [{"id": 1, "name": "Tea"}]


async def test_writers_that_queue_for_a_locked_database_time_out_together(product, database):
    engine = AuditedSQLiteEngine(database.name, timeout=0.2)
    with closing(sqlite3.connect(database.name)) as other:
        other.execute("BEGIN IMMEDIATE")
        # The lock is gone long before 50 timeouts in a row would have passed.
        release = asyncio.get_running_loop().call_later(9, other.rollback)
        writes = [engine.run_ddl("UPDATE product SET stock = 1") for _ in range(50)]
        errors = await asyncio.gather(*writes, return_exceptions=True)
        release.cancel()
    assert set(map(str, errors)) == {"database is locked"}


async def test_a_read_only_database_takes_writes_to_temporary_tables(product, database):
    engine = AuditedSQLiteEngine(f"file:{database.name}?mode=ro", uri=True)
    async with engine.transaction():
        await engine.run_ddl("CREATE TEMP TABLE scratch (n)")
        assert await engine.run_ddl("INSERT INTO scratch VALUES (1) RETURNING n") == [{"n": 1}]
