"""Reads and installs the triggers on SQLite."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Session
from litestar_audit.db.sqlite import SQLiteDatabase
from litestar_audit.tracking.installer import (
    InstalledTriggers,
    TriggerInstaller,
    WantedTriggers,
    check_boolean_marker,
    check_columns,
    choose_key,
)
from litestar_audit.tracking.shared_sql import ACTIONS, PARENT_ROW, can_mark, identifier
from litestar_audit.tracking.sqlite.trigger_sql import NOW, SQLiteColumn, definition, value_as_id
from litestar_audit.tracking.sqlite.value_sql import ValueFormat, literal
from litestar_audit.tracking.table_description import (
    FieldDescription,
    FieldKind,
    ForeignKeyConstraint,
    TableDescription,
)
from litestar_audit.tracking.trigger_spec import TenantRule, TriggerSpec, check_tenant, rule_for

_PREFIX = "admin_audit_track_"
_LENGTH = re.compile(r"(?<=CHAR)\s*\(\d+\)")
_REPLACING = re.compile(r"(?<!NULL)\s+ON\s+CONFLICT\s+REPLACE\b", re.IGNORECASE)
_SCALE = re.compile(r"NUMERIC\s*\(\s*\d+\s*,\s*(\d+)")
_KINDS: dict[str, FieldKind] = {"BOOLEAN": "boolean", "JSON": "json", "JSONB": "json"}
# A key may spell its target in another letter case, and may leave out the columns of a primary key.
_FOREIGN_KEYS = """
    SELECT k.id, target.name, k.on_delete, k."from", c.name FROM pragma_foreign_key_list($1) AS k
    JOIN sqlite_master AS target ON target.type = 'table' AND target.name = k."table" COLLATE NOCASE
    JOIN pragma_table_xinfo(target.name) AS c
        ON iif(k."to" IS NULL, c.pk = k.seq + 1, c.name = k."to" COLLATE NOCASE)
    ORDER BY k.id, k.seq"""


class _SQLiteTrigger(NamedTuple):
    table: str
    name: str
    sql: str
    # Whether the table has a newer trigger, which SQLite would fire first.
    has_newer: bool

    @property
    def event(self) -> str:
        event, _, _ = self.name.removeprefix(_PREFIX).partition("_")
        return event

    @property
    def definition(self) -> str:
        _, _, after_name = self.sql.partition(f"{self.name} ")
        return after_name


class SQLiteInstaller(TriggerInstaller):
    """Gives a table three row-level triggers, one each for INSERT, UPDATE and DELETE."""

    now = NOW
    notices_new_columns = False
    trigger_count = len(ACTIONS)

    async def fingerprint(self, session: Session) -> str:
        # Each installation gives the triggers new random names, and any other edit raises the version.
        found = await session.value(f"""
            SELECT (SELECT schema_version FROM pragma_schema_version) || group_concat(name || tbl_name)
            FROM sqlite_master WHERE type = 'trigger' AND name GLOB '{_PREFIX}*'""")
        return found or ""

    async def installed(self, session: Session) -> dict[str, InstalledTriggers]:
        return await _installed(session, "true")

    async def installed_on(self, session: Session, table: str) -> InstalledTriggers | None:
        return (await _installed(session, "tbl_name = $1", table)).get(table)

    async def heirs(self, session: Session, table: str) -> list[InstalledTriggers]:
        """The triggers that read their tenant from `table`."""
        mentioning = "SELECT tbl_name FROM sqlite_master WHERE type = 'trigger' AND sql GLOB $1"
        found = await _installed(session, f"tbl_name IN ({mentioning})", f"*{PARENT_ROW}*")
        return [
            heir
            for heir in found.values()
            if heir.spec and heir.spec.tenant and heir.spec.tenant.parent == table
        ]

    async def wanted(
        self, session: Session, description: TableDescription, masking: Masking
    ) -> WantedTriggers | None:
        table = await find_table(session, description.table)
        if table is None:
            return None
        table_sql = "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = $1"
        if _REPLACING.search(await session.value(table_sql, table)):
            raise AuditConfigError(
                f"Table {table} has a constraint with ON CONFLICT REPLACE, which deletes rows without firing "
                "a trigger. Remove that clause and write upserts, or take the table out of `track`."
            )
        description = description.on_sqlite()
        columns = await _columns(session, table)
        names = [column.name for column in columns]
        check_columns(description, table, names)
        key = choose_key(description, _primary_key(columns), await _unique_columns(session, table))
        # Piccolo stores each document of a JSON array as a string, where a trigger cannot look for secrets.
        arrays = {field.column for field in description.fields if field.dimensions}
        # A record id is not searched for them either.
        spec = TriggerSpec.of(
            description.with_json_masked({*arrays, *key}), masking, dict.fromkeys(names), key
        )
        formats = {c.name: ValueFormat.of(c.type, rule) for c, rule in zip(columns, spec.rules, strict=True)}
        check_boolean_marker(description, [name for name, it in formats.items() if it.name == "boolean"])
        spec = replace(spec, tenant=spec.tenant or await _inherited_tenant(session, description, masking))
        marks = await can_mark(session, SQLiteDatabase.column_names)
        return WantedTriggers(
            table,
            spec,
            {event: definition(event, table, spec, columns, marks) for event in ACTIONS},
            types={column.name: _LENGTH.sub("", column.type.upper()) for column in columns},
        )

    async def after_altering(
        self, session: Session, old: InstalledTriggers, spec: TriggerSpec
    ) -> WantedTriggers:
        """The triggers to put back after an ALTER TABLE, made from the old `spec` without the model."""
        columns = await _columns(session, old.table)
        names = [column.name for column in columns]
        earlier = [rule.column for rule in spec.rules]
        spec = spec.after_altering(names)
        if not {*spec.key_columns} <= {*names}:
            spec = replace(spec, key_columns=_renamed_key(spec.key_columns, earlier, columns))
        if (tenant := spec.tenant) and tenant.parent:
            inherited = {column.name for column in await _columns(session, tenant.parent)}
            if not {tenant.column, *dict(tenant.links).values()} <= inherited:
                spec = replace(spec, tenant=TenantRule(None))
        events = [event for event in ACTIONS if event in old.definitions]
        marks = await can_mark(session, SQLiteDatabase.column_names)
        return WantedTriggers(
            old.table, spec, {event: definition(event, old.table, spec, columns, marks) for event in events}
        )

    async def restore_order(self, session: Session) -> None:
        """Create our triggers anew, unchanged, on each table where one of the app's would fire first."""
        for old in (await self.installed(session)).values():
            if old.spec and not old.keeps_order:
                wanted = WantedTriggers(old.table, old.spec, old.definitions)
                for statement in await self.installation(session, wanted, old):
                    await session.fetch(statement)

    async def read_table(self, session: Session, schema: str | None, name: str) -> TableDescription | None:
        if schema or (table := await find_table(session, name)) is None:
            return None
        columns = await _columns(session, table)
        nullable = await session.column('SELECT name FROM pragma_table_xinfo($1) WHERE NOT "notnull"', table)
        fields = tuple(
            FieldDescription(
                name=column.name,
                column=column.name,
                kind=_KINDS.get(column.type.upper(), "other"),
                scale=int(scale[1]) if (scale := _SCALE.match(column.type.upper())) else None,
                nullable=column.name in nullable,
            )
            for column in columns
        )
        keys, rows = [], await session.fetch(_FOREIGN_KEYS, table)
        for (_, target, on_delete), parts in groupby(rows, key=lambda row: row[:3]):
            *_, own, target_columns = zip(*parts, strict=True)
            keys.append(ForeignKeyConstraint(own, None, target, target_columns, on_delete))
        return TableDescription.from_catalog(None, table, fields, _primary_key(columns), tuple(keys))

    async def namesakes(self, session: Session, table: str) -> list[str]:
        """Always empty, because a SQLite file has one schema."""
        return []

    async def helpers_are_current(self, session: Session) -> bool:
        """Always true, because SQLite's triggers share no functions."""
        return True

    async def installation(
        self, session: Session, wanted: WantedTriggers, old: InstalledTriggers | None
    ) -> list[str]:
        # The suffix is random. A trigger keeps its name when its table is renamed, so a name made from the
        # table's could clash with the triggers of a later table.
        suffix = secrets.token_hex(6)
        return [
            *(old.removal if old else ()),
            *(
                f"CREATE TRIGGER {_PREFIX}{event}_{suffix} {text}"
                for event, text in wanted.definitions.items()
            ),
        ]

    def literal(self, text: str | None) -> str:
        return literal(text)


