"""The second migration, on the databases that the release wrote and beside the release's own code."""

import asyncio
import itertools
import os
import random
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest
from click.testing import CliRunner
from litestar.cli._utils import LitestarEnv
from litestar.cli.main import litestar_group
from piccolo.columns import ForeignKey
from piccolo.table import Table

from litestar_audit import (
    AuditEntry,
    AuditQueryFilters,
    AuditStoreError,
    PiccoloAuditRepository,
    sync_tracking,
)
from litestar_audit.cli.group import audit as commands
from litestar_audit.db.postgres import PostgresSession
from litestar_audit.db.sqlite import SQLiteSession
from litestar_audit.repository.database import internals
from tests.migrations.conftest import SCHEMA
from tests.migrations.test_migrate import WORKER
from tests.release.host import STORED, app_with, keys, tracked_customers
from tests.release.old_workers import old_worker, restore, unpack_release
from tests.support.apps import running
from tests.support.databases import MIGRATIONS, engine_for

SIGNING_KEY, _ = keys()
KILLS = int(os.environ.get("UPGRADE_KILLS", "0"))
INVALID_INDEXES = "SELECT count(*) FROM pg_index WHERE NOT indisvalid"
# Where each of the released entries is stored, which changes if the table is rewritten.
PLACES = {
    "postgres": "SELECT pg_relation_filenode(tableoid), ctid, xmin FROM admin_audit_log WHERE seq < 19",
    "sqlite": "SELECT rootpage FROM sqlite_master WHERE name = 'admin_audit_log'",
}
# The commands that use the database, with the arguments that each needs.
COMMANDS = {
    **{name: [] for name in ("check", "sync", "list", "tail", "export", "seal", "checkpoint", "verify")},
    "import": [STORED / "sqlite" / "archive.jsonl"],
    "purge": ["--before", "2020-01-01", "--yes"],
    "erase": ["--actor-id", "nobody", "--yes"],
    "undo": ["--entry-id", "old", "--yes"],
    "retire-key": ["any-key"],
}


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    return unpack_release(tmp_path_factory.mktemp("package"))


@pytest.fixture
def database(kind, make_database):
    """As the release left it."""
    return restore(make_database(kind, migrated=False))


@pytest.fixture
def store(engine):
    return PiccoloAuditRepository(engine, signing_key=SIGNING_KEY)


async def command(*arguments, **settings):
    environment = LitestarEnv(app_path="app:app", app=app_with(**settings), cwd=Path.cwd())
    words = ["audit", *map(str, arguments)]
    return await asyncio.to_thread(CliRunner().invoke, litestar_group, words, obj=environment)


async def assert_upgraded(database, store):
    assert database.outside("SELECT name FROM migration ORDER BY name").split() == MIGRATIONS
    assert database.kind == "sqlite" or database.outside(INVALID_INDEXES) == "0"
    assert {"admin_audit_log_tenant", "admin_audit_log_tenant_action"} <= set(
        database.outside(SCHEMA[database.kind]).split()
    )
    await store.log(entry := AuditEntry("login", tenant_id="acme"))
    await store.seal()
    assert await store.query(AuditQueryFilters(tenant_id="acme", action="login")) == [entry]
    checkpoints = (STORED / database.kind / "checkpoints.txt").read_text("utf-8")
    assert (await store.verify(checkpoint=checkpoints)).problems.listed == []


