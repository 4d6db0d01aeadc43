"""Reads and writes a tracked table's rows on PostgreSQL."""

import json
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any, Self
from uuid import UUID

import msgspec

from litestar_audit.db.database import Params, Row, Session
from litestar_audit.rows.catalog import Column, ForeignKey, IndexRule, RefusalKind, UniqueKey, Violation
from litestar_audit.rows.interfaces import (
    EPOCH,
    UUID_TEXT,
    Given,
    RowSource,
    RowTarget,
    StoredForm,
    UnreadableTableError,
)
from litestar_audit.rows.logged_values import Verbatim, interval_of, json_text
from litestar_audit.tracking.installed_tables import InstalledTable
from litestar_audit.tracking.postgres.catalog import read_columns
from litestar_audit.tracking.postgres.column_sql import ColumnWriter, PostgresColumn, literal
from litestar_audit.tracking.postgres.context_sql import set_for_transaction, setting_value
from litestar_audit.tracking.postgres.trigger_sql import CONTEXT_SETTING
from litestar_audit.tracking.shared_sql import identifier, members_as_text, record_id_sql
from litestar_audit.tracking.trigger_context import TriggerContext
from litestar_audit.tracking.trigger_spec import ColumnIdentity, ColumnRule

_ACCESS = """
    SELECT p.pronamespace::regnamespace::text, row_security_active(c.oid),
        ARRAY(SELECT setting FROM unnest(p.proconfig) AS setting
              WHERE split_part(setting, '=', 1) NOT IN ('search_path', 'jit')),
        ARRAY(SELECT attname::text FROM pg_attribute
              WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
                AND has_column_privilege(c.oid, attnum, 'SELECT')),
        (SELECT string_agg(concat_ws(' ', attnum, attname, atttypid, atttypmod), ',' ORDER BY attnum)
         FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)
    FROM pg_class c JOIN pg_trigger t ON t.tgrelid = c.oid JOIN pg_proc p ON p.oid = t.tgfoid
    WHERE t.tgname = 'admin_audit_insert' AND has_schema_privilege(c.relnamespace, 'USAGE')
      AND c.relnamespace::regnamespace || '.' || quote_ident(c.relname) = $1"""
# Applies settings that are written as name=value, and gives the earlier ones in the same form.
_EXCHANGE_SETTINGS = """
    SELECT name || '=' || earlier, set_config(name, substr(setting, length(name) + 2), true)
    FROM (SELECT setting, name, current_setting(name) AS earlier
          FROM unnest($1::text[]) AS setting, split_part(setting, '=', 1) AS name OFFSET 0) AS given"""
# These classes are a value that does not fit its type, a missing schema, and a missing right or object.
_REFUSALS = ("22", "3F", "42")


def _integer(bits: int, text: str) -> int:
    if not -(2 ** (bits - 1)) <= (number := int(text)) < 2 ** (bits - 1):
        raise ValueError(f"{text} does not fit {bits} bits.")
    return number


def _moment(parse: Callable[[str], object], text: str) -> object:
    return text if text in ("infinity", "-infinity") else parse(text)


def _bytes(text: str) -> str:
    return "\\x" + (bytes.fromhex(text[2:]) if text.startswith("\\x") else UUID(text).bytes).hex()


# A record id can be any text, and one that does not fit the column's type would fail the whole query.
_PARSERS: dict[str, Callable[[str], object]] = {
    "int2": partial(_integer, 16),
    "int4": partial(_integer, 32),
    "int8": partial(_integer, 64),
    "numeric": Decimal,
    "float4": float,
    "float8": float,
    "bool": {"true": True, "false": False}.__getitem__,
    "uuid": UUID,
    "bytea": _bytes,
    "date": partial(_moment, date.fromisoformat),
    "time": time.fromisoformat,
    "timestamp": partial(_moment, datetime.fromisoformat),
    "timestamptz": partial(_moment, datetime.fromisoformat),
    "text": str,
    "varchar": str,
    "bpchar": str,
}


