"""Reads constraints from SQLite's catalog, and writes rows there."""

import re
import sqlite3
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from itertools import groupby
from typing import Any, NamedTuple

from litestar_audit.capture.refusals import RefusalKind, Violation
from litestar_audit.capture.row_target import Given, RowTarget
from litestar_audit.capture.sqlite.stored_forms import SQLiteForm
from litestar_audit.capture.table_catalog import Column, ForeignKey, UniqueKey
from litestar_audit.db.database import Params, Row
from litestar_audit.tracking.plan import ColumnRule
from litestar_audit.tracking.shared_sql import identifier
from litestar_audit.tracking.sqlite.context_sql import CLEAR_CONTEXT
from litestar_audit.tracking.table_description import OnDelete
from litestar_audit.tracking.trigger_context import TriggerContext

# SQLite's default limit on the arguments of one statement.
_MOST_ARGUMENTS = 32_766
# A table's only key column numbers itself if it is an INTEGER, and then no index is made for the key.
_COLUMNS = """
    SELECT name, type, "notnull" OR is_rowid, dflt_value IS NOT NULL OR is_rowid, hidden > 1
    FROM (SELECT *, pk AND NOT EXISTS (SELECT 1 FROM pragma_index_list($1) WHERE origin = 'pk') AS is_rowid
          FROM pragma_table_xinfo($1))
    ORDER BY cid"""
_UNIQUE_INDEXES = """SELECT name, partial FROM pragma_index_list($1) WHERE "unique" AND origin <> 'pk'"""
# A foreign key may spell names in another letter case, and may leave out the target's primary key.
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


class _KeyPart(NamedTuple):
    table: str
    number: int
    column: str
    target_table: str
    target_column: str
    on_delete: OnDelete
    on_update: OnDelete


class SQLiteRowTarget(RowTarget):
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
        for name, is_partial in await session.fetch(_UNIQUE_INDEXES, table):
            columns = await session.column("SELECT name FROM pragma_index_info($1) ORDER BY seqno", name)
            keys.append(UniqueKey(name, tuple(filter(None, columns)), not is_partial and all(columns)))
        return keys

    async def foreign_keys(self) -> list[ForeignKey]:
        """None counts as checked at once: a connection can switch the checks off, or put them off."""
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
