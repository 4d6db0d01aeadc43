"""Reads constraints from PostgreSQL's catalog, and writes rows there."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Any

from litestar_audit.capture.postgres.stored_forms import PostgresForm, is_read_from_json
from litestar_audit.capture.refusals import RefusalKind, Violation
from litestar_audit.capture.row_target import Given, RowTarget
from litestar_audit.capture.table_catalog import Column, ForeignKey, UniqueKey
from litestar_audit.db.database import Params, Row
from litestar_audit.tracking.plan import ColumnRule
from litestar_audit.tracking.postgres.catalog import read_columns
from litestar_audit.tracking.postgres.context_sql import set_for_transaction, setting_value
from litestar_audit.tracking.postgres.trigger_sql import CONTEXT_SETTING
from litestar_audit.tracking.trigger_context import TriggerContext


def _table_name(oid: str) -> str:
    return (
        f"(SELECT relnamespace::regnamespace || '.' || quote_ident(relname) FROM pg_class WHERE oid = {oid})"
    )


def _column_names(table: str, numbers: str) -> str:
    return f"""ARRAY(
        SELECT attname::text FROM unnest({numbers}) WITH ORDINALITY AS listed(attnum, place)
        JOIN pg_attribute USING (attnum) WHERE attrelid = {table} ORDER BY place)"""


_COLUMNS = """
    SELECT attname::text, format_type(atttypid, -1), attnotnull OR typnotnull,
        atthasdef OR attidentity <> '' OR typdefault IS NOT NULL, attgenerated <> '', typname = 'hstore',
        coalesce(pg_get_serial_sequence($1, attname), (
            SELECT min(refobjid::regclass::text)
            FROM pg_attrdef d JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid
            JOIN pg_sequence ON seqrelid = refobjid AND refclassid = 'pg_class'::regclass
            WHERE adrelid = attrelid AND adnum = attnum))
    FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""
_UNIQUE_KEYS = f"""
    SELECT relname::text, {_column_names("indrelid", "(indkey::int2[])[:indnkeyatts - 1]")},
        indpred IS NULL AND indexprs IS NULL
    FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
    WHERE indrelid = $1::text::regclass AND indisunique ORDER BY NOT indisprimary, relname"""
_ACTIONS = """
    WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' WHEN 'r' THEN 'RESTRICT'
    ELSE 'NO ACTION'"""
# A partition's copy of a constraint has a parent, and is left out.
_FOREIGN_KEYS = f"""
    SELECT conname::text, {_table_name("conrelid")}, {_column_names("conrelid", "conkey")},
        {_table_name("confrelid")}, {_column_names("confrelid", "confkey")},
        CASE confdeltype {_ACTIONS} END, CASE confupdtype {_ACTIONS} END, NOT condeferrable
    FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 ORDER BY 2, 1"""
_KEEP_AHEAD = """
    SELECT setval(seqrelid, highest)
    FROM pg_sequence, (SELECT max(number) AS highest FROM unnest($2::text[]::bigint[]) AS number) AS written
    WHERE seqrelid = $1::text::regclass AND seqincrement > 0 AND highest <= seqmax
      AND CASE WHEN has_sequence_privilege(seqrelid, 'SELECT, USAGE')
          THEN highest > coalesce(pg_sequence_last_value(seqrelid), seqstart - 1) END"""
# By SQLSTATE, or by its class.
_KINDS: dict[str, RefusalKind] = {
    "23505": "unique",
    "23P01": "unique",
    "23503": "foreign_key",
    "23001": "foreign_key",
    "23502": "not_null",
    "23": "check",
    "44": "check",
    "22": "value",
    "428C9": "value",
    "42501": "denied",
    "P0": "other",
}


