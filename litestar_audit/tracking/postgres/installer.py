"""Reads and installs the triggers on PostgreSQL."""

import hashlib
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import LOG, Session
from litestar_audit.db.postgres import PostgresDatabase
from litestar_audit.tracking.installer import (
    InstalledTriggers,
    TriggerInstaller,
    WantedTriggers,
    check_boolean_marker,
    check_columns,
)
from litestar_audit.tracking.postgres.catalog import read_columns, read_inherited_tenant, read_key, read_table
from litestar_audit.tracking.postgres.column_sql import literal
from litestar_audit.tracking.postgres.trigger_sql import (
    NEVER_CALLED,
    ORDER_HELPERS,
    SAVE_TIME,
    FunctionWriter,
    time_setting,
)
from litestar_audit.tracking.postgres.value_sql import Helper, helpers
from litestar_audit.tracking.shared_sql import ACTIONS, can_mark, identifier
from litestar_audit.tracking.table_description import TableDescription
from litestar_audit.tracking.trigger_spec import ColumnIdentity, TriggerSpec


class _Trigger(NamedTuple):
    event: str
    transition_tables: str
    # What pg_trigger.tgtype holds for a statement-level AFTER trigger on this event.
    type_bits: int


class _PostgresTrigger(NamedTuple):
    table: str
    name: str
    enabled: bool
    function_name: str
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
# The triggers that only save a statement's time, which keeps entries in order, and the event of each.
_ORDER_TRIGGERS = {f"admin_audit_{event.lower()}_time": event for event in ACTIONS}
_SETTINGS = ("search_path = pg_catalog, pg_temp", "jit = off", "extra_float_digits = 1")
# The settings that fix how values are formatted. Each slows every write a little, so a table gets them only
# if one of its types depends on them.
_FORMAT_SETTINGS = (
    "TimeZone = 'UTC'",
    "DateStyle = 'ISO, MDY'",
    "IntervalStyle = 'postgres'",
    "bytea_output = 'hex'",
    "quote_all_identifiers = off",
    # The locale decides where a sum of money has its decimal point, so the syncing session's is kept.
    "lc_monetary FROM CURRENT",
)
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
    trigger_count = len(_TRIGGERS)

    async def fingerprint(self, session: Session) -> str:
        # A function's name holds a hash of its first body, and a row's xmin changes with each edit.
        state = f"concat_ws(' ', {_TABLE_NAME}, t.tgname, t.tgenabled, t.xmin, p.proname, p.xmin)"
        found = await session.value(f"""
            SELECT encode(sha256(convert_to(string_agg({state}, ',' ORDER BY t.oid), 'UTF8')), 'hex')
            FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_proc p ON p.oid = t.tgfoid
            WHERE t.tgname IN ({", ".join(map(literal, _TRIGGERS))}) AND p.pronamespace = {_LOG_SCHEMA}""")
        return found or ""

    async def installed(self, session: Session) -> dict[str, InstalledTriggers]:
        return await _installed(session, "true")

    async def installed_on(self, session: Session, table: str) -> InstalledTriggers | None:
        return (await _installed(session, "t.tgrelid = to_regclass($1)", table)).get(table)

    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        table = await _find_table(session, description)
        if table is None:
            return None
        parents = "SELECT inhparent::regclass::text FROM pg_inherits WHERE inhrelid = $1::text::regclass"
        if parent := await session.value(parents, table):
            raise AuditConfigError(
                f"Table {table} is a part of {parent}, and writes made through that table would fire none "
                f"of its triggers. Track {parent} instead."
            )
        catalog = await read_columns(session, table)
        check_columns(description, table, [column.name for column in catalog])
        columns = [column for column in catalog if not column.is_virtual]
        key = await read_key(session, table, description)
        spec = TriggerSpec.of(
            description.with_json_masked({column.name for column in columns if column.hides_documents}),
            masking,
            {c.name: ColumnIdentity(c.number, c.restored_number, c.exact_type) for c in columns},
            key.columns,
        )
        check_boolean_marker(description, [column.name for column in columns if column.type == "bool"])
        marks = await can_mark(session, PostgresDatabase.column_names)
        schema, parent_is_readable = await self._schema(session), None
        if (tenant := description.tenant) and tenant.parent:
            parent = await _find_table(session, tenant.parent)
            rule, parent_is_readable = await read_inherited_tenant(
                session, schema, spec, parent, tenant, masking
            )
            spec = replace(spec, tenant=rule)
        body = FunctionWriter(schema, spec, columns, key.can_swap, marks, parent_is_readable).body()
        return WantedTriggers(
            table,
            spec,
            {name: f"{trigger.type_bits} {body}" for name, trigger in _TRIGGERS.items()},
            _SETTINGS + (_FORMAT_SETTINGS if any(column.follows_session for column in columns) else ()),
            types={column.name: column.exact_type for column in columns},
        )

    async def read_table(self, session: Session, schema: str | None, name: str) -> TableDescription | None:
        return await read_table(session, schema, name)

    async def namesakes(self, session: Session, table: str) -> list[str]:
        return await session.column(
            f"""SELECT {_TABLE_NAME} FROM pg_class c JOIN pg_class tracked USING (relname)
                WHERE tracked.oid = $1::text::regclass AND c.oid <> tracked.oid
                  AND c.relkind IN ('r', 'p') AND c.relpersistence <> 't' AND NOT c.relispartition
                ORDER BY 1""",
            table,
        )

    async def helpers_are_current(self, session: Session) -> bool:
        return not await self._stale_helpers(session)

    async def installation(
        self, session: Session, wanted: WantedTriggers, old: InstalledTriggers | None
    ) -> list[str]:
        schema = await self._schema(session)
        # Each definition is the type bits, a space, and the body of the one function that all four share.
        _, _, body = next(iter(wanted.definitions.values())).partition(" ")
        function = f"{schema}.{_function_name(wanted.table, body)}"
        return [
            # Writers queue behind a sync that waits for the table's lock, so the wait is limited.
            "SET LOCAL lock_timeout = '10s'",
            *(sql for helper in await self._stale_helpers(session) for sql in _creation(schema, helper)),
            # The function runs as its owner, so a role with no rights on the log can write to the table.
            f"CREATE OR REPLACE FUNCTION {function}() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER\n"
            f"SET {' SET '.join(wanted.settings)}\n"
            f"AS {_dollar_quoted(body)}",
            f"REVOKE ALL ON FUNCTION {function}() FROM PUBLIC",
            *(
                f"CREATE OR REPLACE TRIGGER {name} AFTER {trigger.event} ON {wanted.table} "
                f"{trigger.transition_tables}\n"
                f"FOR EACH STATEMENT EXECUTE FUNCTION {function}()"
                for name, trigger in _TRIGGERS.items()
            ),
            *(
                f"CREATE OR REPLACE TRIGGER {name} AFTER {event} ON {wanted.table} FOR EACH STATEMENT\n"
                f"WHEN ({schema}.{SAVE_TIME}('{time_setting(wanted.spec.model)}{event}')) "
                f"EXECUTE FUNCTION {schema}.{NEVER_CALLED}()"
                for name, event in _ORDER_TRIGGERS.items()
            ),
            _DROP_UNUSED,
        ]

    def literal(self, text: str | None) -> str:
        return literal(text)

    async def _schema(self, session: Session) -> str:
        return str(await session.value(f"SELECT {_LOG_SCHEMA}::regnamespace::text"))

    async def _stale_helpers(self, session: Session) -> list[Helper]:
        needed = (*helpers(await self._schema(session)), *ORDER_HELPERS)
        sql = f"""
            SELECT proname, prosrc FROM pg_proc
            WHERE proname = ANY($1::text[]::name[]) AND pronamespace = {_LOG_SCHEMA}"""
        rows = await session.fetch(sql, [helper.name for helper in needed])
        present = {(name, body) for name, body in rows}
        return [helper for helper in needed if (helper.name, helper.body) not in present]


