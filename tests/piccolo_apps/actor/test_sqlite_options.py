"""Whatever the SQLite engine passes to `sqlite3.connect`, writes and entries are stored."""

import asyncio
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from piccolo.columns import Integer
from piccolo.table import Table

from litestar_audit import AuditEntry, AuditStoreError, PiccoloAuditRepository, audit_context, sync_tracking
from litestar_audit.engines import AuditedSQLiteEngine

pytestmark = pytest.mark.only("sqlite")


class AutocommitConnection(sqlite3.Connection):
    """Gives Python 3.11 the `autocommit` argument of 3.12."""

    def __init__(self, *args, autocommit=None, **kwargs):
        super().__init__(*args, **kwargs)
        self.mode = autocommit
        if autocommit is False:
            self.execute("BEGIN")

    def commit(self):
        if self.mode is not True:
            super().commit()
        if self.mode is False:
            self.execute("BEGIN")


class DictConnection(sqlite3.Connection):
    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.row_factory = lambda cursor, row: dict(sqlite3.Row(cursor, row))


WITH_AUTOCOMMIT = {} if sys.version_info >= (3, 12) else {"factory": AutocommitConnection}
OPTIONS = [
    {"autocommit": True, **WITH_AUTOCOMMIT},
    {"autocommit": False, **WITH_AUTOCOMMIT},
    {"isolation_level": "EXCLUSIVE"},
    {"factory": DictConnection},
    {"detect_types": 0, "cached_statements": 0, "iter_chunk_size": 1, "check_same_thread": True},
]
LATE_WRITER = """
import asyncio, sys, threading
from litestar_audit import AuditEntry, PiccoloAuditRepository, audit_context
from litestar_audit.engines import AuditedSQLiteEngine

engine = AuditedSQLiteEngine(sys.argv[1])

async def write():
    with audit_context(actor_id="late"):
        await engine.run_ddl("UPDATE product SET stock = 1")
        await PiccoloAuditRepository(engine).log(AuditEntry("note"))

def outlive():
    threading.main_thread().join()
    # This loop is never closed, so the log's idle connection is still open when the process ends.
    asyncio.new_event_loop().run_until_complete(write())

threading.Thread(target=outlive).start()
"""


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "{}={}".format(*next(iter(options.items()))))
async def test_writes_entries_and_seals_are_stored_under_any_option(database, options):
    engine = AuditedSQLiteEngine(database.name, **options)

    class Item(Table, db=engine):
        n = Integer()

    await Item.create_table()
    await sync_tracking([Item])
    repository = PiccoloAuditRepository(engine)
    with audit_context(actor_id="ann"):
        await Item(n=1).save()
        await repository.log(AuditEntry("note"))
    await repository.seal()
    assert database.outside("SELECT n FROM item") == "1"
    assert database.outside("SELECT action FROM admin_audit_log WHERE actor_id = 'ann'") == "create\nnote"
    assert database.outside("SELECT count(*) FROM admin_audit_seal") == "3"


@pytest.mark.skipif((3, 12) <= sys.version_info < (3, 12, 3), reason="This Python starts no thread so late.")
async def test_a_thread_that_outlives_the_main_one_can_write_and_log(shop, product, database):
    command = [sys.executable, "-c", LATE_WRITER, database.name]
    done = subprocess.run(command, env=database.environment(), capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    assert [(e.action, e.actor_id) for e in await shop.news()] == [("update", "late"), ("note", "late")]


@pytest.mark.parametrize("lock", ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN"])
async def test_an_entry_waits_for_a_lock_until_the_engines_timeout(database, store, lock):
    impatient = PiccoloAuditRepository(AuditedSQLiteEngine(database.name, timeout=0.05))
    with closing(sqlite3.connect(database.name)) as other:
        other.execute(lock)
        other.execute("SELECT * FROM admin_audit_log").fetchall()
        with pytest.raises(AuditStoreError, match="database is locked"):
            await impatient.log(AuditEntry("refused"))
        asyncio.get_running_loop().call_later(0.2, other.rollback)
        await store.log(AuditEntry("note"))
    assert database.outside("SELECT action FROM admin_audit_log") == "note"
