import logging
import re
import subprocess
import sys

import pytest
from alembic.autogenerate import produce_migrations
from alembic.autogenerate.api import AutogenContext
from alembic.migration import MigrationContext
from alembic.util import CommandError
from sqlalchemy import Column, Integer, MetaData, NullPool, String, Table

from litestar_audit import AuditConfigError, PiccoloAuditRepository
from litestar_audit_alembic import PLUGIN
from litestar_audit_alembic.autogenerate import remove_log_operations
from tests.support.alembic_project import AlembicProject
from tests.support.databases import engine_for
from tests.support.sqlalchemy_engines import sync_engine_for

PICCOLO_ADMIN = ("piccolo_user", "sessions")


def models(*names, schema=None, **columns):
    metadata = MetaData(schema=schema)
    for name in names:
        others = (Column(column, kind) for column, kind in columns.items())
        Table(name, metadata, Column("id", Integer, primary_key=True), *others)
    return metadata


def tables_in(revision):
    """The tables that any operation of the revision names, upwards or downwards."""
    return {*re.findall(r"(?:_table\(|_column\(|table_name=)'(\w+)'", revision)}


def migrate(database):
    return PiccoloAuditRepository(engine_for(database.url)).migrate()


def test_autogenerate_leaves_alone_a_log_that_piccolo_set_up(database, tmp_path, caplog):
    database.outside("""
        CREATE TABLE admin_audit_of_a_later_version (id INTEGER);
        CREATE INDEX later ON admin_audit_of_a_later_version ((id + 1));
        CREATE TABLE obsolete (id INTEGER)""")
    project = AlembicProject(
        tmp_path,
        database,
        render_as_batch=True,
        include_name=lambda name, kind, parents: name not in PICCOLO_ADMIN,
        include_object=lambda item, name, *rest: name != "unmanaged",
    )
    with caplog.at_level(logging.INFO, "alembic"):
        revision = project.autogenerate(models("team", "unmanaged", "admin_audit_of_the_app"))
    assert tables_in(revision) == {"team", "obsolete", "admin_audit_of_the_app"}
    assert re.findall("Detected removed .*", caplog.text) == ["Detected removed table 'obsolete'"]


@pytest.mark.only("postgres")
async def test_a_log_in_another_schema_is_left_alone_and_a_namesake_is_migrated(
    kind, make_database, tmp_path
):
    database = make_database(kind, migrated=False)
    database.outside(f"CREATE SCHEMA audit; ALTER DATABASE {database.name} SET search_path = audit")
    await migrate(database)
    database.outside(f"ALTER DATABASE {database.name} RESET search_path")
    project = AlembicProject(tmp_path, database, include_schemas=True)
    revision = project.autogenerate(models("migration", schema="public"))
    assert (tables_in(revision), "audit" in revision) == ({"migration"}, False)


async def test_each_of_several_databases_is_judged_by_its_own_tables(make_database, tmp_path):
    with_log, without = (make_database("sqlite", migrated=False) for _ in range(2))
    await migrate(with_log)
    without.outside("CREATE TABLE migration (id INTEGER NOT NULL PRIMARY KEY)")
    project = AlembicProject(tmp_path, with_log, without)
    revision = project.autogenerate({"engine1": models("team"), "engine2": models("migration", bird=String)})
    assert tables_in(revision) == {"team", "migration"}
    assert without.outside("SELECT count(bird) FROM migration") == "0"
    assert with_log.outside("SELECT DISTINCT app_name FROM migration") == "audit"


async def test_the_apps_own_migration_table_stays_alembics_and_is_refused_unharmed(
    kind, make_database, tmp_path
):
    database = make_database(kind, migrated=False)
    project = AlembicProject(tmp_path, database)
    assert tables_in(project.autogenerate(models("migration", name=String))) == {"migration"}
    database.outside("INSERT INTO migration VALUES (1, 'Swallows')")
    with pytest.raises(AuditConfigError, match="another table of that name"):
        await migrate(database)
    assert database.outside("SELECT * FROM migration") == "1|Swallows"
    assert "drop_table('migration')" in project.autogenerate(MetaData())


@pytest.mark.only("sqlite")
def test_a_model_that_would_take_over_piccolos_history_is_refused(database, tmp_path):
    with pytest.raises(CommandError, match="Give your table another name"):
        AlembicProject(tmp_path, database).autogenerate(models("migration", bird=String))


async def test_litestar_admins_model_of_the_log_is_never_compared(kind, make_database, tmp_path):
    database = make_database(kind, migrated=False)
    project = AlembicProject(tmp_path, database)
    metadata = models("admin_audit_log", "team", action=String)
    assert tables_in(project.autogenerate(metadata)) == {"team"}
    await migrate(database)
    assert tables_in(project.autogenerate(metadata)) == set()


@pytest.mark.only("sqlite")
def test_for_an_alembic_without_plugins_the_logs_operations_are_removed_afterwards(database):
    options = {"autogenerate_plugins": ["alembic.autogenerate.*", "~alembic.autogenerate.litestar_audit"]}
    with sync_engine_for(database, poolclass=NullPool).connect() as connection:
        context = MigrationContext.configure(connection, opts=options)
        operations = produce_migrations(context, metadata := models("team")).upgrade_ops
        assert {"admin_audit_log", "migration"} < {operation.table_name for operation in operations.ops}
        remove_log_operations(AutogenContext(context, metadata), operations, {None})
    assert {operation.table_name for operation in operations.ops} == {"team", *PICCOLO_ADMIN}


def test_the_entry_point_suits_the_versions_that_iterate_over_it():
    assert [module.setup for module in PLUGIN] == [PLUGIN.setup]


@pytest.mark.parametrize("first", ["alembic", "litestar_audit_alembic.install"])
def test_loading_imports_neither_the_package_nor_its_dependencies(first, tmp_path):
    code = f"import sys, {first}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], cwd=tmp_path, capture_output=True)
    assert done.stderr == b""
    loaded = {*done.stdout.decode().split()}
    assert "litestar_audit_alembic.sqlite" in loaded, "Install the package again, for its entry point."
    assert loaded & {"litestar_audit", "litestar", "piccolo"} == set()
