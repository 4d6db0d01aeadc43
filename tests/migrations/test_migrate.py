"""`repository.migrate()`, which needs neither the `piccolo` command nor its configuration."""

import asyncio
import os
import subprocess
import sys

import pytest
from litestar import Litestar
from piccolo.apps.migrations.tables import Migration
from piccolo.table import create_db_tables

from litestar_audit import AuditConfig, AuditConfigError, AuditEntry, AuditPlugin, PiccoloAuditRepository
from tests.support.apps import running
from tests.support.databases import MIGRATIONS, engine_for
from tests.support.shop import Product

WORKER = """
import asyncio, os, sys
from piccolo.engine import PostgresEngine, SQLiteEngine
from litestar_audit import PiccoloAuditRepository

url = sys.argv[1]
engine = PostgresEngine({"dsn": url}, extensions=()) if "://" in url else SQLiteEngine(url)
before = list(sys.path), dict(os.environ)
asyncio.run(PiccoloAuditRepository(engine).migrate())
assert (sys.path, dict(os.environ)) == before
"""
HISTORY_COLUMNS = {
    "postgres": """
        SELECT column_name, data_type, character_maximum_length, is_nullable, column_default
        FROM information_schema.columns WHERE table_name = 'migration' ORDER BY ordinal_position""",
    "sqlite": "SELECT * FROM pragma_table_info('migration')",
}


def repository_on(database):
    return PiccoloAuditRepository(engine_for(database.url))


def history(database):
    return database.outside("SELECT name FROM migration WHERE app_name = 'audit' ORDER BY ran_on").split()


async def test_it_makes_what_piccolo_makes_and_piccolo_agrees(empty, database, engine, audit_objects):
    # `engine` is the default one, and belongs to another database.
    store = repository_on(empty)
    assert await store.migrate() == MIGRATIONS
    assert await store.migrate() == []
    assert audit_objects(empty) == audit_objects(database)
    assert empty.outside(HISTORY_COLUMNS[empty.kind]) == database.outside(HISTORY_COLUMNS[empty.kind])
    assert "No migrations need" in empty.command("piccolo", "migrations", "forwards", "audit").stdout
    assert history(empty) == MIGRATIONS


def test_it_is_silent_and_needs_no_piccolo_conf(empty, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-c", WORKER, empty.url]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert history(empty) == MIGRATIONS


async def test_of_many_workers_at_once_each_ends_with_a_log_and_one_records_each_migration(empty):
    if empty.kind == "postgres":
        empty.outside(f"ALTER DATABASE {empty.name} SET default_transaction_isolation = 'serializable'")

    async def worker():
        store = repository_on(empty)
        completed = await store.migrate()
        assert await store.count() == 0
        return completed

    completed = await asyncio.gather(*(worker() for _ in range(8)))
    assert sorted(name for names in completed for name in names) == history(empty) == MIGRATIONS


async def test_it_runs_only_what_is_pending(database, store):
    await store.log(entry := AuditEntry("login"))
    database.outside(f"DELETE FROM migration WHERE name = '{MIGRATIONS[-1]}'")
    assert await store.migrate() == MIGRATIONS[-1:]
    assert (await store.query(), history(database)) == ([entry], MIGRATIONS)


async def test_as_a_start_up_hook_it_comes_before_the_triggers(empty, monkeypatch):
    store = repository_on(empty)
    monkeypatch.setattr(Product._meta, "_db", store.engine)
    await Product.create_table()
    plugin = AuditPlugin(AuditConfig(repository=store, track=[Product]))
    async with running(Litestar(plugins=[plugin], on_startup=[store.migrate], logging_config=None)):
        await Product.insert(Product(name="Mug"))
    assert [entry.action for entry in await store.query()] == ["create", "audit.tracking_started"]


async def test_it_shares_the_history_with_the_hosts_migrations(empty, monkeypatch):
    store = repository_on(empty)
    monkeypatch.setattr(Migration._meta, "_db", store.engine)
    await create_db_tables(Migration)
    await Migration.insert(Migration(name=MIGRATIONS[0], app_name="shop"))
    assert await store.migrate() == MIGRATIONS
    assert await Migration.get_migrations_which_ran() == [MIGRATIONS[0], *MIGRATIONS]


@pytest.mark.parametrize("table", ["migration", "admin_audit_log"])
async def test_an_unrelated_table_of_one_of_our_names_is_refused_and_nothing_changes(empty, objects, table):
    empty.outside(f"CREATE TABLE {table} (id int, name text); INSERT INTO {table} VALUES (1, 'swallows')")
    with pytest.raises(AuditConfigError, match=rf"{table}.*\['id', 'name'\]. Nothing was changed. Rename"):
        await repository_on(empty).migrate()
    assert (objects(empty), empty.outside(f"SELECT * FROM {table}")) == ([table], "1|swallows")


async def test_it_is_refused_inside_a_transaction(store, engine):
    async with engine.transaction():
        with pytest.raises(AuditConfigError, match="outside your transaction"):
            await store.migrate()


@pytest.mark.only("postgres")
async def test_a_limited_role_may_call_it_until_a_migration_is_pending(database):
    role = f"{database.name}_app"
    database.outside(f"CREATE ROLE {role} LOGIN; GRANT SELECT ON migration TO {role}")
    limited = PiccoloAuditRepository(engine_for(database.cluster.url(database.name, role)))
    assert await limited.migrate() == []
    database.outside(f"DELETE FROM migration WHERE name = '{MIGRATIONS[-1]}'")
    with pytest.raises(AuditConfigError, match="as the role that owns the tables"):
        await limited.migrate()