class PostgresRowSource(RowSource):
    """Reads a tracked table's rows on PostgreSQL, with the SQL by which its triggers format values.

    `settings` are those that the trigger function fixes, and `schema` is the log's.
    """

    alias = "n"

    def __init__(
        self,
        session: Session,
        table: InstalledTable,
        schema: str,
        columns: Sequence[PostgresColumn],
        settings: Sequence[str],
        shows_all_rows: bool,
    ) -> None:
        self._session = session
        self._rules = {rule.column: rule for rule in table.spec.rules}
        self._writers = {
            column.name: ColumnWriter(schema, table.spec, column, rule)
            for column in columns
            if (rule := self._rules.get(column.name)) and _continues(column, rule.identity, table)
        }
        follows_session = any(c.follows_session or "float" in c.type for c in columns)
        self._settings = settings if follows_session else ()
        self.clause = f"{table.triggers.table} AS n"
        self.columns = self._writers.keys()
        self.shows_all_rows = shows_all_rows

    @classmethod
    async def open(cls, session: Session, table: InstalledTable) -> Self | None:
        """The table's source, or None if it is gone or its schema is closed to the role."""
        found = await session.fetch(_ACCESS, table.triggers.table)
        if not found:
            return None
        [(schema, hides_rows, settings, allowed, layout)] = found
        if layout not in table.columns_by_layout:
            table.columns_by_layout[layout] = await read_columns(session, table.triggers.table)
        columns = [column for column in table.columns_by_layout[layout] if column.name in allowed]
        return cls(session, table, schema, columns, settings, shows_all_rows=not hides_rows)

    def key(self, columns: Sequence[str]) -> str:
        return record_id_sql([f'({self._writers[c].key_part("n")})::text COLLATE "C"' for c in columns])

    def changes(self, columns: Collection[str]) -> str:
        parts = " || ".join(self._writers[column].change("INSERT") for column in columns) or "''"
        return f"'{{' || substr({parts}, 2) || '}}'"

    def may_hold(self, params: Params, column: str, texts: Collection[str]) -> str:
        catalog, storage = self._writers[column].column, self._rules[column].storage
        value, stored = f"n.{identifier(column)}", [*texts]
        if storage and storage.members:
            stored += (held for held, text in members_as_text(storage.members) if text in texts)
        elif storage and storage.kind == "uuid":
            stored += (form.replace("-", "") for text in texts for form in (text, text.upper()))
        if catalog.type == "enum":
            members = f"unnest(enum_range(NULL::{catalog.declared_type})) AS member"
            wanted = f"member::text = ANY({params(stored)}::text[])"
            return f"{value} = ANY(ARRAY(SELECT member FROM {members} WHERE {wanted}))"
        if catalog.type in ("other", "inet", "cidr", "macaddr"):
            return f"{value} = ANY({params(stored)}::text[]::{catalog.declared_type}[])"
        if catalog.type not in _PARSERS or (storage and storage.form == "epoch"):
            return "true"
        fitting = []
        for text in stored:
            # Text that is no value of the type matches no row.
            with suppress(ValueError, KeyError, ArithmeticError):
                fitting.append(str(_PARSERS[catalog.type](text)))
        return f"{value} = ANY({params(fitting)}::text[]::pg_catalog.{catalog.type}[])"

    async def select(self, sql: str, params: Params, *, lock: bool) -> Sequence[Row]:
        session = self._session
        await session.fetch("SAVEPOINT admin_audit_rows")
        try:
            exchanged = await session.fetch(_EXCHANGE_SETTINGS, self._settings) if self._settings else ()
            rows = await session.fetch(f"{sql} FOR UPDATE OF n" if lock else sql, *params.values)
            if exchanged:
                await session.fetch(_EXCHANGE_SETTINGS, [earlier for earlier, _ in exchanged])
        except Exception as error:
            if not (getattr(error, "sqlstate", None) or "").startswith(_REFUSALS):
                raise
            await session.fetch("ROLLBACK TO admin_audit_rows")
            await session.fetch("RELEASE admin_audit_rows")
            raise UnreadableTableError(str(error).partition("\n")[0]) from error
        await session.fetch("RELEASE admin_audit_rows")
        return rows


def _continues(column: PostgresColumn, installed_as: ColumnIdentity | None, table: InstalledTable) -> bool:
    """Whether `column` is still the one that the triggers were written for.

    A secret column may have been given the name of a recorded one since the triggers were written.
    """
    if installed_as is None:
        # The first version's spec has no identities, but its function lists the columns that it knows.
        return any(literal(column.identity()) in text for text in table.triggers.definitions.values())
    now = ColumnIdentity(column.number, column.restored_number, column.exact_type)
    return now.continues(installed_as)


# PostgreSQL counts a month as this long.
_MONTH = timedelta(days=30)


