"""The migrations, through the real `piccolo` command."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from piccolo.columns import Integer
from piccolo.table import Table

from litestar_audit import AuditEntry, sync_tracking
from tests.support.databases import MIGRATIONS, ROOT

CONF = """
from pathlib import Path

from piccolo.conf.apps import AppRegistry
from litestar_audit.piccolo_app import APP_CONFIG
from tests.support.piccolo_conf import DB

# A copy, so that a migration written by mistake does not land in the checkout.
APP_CONFIG.migrations_folder_path = str(Path(__file__).with_name("copied"))
APP_REGISTRY = AppRegistry(apps=["litestar_audit.piccolo_app"])
"""
IN_A_TRANSACTION = """
import asyncio
from piccolo.apps.migrations.commands.forwards import run_forwards
from litestar_audit import PiccoloAuditRepository

async def main(repository):
    async with repository.engine.transaction() as transaction:
        await run_forwards("audit")
        print("Entries:", await repository.count())
        await transaction.rollback()

asyncio.run(main(PiccoloAuditRepository()))
"""


def migrations(database, *arguments, **options):
    done = database.command("piccolo", "migrations", *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def is_applied(database):
    rows = [line for line in migrations(database, "check").splitlines() if line.startswith("audit")]
    return [row.split()[-1] for row in rows] == ["True"] * len(MIGRATIONS)


@pytest.mark.long
async def test_backwards_removes_everything_and_tracked_tables_keep_working(engine, database, audit_objects):
    class Product(Table, db=engine):
        stock = Integer()

    installed = audit_objects(database)
    await Product.create_table()
    await sync_tracking([Product])
    assert is_applied(database)

    migrations(database, "backwards", "audit", "--migration_id=all", "--auto_agree")
    assert audit_objects(database) == []
    await Product.insert(Product())

    migrations(database, "forwards", "audit")
    assert audit_objects(database) == installed


async def test_the_second_migration_runs_backwards_alone_and_keeps_the_entries(database, store):
    await store.log(entry := AuditEntry("login"))
    migrations(database, "backwards", "audit", "--auto_agree")
    assert database.outside("SELECT name FROM migration WHERE app_name = 'audit'").split() == MIGRATIONS[:1]
    assert (await store.migrate(), await store.query()) == (MIGRATIONS[1:], [entry])


@pytest.mark.only("sqlite")
def test_a_preview_shows_the_sql_and_applies_nothing(empty, audit_objects):
    preview = migrations(empty, "forwards", "audit", "--preview")
    assert "CREATE TABLE IF NOT EXISTS admin_audit_log" in preview
    assert "-- Refuse to start a log" in preview
    assert audit_objects(empty) == []
    assert empty.outside("SELECT count(*) FROM migration") == "0"


def test_inside_the_callers_transaction_they_run_and_are_rolled_back_with_it(empty, objects):
    done = empty.command("python", "-c", IN_A_TRANSACTION)
    assert (done.returncode, "Entries: 0" in done.stdout) == (0, True), done.stdout + done.stderr
    assert objects(empty) == []


def test_the_table_class_and_the_migration_agree(database, tmp_path):
    copied = shutil.copytree(ROOT / "piccolo_migrations", tmp_path / "copied")
    (tmp_path / "own_conf.py").write_text(CONF)
    before = sorted(copied.glob("*.py"))
    output = migrations(database, "new", "audit", "--auto", cwd=tmp_path, PICCOLO_CONF="own_conf")
    assert "No changes detected" in output
    assert [path for path in sorted(copied.glob("*.py")) if path.name != "__init__.py"] == before


async def test_running_again_after_a_lost_bookkeeping_row_keeps_the_entries(database, store, audit_objects):
    await store.log(entry := AuditEntry("login"))
    before = audit_objects(database)
    database.outside("DELETE FROM migration WHERE app_name = 'audit'")
    # The checkout's own piccolo_conf takes a URL for PostgreSQL alone.
    conf = {"PICCOLO_CONF": "piccolo_conf"} if database.kind == "postgres" else {}
    # Run by Piccolo, the released first migration does not recognise a log that has later columns.
    refused = database.command("piccolo", "migrations", "forwards", "audit", **conf)
    assert "Nothing was changed" in refused.stderr
    assert len(await store.migrate()) == 2
    assert (await store.query(), audit_objects(database)) == ([entry], before)


@pytest.mark.long
def test_two_runs_at_once_both_succeed(empty, database, audit_objects):
    # Piccolo's own creation of its bookkeeping table is not safe to race.
    key = "SERIAL" if empty.kind == "postgres" else "INTEGER"
    empty.outside(
        f"CREATE TABLE migration (id {key} PRIMARY KEY, name VARCHAR, app_name VARCHAR, ran_on TIMESTAMP)"
    )
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: migrations(empty, "forwards", "audit"), range(2)))
    assert audit_objects(empty) == audit_objects(database)
