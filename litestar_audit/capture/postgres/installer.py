"""Reads and installs the triggers on PostgreSQL."""

import hashlib
from itertools import groupby
from typing import NamedTuple

from litestar_audit.capture.installer import InstalledTriggers, TriggerInstaller, WantedTriggers
from litestar_audit.capture.plan import Plan
from litestar_audit.capture.postgres.trigger_sql import CatalogColumn, FunctionWriter, literal
from litestar_audit.capture.postgres.value_sql import Helper, helpers
from litestar_audit.capture.shared_sql import identifier
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.core.table_description import TableDescription
from litestar_audit.repositories.sql.database import LOG, Session


class _Trigger(NamedTuple):
    event: str
    transition_tables: str
    # What pg_trigger.tgtype holds for a statement-level AFTER trigger on this event.
    type_bits: int


class _CatalogTrigger(NamedTuple):
    table: str
    name: str
    enabled: bool
    function_body: str
    # None for a trigger that a WHEN clause or a list of columns has narrowed.
    type_bits: int | None


_TRIGGERS = {
    "admin_audit_insert": _Trigger("INSERT", "REFERENCING NEW TABLE AS new_rows", type_bits=4),
    "admin_audit_delete": _Trigger("DELETE", "REFERENCING OLD TABLE AS old_rows", type_bits=8),
    "admin_audit_update": _Trigger(
        "UPDATE", "REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows", type_bits=16
    ),
    "admin_audit_truncate": _Trigger("TRUNCATE", "", type_bits=32),
}
_FUNCTION = "admin_audit_track_"
_TABLE_NAME = "c.relnamespace::regnamespace || '.' || quote_ident(c.relname)"
_LOG_SCHEMA = f"(SELECT relnamespace FROM pg_class WHERE oid = '{LOG}'::regclass)"
# Drops the trigger functions that dropped tables and replaced triggers have left behind.
_DROP_UNUSED = f"""DO $$
DECLARE unused regprocedure;
BEGIN
    FOR unused IN
        SELECT oid FROM pg_proc p
        WHERE starts_with(proname, '{_FUNCTION}') AND pronamespace = {_LOG_SCHEMA}
          AND pg_has_role(proowner, 'USAGE') AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgfoid = p.oid)
    LOOP
        EXECUTE 'DROP FUNCTION ' || unused;
    END LOOP;
END $$"""


