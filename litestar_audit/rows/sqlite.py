"""Reads and writes a tracked table's rows on SQLite."""

import json
import math
import re
import sqlite3
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple, Self

from litestar_audit.db.database import Params, Row, Session
from litestar_audit.orms import json_serializer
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
from litestar_audit.rows.logged_values import Verbatim, interval_of, logged_float
from litestar_audit.tracking.installed_tables import InstalledTable
from litestar_audit.tracking.shared_sql import identifier, members_as_text
from litestar_audit.tracking.sqlite.context_sql import CLEAR_CONTEXT
from litestar_audit.tracking.sqlite.trigger_sql import changes_query, record_id_of_row
from litestar_audit.tracking.sqlite.value_sql import ValueFormat, literal
from litestar_audit.tracking.statements import NAME, without_comments
from litestar_audit.tracking.table_description import OnDelete
from litestar_audit.tracking.trigger_context import TriggerContext
from litestar_audit.tracking.trigger_spec import ColumnRule

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_LOGGED_BYTES = re.compile(r"\\x(?P<digits>([0-9a-f]{2})*)")
_MOMENT = re.compile(r"(?P<day>\d{4}-\d\d-\d\dT)?(?P<clock>\d\d:\d\d:\d\d)(?P<fraction>\.\d+)?(?P<zone>.*)")


class SQLiteRowSource(RowSource):
    """Reads a tracked table's rows on SQLite, with the SQL by which its triggers format values.

    `types` has the declared type of each column that the table has now.
    """

    alias = "NEW"
    shows_all_rows = True

    def __init__(self, session: Session, table: InstalledTable, types: Mapping[str, str]) -> None:
        self._session = session
        self._spec = table.spec
        self._types = types
        trigger = table.triggers.definitions.get("INSERT", "")
        self._rules = {
            rule.column: rule for rule in table.spec.rules if rule.column in types and _reads(trigger, rule)
        }
        self.clause = f"{identifier(table.triggers.table)} AS NEW"
        self.columns = self._rules.keys()

    @classmethod
    async def open(cls, session: Session, table: InstalledTable) -> Self | None:
        """The table's source, or None if it is gone."""
        found = await session.fetch("SELECT name, type FROM pragma_table_xinfo($1)", table.triggers.table)
        return cls(session, table, dict(map(tuple, found))) if found else None

    def key(self, columns: Sequence[str]) -> str:
        spec = replace(self._spec, key_columns=tuple(columns))
        return f"(CAST({record_id_of_row('NEW', spec, self._types)} AS TEXT) COLLATE BINARY)"

    def changes(self, columns: Collection[str]) -> str:
        formats = {self._rules[column]: self._format(column) for column in columns}
        return f"'{{' || coalesce(({changes_query('INSERT', self._spec, formats)}), '') || '}}'"

    def may_hold(self, params: Params, column: str, texts: Collection[str]) -> str:
        value_format = self._format(column)
        if value_format.name in ("seconds", "interval"):
            return "true"
        forms = [form for text in texts for form in _stored_forms(text, value_format)]
        forms += (stored for stored, text in members_as_text(value_format.members) if text in texts)
        # JSON cannot hold a blob, so those are written out.
        blobs = "".join(f", (x'{form.hex()}')" for form in forms if isinstance(form, bytes))
        others = params(json.dumps([form for form in forms if not isinstance(form, bytes)]))
        listed = f"SELECT value FROM json_each({others}) UNION ALL SELECT * FROM (VALUES (NULL){blobs})"
        return f"NEW.{identifier(column)} IN ({listed})"

    async def select(self, sql: str, params: Params, *, lock: bool) -> Sequence[Row]:
        """Run a query of the table. `lock` is not needed, because a writing transaction locks the file."""
        try:
            return await self._session.fetch(sql, *params.values)
        except sqlite3.OperationalError as error:
            if not str(error).startswith("no such "):
                raise
            raise UnreadableTableError(str(error)) from error

    def _format(self, column: str) -> ValueFormat:
        return ValueFormat.of(self._types[column], self._rules[column])


def _reads(trigger: str, rule: ColumnRule) -> bool:
    """Whether the trigger still takes the field from the rule's column.

    SQLite rewrites a trigger when a column is renamed, and a secret column may then get the old name.
    """
    field = re.escape(literal(json.dumps(rule.field, ensure_ascii=False)))
    pattern = rf"\({field}, '[^']*', NULL, \+NEW\.{re.escape(identifier(rule.column))}\)"
    return rule.mode == "skip" or re.search(pattern, trigger) is not None