async def _installed(session: Session, where: str, *args: str) -> dict[str, InstalledTriggers]:
    rows = await session.fetch(
        f"""
        SELECT {_TABLE_NAME}, t.tgname, t.tgenabled IN ('O', 'A'), p.proname, p.prosrc,
            CASE WHEN t.tgqual IS NULL AND t.tgattr::text = '' THEN t.tgtype END
        FROM pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid JOIN pg_proc p ON p.oid = t.tgfoid
        WHERE t.tgname IN ({", ".join(map(literal, (*_TRIGGERS, *_ORDER_TRIGGERS)))})
          AND p.pronamespace = {_LOG_SCHEMA} AND {where}
        ORDER BY 1, 2""",
        *args,
    )
    found = {}
    for table, group in groupby(map(_PostgresTrigger._make, rows), key=lambda trigger: trigger.table):
        ours = list(group)
        if not (triggers := [trigger for trigger in ours if trigger.name in _TRIGGERS]):
            continue
        found[table] = InstalledTriggers(
            table=table,
            # A trigger that no longer fires on its own event counts as replaced.
            spec=TriggerSpec.from_sql(
                trigger.function_body if trigger.type_bits == _TRIGGERS[trigger.name].type_bits else ""
                for trigger in triggers
            ),
            definitions={t.name: f"{t.type_bits} {t.function_body}" for t in triggers},
            disabled=not all(trigger.enabled for trigger in triggers),
            keeps_order=_ORDER_TRIGGERS.keys() <= {trigger.name for trigger in ours if trigger.enabled},
            removal=[*(f"DROP TRIGGER {trigger.name} ON {table}" for trigger in ours), _DROP_UNUSED],
            was_renamed=all(t.function_name != _function_name(table, t.function_body) for t in triggers),
        )
    return found


def _function_name(table: str, body: str) -> str:
    return _FUNCTION + hashlib.sha256((table + body).encode()).hexdigest()[:16]


async def _find_table(session: Session, description: TableDescription) -> str | None:
    name = ".".join(identifier(part) for part in (description.schema, description.table) if part)
    sql = f"SELECT {_TABLE_NAME} FROM pg_class c WHERE oid = to_regclass($1)"
    table: str | None = await session.value(sql, name)
    return table


def _creation(schema: str, helper: Helper) -> list[str]:
    function = f"{schema}.{helper.name}({helper.arguments})"
    creation = (
        f"CREATE OR REPLACE FUNCTION {function} RETURNS {helper.returns} "
        f"LANGUAGE plpgsql {helper.volatility} AS {_dollar_quoted(helper.body)}"
    )
    # A WHEN clause runs as whoever writes, and a database may withhold new functions from PUBLIC.
    return (
        [creation, f"GRANT EXECUTE ON FUNCTION {function} TO PUBLIC"]
        if helper.name == SAVE_TIME
        else [creation]
    )


def _dollar_quoted(body: str) -> str:
    tag = "body"
    while f"${tag}$" in body:
        tag += "_"
    return f"${tag}${body}${tag}$"