class PostgresInstaller(TriggerInstaller):
    """Gives a table one function, and four statement-level triggers that call the function."""

    now = "clock_timestamp()"
    notices_new_columns = True

    async def installed(self, session: Session) -> dict[str, InstalledTriggers]:
        rows = await session.fetch(f"""
            SELECT {_TABLE_NAME}, t.tgname, t.tgenabled IN ('O', 'A'), p.prosrc,
                CASE WHEN t.tgqual IS NULL AND t.tgattr::text = '' THEN t.tgtype END
            FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_proc p ON p.oid = t.tgfoid
            WHERE t.tgname IN ({", ".join(map(literal, _TRIGGERS))}) AND p.pronamespace = {_LOG_SCHEMA}
            ORDER BY 1, 2""")
        found = {}
        for table, group in groupby(map(_CatalogTrigger._make, rows), key=lambda trigger: trigger.table):
            triggers = list(group)
            found[table] = InstalledTriggers(
                table=table,
                # A trigger that no longer fires on its own event counts as replaced.
                plan=Plan.from_sql(
                    trigger.function_body if trigger.type_bits == _TRIGGERS[trigger.name].type_bits else ""
                    for trigger in triggers
                ),
                definitions={t.name: f"{t.type_bits} {t.function_body}" for t in triggers},
                disabled=not all(trigger.enabled for trigger in triggers),
                removal=[*(f"DROP TRIGGER {trigger.name} ON {table}" for trigger in triggers), _DROP_UNUSED],
            )
        return found

    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        name = ".".join(identifier(part) for part in (description.schema, description.table) if part)
        table = await session.value(f"SELECT {_TABLE_NAME} FROM pg_class c WHERE oid = to_regclass($1)", name)
        if table is None:
            return None
        parents = "SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = $1::text::regclass"
        if parent := await session.value(parents, table):
            raise AuditConfigError(
                f"Table {table} is a part of {parent}, and writes made through that table would fire none "
                f"of its triggers. Track {parent} instead."
            )
        schema = await self._schema(session)
        # Read the types' names under the trigger function's own search path, since it compares them as text.
        await session.fetch("SELECT set_config('litestar_audit.path', current_setting('search_path'), true)")
        await session.fetch("SET LOCAL search_path = pg_catalog")
        rows = await session.fetch(
            """SELECT attnum, row_number() OVER (ORDER BY attnum), attname, atttypid::regtype::text,
                    CASE WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname
                         WHEN typcategory = 'A' THEN '_other' ELSE 'other' END
                FROM pg_attribute JOIN pg_type ON pg_type.oid = (
                    SELECT coalesce(nullif(typbasetype, 0), oid) FROM pg_type WHERE oid = atttypid)
                WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum""",
            table,
        )
        await session.fetch("SELECT set_config('search_path', current_setting('litestar_audit.path'), true)")
        columns = [CatalogColumn(*row) for row in rows]
        names = [column.name for column in columns]
        plan = Plan.of(description, masking, names)
        if plan.key not in names:
            raise AuditConfigError(
                f"Table {table} has no column {plan.key}. Run `piccolo migrations forwards all`."
            )
        body = FunctionWriter(schema, plan, columns).body()
        return WantedTriggers(
            table, plan, {name: f"{trigger.type_bits} {body}" for name, trigger in _TRIGGERS.items()}
        )

    async def helpers_are_current(self, session: Session) -> bool:
        return not await self._stale_helpers(session)

    async def installation(
        self, session: Session, wanted: WantedTriggers, old: InstalledTriggers | None
    ) -> list[str]:
        schema = await self._schema(session)
        # Each definition is the type bits, a space, and the body of the one function that all four share.
        _, _, body = next(iter(wanted.definitions.values())).partition(" ")
        function = f"{schema}.{_FUNCTION}{hashlib.sha256((wanted.table + body).encode()).hexdigest()[:16]}"
        return [
            # Writers queue behind a sync that waits for the table's lock, so the wait is limited.
            "SET LOCAL lock_timeout = '10s'",
            *(
                f"CREATE OR REPLACE FUNCTION {schema}.{helper.name}({helper.arguments}) "
                f"RETURNS {helper.returns} LANGUAGE plpgsql STABLE AS {_dollar_quoted(helper.body)}"
                for helper in await self._stale_helpers(session)
            ),
            # The function runs as its owner, so a role with no rights on the log can write to the table.
            f"CREATE OR REPLACE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER\n"
            "SET search_path = pg_catalog, pg_temp SET jit = off SET extra_float_digits = 1\n"
            f"AS {_dollar_quoted(body)}",
            f"REVOKE ALL ON FUNCTION {function}() FROM PUBLIC",
            *(
                f"CREATE OR REPLACE TRIGGER {name} AFTER {trigger.event} ON {wanted.table} "
                f"{trigger.transition_tables}\n"
                f"FOR EACH STATEMENT EXECUTE FUNCTION {function}()"
                for name, trigger in _TRIGGERS.items()
            ),
            _DROP_UNUSED,
        ]

    def literal(self, text: str | None) -> str:
        return literal(text)

    async def _schema(self, session: Session) -> str:
        return str(await session.value(f"SELECT {_LOG_SCHEMA}::regnamespace::text"))

    async def _stale_helpers(self, session: Session) -> list[Helper]:
        rows = await session.fetch(f"""
            SELECT proname, prosrc FROM pg_proc
            WHERE starts_with(proname, 'admin_audit_') AND pronamespace = {_LOG_SCHEMA}""")
        present = {(name, body) for name, body in rows}
        return [h for h in helpers(await self._schema(session)) if (h.name, h.body) not in present]


def _dollar_quoted(body: str) -> str:
    tag = "body"
    while f"${tag}$" in body:
        tag += "_"
    return f"${tag}${body}${tag}$"