def _stored_forms(text: str, value_format: ValueFormat) -> Iterator[str | int | bytes]:
    """The values that the triggers may format as `text`. A numeric column converts text by itself."""
    yield text
    if value_format.name == "boolean":
        yield int(text == "true")
    elif _UUID.fullmatch(text) and value_format.name == "uuid":
        digits = text.replace("-", "")
        yield from (digits, digits.upper(), bytes.fromhex(digits))
    elif data := _LOGGED_BYTES.fullmatch(text):
        yield bytes.fromhex(data["digits"])
    elif moment := _MOMENT.fullmatch(text):
        start = (moment["day"] or "").replace("T", " ") + moment["clock"]
        for fraction in (moment["fraction"] or "", moment["fraction"] or ".000000"):
            yield from (start + fraction, start + fraction + moment["zone"])
    else:
        # A column with no declared type converts nothing.
        with suppress(ValueError):
            yield int(text)


_BYTES = re.compile(r"\\x(?P<digits>(?:[0-9a-f]{2})*)")
_DECIMAL = re.compile(r"-?\d+(\.\d+)?")
_STRING_OR_SEPARATOR = re.compile(r'(?P<string>"(?:[^"\\]++|\\.)*+")|[,:]')
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}
_INTEGERS = range(-(2**63), 2**63)


class SQLiteForm(StoredForm):
    """Turns a logged value into what the column's ORM stores for it on SQLite."""

    def __init__(self, rule: ColumnRule, column: Column) -> None:
        super().__init__(rule, column.is_required)
        self._format = ValueFormat.of(column.type, rule)
        self._form = rule.storage.form if rule.storage else "native"
        declared = column.type.upper()
        self._holds_text = any(word in declared for word in ("CHAR", "CLOB", "TEXT"))
        self._holds_bytes = any(word in declared for word in ("BLOB", "BYTEA", "BINARY"))
        self._dump = json_serializer(rule)
        self._is_spaced = " " in self._dump([0, 0])
        self.is_json = self._format.name == "json"
        self.may_mask_whole = self.is_json or self._format.dimensions > 0

    def _stored(self, value: Any) -> Any:
        if self.is_json:
            text = self._document(value)
            return text.encode() if self._holds_bytes else text
        if self._format.dimensions and isinstance(value, list):
            is_reformatted = self._format.name in ("moment", "decimal")
            return self._dump(self._elements(value)) if is_reformatted else self._document(value)
        if self._members and (member := self._member(value)) is not value:
            return member
        if isinstance(value, str):
            return self._from_text(value)
        if isinstance(value, float):
            return logged_float(value.text) if isinstance(value, Verbatim) else float(value)
        if not isinstance(value, int) or value not in _INTEGERS:
            raise ValueError("The column cannot hold such a value.")
        return int(value)

    def _document(self, value: Any) -> str:
        """The text to store for a document, with the spaces that the ORM writes and the triggers remove."""
        if not isinstance(value, Verbatim):
            return self._dump(value)
        if not self._is_spaced:
            return value.text
        return _STRING_OR_SEPARATOR.sub(lambda match: match["string"] or f"{match[0]} ", value.text)

    def _elements(self, value: Any) -> Any:
        if isinstance(value, list):
            return [*map(self._elements, value)]
        if not isinstance(value, str):
            return value
        return float(value) if self._format.name == "decimal" else value.replace("T", " ")

    def _from_text(self, text: str) -> Any:
        name = self._format.name
        if name in ("decimal", "rounded") and _DECIMAL.fullmatch(text):
            number = Decimal(text)
            return int(number) if number == int(number) and int(number) in _INTEGERS else float(number)
        if name == "uuid" and UUID_TEXT.fullmatch(text) and self._form != "native":
            digits = text.replace("-", "")
            return bytes.fromhex(digits) if self._form == "bytes" else digits
        if name in ("seconds", "interval") and (span := interval_of(text)) is not None:
            return (
                span.total_seconds() if name == "seconds" else (EPOCH + span).isoformat(" ", "microseconds")
            )
        if name in ("moment", "time", "timestamp", "timestamptz") and (moment := _MOMENT.fullmatch(text)):
            if name == "moment":
                return text.replace("T", " ", 1)
            zone = "" if name == "timestamptz" and moment["zone"] == "+00:00" else moment["zone"]
            day = (moment["day"] or "").replace("T", " ")
            return f"{day}{moment['clock']}{moment['fraction'] or '.000000'}{zone}"
        if self._holds_text:
            return text
        if data := _BYTES.fullmatch(text):
            return bytes.fromhex(data["digits"])
        return _INFINITIES.get(text, text)


