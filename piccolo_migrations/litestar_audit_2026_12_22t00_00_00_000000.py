"""Brings a log that the first migration made up to date, while the app goes on writing to it.

Piccolo runs this file through `forwards`, and `repository.migrate()` through `apply`. Either way the steps
run in order on one connection, outside a transaction. So a step can build an index CONCURRENTLY, or open a
`database.migration_transaction`. Every step keeps these rules:

- It also works where `database.in_transaction()`, since a host's tests may run Piccolo's migrations in one.
- It can run again, after it has finished or been interrupted, and in several workers at once.
- It rewrites no table and no hash, and code of the previous release goes on working after it.
- On PostgreSQL it asks for a lock that blocks writers only under a `lock_timeout` well below a second, and
  tries again if that runs out, because writers queue behind a waiting lock.
- It grants on a new table what the roles that may insert into the log will need there.
"""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns import Varchar
from piccolo.engine import engine_finder

from litestar_audit.core.errors import AuditError
from litestar_audit.repositories.sql.database import LOG, Database, Session
from litestar_audit.repositories.sql.migrations import ADDED_COLUMNS, require_unicode
from litestar_audit.repositories.sql.piccolo_backend import backend_of
from litestar_audit.repositories.sql.postgres_ddl import MIGRATION_LOCK, build_concurrently, with_brief_lock

ID = "2026-12-22T00:00:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Upgrade the audit log"

_REFUSAL = (
    "The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`."
)
_FOR_ANY_WRITE_ORDER = {
    # The sealer keeps its bookmark behind the sequence, under whatever role the app has now or gets later.
    # The value only tells how many entries were written, which the statistics views tell every role.
    "postgres": (
        MIGRATION_LOCK,
        """DO $$ BEGIN
            EXECUTE format('GRANT SELECT ON SEQUENCE %s TO PUBLIC',
                pg_get_serial_sequence('admin_audit_log', 'seq'));
        END $$""",
    ),
    # An insert that names no rowid shows -1 to this trigger, so an entry stored at -1 had it refuse them all.
    "sqlite": (
        "DROP TRIGGER IF EXISTS admin_audit_log_no_replace",
        f"""CREATE TRIGGER admin_audit_log_no_replace BEFORE INSERT ON admin_audit_log
            WHEN EXISTS (SELECT 1 FROM admin_audit_log WHERE id = NEW.id)
              OR (NEW.rowid <> -1 AND EXISTS (SELECT 1 FROM admin_audit_log WHERE rowid = NEW.rowid))
            BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END""",
    ),
}


async def allow_any_write_order(database: Database, session: Session) -> None:
    """Let writers and the sealer go on past an entry that has an odd place in the write order."""
    async with database.migration_transaction(session):
        for statement in _FOR_ANY_WRITE_ORDER[database.kind]:
            await session.fetch(statement)


