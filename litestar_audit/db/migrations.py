"""Runs the log's Piccolo migrations on any `Database`, and records them where Piccolo does.

Piccolo's own runner cannot do this: it is tied to the engine of piccolo_conf.py, prints, alters `sys.path`,
and takes no lock.
"""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from litestar_audit.core.columns import COLUMNS
from litestar_audit.core.errors import AuditConfigError, AuditStoreError
from litestar_audit.db.database import FIRST_TABLES, LOG, NOT_ADOPTED, NOT_MIGRATED, Database, Session

logger = logging.getLogger("litestar_audit")

APP_NAME = "audit"
_PACKAGE = Path(__file__).resolve().parents[1]
_PACKAGED = _PACKAGE / "piccolo_migrations"
# A wheel carries the migrations inside the package. A checkout has them beside it.
FOLDER = _PACKAGED if _PACKAGED.is_dir() else _PACKAGE.parent / "piccolo_migrations"

# The columns that the second migration adds to the log, with their types.
ADDED_COLUMNS = {"origin": "TEXT", "tenant_id": "VARCHAR(255)"}

_INSUFFICIENT_PRIVILEGE = "42501"
_HISTORY_COLUMNS = {"id", "name", "app_name", "ran_on"}
_CREATE_HISTORY = """
    CREATE TABLE migration (
        id       {serial} PRIMARY KEY NOT NULL,
        name     VARCHAR(200) NOT NULL DEFAULT '',
        app_name VARCHAR(200) NOT NULL DEFAULT '',
        ran_on   TIMESTAMP NOT NULL DEFAULT current_timestamp
    )"""


async def migrate(database: Database) -> list[str]:
    """Run the pending migrations, and return the ids of those that this call completed."""
    if database.in_transaction():
        raise AuditConfigError("Migrations commit as they go. Call migrate() outside your transaction.")
    try:
        async with database.migrating() as session:
            return await _run_pending(database, session)
    except AuditStoreError as error:
        if getattr(error.__cause__, "sqlstate", None) != _INSUFFICIENT_PRIVILEGE:
            raise
        raise AuditConfigError(
            f"This database role may not migrate the log ({error.__cause__}). "
            "Run `litestar audit migrate` as the role that owns the tables."
        ) from error


async def pending_migrations(database: Database, session: Session) -> list[str]:
    """The ids of the migrations that have not run. All count as pending if a table of the log has gone."""
    done = await _recorded(database, session)
    if await _damage(database, session):
        done = set()
    return [migration.ID for migration in _migrations() if migration.ID not in done]


async def require_log(database: Database, session: Session) -> None:
    """Raise AuditStoreError, with the remedy, unless the log has its tables and an entry's columns."""
    if damage := await _damage(database, session):
        raise AuditStoreError(damage)
    if not COLUMNS.keys() <= set(await session.column(database.column_names, LOG)):
        raise AuditStoreError(NOT_ADOPTED)


async def require_unicode(database: Database, session: Session) -> None:
    """Refuse to start a log in a database that cannot hold all text. One that has entries may stay."""
    problem = await database.encoding_problem(session)
    if problem is None:
        return
    if await session.column(database.column_names, LOG) and await session.value(
        f"SELECT 1 FROM {LOG} LIMIT 1"
    ):
        return
    raise AuditConfigError(f"Refusing to migrate. {problem}")


async def _run_pending(database: Database, session: Session) -> list[str]:
    # With nothing to do, no lock is taken, and a role that may only read the history gets no error.
    if not await pending_migrations(database, session):
        return []
    # The second migration checks this too, but by then the first has made a log that the app would use.
    await require_unicode(database, session)
    first, *later = _migrations()
    completed = []
    async with _locked(database, session):
        if first.ID in await pending_migrations(database, session):
            await _start_history(database, session)
            await _create_log(database, session)
            await _record(session, first)
            completed.append(first.ID)
    for migration in later:
        if migration.ID in await _recorded(database, session):
            continue
        # Its steps need to be outside a transaction, and are safe to run in several workers at once.
        await migration.apply(database, session)
        async with _locked(database, session):
            if migration.ID not in await _recorded(database, session):
                await _record(session, migration)
                completed.append(migration.ID)
    return completed


@cache
def _migrations() -> list[ModuleType]:
    modules = []
    for path in sorted(FOLDER.glob("litestar_audit_*.py")):
        spec = spec_from_file_location(path.stem, path)
        assert spec is not None
        assert spec.loader is not None
        modules.append(module_from_spec(spec))
        spec.loader.exec_module(modules[-1])
    return modules


def _first_migration_sql(database: Database) -> Any:
    first = _migrations()[0]
    return {"postgres": first.Postgres, "sqlite": first.SQLite}[database.kind]()


@asynccontextmanager
async def _locked(database: Database, session: Session) -> AsyncIterator[None]:
    """A transaction under the lock that the first migration also takes when Piccolo runs it."""
    async with database.migration_transaction(session):
        for statement in _first_migration_sql(database).lock():
            await session.fetch(statement)
        yield


class _ColumnReader:
    """Stands in for the engine, which the first migration asks only for the log's column names."""

    def __init__(self, session: Session) -> None:
        self._session = session

    async def run_ddl(self, sql: str) -> list[dict[str, str]]:
        # The first migration would take a log with later columns for an unrelated table.
        return [{"name": name} for name in await self._session.column(sql) if name not in ADDED_COLUMNS]


async def _create_log(database: Database, session: Session) -> None:
    try:
        statements = await _migrations()[0].plan_forwards(
            _ColumnReader(session), _first_migration_sql(database)
        )
    except SystemExit as refusal:
        # The migration was written for a command, and exits where it finds an unrelated table of our name.
        raise AuditConfigError(str(refusal).strip()) from None
    for statement in statements:
        await session.fetch(statement)


async def _damage(database: Database, session: Session) -> str | None:
    for table in FIRST_TABLES:
        if not await session.column(database.column_names, table):
            return NOT_MIGRATED.format(table=table)
        if table == LOG and not await session.value(database.log_is_migrated):
            return NOT_ADOPTED
    return None


async def _recorded(database: Database, session: Session) -> set[str]:
    columns = await session.column(database.column_names, "migration")
    if not columns:
        return set()
    if not _HISTORY_COLUMNS.issubset(columns):
        raise AuditConfigError(
            "The log's migrations are recorded in Piccolo's table `migration`, but this database has another "
            f"table of that name, with the columns {sorted(columns)}. Nothing was changed. Rename that "
            "table, or give the log a database of its own."
        )
    return set(await session.column("SELECT name FROM migration WHERE app_name = $1", APP_NAME))


async def _start_history(database: Database, session: Session) -> None:
    if not await session.column(database.column_names, "migration"):
        await session.fetch(_CREATE_HISTORY.format(serial=database.serial))
    elif await _recorded(database, session):
        logger.warning("A table of the audit log was dropped or replaced. Its migrations are run again.")
        await session.fetch("DELETE FROM migration WHERE app_name = $1", APP_NAME)


async def _record(session: Session, migration: ModuleType) -> None:
    # Piccolo undoes migrations in the order of this column, which it fills with the local time.
    now = datetime.now().astimezone().replace(tzinfo=None)
    sql = f"INSERT INTO migration (name, app_name, ran_on) VALUES ($1, $2, '{now}')"
    await session.fetch(sql, migration.ID, APP_NAME)