# SQLite's default limit on the arguments of one statement.
_MOST_ARGUMENTS = 32_766
# A table's only key column numbers itself if it is an INTEGER, and then no index is made for the key.
_COLUMNS = """
    SELECT name, type, "notnull" OR is_rowid, dflt_value IS NOT NULL OR is_rowid, hidden > 1
    FROM (SELECT *, pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list($1) WHERE origin = 'pk') AS is_rowid
          FROM pragma_table_xinfo($1))
    ORDER BY cid"""
_UNIQUE_INDEXES = """
    SELECT i.name, i.partial, i.origin = 'pk', (SELECT sql FROM sqlite_master WHERE name = i.name)
    FROM pragma_index_list($1) AS i WHERE i."unique" """
_INDEXED = "SELECT name, coll FROM pragma_index_xinfo($1) WHERE key ORDER BY seqno"
_TOKEN = re.compile(rf"{NAME}|.", re.DOTALL)
_DIRECTION = re.compile(r"\b(ASC|DESC)\s*$", re.IGNORECASE)
# A foreign key may write names in another letter case, and may leave out the target's primary key.
# While the checks are switched off, no change of a key is carried to the pointing rows.
_FOREIGN_KEYS = """
    SELECT own.name, k.id, k."from", target.name, c.name, k.on_delete,
        iif((SELECT foreign_keys FROM pragma_foreign_keys), k.on_update, 'NO ACTION')
    FROM sqlite_master AS own, pragma_foreign_key_list(own.name) AS k
    JOIN sqlite_master AS target ON target.type = 'table' AND target.name = k."table" COLLATE NOCASE
    JOIN pragma_table_xinfo(target.name) AS c
        ON iif(k."to" IS NULL, c.pk = k.seq + 1, c.name = k."to" COLLATE NOCASE)
    WHERE own.type = 'table' AND own.sql NOT LIKE 'CREATE VIRTUAL%'
    ORDER BY own.name, k.id, k.seq"""
_KINDS: dict[str, RefusalKind] = {
    "SQLITE_CONSTRAINT_UNIQUE": "unique",
    "SQLITE_CONSTRAINT_PRIMARYKEY": "unique",
    "SQLITE_CONSTRAINT_NOTNULL": "not_null",
    "SQLITE_CONSTRAINT_CHECK": "check",
    "SQLITE_CONSTRAINT_DATATYPE": "value",
    "SQLITE_MISMATCH": "value",
}
_INDEX = re.compile(r"index '(?P<name>.*)'")


def _index_terms(sql: str) -> tuple[list[str], str]:
    """The expressions and the condition of a CREATE INDEX, which SQLite keeps only as text."""
    sql, terms, depth, start = without_comments(sql, "sqlite"), [], 0, 0
    for token in _TOKEN.finditer(sql):
        if depth == 1 and token[0] in (",", ")"):
            terms.append(_DIRECTION.sub("", sql[start : token.start()]))
        depth += {"(": 1, ")": -1}.get(token[0], 0)
        if (depth, token[0]) in ((1, "("), (1, ","), (0, ")")):
            start = token.end()
        if terms and not depth:
            break
    return terms, sql[start:].strip()[len("WHERE") :] or "true"


class _KeyPart(NamedTuple):
    table: str
    number: int
    column: str
    target_table: str
    target_column: str
    on_delete: OnDelete
    on_update: OnDelete