_DERIVED_TABLES = (
    "admin_audit_bookmark",
    "admin_audit_reference",
    "admin_audit_mention",
    "admin_audit_tenant_total",
    "admin_audit_subtree",
    "admin_audit_address",
    "admin_audit_actor_total",
)
_FOR_DERIVED_DATA = {
    "postgres": (
        MIGRATION_LOCK,
        """CREATE TABLE IF NOT EXISTS admin_audit_bookmark (
            name TEXT COLLATE "C" PRIMARY KEY, position BIGINT NOT NULL)""",
        """CREATE TABLE IF NOT EXISTS admin_audit_reference (
            target BIGINT, position BIGINT, PRIMARY KEY (target, position))""",
        """CREATE TABLE IF NOT EXISTS admin_audit_mention (
            digest BIGINT, position BIGINT, PRIMARY KEY (digest, position))""",
        # A sampled digest would let someone test a guess at an erased name.
        "ALTER TABLE admin_audit_mention ALTER digest SET STATISTICS 0",
        """CREATE TABLE IF NOT EXISTS admin_audit_tenant_total (
            tenant_id TEXT COLLATE "C", day TEXT COLLATE "C", counts BYTEA NOT NULL,
            PRIMARY KEY (tenant_id, day))""",
        "CREATE TABLE IF NOT EXISTS admin_audit_subtree (node BIGINT PRIMARY KEY, hash BYTEA NOT NULL)",
        """CREATE TABLE IF NOT EXISTS admin_audit_address (
            actor_email TEXT COLLATE "C" PRIMARY KEY, folded TEXT COLLATE "C")""",
        """CREATE TABLE IF NOT EXISTS admin_audit_actor_total (
            day TEXT COLLATE "C", part BIGINT, actors BIGINT NOT NULL, counts BYTEA NOT NULL,
            PRIMARY KEY (day, part))""",
        # The planner's samples of these columns would keep the addresses of erased people.
        "ALTER TABLE admin_audit_address ALTER actor_email SET STATISTICS 0, ALTER folded SET STATISTICS 0",
        "ALTER TABLE admin_audit_actor_total ALTER counts SET STATISTICS 0",
        "ALTER TABLE admin_audit_tenant_total ALTER counts SET STATISTICS 0",
        # Each right on the log brings the rights that the same work needs on the new tables.
        f"""DO $$ DECLARE given record; BEGIN
            FOR given IN
                SELECT CASE WHEN acl.grantee = 0 THEN 'PUBLIC' ELSE acl.grantee::regrole::text END AS role,
                    needed.rights
                FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner))) AS acl
                JOIN (VALUES
                    ('SELECT', 'SELECT'),
                    ('INSERT', 'INSERT, UPDATE, DELETE'),
                    ('UPDATE', 'INSERT, UPDATE, DELETE'),
                    ('DELETE', 'INSERT, UPDATE, DELETE')
                ) AS needed(held, rights) ON needed.held = acl.privilege_type
                WHERE pg_class.oid = 'admin_audit_log'::regclass
            LOOP
                EXECUTE format('GRANT %s ON {", ".join(_DERIVED_TABLES)} TO %s', given.rights, given.role);
                IF given.rights <> 'SELECT' THEN
                    EXECUTE format('GRANT DELETE ON admin_audit_total TO %s', given.role);
                END IF;
            END LOOP;
        END $$""",
    ),
    "sqlite": (
        """CREATE TABLE IF NOT EXISTS admin_audit_bookmark (
            name TEXT PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID""",
        """CREATE TABLE IF NOT EXISTS admin_audit_reference (
            target INTEGER, position INTEGER, PRIMARY KEY (target, position)) WITHOUT ROWID""",
        """CREATE TABLE IF NOT EXISTS admin_audit_mention (
            digest INTEGER, position INTEGER, PRIMARY KEY (digest, position)) WITHOUT ROWID""",
        """CREATE TABLE IF NOT EXISTS admin_audit_tenant_total (
            tenant_id TEXT NOT NULL, day TEXT NOT NULL, counts BLOB NOT NULL,
            PRIMARY KEY (tenant_id, day))""",
        "CREATE TABLE IF NOT EXISTS admin_audit_subtree (node INTEGER PRIMARY KEY, hash BLOB NOT NULL)",
        """CREATE TABLE IF NOT EXISTS admin_audit_address (
            actor_email TEXT PRIMARY KEY, folded TEXT) WITHOUT ROWID""",
        """CREATE TABLE IF NOT EXISTS admin_audit_actor_total (
            day TEXT NOT NULL, part INTEGER NOT NULL, actors INTEGER NOT NULL, counts BLOB NOT NULL,
            PRIMARY KEY (day, part))""",
    ),
}


async def add_derived_data(database: Database, session: Session) -> None:
    """Create the tables that the sealer fills: bookmarks, indexes of values, totals and subtrees."""
    async with database.migration_transaction(session):
        for statement in _FOR_DERIVED_DATA[database.kind]:
            await session.fetch(statement)
        # If the log's tables were dropped and made again, these still describe the old log.
        for table in _DERIVED_TABLES:
            await session.fetch(f"DELETE FROM {table} WHERE NOT EXISTS (SELECT 1 FROM admin_audit_seal)")
        # For some weeks from this day, the sealer also keeps the totals that the previous release reads.
        await session.fetch(
            f"""INSERT INTO admin_audit_bookmark (name, position)
                SELECT 'upgraded', {datetime.now(UTC).toordinal()} WHERE EXISTS (SELECT 1 FROM {LOG})
                ON CONFLICT DO NOTHING"""
        )