class PostgresForm(StoredForm):
    """Turns a logged value into the text that PostgreSQL reads as the column's value."""

    def __init__(self, rule: ColumnRule, column: Column) -> None:
        super().__init__(rule, column.is_required)
        self._rule = rule
        self._family = column.family
        self._element = column.family.removeprefix("_")
        self._is_array = column.family.startswith("_")
        self.is_json = not self._is_array and (rule.holds_json or column.family in ("json", "jsonb"))
        self.may_mask_whole = self.is_json or self._is_array or column.family in ("xml", "record", "hstore")

    def caveat(self, value: Any) -> str | None:
        if self._family == "interval" and (span := interval_of(value)) and abs(span) >= _MONTH:
            return "The log holds an interval in seconds. It is written in days and hours, never in months."
        return super().caveat(value)

    def _stored(self, value: Any) -> str:
        if self.is_json:
            text = json_text(value)
        elif self._family == "_xml":
            text = str(value)
        elif is_read_from_json(self._family):
            text = json.dumps(self._with_members(value)) if self._members else json_text(value)
        elif self._family == "hstore" and isinstance(value, dict):
            text = ",".join(f"{_quoted(key)}=>{_quoted(item)}" for key, item in value.items())
        elif self._is_array:
            text = self._array(value)
        else:
            text = self._single(value)
        if "\0" in text:
            raise ValueError("PostgreSQL's text cannot hold NUL.")
        return text

    def _with_members(self, value: Any) -> Any:
        return [*map(self._with_members, value)] if isinstance(value, list) else self._member(value)

    def _array(self, value: Any) -> str:
        if not isinstance(value, list):
            raise ValueError("The column holds arrays.")
        if self._element in ("json", "jsonb"):
            return self._documents(json_text(value), self._rule.dimensions or 1)
        if isinstance(value, Verbatim) and not self._members:
            value = json.loads(value.text, parse_float=str, parse_int=str)
        items = (
            self._array(item)
            if isinstance(item, list)
            else _quoted(None if item is None else self._single(item))
            for item in value
        )
        return "{" + ",".join(items) + "}"

    def _documents(self, text: str, dimensions: int) -> str:
        if not dimensions or not text.startswith("["):
            return _quoted(None if text == "null" else text)
        items = msgspec.json.decode(text, type=list[msgspec.Raw])
        return "{" + ",".join(self._documents(bytes(item).decode(), dimensions - 1) for item in items) + "}"

    def _single(self, value: Any) -> str:
        value, storage = self._member(value), self._rule.storage
        if isinstance(value, dict | list):
            raise ValueError("The column holds no documents.")
        if not isinstance(value, str):
            return str(value) if type(value) is int else json_text(value)
        if self._element in ("interval", "timestamp") and (span := interval_of(value)) is not None:
            if self._element == "timestamp":
                return (EPOCH + span).isoformat()
            # The drivers split an interval into days and a time of day in the same way.
            return f"{span.days:+} days +{span.seconds}.{span.microseconds:06} seconds"
        if storage and storage.kind == "uuid" and UUID_TEXT.fullmatch(value):
            if self._element == "bytea":
                return "\\x" + value.replace("-", "")
            return value.replace("-", "") if storage.form == "hex" else value
        return value


def is_read_from_json(family: str) -> bool:
    """Whether only the database knows enough of a type to turn its JSON into a value."""
    return family in ("record", "_other")


def _quoted(text: str | None) -> str:
    return "NULL" if text is None else '"' + str(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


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
        indpred IS NULL AND indexprs IS NULL,
        ARRAY(SELECT pg_get_indexdef(indexrelid, n, false) FROM generate_series(1, indnkeyatts) AS n),
        coalesce(pg_get_expr(indpred, indrelid), 'true'), indisexclusion,
        EXISTS (SELECT FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
                LEFT JOIN pg_collation ON pg_collation.oid = attcollation
                WHERE attrelid = indexrelid AND (typname = 'citext' OR NOT collisdeterministic))
    FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
    WHERE indrelid = $1::text::regclass AND indisunique ORDER BY NOT indisprimary, relname"""
_ACTIONS = """
    WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' WHEN 'r' THEN 'RESTRICT'
    ELSE 'NO ACTION'"""
# A partition's copy of a constraint has a parent, and is left out. So is a key that is not enforced.
# The columns that PostgreSQL 18 added are read through JSON, since older versions lack them.
_FOREIGN_KEYS = f"""
    SELECT conname::text, {_table_name("conrelid")}, {_column_names("conrelid", "conkey")},
        {_table_name("confrelid")}, {_column_names("confrelid", "confkey")},
        CASE confdeltype {_ACTIONS} END, CASE confupdtype {_ACTIONS} END, NOT condeferrable,
        to_jsonb(c) @> '{{"conperiod": true}}'
    FROM pg_constraint AS c
    WHERE contype = 'f' AND conparentid = 0 AND NOT to_jsonb(c) @> '{{"conenforced": false}}' ORDER BY 2, 1"""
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
    """Reads constraints from PostgreSQL's catalog, and writes rows there."""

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
        keys = []
        for row in await self._session.fetch(_UNIQUE_KEYS, table):
            name, columns, is_plain, expressions, condition, is_without_overlaps, may_ignore_case = row
            *first, last = expressions
            parts = (*((part, "=") for part in first), (last, "&&" if is_without_overlaps else "="))
            is_by_value = is_plain and not (is_without_overlaps or may_ignore_case)
            rule = None if is_by_value else IndexRule(parts, condition)
            keys.append(UniqueKey(name, tuple(columns), is_plain, rule))
        return keys

    async def foreign_keys(self) -> list[ForeignKey]:
        rows = await self._session.fetch(_FOREIGN_KEYS)
        return [
            ForeignKey(name, table, tuple(columns), target, tuple(target_columns), *rest)
            for name, table, columns, target, target_columns, *rest in rows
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
