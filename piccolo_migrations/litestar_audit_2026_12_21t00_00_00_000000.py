"""Creates the log, or adopts the table of the same name that litestar-admin made.

Piccolo imports migrations by bare file name, hence the prefix. The file stands alone, so that no later
change to the package can alter what it does.
"""

from typing import Any

from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.engine import engine_finder
from piccolo.engine.sqlite import TransactionType

from litestar_audit.core.ids import new_id

ID = "2026-12-21T00:00:00:000000"
VERSION = "1.39.0"
DESCRIPTION = "Create the audit log"

LOG = "admin_audit_log"
APPEND_ONLY = (LOG, "admin_audit_seal", "admin_audit_checkpoint", "admin_audit_receipt")
REFUSAL = (
    "The audit log is append-only. Remove entries with `litestar audit purge` or `litestar audit erase`."
)

# Column, Piccolo class, length.
COLUMNS = (
    ("id", "Varchar", 36),
    ("timestamp", "Timestamptz", None),
    ("action", "Varchar", 50),
    ("actor_id", "Varchar", 255),
    ("actor_email", "Varchar", 255),
    ("model_name", "Varchar", 255),
    ("record_id", "Varchar", 255),
    ("changes", "JSON", None),
    ("metadata", "JSON", None),
    ("ip_address", "Varchar", 45),
    ("user_agent", "Text", None),
    ("outcome", "Varchar", 16),
    ("request_id", "Varchar", 64),
)
ADOPTABLE = [name for name, _, _ in COLUMNS if name not in ("outcome", "request_id")]
ADOPTED_INDEXES = (
    *(f"ix_admin_audit_log_{name}" for name in ADOPTABLE),
    "ix_audit_log_actor_action",
    "ix_audit_log_model_record",
    "ix_audit_log_timestamp_action",
)
# Name, leading columns, condition. Each ends in time order, so a page is read straight off it.
INDEXES = (
    ("action", "action, model_name", None),
    ("actor", "actor_id, action", "actor_id IS NOT NULL"),
    ("email", "actor_email, action", "actor_email IS NOT NULL"),
    ("model", "model_name, record_id", "model_name IS NOT NULL"),
    ("record", "record_id", "record_id IS NOT NULL"),
    ("address", "ip_address", "ip_address IS NOT NULL"),
    ("request", "request_id", "request_id IS NOT NULL"),
    ("outcome", "outcome, action", "outcome <> 'success'"),
)


def create_log(name: str, bytewise: str) -> str:
    return f"""
        CREATE TABLE IF NOT EXISTS {name} (
            id          VARCHAR(36) {bytewise} NOT NULL PRIMARY KEY,
            "timestamp" TIMESTAMPTZ NOT NULL,
            action      VARCHAR(50) {bytewise} NOT NULL,
            actor_id    VARCHAR(255) {bytewise},
            actor_email VARCHAR(255) {bytewise},
            model_name  VARCHAR(255) {bytewise},
            record_id   VARCHAR(255) {bytewise},
            changes     JSON,
            metadata    JSON,
            ip_address  VARCHAR(45) {bytewise},
            user_agent  TEXT,
            outcome     VARCHAR(16) {bytewise} NOT NULL DEFAULT 'success',
            request_id  VARCHAR(64) {bytewise}
        )"""


def create_the_rest(bytewise: str, binary: str, integer: str, write_order: str, clustered: str) -> list[str]:
    return [
        f'CREATE INDEX IF NOT EXISTS {LOG}_time ON {LOG} ("timestamp", action)',
        *(
            f'CREATE INDEX IF NOT EXISTS {LOG}_{name} ON {LOG} ({columns}, "timestamp"{write_order})'
            + (f" WHERE {condition}" if condition else "")
            for name, columns, condition in INDEXES
        ),
        f"""CREATE TABLE IF NOT EXISTS admin_audit_seal (
            position         {integer} PRIMARY KEY,
            entry_id         VARCHAR(36) {bytewise} UNIQUE,
            leaf_hash        {binary} NOT NULL,
            actor_opening    {binary},
            changes_opening  {binary},
            metadata_opening {binary},
            receipt_id       VARCHAR(36) {bytewise}
        )""",
        f"""CREATE TABLE IF NOT EXISTS admin_audit_checkpoint (
            size     {integer} PRIMARY KEY,
            note     TEXT NOT NULL,
            frontier {binary} NOT NULL,
            progress TEXT NOT NULL
        )""",
        f"""CREATE TABLE IF NOT EXISTS admin_audit_receipt (
            id   VARCHAR(36) {bytewise} NOT NULL PRIMARY KEY,
            note TEXT NOT NULL
        )""",
        f"""CREATE TABLE IF NOT EXISTS admin_audit_total (
            kind    VARCHAR(8) {bytewise} NOT NULL,
            day     VARCHAR(16) {bytewise} NOT NULL,
            subject TEXT {bytewise} NOT NULL,
            detail  TEXT {bytewise} NOT NULL,
            entries {integer} NOT NULL,
            PRIMARY KEY (kind, day, subject, detail)
        ) {clustered}""",
    ]