async def find_table(session: Session, name: str) -> str | None:
    """The catalog's name for the table `name`, given in any letter case. None if it does not exist."""
    sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name = $1 COLLATE NOCASE"
    table: str | None = await session.value(sql, name)
    return table


async def _installed(session: Session, condition: str, *args: str) -> dict[str, InstalledTriggers]:
    """Our triggers on the tables that meet `condition`, which is SQL about `tbl_name`."""
    rows = await session.fetch(
        f"""
        SELECT tbl_name, name, sql, coalesce(newest > ours.rowid, false)
        FROM sqlite_master AS ours LEFT JOIN (
            SELECT lower(tbl_name) AS subject, max(rowid) AS newest FROM sqlite_master
            WHERE type = 'trigger' AND name NOT GLOB '{_PREFIX}*' GROUP BY 1) ON subject = lower(tbl_name)
        WHERE type = 'trigger' AND name GLOB '{_PREFIX}*' AND {condition}""",
        *args,
    )
    found = {}
    for table, group in groupby(sorted(map(_SQLiteTrigger._make, rows)), key=lambda trigger: trigger.table):
        triggers = list(group)
        spec = TriggerSpec.from_sql(trigger.sql for trigger in triggers)
        found[table] = InstalledTriggers(
            table=table,
            spec=spec,
            definitions={trigger.event: trigger.definition for trigger in triggers},
            disabled=False,
            keeps_order=not any(trigger.has_newer for trigger in triggers),
            removal=[f"DROP TRIGGER {identifier(trigger.name)}" for trigger in triggers],
            was_renamed=bool(spec and spec.model_info and spec.model_info.table.lower() != table.lower()),
        )
    return found


