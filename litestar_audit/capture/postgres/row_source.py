"""Reads a tracked table's rows on PostgreSQL, with the SQL by which its triggers spell values."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from typing import Self
from uuid import UUID

from litestar_audit.capture.row_source import RowSource, UnreadableTableError
from litestar_audit.db.database import Params, Row, Session
from litestar_audit.tracking.installed_tables import InstalledTable
from litestar_audit.tracking.plan import ColumnIdentity
from litestar_audit.tracking.postgres.catalog import read_columns
from litestar_audit.tracking.postgres.column_sql import CatalogColumn, ColumnWriter, literal
from litestar_audit.tracking.shared_sql import identifier, members_as_text, record_id_sql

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
    """`settings` are those that the trigger function fixes, and `schema` is the log's."""

    alias = "n"

    def __init__(
        self,
        session: Session,
        table: InstalledTable,
        schema: str,
        columns: Sequence[CatalogColumn],
        settings: Sequence[str],
        shows_all_rows: bool,
    ) -> None:
        self._session = session
        self._rules = {rule.column: rule for rule in table.plan.rules}
        self._writers = {
            column.name: ColumnWriter(schema, table.plan, column, rule)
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


def _continues(column: CatalogColumn, planned: ColumnIdentity | None, table: InstalledTable) -> bool:
    """A secret column may have been given the name of a recorded one since the triggers were written."""
    if planned is None:
        # The first version's plan has no identities, but its function lists the columns that it knows.
        return any(literal(column.identity()) in text for text in table.triggers.definitions.values())
    now = ColumnIdentity(column.number, column.restored_number, column.exact_type)
    return now.continues(planned)