class Postgres:
    BYTEWISE = 'COLLATE "C"'
    COLUMN_NAMES = f"""
        SELECT attname AS name FROM pg_attribute
        WHERE attrelid = to_regclass('{LOG}') AND attnum > 0 AND NOT attisdropped"""
    # One statement for each trigger function of the tracked tables, and for their helpers.
    DROP_TRACKING = r"""
        SELECT 'DROP FUNCTION ' || oid::regprocedure || ' CASCADE' AS statement FROM pg_proc
        WHERE proname LIKE 'admin\_audit\_%' AND pronamespace = current_schema()::regnamespace"""

    def transaction(self, engine: Any) -> Any:
        return engine.transaction()

    def lock(self) -> list[str]:
        return ["SELECT pg_advisory_xact_lock(hashtext('litestar_audit.migration'))"]

    def is_ours(self, names: set[str]) -> bool:
        return "seq" in names

    def adopt(self, names: set[str]) -> list[str]:
        # In place, so that grants on the table survive.
        retyped = ", ".join(
            f"ALTER {name} TYPE VARCHAR({length}) {self.BYTEWISE}" for name, _, length in COLUMNS if length
        )
        return [
            *(f"DROP INDEX IF EXISTS {name}" for name in ADOPTED_INDEXES),
            f"""ALTER TABLE {LOG}
                ADD IF NOT EXISTS outcome VARCHAR(16) NOT NULL DEFAULT 'success',
                ADD IF NOT EXISTS request_id VARCHAR(64)""",
            f"""ALTER TABLE {LOG} {retyped},
                ALTER changes TYPE JSON USING nullif(changes::text, 'null')::json,
                ALTER metadata TYPE JSON USING nullif(metadata::text, 'null')::json""",
        ]

    def create(self) -> list[str]:
        return [
            create_log(LOG, self.BYTEWISE),
            # The write order. The sealer relies on values being handed out one at a time.
            f"ALTER TABLE {LOG} ADD IF NOT EXISTS seq BIGINT GENERATED ALWAYS AS IDENTITY (CACHE 1)",
            f"CREATE UNIQUE INDEX IF NOT EXISTS {LOG}_seq ON {LOG} (seq)",
            *create_the_rest(self.BYTEWISE, "BYTEA", "BIGINT", ", seq", ""),
            f"""CREATE OR REPLACE FUNCTION admin_audit_append_only() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                IF TG_OP = 'TRUNCATE'
                    OR current_setting('litestar_audit.removing', true) IS DISTINCT FROM 'on'
                THEN
                    RAISE EXCEPTION '{REFUSAL}';
                END IF;
                RETURN NULL;
            END $$""",
            *(
                f"""CREATE OR REPLACE TRIGGER admin_audit_append_only
                    BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
                    FOR EACH STATEMENT EXECUTE FUNCTION admin_audit_append_only()"""
                for table in APPEND_ONLY
            ),
        ]