async def _inherited_tenant(
    session: Session, description: TableDescription, masking: Masking
) -> TenantRule | None:
    if (tenant := description.tenant) is None or (parent := tenant.parent) is None:
        return None
    field = tenant.field.on_sqlite()
    types = {column.name: column.type for column in await _columns(session, parent.table)}
    check_tenant(parent, field, masking, types)
    text = value_as_id(PARENT_ROW, rule_for(field, masking), types[field.column])
    return TenantRule(field.column, await find_table(session, parent.table), tenant.links, text)


def _primary_key(columns: Sequence[SQLiteColumn]) -> tuple[str, ...]:
    in_order = sorted(columns, key=lambda column: column.key_position)
    return tuple(column.name for column in in_order if column.key_position)


def _renamed_key(
    key: Sequence[str], earlier: Sequence[str], columns: Sequence[SQLiteColumn]
) -> tuple[str, ...]:
    """What has become of `key` now that one of the `earlier` columns has been renamed or dropped."""
    if len(earlier) == len(columns) and {*key} <= {*earlier}:
        return tuple(columns[earlier.index(name)].name for name in key)
    return _primary_key(columns) or ("rowid",)


async def _unique_columns(session: Session, table: str) -> list[list[str]]:
    indexes = await session.column(
        'SELECT name FROM pragma_index_list($1) WHERE "unique" AND NOT partial', table
    )
    return [await session.column("SELECT name FROM pragma_index_info($1)", index) for index in indexes]


async def _columns(session: Session, table: str) -> Sequence[SQLiteColumn]:
    rows = await session.fetch("SELECT name, type, pk FROM pragma_table_xinfo($1) ORDER BY cid", table)
    return [SQLiteColumn(*row) for row in rows]
