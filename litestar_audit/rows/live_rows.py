"""Reads the rows that tracked tables hold now, with each value as the triggers would log it."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from litestar_audit.core.text import is_cut
from litestar_audit.db.database import Database, Params, Session
from litestar_audit.db.entry_rows import read_document
from litestar_audit.db.text_patterns import Substring
from litestar_audit.history.record_traces import erased_records
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.interfaces import RowSource, UnreadableTableError
from litestar_audit.rows.postgres import PostgresRowSource
from litestar_audit.rows.sqlite import SQLiteRowSource
from litestar_audit.tracking.installed_tables import InstalledTable, InstalledTables, read_installed_tables

logger = logging.getLogger("litestar_audit")


@dataclass(frozen=True)
class FoundRows:
    """What `LiveRows.read` returns.

    Attributes:
        rows: The values of each row by its record id. A field that may not or cannot be read is absent.
        erased: The ids of the erased records among those asked for or found. They are never in `rows`.
        is_complete: Whether every matching row is in `rows` or `erased`. If not, a missing row may exist.
    """

    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    erased: set[str] = field(default_factory=set)
    is_complete: bool = False


class LiveRows:
    """Reads tracked tables in one session. It never gives a masked or ignored field, or an erased record.

    With a viewer's `scope`, it gives only the rows that now belong to the viewer's tenant.
    """

    def __init__(
        self, database: Database, session: Session, tables: InstalledTables, scope: Scope | None = None
    ) -> None:
        self.scope = scope
        self.tables = tables.described
        self._installed = tables.installed
        self._database = database
        self._session = session
        self._intact: dict[str, set[str]] = {}
        self._sources: dict[str, RowSource | None] = {}

    @classmethod
    async def open(cls, database: Database, session: Session, scope: Scope | None = None) -> Self:
        """A reader of the tables that `session` sees tracked."""
        return cls(database, session, await read_installed_tables(database, session), scope)

    async def read(
        self,
        model_name: str,
        keys: Collection[str],
        *,
        by: Sequence[str] | None = None,
        fields: Collection[str] | None = None,
        within: Mapping[str, str] | None = None,
        limit: int | None = None,
        lock: bool = False,
    ) -> FoundRows:
        """Read some rows of a model. A table that cannot be read gives an incomplete result, not an error.

        Args:
            model_name: The table's name in the log.
            keys: The record ids of the rows, or with `by` those fields' values, formatted as record ids.
            by: The recorded fields to look in, such as those of a foreign key.
            fields: The fields to give. By default all that are recorded.
            within: Read only the rows in which each of these recorded fields has the given text.
            limit: The most rows to read.
            lock: Keep others from changing the rows until the session's transaction ends.
        """
        asked = set(keys) if by is None else set()
        if (limits := self._limits(model_name)) is None:
            return FoundRows(erased=await self.erased(model_name, asked))
        try:
            found = await self._select(
                model_name, keys, by, fields, {**(within or {}), **limits}, limit, lock
            )
        except UnreadableTableError as error:
            logger.warning("The rows of %s cannot be read: %s", model_name, error)
            found = FoundRows()
        erased = await self.erased(model_name, asked | found.rows.keys())
        rows = {record_id: row for record_id, row in found.rows.items() if record_id not in erased}
        return FoundRows(rows, erased, found.is_complete)

    async def containing(
        self, model_name: str, fields: Collection[str], words: Sequence[str], limit: int
    ) -> list[str]:
        """The ids of the rows whose recorded `fields` may hold the most of `words`, which are unaccented.

        It scans the table.
        """
        spec = self._installed[model_name].spec
        columns = [rule.column for rule in spec.rules if rule.mode == "log" and rule.field in fields]
        if (limits := self._limits(model_name)) is None:
            return []
        limiting = {rule.column: limits[rule.field] for rule in spec.rules if rule.field in limits}
        source = await self._source(model_name) if columns and not spec.key_is_secret else None
        if source is None or not {*spec.key_columns, *columns, *limiting} <= {*source.columns}:
            return []
        params = Params()
        own = [source.matches(self._database, params, [column], [text]) for column, text in limiting.items()]
        text = " || ' ' || ".join(f"coalesce({source.key([column])}, '')" for column in columns)
        tests = [self._may_name(params, word) for word in words]
        sql = f"""
            SELECT l.record_id
            FROM (SELECT {source.key(spec.key_columns)} AS record_id, {text} AS name
                  FROM {source.clause} WHERE {" AND ".join(own) or "TRUE"}) l
            WHERE {" OR ".join(tests)}
            ORDER BY {" + ".join(f"CASE WHEN {test} THEN 1 ELSE 0 END" for test in tests)} DESC,
                length(l.name), l.record_id
            LIMIT {limit:d}"""
        try:
            found = [record_id for (record_id,) in await source.select(sql, params, lock=False)]
        except UnreadableTableError as error:
            logger.warning("The rows of %s cannot be read: %s", model_name, error)
            return []
        erased = await self.erased(model_name, found)
        return [record_id for record_id in found if record_id not in erased]

    async def exists(self, model_name: str, record_id: str) -> bool:
        """Whether the row is known to be there, even if its record was erased."""
        if (limits := self._limits(model_name)) is None:
            return False
        try:
            return bool((await self._select(model_name, [record_id], None, [], limits, None, False)).rows)
        except UnreadableTableError as error:
            logger.warning("The rows of %s cannot be read: %s", model_name, error)
            return False

    def _may_name(self, params: Params, word: str) -> str:
        # The test that allows for accents is the slower one, and most names have none.
        plain, accented = (
            self._database.may_hold(params, Substring(word, any_accent=any_accent), ["name"], [])
            for any_accent in (False, True)
        )
        return f"CASE WHEN {self._database.is_ascii('l.name')} THEN {plain} ELSE {accented} END"

    async def erased(self, model_name: str, record_ids: Collection[str]) -> set[str]:
        """Those of `record_ids` that `erase_record` has been used on."""
        # An undo asks about the same records before and after it writes them.
        intact = self._intact.setdefault(model_name, set())
        unknown = set(record_ids) - intact
        erased = await erased_records(self._database, self._session, model_name, unknown)
        intact |= unknown - erased
        return erased

    def _limits(self, model_name: str) -> Mapping[str, str] | None:
        """The text that certain fields of a row must have, or None if no row of the model may be read."""
        if self.scope is None:
            return {}
        return self.scope.row_limits(self.tables[model_name]) if model_name in self.tables else None

    async def _select(
        self,
        model_name: str,
        keys: Collection[str],
        by: Sequence[str] | None,
        fields: Collection[str] | None,
        within: Mapping[str, str],
        limit: int | None,
        lock: bool,
    ) -> FoundRows:
        if model_name not in self._installed or (spec := self._installed[model_name].spec).key_is_secret:
            return FoundRows()
        recorded = {rule.field: rule.column for rule in spec.rules if rule.mode == "log"}
        if not {*(by or ()), *within} <= recorded.keys():
            return FoundRows()
        if not keys:
            return FoundRows(is_complete=True)
        searched = spec.key_columns if by is None else [recorded[name] for name in by]
        limiting = {recorded[name]: text for name, text in within.items()}
        source = await self._source(model_name)
        if source is None or not {*spec.key_columns, *searched, *limiting} <= {*source.columns}:
            raise UnreadableTableError("the table or a key column has changed, or this role may not read it.")
        params = Params()
        conditions = [
            source.matches(self._database, params, searched, keys),
            *(source.matches(self._database, params, [column], [text]) for column, text in limiting.items()),
        ]
        wanted = [
            c for name, c in recorded.items() if c in source.columns and (fields is None or name in fields)
        ]
        sql = f"""
            SELECT {source.key(spec.key_columns)}, {source.changes(wanted)}
            FROM {source.clause} WHERE {" AND ".join(conditions)}
            {"" if limit is None else f"LIMIT {limit + 1:d}"}"""
        found = await source.select(sql, params, lock=lock)
        rows = {record_id: _values(changes) for record_id, changes in found[:limit]}
        # A key that was cut to fit the log cannot be looked up.
        is_whole = (limit is None or len(found) <= limit) and not any(map(is_cut, keys))
        return FoundRows(rows, is_complete=is_whole and source.shows_all_rows)

    async def _source(self, model_name: str) -> RowSource | None:
        if model_name not in self._sources:
            self._sources[model_name] = await open_source(
                self._database, self._session, self._installed[model_name]
            )
        return self._sources[model_name]


async def open_source(database: Database, session: Session, table: InstalledTable) -> RowSource | None:
    """The table as `session` can read it, or None if it cannot."""
    kind = PostgresRowSource if database.kind == "postgres" else SQLiteRowSource
    return await kind.open(session, table)


def _values(changes: str) -> dict[str, Any]:
    document = read_document(changes) or {}
    return {name: change["new"] for name, change in document.items() if isinstance(change, dict)}
