"""The SQLite engine uses a connection again, and no query can tell."""

import asyncio
import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from litestar_audit import audit_context
from litestar_audit.engines import AuditedSQLiteEngine

pytestmark = pytest.mark.only("sqlite")

STATE = """
    SELECT changes() AS changed, last_insert_rowid() AS inserted,
        (SELECT * FROM pragma_recursive_triggers) AS recursive, (SELECT * FROM pragma_foreign_keys) AS keys,
        (SELECT * FROM pragma_query_only) AS only_reads,
        (SELECT count(*) FROM pragma_database_list WHERE name = 'other') AS attached,
        (SELECT count(*) FROM pragma_function_list WHERE name = 'own') AS functions,
        (SELECT count(*) FROM sqlite_temp_master WHERE name NOT GLOB 'admin_audit_*') AS temporary"""


@pytest.fixture
def opened(monkeypatch):
    """Gains an item for each new connection."""
    calls, connect = [], sqlite3.connect

    def counted(*args, **options):
        calls.append(options)
        return connect(*args, **options)

    monkeypatch.setattr(sqlite3, "connect", counted)
    return calls


@pytest.fixture
async def plain(tmp_path):
    """An engine on a file that has one table and no log."""
    engine = AuditedSQLiteEngine(str(tmp_path / "plain.sqlite"), timeout=5)
    await engine.run_ddl("CREATE TABLE item (n)")
    await engine.run_ddl("INSERT INTO item VALUES (1)")
    return engine


async def test_reads_writes_and_transactions_share_a_connection_but_no_actor(shop, product, engine, opened):
    with audit_context(actor_id="ann"):
        await product.update({product.stock: 1}, force=True)
    async with engine.transaction():
        await product.select()
        await product.insert(product(name="Mate"), product(name="Coffee"))
    await product.raw("REPLACE INTO product VALUES (4, 'Tea', 1)")
    assert await product.count() == 3
    assert opened == []
    assert [entry.actor_id for entry in await shop.news()] == ["ann", None, None, None, None]


@pytest.mark.parametrize(
    "sql",
    [
        "INSERT INTO item VALUES (2), (3)",
        "PRAGMA recursive_triggers = ON",
        "PRAGMA query_only = ON",
        "CREATE TEMP TABLE scratch (n)",
        "ATTACH ':memory:' AS other",
    ],
)
async def test_a_statement_leaves_no_trace_for_the_next_query(plain, sql):
    fresh = await AuditedSQLiteEngine(plain.path).run_ddl(STATE)
    await plain.run_ddl(sql)
    assert await plain.run_ddl(STATE) == fresh
    async with plain.transaction():
        await plain.run_ddl(sql)
    assert await plain.run_ddl(STATE) == fresh


async def test_what_is_done_on_a_transactions_own_connection_ends_with_it(plain):
    fresh = await AuditedSQLiteEngine(plain.path).run_ddl(STATE)
    async with plain.transaction() as transaction:
        await transaction.connection.create_function("own", 0, int)
    assert await plain.run_ddl(STATE) == fresh
    async with plain.transaction() as transaction:
        await transaction.commit()
        await plain.run_ddl("PRAGMA foreign_keys = 0")
    assert await plain.run_ddl(STATE) == fresh


async def test_an_unread_cursor_or_an_open_transaction_leaves_no_lock(plain):
    await plain.run_ddl("INSERT INTO item VALUES (2), (3)")
    with closing(sqlite3.connect(plain.path, timeout=0, isolation_level=None)) as other:
        async with plain.transaction() as transaction:
            unread = await transaction.connection.execute("SELECT * FROM item")
            assert await unread.fetchone() == {"n": 1}
        other.execute("DELETE FROM item WHERE n = 3")
        async with plain.transaction() as transaction:
            await transaction.commit()
            await plain.run_ddl("BEGIN")
            await plain.run_ddl("DELETE FROM item")
        other.execute("DELETE FROM item WHERE n = 2")
    assert await plain.run_ddl("SELECT * FROM item") == [{"n": 1}]


async def test_another_clients_new_column_is_seen_at_once(plain):
    with closing(sqlite3.connect(plain.path)) as other:
        other.execute("ALTER TABLE item ADD m")
    assert await plain.run_ddl("SELECT * FROM item UNION SELECT 1, NULL") == [{"n": 1, "m": None}]


@pytest.mark.parametrize("put", [os.replace, shutil.copyfile])
async def test_a_backup_that_takes_the_files_place_is_read(plain, tmp_path, put):
    backup = shutil.copyfile(plain.path, tmp_path / "backup.sqlite")
    # Both files then have the same count of changes, by which SQLite judges its cached pages.
    with closing(sqlite3.connect(backup, isolation_level=None)) as other:
        other.execute("UPDATE item SET n = 3")
    await plain.run_ddl("UPDATE item SET n = 2")
    put(backup, plain.path)
    assert await plain.run_ddl("SELECT * FROM item") == [{"n": 3}]


async def test_a_kept_connection_waits_for_a_lock(plain):
    with closing(sqlite3.connect(plain.path)) as other:
        for _ in range(2):
            other.execute("BEGIN EXCLUSIVE")
            asyncio.get_running_loop().call_later(0.05, other.commit)
            assert await plain.run_ddl("SELECT * FROM item") == [{"n": 1}]


async def test_the_file_can_leave_wal_mode(plain):
    await plain.run_ddl("PRAGMA journal_mode = WAL")
    await plain.run_ddl("UPDATE item SET n = 2")
    assert await plain.run_ddl("PRAGMA journal_mode = DELETE") == [{"journal_mode": "delete"}]


def test_connections_are_closed_with_their_event_loop(tmp_path):
    engine = AuditedSQLiteEngine(str(tmp_path / "app.sqlite"))
    for sql in ("PRAGMA journal_mode = WAL", "CREATE TABLE item (n)", "INSERT INTO item VALUES (1)"):
        asyncio.run(engine.run_ddl(sql))
    # The last connection to close removes the write-ahead log.
    assert os.listdir(tmp_path) == ["app.sqlite"]