class SQLite:
    COLUMN_NAMES = f"SELECT name FROM pragma_table_info('{LOG}')"
    DROP_TRACKING = """
        SELECT 'DROP TRIGGER "' || replace(name, '"', '""') || '"' AS statement FROM sqlite_master
        WHERE type = 'trigger' AND name GLOB 'admin_audit_*'"""

    def transaction(self, engine: Any) -> Any:
        return engine.transaction(TransactionType.immediate)

    def lock(self) -> list[str]:
        return []

    def is_ours(self, names: set[str]) -> bool:
        return "outcome" in names

    def adopt(self, names: set[str]) -> list[str]:
        # A copy, because the declared type decides how Piccolo reads a column, and cannot be altered.
        respelled = {
            "timestamp": """replace("timestamp", '.000000', '') || '+00:00'""",
            "changes": "nullif(changes, 'null')",
            "metadata": "nullif(metadata, 'null')",
        }
        return [
            create_log("admin_audit_adopted", ""),
            f"""INSERT INTO admin_audit_adopted ({", ".join(f'"{name}"' for name in ADOPTABLE)})
                SELECT {", ".join(respelled.get(name, name) for name in ADOPTABLE)}
                FROM {LOG} ORDER BY rowid""",
            f"DROP TABLE {LOG}",
            # Otherwise the rename trips over any view of the table that has just been dropped.
            "PRAGMA legacy_alter_table = ON",
            f"ALTER TABLE admin_audit_adopted RENAME TO {LOG}",
            "PRAGMA legacy_alter_table = OFF",
        ]

    def create(self) -> list[str]:
        refuse = f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
        return [
            create_log(LOG, ""),
            # The rowid is the write order, and ends every index already.
            *create_the_rest("", "BLOB", "INTEGER", "", "WITHOUT ROWID"),
            # Holds a row only inside a write transaction, where triggers read it. Its foreign key
            # points at nothing, so a commit that would leave the row for other writers fails.
            """CREATE TABLE IF NOT EXISTS admin_audit_context (
                slot INTEGER PRIMARY KEY DEFAULT 1,
                actor_id TEXT, actor_email TEXT, ip_address TEXT, user_agent TEXT, request_id TEXT,
                metadata TEXT, moment TEXT, removing INTEGER,
                never_committed INTEGER DEFAULT 0
                    REFERENCES admin_audit_context (slot) DEFERRABLE INITIALLY DEFERRED
            ) WITHOUT ROWID""",
            *(
                f"""CREATE TRIGGER IF NOT EXISTS {table}_no_{verb} BEFORE {verb} ON {table}
                    WHEN NOT EXISTS (SELECT 1 FROM admin_audit_context WHERE removing) {refuse}"""
                for table in APPEND_ONLY
                for verb in ("update", "delete")
            ),
            # INSERT OR REPLACE would delete an entry without firing the trigger above.
            f"""CREATE TRIGGER IF NOT EXISTS {LOG}_no_replace BEFORE INSERT ON {LOG}
                WHEN EXISTS (SELECT 1 FROM {LOG} WHERE id = NEW.id)
                  OR EXISTS (SELECT 1 FROM {LOG} WHERE rowid = NEW.rowid) {refuse}""",
        ]


async def plan_forwards(engine: Any, database: Postgres | SQLite) -> list[str]:
    names = {row["name"] for row in await engine.run_ddl(database.COLUMN_NAMES)}
    if names and names - {"outcome", "request_id", "seq"} != set(ADOPTABLE):
        raise SystemExit(
            f"\nA table named {LOG} exists, but it is not an audit log of litestar-audit or litestar-admin: "
            f"its columns are {sorted(names)}. Nothing was changed. Rename that table, then migrate again."
        )
    adoption = database.adopt(names) if names and not database.is_ours(names) else []
    return adoption + database.create()


async def plan_backwards(engine: Any, database: Postgres | SQLite) -> list[str]:
    # The triggers of tracked tables go too, or every write to those tables would fail.
    tracking = [row["statement"] for row in await engine.run_ddl(database.DROP_TRACKING)]
    tables = (*APPEND_ONLY, "admin_audit_total", "admin_audit_context")
    return tracking + [f"DROP TABLE IF EXISTS {table}" for table in tables]


class SQLMigration(MigrationManager):
    """Runs the SQL above in one transaction. The declared table only informs `migrations new --auto`."""

    async def run(self, backwards: bool = False) -> None:
        print(f"  - {ID} [{'backwards' if backwards else 'forwards'}]... ", end="")
        engine = engine_finder()
        if engine is None or engine.engine_type not in ("postgres", "sqlite"):
            raise SystemExit("\nlitestar-audit needs a PostgreSQL or SQLite engine in piccolo_conf.py.")
        database = Postgres() if engine.engine_type == "postgres" else SQLite()
        async with database.transaction(engine):
            for statement in database.lock():
                await engine.run_ddl(statement)
            for statement in await (plan_backwards if backwards else plan_forwards)(engine, database):
                if self.preview:
                    print(f"\n{statement};")
                else:
                    await engine.run_ddl(statement)


async def forwards() -> MigrationManager:
    manager = SQLMigration(migration_id=ID, app_name="audit", description=DESCRIPTION)
    manager.add_table("AuditLog", tablename=LOG)
    required: dict[str, dict[str, Any]] = {
        "id": {"primary_key": True, "default": new_id},
        "timestamp": {},
        "action": {},
        "outcome": {"default": "success"},
    }
    for name, class_name, length in COLUMNS:
        params = required.get(name, {"null": True, "default": None})
        manager.add_column(
            table_class_name="AuditLog",
            tablename=LOG,
            column_name=name,
            column_class_name=class_name,
            params={**params, "length": length} if length else params,
        )
    return manager
