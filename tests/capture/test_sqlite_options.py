"""Whatever the SQLite engine passes to `sqlite3.connect`, writes and entries are stored."""

import sqlite3
import subprocess
import sys

import pytest
from piccolo.columns import Integer
from piccolo.table import Table

from litestar_audit import AuditEntry, PiccoloAuditRepository, audit_context, sync_tracking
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
