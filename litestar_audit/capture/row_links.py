"""Finds rows by their record ids, and follows the database's foreign keys to and from them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from litestar_audit.capture.refusals import Refusal, RefusalKind, RowRefusedError
from litestar_audit.capture.row_source import UnreadableTableError
from litestar_audit.capture.row_target import RowTarget
from litestar_audit.capture.table_catalog import ForeignKey
from litestar_audit.capture.writable_table import WritableTable
from litestar_audit.db.database import Database, Params, Row, Session
from litestar_audit.tracking.shared_sql import identifier

# The values of some fields, by record id.
Rows = Mapping[str, Mapping[str, Any]]


class PointingRow(NamedTuple):
    """A row that points at another.

    Attributes:
        key: The foreign key by which it points.
        target_id: The record id of the row that it points at.
        model: Its table's name in the log, or None if that table is not tracked.
        record_id: Its own record id. None stands for any number of rows that have none, or may be hidden.
    """

    key: ForeignKey
    target_id: str
    model: str | None
    record_id: str | None


class RowLinks:
    """The queries by which a `RowWriter` finds rows in one session."""

    def __init__(self, database: Database, session: Session, target: RowTarget) -> None:
        self._database = database
        self._session = session
        self._target = target

    async def keys(self, table: WritableTable, record_ids: Collection[str]) -> dict[str, Row]:
        """Lock the rows, and give each one's stored key. Raises `RowRefusedError` unless each is one row."""
        keys: dict[str, Row] = {}
        for record_id, *key in await self._select(table, record_ids, table.plan.key_columns, lock=True):
            if record_id in keys:
                raise _refused("ambiguous_row", table, record_id, "several rows have this record id.")
            keys[record_id] = key
        for record_id in record_ids:
            if record_id not in keys:
                raise _refused("missing_row", table, record_id, "no row has this record id.")
        return keys

    async def pointing_rows(
        self,
        table: WritableTable,
        record_ids: Collection[str],
        key: ForeignKey,
        pointing: WritableTable | None,
        lock: bool,
    ) -> list[PointingRow]:
        """The rows that point at `record_ids` by `key`. `pointing` is the key's table, if it is tracked."""
        # A new pointing row must lock its target, so a lock on the targets keeps the answer true.
        targets = await self._select(table, record_ids, key.target_columns, lock=lock)
        if not targets:
            return []
        ids = [record_id for record_id, *_ in targets]
        model = pointing.plan.model if pointing else None
        if await self._target.may_hide_rows(key.table):
            return [PointingRow(key, record_id, model, None) for record_id in ids]
        params = Params()
        columns = [table.columns[field] for field in table.fields(key.target_columns)]
        given = await self._target.given(params, columns, [values for _, *values in targets])
        clause, alias, own_id = f"{self._target.quoted(key.table)} AS n", "n", "NULL"
        if pointing and _has_readable_key(pointing):
            source = pointing.source
            clause, alias, own_id = source.clause, source.alias, source.key(pointing.plan.key_columns)
        link = _equal(alias, key.columns, given.values)
        found = await self._session.fetch(
            f"SELECT DISTINCT given.place, {own_id} FROM {given.clause} JOIN {clause} ON {link} ORDER BY 1",
            *params.values,
        )
        await self._target.forget_given()
        return [PointingRow(key, ids[place - 1], model, record_id) for place, record_id in found]

    async def without_parent(self, table: WritableTable, rows: Rows, key: ForeignKey) -> list[str]:
        """The ids of the `rows` that give all of the key's fields, with values that no target row has."""
        fields = table.fields(key.columns)
        ids = [id for id, row in rows.items() if all(row.get(field) is not None for field in fields)]
        if not ids or table.writable(fields) != fields or await self._target.may_hide_rows(key.target_table):
            return []
        params = Params()
        arguments = [[table.stored(id, field, rows[id][field]) for field in fields] for id in ids]
        given = await self._target.given(params, [table.columns[field] for field in fields], arguments)
        places = await self._session.column(
            f"""SELECT given.place FROM {given.clause} WHERE NOT EXISTS (
                    SELECT 1 FROM {self._target.quoted(key.target_table)} AS n
                    WHERE {_equal("n", key.target_columns, given.values)})
                ORDER BY 1""",
            *params.values,
        )
        await self._target.forget_given()
        return [ids[place - 1] for place in places]

    async def _select(
        self, table: WritableTable, record_ids: Collection[str], columns: Sequence[str], *, lock: bool
    ) -> Sequence[Row]:
        """The record id of each row, and then its `columns` as arguments."""
        if not _has_readable_key(table):
            raise _refused("denied", table, None, "its key is secret, has changed, or may not be read.")
        source, key, params = table.source, table.plan.key_columns, Params()
        values = (self._target.as_argument(f"{source.alias}.{identifier(column)}") for column in columns)
        sql = f"""
            SELECT {source.key(key)}, {", ".join(values)} FROM {source.clause}
            WHERE {source.matches(self._database, params, key, record_ids)}"""
        try:
            return await source.select(sql, params, lock=lock)
        except UnreadableTableError as error:
            raise _refused("denied", table, None, str(error)) from error


def _has_readable_key(table: WritableTable) -> bool:
    return not table.plan.key_is_secret and {*table.plan.key_columns} <= {*table.source.columns}


def _equal(alias: str, columns: Sequence[str], values: Sequence[str]) -> str:
    pairs = zip(columns, values, strict=True)
    return " AND ".join(f"{alias}.{identifier(column)} = {value}" for column, value in pairs)


def _refused(kind: RefusalKind, table: WritableTable, record_id: str | None, message: str) -> RowRefusedError:
    return RowRefusedError(Refusal(kind, table.plan.model, record_id=record_id, message=message))