# They are partial, so an entry without a tenant is in neither. With `action` in the first, a viewer's list
# is counted from the index alone. On SQLite every index ends in the write order.
_INDEXES = {
    kind: {
        f"{LOG}_{name}": f"ON {LOG} {columns} WHERE tenant_id IS NOT NULL"
        for name, columns in indexes.items()
    }
    for kind, indexes in {
        "postgres": {
            "tenant": '(tenant_id, "timestamp", seq) INCLUDE (action)',
            "tenant_action": '(tenant_id, action, model_name, "timestamp", seq)',
        },
        "sqlite": {
            "tenant": '(tenant_id, "timestamp")',
            "tenant_action": '(tenant_id, action, model_name, "timestamp")',
        },
    }.items()
}


async def _missing_columns(database: Database, session: Session) -> list[str]:
    present = await session.column(database.column_names, LOG)
    return [name for name in ADDED_COLUMNS if name not in present]


async def _change_log(database: Database, session: Session, change: Callable[[], Awaitable[None]]) -> None:
    if database.kind == "postgres":
        await with_brief_lock(database, session, change)
    else:
        async with database.migration_transaction(session):
            await change()


async def add_columns(database: Database, session: Session) -> None:
    """Add the log's new columns. They may be NULL and have no default, so no row is rewritten."""
    # Ids are compared byte by byte, as in the log's other columns.
    collation = 'COLLATE "C"' if database.kind == "postgres" else ""

    async def add() -> None:
        for name in await _missing_columns(database, session):
            await session.fetch(f"ALTER TABLE {LOG} ADD {name} {ADDED_COLUMNS[name]} {collation}")

    if await _missing_columns(database, session):
        await _change_log(database, session, add)


async def add_tenant_to_context(database: Database, session: Session) -> None:
    """Let SQLite's triggers read the writer's tenant where they read the actor."""
    if database.kind == "sqlite":
        async with database.migration_transaction(session):
            if "tenant_id" not in await session.column(database.column_names, "admin_audit_context"):
                await session.fetch("ALTER TABLE admin_audit_context ADD tenant_id TEXT")


async def add_indexes(database: Database, session: Session) -> None:
    """Index the entries that have a tenant. On PostgreSQL the indexes are built while writers go on."""
    indexes = _INDEXES[database.kind]
    can_build_concurrently = database.kind == "postgres" and not database.in_transaction()

    async def add() -> None:
        for name, definition in indexes.items():
            await session.fetch(f"CREATE INDEX IF NOT EXISTS {name} {definition}")

    # A concurrent build waits for every open transaction of the database, which a new log can do without.
    if not can_build_concurrently or not await session.value(f"SELECT 1 FROM {LOG} LIMIT 1"):
        await _change_log(database, session, add)
    if can_build_concurrently:
        await build_concurrently(session, indexes)


STEPS = (
    require_unicode,
    allow_any_write_order,
    add_derived_data,
    add_tenant_to_context,
    # Once the log has its columns, a sync may install triggers that need all of the above.
    add_columns,
    add_indexes,
)


async def apply(database: Database, session: Session) -> None:
    for step in STEPS:
        await step(database, session)


async def drop_derived_data(database: Database, session: Session) -> None:
    """Drop the tables that the sealer can fill again."""
    async with database.migration_transaction(session):
        for table in _DERIVED_TABLES:
            await session.fetch(f"DROP TABLE IF EXISTS {table}")


class StepsMigration(MigrationManager):
    """Runs the steps for Piccolo. Backwards it drops the derived data, and leaves their other work."""

    async def run(self, backwards: bool = False) -> None:
        print(f"  - {ID} [{'backwards' if backwards else 'forwards'}]... ", end="")
        steps = (drop_derived_data,) if backwards else STEPS
        if self.preview:
            print("".join(f"\n-- {step.__doc__}" for step in steps))
            return
        engine = engine_finder()
        if engine is None:
            raise SystemExit("\nlitestar-audit needs a PostgreSQL or SQLite engine in piccolo_conf.py.")
        try:
            database = backend_of(engine).database
            async with database.migrating() as session:
                for step in steps:
                    await step(database, session)
        except AuditError as error:
            raise SystemExit(f"\n{error}") from error


async def forwards() -> MigrationManager:
    manager = StepsMigration(migration_id=ID, app_name="audit", description=DESCRIPTION)
    # The steps add the column. This tells `piccolo migrations new --auto` that `AuditLog` is up to date.
    column = Varchar(null=True, default=None)
    manager.add_column(
        "AuditLog", "admin_audit_log", "tenant_id", column_class=Varchar, params=column._meta.params
    )
    return manager