async def test_a_released_worker_goes_on_through_a_rolling_deploy(database, engine, store, package):
    class Node(Table, db=engine):
        parent = ForeignKey("self")

    await Node.create_table()
    tracks, places = [tracked_customers(engine), Node], database.outside(PLACES[database.kind])
    with old_worker(package, database.url) as old:
        old("restart")
        old("start_writing")
        assert old("rename_customer", "before") == "before"
        assert await store.migrate() == MIGRATIONS[1:]
        assert old("rename_customer", "migrated") == "migrated"
        await sync_tracking(tracks)
        assert old("rename_customer", "synced") == "synced"
        assert (await command("check", repository=store, track=tracks)).exit_code == 0

        old("restart")
        assert old("rename_customer", "restarted") == "restarted"
        checked = await command("check", repository=store, track=tracks)
        assert (checked.exit_code, "from an earlier version" in checked.output) == (1, True)
        written = len(old("stop_writing"))
        assert await store.count(AuditQueryFilters(action="heartbeat")) == written > 0

        await Node.insert(Node(id=1), Node(id=2, parent=1), Node(id=3, parent=1))
        await store.seal()
        references = "SELECT count(*) FROM admin_audit_reference"
        assert old("erase_record", "Node", 2) == 1
        assert database.outside(references) == "2"
        await store.seal()
        assert database.outside(references) == "1"
        size, total = (await store.verify()).size, (await store.summary(days=2)).total
        assert old("report") == {"problems": [], "size": size, "total": total}

        for name in ("stays", "goes"):
            await store.log(AuditEntry("login", actor_id=name, actor_email=f"{name}@example.com"))
        await store.seal()
        assert old("erase_actor", "goes") == 1
        for _ in ("before the new version notices the erasure", "and after"):
            _, overview = old("overview", 2)
            assert overview == repr(await store.summary(days=2))
            assert ("stays@" in overview, "goes@" in overview) == (True, False)
            await store.seal()
        addresses = database.outside("SELECT actor_email FROM admin_audit_address").split()
        assert ("stays@example.com" in addresses, "goes@example.com" in addresses) == (True, False)
    assert set(places.splitlines()) <= set(database.outside(PLACES[database.kind]).splitlines())
    await assert_upgraded(database, store)


async def test_before_the_migration_the_app_and_every_command_name_it(database, engine, store, caplog):
    track, schema = tracked_customers(engine), database.outside(SCHEMA[database.kind])
    assert commands.commands.keys() - COMMANDS.keys() == {"migrate", "keygen", "public-key", "routes"}
    for name, arguments in COMMANDS.items():
        result = await command(name, *arguments, repository=store, track=[track])
        assert (result.exit_code, "litestar audit migrate" in result.output) == (1, True), (
            name,
            result.output,
        )

    async with running(app_with(repository=store)):
        assert "litestar audit migrate" in caplog.text
    with pytest.raises(ExceptionGroup) as refusal:
        async with app_with(repository=store, track=[track]).lifespan():
            pass
    assert refusal.group_contains(AuditStoreError, match="litestar audit migrate")
    assert database.outside(SCHEMA[database.kind]) == schema
    await track.table.update(name="Still recorded", force=True)


async def test_it_can_be_cut_off_before_any_statement_and_run_again(database, store, monkeypatch):
    session = PostgresSession if database.kind == "postgres" else SQLiteSession
    fetch, left = session.fetch, 0

    async def cut_off(self, sql, *args):
        nonlocal left
        # Cutting off before a read leaves the same as cutting off before the next write.
        if not sql.startswith(("SELECT", "SHOW", "SET", "\n")) and (left := left - 1) < 0:
            raise asyncio.CancelledError
        return await fetch(self, sql, *args)

    with monkeypatch.context() as patch:
        patch.setattr(session, "fetch", cut_off)
        for statements in itertools.count():
            left = statements
            try:
                await store.migrate()
            except asyncio.CancelledError:
                continue
            break
    assert statements > 15
    await assert_upgraded(database, store)


async def waiting_statement(database, migration, start):
    """The process id of the migration's statement, once that waits for a lock."""
    sql = f"""SELECT pid FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE '{start}%'"""
    while not (pid := await asyncio.to_thread(database.outside, sql)):
        assert not migration.done()
    return pid


