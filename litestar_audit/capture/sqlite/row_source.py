"""Reads a tracked table's rows on SQLite, with the SQL by which its triggers spell values."""

import json
import re
import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

from litestar_audit.capture.row_source import RowSource, UnreadableTableError
from litestar_audit.db.database import Params, Row, Session
from litestar_audit.tracking.installed_tables import InstalledTable
from litestar_audit.tracking.plan import ColumnRule
from litestar_audit.tracking.shared_sql import identifier, members_as_text
from litestar_audit.tracking.sqlite.trigger_sql import changes_query, record_id_of_row
from litestar_audit.tracking.sqlite.value_sql import Spelling, literal

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_BYTES = re.compile(r"\\x(?P<digits>([0-9a-f]{2})*)")
_MOMENT = re.compile(r"(?P<day>\d{4}-\d\d-\d\dT)?(?P<clock>\d\d:\d\d:\d\d)(?P<fraction>\.\d+)?(?P<zone>.*)")


class SQLiteRowSource(RowSource):
    """`types` has the declared type of each column that the table has now."""

    alias = "NEW"
    shows_all_rows = True

    def __init__(self, session: Session, table: InstalledTable, types: Mapping[str, str]) -> None:
        self._session = session
        self._plan = table.plan
        self._types = types
        trigger = table.triggers.definitions.get("INSERT", "")
        self._rules = {
            rule.column: rule for rule in table.plan.rules if rule.column in types and _reads(trigger, rule)
        }
        self.clause = f"{identifier(table.triggers.table)} AS NEW"
        self.columns = self._rules.keys()

    @classmethod
    async def open(cls, session: Session, table: InstalledTable) -> Self | None:
        """The table's source, or None if it is gone."""
        found = await session.fetch("SELECT name, type FROM pragma_table_xinfo($1)", table.triggers.table)
        return cls(session, table, dict(map(tuple, found))) if found else None

    def key(self, columns: Sequence[str]) -> str:
        plan = replace(self._plan, key_columns=tuple(columns))
        return f"(CAST({record_id_of_row('NEW', plan, self._types)} AS TEXT) COLLATE BINARY)"

    def changes(self, columns: Collection[str]) -> str:
        spellings = {self._rules[column]: self._spelling(column) for column in columns}
        return f"'{{' || coalesce(({changes_query('INSERT', self._plan, spellings)}), '') || '}}'"

    def may_hold(self, params: Params, column: str, texts: Collection[str]) -> str:
        spelling = self._spelling(column)
        if spelling.name in ("seconds", "interval"):
            return "true"
        forms = [form for text in texts for form in _stored_forms(text, spelling)]
        forms += (stored for stored, text in members_as_text(spelling.members) if text in texts)
        # JSON cannot hold a blob, so those are written out.
        blobs = "".join(f", (x'{form.hex()}')" for form in forms if isinstance(form, bytes))
        others = params(json.dumps([form for form in forms if not isinstance(form, bytes)]))
        listed = f"SELECT value FROM json_each({others}) UNION ALL SELECT * FROM (VALUES (NULL){blobs})"
        return f"NEW.{identifier(column)} IN ({listed})"

    async def select(self, sql: str, params: Params, *, lock: bool) -> Sequence[Row]:
        """SQLite has no locks for rows: a transaction that may write holds the whole file."""
        try:
            return await self._session.fetch(sql, *params.values)
        except sqlite3.OperationalError as error:
            if not str(error).startswith("no such "):
                raise
            raise UnreadableTableError(str(error)) from error

    def _spelling(self, column: str) -> Spelling:
        return Spelling.of(self._types[column], self._rules[column])


def _reads(trigger: str, rule: ColumnRule) -> bool:
    """Whether the trigger still takes the field from the rule's column.

    SQLite rewrites a trigger when a column is renamed, and a secret column may then get the old name.
    """
    field = re.escape(literal(json.dumps(rule.field, ensure_ascii=False)))
    pattern = rf"\({field}, '[^']*', NULL, \+NEW\.{re.escape(identifier(rule.column))}\)"
    return rule.mode == "skip" or re.search(pattern, trigger) is not None


def _stored_forms(text: str, spelling: Spelling) -> Iterator[str | int | bytes]:
    """The values that the triggers may spell as `text`. A numeric column converts text by itself."""
    yield text
    if spelling.name == "boolean":
        yield int(text == "true")
    elif _UUID.fullmatch(text) and spelling.name == "uuid":
        digits = text.replace("-", "")
        yield from (digits, digits.upper(), bytes.fromhex(digits))
    elif data := _BYTES.fullmatch(text):
        yield bytes.fromhex(data["digits"])
    elif moment := _MOMENT.fullmatch(text):
        start = (moment["day"] or "").replace("T", " ") + moment["clock"]
        for fraction in (moment["fraction"] or "", moment["fraction"] or ".000000"):
            yield from (start + fraction, start + fraction + moment["zone"])
    else:
        # A column with no declared type converts nothing.
        with suppress(ValueError):
            yield int(text)