class PostgresRowTarget(RowTarget):
    same = "IS NOT DISTINCT FROM"
    overriding = "OVERRIDING SYSTEM VALUE"

    async def clock(self) -> datetime:
        return datetime.fromisoformat(await self._session.value("SELECT to_json(clock_timestamp()) #>> '{}'"))

    async def columns(self, table: str) -> list[Column]:
        families = {column.name: column.type for column in await read_columns(self._session, table)}
        rows = await self._session.fetch(_COLUMNS, table)
        return [
            Column(name, type, required, default, generated, "hstore" if hstore else families[name], sequence)
            for name, type, required, default, generated, hstore, sequence in rows
        ]

    async def unique_keys(self, table: str) -> list[UniqueKey]:
        rows = await self._session.fetch(_UNIQUE_KEYS, table)
        return [UniqueKey(name, tuple(columns), is_plain) for name, columns, is_plain in rows]

    async def foreign_keys(self) -> list[ForeignKey]:
        rows = await self._session.fetch(_FOREIGN_KEYS)
        return [
            ForeignKey(
                name, table, tuple(columns), target, tuple(target_columns), on_delete, on_update, at_once
            )
            for name, table, columns, target, target_columns, on_delete, on_update, at_once in rows
        ]

    async def may_hide_rows(self, table: str) -> bool:
        sql = """
            SELECT row_security_active(c.oid)
                OR NOT (has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(relnamespace, 'USAGE'))
            FROM pg_class c WHERE relnamespace::regnamespace || '.' || quote_ident(relname) = $1"""
        return bool(await self._session.value(sql, table))

    def form(self, rule: ColumnRule, column: Column) -> PostgresForm:
        return PostgresForm(rule, column)

    def quoted(self, table: str) -> str:
        return table

    def as_argument(self, value: str) -> str:
        return f"{value}::text"

    async def given(self, params: Params, columns: Sequence[Column], rows: Sequence[Row]) -> Given:
        names = [f"value{number}" for number in range(len(columns))]
        arrays = (
            f"{params([None if item is None else str(item) for item in items])}::text[]"
            for items in zip(*rows, strict=True)
        )
        return Given(
            f"unnest({', '.join(arrays)}) WITH ORDINALITY AS given({', '.join(names)}, place)",
            [_cast(f"given.{name}", column) for name, column in zip(names, columns, strict=True)],
        )

    def delete(self, table: str, key: Sequence[Column], given: Given) -> str:
        return f"DELETE FROM {table} AS n USING {given.clause} WHERE {self.has_key(key, given.values)}"

    async def run_together(self, statements: Sequence[str], params: Params) -> None:
        # Foreign keys are checked at the end of a statement, so the writes become parts of one.
        parts = ", ".join(f"part{n} AS ({sql} RETURNING 1)" for n, sql in enumerate(statements))
        in_order = " + ".join(f"(SELECT count(*) FROM part{n})" for n in range(len(statements)))
        await self._session.fetch(f"WITH {parts} SELECT {in_order}", *params.values)

    @asynccontextmanager
    async def attributed(self, context: TriggerContext) -> AsyncIterator[None]:
        earlier = await self._session.value(f"SELECT current_setting('{CONTEXT_SETTING}', true)")
        await self._session.fetch(set_for_transaction("$1"), setting_value(context))
        yield
        await self._session.fetch(set_for_transaction("$1"), earlier or "")

    async def keep_ahead(self, column: Column, written: Sequence[Any]) -> None:
        if column.sequence and column.family in ("int2", "int4", "int8"):
            await self._session.fetch(_KEEP_AHEAD, column.sequence, list(written))

    def violation(self, error: Exception) -> Violation | None:
        state = getattr(error, "sqlstate", None) or ""
        if (kind := _KINDS.get(state) or _KINDS.get(state[:2])) is None:
            return None
        # psycopg keeps these details apart, and asyncpg on the error itself.
        details = getattr(error, "diag", error)
        column = getattr(details, "column_name", None)
        # Only the first line is kept, because the detail repeats the row with its secrets.
        message = str(error).partition("\n")[0]
        return Violation(
            kind, message, getattr(details, "constraint_name", None), (column,) if column else ()
        )


def _cast(text: str, column: Column) -> str:
    if not is_read_from_json(column.family):
        return f"{text}::{column.type}"
    document = f"""('{{"value":' || {text} || '}}')::json"""
    return f"(SELECT value FROM json_to_record({document}) AS decoded(value {column.type}))"