@pytest.mark.only("postgres")
async def test_long_transactions_and_a_killed_index_build_hold_up_no_writer(database, store):
    def write(id):
        database.outside(f"""SET lock_timeout = '1s';
            INSERT INTO admin_audit_log (id, timestamp, action) VALUES ('{id}', now(), 'login')""")

    async with asyncio.timeout(30), internals(store).database.read(None) as snapshot:
        await snapshot.fetch("SELECT 1")
        async with internals(store).database.read(None) as backup:
            await backup.fetch("SELECT FROM admin_audit_log")
            migration = asyncio.create_task(store.migrate())
            await waiting_statement(database, migration, "ALTER TABLE")
            await asyncio.to_thread(write, "beside the backup")
        builder = await waiting_statement(database, migration, "CREATE INDEX")
        write("beside the build")
        database.outside(f"SELECT pg_terminate_backend({builder})")
        with pytest.raises(AuditStoreError):
            await migration
    assert database.outside(INVALID_INDEXES) == "1"
    assert "is pending" in (await command("check", repository=store)).output
    completed = await asyncio.gather(*(store.migrate() for _ in range(3)))
    assert sorted(completed) == [[], [], MIGRATIONS[1:]]
    await assert_upgraded(database, store)


@pytest.mark.only("postgres")
async def test_a_role_with_the_released_grants_goes_on_working(database, store, caplog):
    role = f"{database.name}_app"
    database.outside(f"""
        CREATE ROLE {role} LOGIN;
        GRANT SELECT, INSERT ON admin_audit_log, admin_audit_seal, admin_audit_checkpoint TO {role};
        GRANT SELECT ON admin_audit_receipt, migration TO {role};
        GRANT SELECT, INSERT, UPDATE ON admin_audit_total, customer TO {role}""")
    await store.migrate()
    engine = engine_for(database.cluster.url(database.name, role))
    limited, track = PiccoloAuditRepository(engine, signing_key=SIGNING_KEY), tracked_customers(engine)
    async with running(app_with(repository=limited, track=[track])):
        assert "keeps the triggers of an earlier version" in caplog.text
        await track.table.update(name="Limited").where(track.table.id == 1)
        assert await limited.count(AuditQueryFilters(new_value="Limited")) == 1
        now = datetime.now(UTC)
        await asyncio.gather(
            *(limited.log(AuditEntry("read", timestamp=now, tenant_id=1)) for _ in range(60))
        )
        await limited.seal()
        assert database.outside("SELECT count(*) FROM admin_audit_tenant_total") == "1"
        assert (await limited.summary(within=AuditQueryFilters(tenant_id=1))).total == 60
        await assert_the_released_totals_go_a_month_after_the_upgrade(database, limited)


async def assert_the_released_totals_go_a_month_after_the_upgrade(database, store):
    async def seal_one():
        await store.log(AuditEntry("login", actor_id="late"))
        await store.seal()
        return database.outside("SELECT DISTINCT subject FROM admin_audit_total WHERE kind = 'actor'").split()

    assert "late" in await seal_one()
    database.outside("UPDATE admin_audit_bookmark SET position = position - 31 WHERE name = 'upgraded'")
    *_, left = [await seal_one() for _ in range(6)]
    assert (left, database.outside("SELECT name FROM admin_audit_bookmark WHERE name = 'upgraded'")) == (
        [],
        "",
    )
    assert (await store.summary()).top_actors[0].count == 7


@pytest.mark.skipif(not KILLS, reason="`make test-upgrade` runs it.")
async def test_its_process_is_killed_again_and_again_while_a_released_worker_writes(database, store, package):
    database.outside("""
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100000)
        INSERT INTO admin_audit_log (id, timestamp, action)
        SELECT 'e' || n, '2026-01-01 00:00:00+00:00', 'login' FROM numbers""")
    chance = random.Random(0)
    program = WORKER.replace("asyncio.run(", "print(flush=True)\nasyncio.run(")
    with old_worker(package, database.url) as old:
        old("start_writing")
        for kill in range(KILLS):
            with subprocess.Popen(
                [sys.executable, "-c", program, database.url], stdout=subprocess.PIPE
            ) as run:
                run.stdout.readline()
                await asyncio.sleep(chance.uniform(0, 0.02 * (kill + 1)))
                run.kill()
        await store.migrate()
        waits = old("stop_writing")
    assert await store.count(AuditQueryFilters(action="heartbeat")) == len(waits)
    await assert_upgraded(database, store)