class SQLiteRowTarget(RowTarget):
    """Reads constraints from SQLite's catalog, and writes rows there."""

    same = "IS"
    overriding = ""

    async def clock(self) -> datetime:
        return datetime.now(UTC).astimezone()

    async def columns(self, table: str) -> list[Column]:
        rows = await self._session.fetch(_COLUMNS, table)
        return [
            Column(name, type, bool(required), bool(default), bool(generated))
            for name, type, required, default, generated in rows
        ]

    async def unique_keys(self, table: str) -> list[UniqueKey]:
        session = self._session
        primary = await session.column("SELECT name FROM pragma_table_info($1) WHERE pk ORDER BY pk", table)
        keys = [UniqueKey("PRIMARY KEY", tuple(primary), is_plain=True)] if primary else []
        for name, is_partial, is_primary, sql in await session.fetch(_UNIQUE_INDEXES, table):
            columns, collations = zip(*await session.fetch(_INDEXED, name), strict=True)
            is_plain, rule = not is_partial and all(columns), None
            if not is_plain or any(collation.upper() != "BINARY" for collation in collations):
                terms, condition = ([*map(identifier, columns)], "true") if is_plain else _index_terms(sql)
                pairs = zip(terms, map(identifier, collations), strict=True)
                rule = IndexRule(tuple((f"({term}) COLLATE {by}", "=") for term, by in pairs), condition)
            if rule or not is_primary:
                keys.append(UniqueKey(name, tuple(filter(None, columns)), is_plain, rule))
        return keys

    async def foreign_keys(self) -> list[ForeignKey]:
        """Every foreign key in the database.

        No key counts as checked at once, because a connection can switch the checks off or defer them.
        """
        keys = []
        found = map(_KeyPart._make, await self._session.fetch(_FOREIGN_KEYS))
        for _, group in groupby(found, key=lambda part: (part.table, part.number)):
            first, *_ = parts = list(group)
            keys.append(
                ForeignKey(
                    name=None,
                    table=first.table,
                    columns=tuple(part.column for part in parts),
                    target_table=first.target_table,
                    target_columns=tuple(part.target_column for part in parts),
                    on_delete=first.on_delete,
                    on_update=first.on_update,
                    is_checked_at_once=False,
                )
            )
        return keys

    async def may_hide_rows(self, table: str) -> bool:
        """Always false, because SQLite has no roles."""
        return False

    def form(self, rule: ColumnRule, column: Column) -> SQLiteForm:
        return SQLiteForm(rule, column)

    def quoted(self, table: str) -> str:
        return identifier(table)

    def as_argument(self, value: str) -> str:
        # The plus hides the declared type, by which the connection's converters would decode the value.
        return f"+{value}"

    async def given(self, params: Params, columns: Sequence[Column], rows: Sequence[Row]) -> Given:
        # Columns without a type keep each argument in its own storage class, which JSON could not.
        names = [f"value{number}" for number in range(len(columns))]
        table = f"temp.admin_audit_given_{len(self._filled)}_{len(names)}"
        await self._session.fetch(
            f"CREATE TABLE IF NOT EXISTS {table} (place INTEGER PRIMARY KEY, {', '.join(names)})"
        )
        self._filled.append(table)
        step = _MOST_ARGUMENTS // len(names)
        for start in range(0, len(rows), step):
            await self._session.insert(table, dict.fromkeys(names, ""), rows[start : start + step])
        return Given(f"{table} AS given", [f"given.{name}" for name in names])

    def delete(self, table: str, key: Sequence[Column], given: Given) -> str:
        if all(column.is_required for column in key):
            names = ", ".join(identifier(column.name) for column in key)
            rows = f"({names}) IN (SELECT {', '.join(given.values)} FROM {given.clause})"
        else:
            # IN never matches NULL. A table without rowids has no NULL in its key.
            found = f"{given.clause} CROSS JOIN {identifier(table)} AS n ON {self.has_key(key, given.values)}"
            rows = f"_rowid_ IN (SELECT n._rowid_ FROM {found})"
        return f"DELETE FROM {identifier(table)} WHERE {rows}"

    async def run_together(self, statements: Sequence[str], params: Params) -> None:
        if len(statements) > 1:
            # This stays on until the transaction ends, because switching it off forgets every violation.
            await self._session.fetch("PRAGMA defer_foreign_keys = ON")
        for sql in statements:
            await self._session.fetch(sql)

    @asynccontextmanager
    async def attributed(self, context: TriggerContext) -> AsyncIterator[None]:
        values = {name: value for name, value in context._asdict().items() if value is not None}
        values["moment"] = str(datetime.now(UTC))
        await self._session.insert("admin_audit_context", dict.fromkeys(values, ""), [[*values.values()]])
        yield
        await self._session.fetch(CLEAR_CONTEXT)

    async def keep_ahead(self, column: Column, written: Sequence[Any]) -> None:
        """There is nothing to do, because SQLite numbers a row after the highest key."""

    def violation(self, error: Exception) -> Violation | None:
        if not isinstance(error, sqlite3.IntegrityError):
            return None
        message = str(error)
        if message.startswith("FOREIGN KEY"):
            return Violation("foreign_key", message)
        kind = _KINDS.get(error.sqlite_errorname, "other")
        _, _, named = message.partition(" constraint failed: ")
        if index := _INDEX.fullmatch(named):
            return Violation(kind, message, index["name"])
        if kind in ("unique", "not_null"):
            return Violation(kind, message, None, tuple(re.findall(r"\.(.+?)(?:, |$)", named)))
        return Violation(kind, message, named or None)
