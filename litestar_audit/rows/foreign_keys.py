"""Follows the database's foreign keys to and from the rows of tracked tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.db.database import Database, Params, Row, Session
from litestar_audit.rows.catalog import (
    ForeignKey,
    IndexRule,
    Refusal,
    RefusalKind,
    RowRefusedError,
    Violation,
)
from litestar_audit.rows.interfaces import RowTarget, UnreadableTableError
from litestar_audit.rows.live_rows import open_source
from litestar_audit.rows.postgres import PostgresRowTarget
from litestar_audit.rows.sqlite import SQLiteRowTarget
from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.tracking.installed_tables import InstalledTables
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
        for record_id, *key in await self._select(table, record_ids, table.spec.key_columns, lock=True):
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
        model = pointing.spec.model if pointing else None
        if await self._target.may_hide_rows(key.table):
            return [PointingRow(key, record_id, model, None) for record_id in ids]
        params = Params()
        columns = [table.columns[field] for field in table.fields(key.target_columns)]
        given = await self._target.given(params, columns, [values for _, *values in targets])
        clause, alias, own_id = f"{self._target.quoted(key.table)} AS n", "n", "NULL"
        if pointing and _has_readable_key(pointing):
            source = pointing.source
            clause, alias, own_id = source.clause, source.alias, source.key(pointing.spec.key_columns)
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

    async def conflicts(self, table: WritableTable, rows: Rows, rule: IndexRule) -> list[tuple[str, str]]:
        """The id of each of `rows` that would conflict with a live row by `rule`, and that row's id.

        Each of `rows` gives the fields that the rule uses. Raises `RowRefusedError` if it cannot be applied.
        """
        ids, source, params = list(rows), table.source, Params()
        fields = list(rows[ids[0]])
        columns = [table.columns[field] for field in fields]
        arguments = [[table.stored(id, field, rows[id][field]) for field in fields] for id in ids]
        given = await self._target.given(params, columns, arguments)
        named = (f"{value} AS {identifier(c.name)}" for c, value in zip(columns, given.values, strict=True))
        parts = ", ".join(f"{sql} AS part{n}" for n, (sql, _) in enumerate(rule.parts))
        tests = (f"held.part{n} {operator} wanted.part{n}" for n, (_, operator) in enumerate(rule.parts))
        sql = f"""
            SELECT wanted.admin_audit_place, held.id
            FROM (SELECT admin_audit_place, {parts}
                  FROM (SELECT given.place AS admin_audit_place, {", ".join(named)}
                        FROM {given.clause}) AS own
                  WHERE {rule.condition}) AS wanted
            JOIN (SELECT {source.key(table.spec.key_columns)} AS id, {parts}
                  FROM {source.clause} WHERE {rule.condition}) AS held ON {" AND ".join(tests)}
            ORDER BY 1, 2"""
        try:
            found = await source.select(sql, params, lock=False)
        except UnreadableTableError as error:
            raise _refused("denied", table, None, str(error)) from error
        finally:
            await self._target.forget_given()
        return [(ids[place - 1], holder) for place, holder in found]

    async def _select(
        self, table: WritableTable, record_ids: Collection[str], columns: Sequence[str], *, lock: bool
    ) -> Sequence[Row]:
        """The record id of each row, and then its `columns` as arguments."""
        if not _has_readable_key(table):
            raise _refused("denied", table, None, "its key is secret, has changed, or may not be read.")
        source, key, params = table.source, table.spec.key_columns, Params()
        values = (self._target.as_argument(f"{source.alias}.{identifier(column)}") for column in columns)
        sql = f"""
            SELECT {source.key(key)}, {", ".join(values)} FROM {source.clause}
            WHERE {source.matches(self._database, params, key, record_ids)}"""
        try:
            return await source.select(sql, params, lock=lock)
        except UnreadableTableError as error:
            raise _refused("denied", table, None, str(error)) from error


def _has_readable_key(table: WritableTable) -> bool:
    return not table.spec.key_is_secret and {*table.spec.key_columns} <= {*table.source.columns}


def _equal(alias: str, columns: Sequence[str], values: Sequence[str]) -> str:
    pairs = zip(columns, values, strict=True)
    return " AND ".join(f"{alias}.{identifier(column)} = {value}" for column, value in pairs)


def _refused(kind: RefusalKind, table: WritableTable, record_id: str | None, message: str) -> RowRefusedError:
    return RowRefusedError(Refusal(kind, table.spec.model, record_id=record_id, message=message))


class LinkedTables:
    """The tracked tables of one session, and the foreign keys that link their rows to any others.

    This is the part of a `RowWriter` that only reads.
    """

    def __init__(self, database: Database, session: Session, tables: InstalledTables) -> None:
        self._database = database
        self._session = session
        self._installed = tables.installed
        self._models = {table.triggers.table: model for model, table in tables.installed.items()}
        self._target = (PostgresRowTarget if database.kind == "postgres" else SQLiteRowTarget)(session)
        self._links = RowLinks(database, session, self._target)
        self._tables: dict[str, WritableTable] = {}
        self._foreign_keys: list[ForeignKey] | None = None

    def model_of(self, table: str) -> str | None:
        """The name in the log of a foreign key's table, or None if it is not tracked."""
        return self._models.get(table)

    async def table(self, model: str) -> WritableTable:
        """The model's table. Raises `RowRefusedError` if it is not tracked, or is closed to the role."""
        if model not in self._tables:
            installed, target = self._installed.get(model), self._target
            if not (installed and (source := await open_source(self._database, self._session, installed))):
                raise RowRefusedError(Refusal("denied", model, message="it is not tracked, or not readable."))
            if self._foreign_keys is None:
                self._foreign_keys = await target.foreign_keys()
            name = installed.triggers.table
            columns, unique_keys = await target.columns(name), await target.unique_keys(name)
            self._tables[model] = WritableTable(
                installed, source, target, columns, unique_keys, self._foreign_keys
            )
        return self._tables[model]

    async def clock(self) -> datetime:
        """The database's present time, in its local time zone."""
        return await self._target.clock()

    def refusal_at_commit(self, error: BaseException | None) -> Refusal | None:
        """What a driver's error says of a deferred constraint, or None if it is about something else."""
        if not isinstance(error, Exception) or (violation := self._target.violation(error)) is None:
            return None
        for table in self._tables.values() if violation.constraint else ():
            if any(key.name == violation.constraint for key in table.unique_keys):
                return refusal_of(table, violation)
        return Refusal(violation.kind, "", constraint=violation.constraint, message=violation.message)

    async def pointing_rows(
        self, model: str, record_ids: Collection[str], *, lock: bool = True
    ) -> list[PointingRow]:
        """The rows of any table that point at these. With `lock`, none is added until the transaction ends.

        A table whose rows the role cannot all see counts as pointing at each of them.
        """
        table, found = await self.table(model), []
        for key in table.referenced_by:
            found += await self._pointing_by(key, table, record_ids, lock)
        return found

    async def missing_parents(self, model: str, rows: Rows) -> list[tuple[str, ForeignKey]]:
        """Each of `rows` that would point at a row which does not exist now, with the foreign key."""
        table = await self.table(model)
        return [
            (id, key)
            for key in table.foreign_keys
            for id in await self._links.without_parent(table, rows, key)
        ]

    async def conflicts(self, model: str, rows: Rows, rule: IndexRule) -> list[tuple[str, str]]:
        """As `RowLinks.conflicts`, for a model's table."""
        return await self._links.conflicts(await self.table(model), rows, rule) if rows else []

    async def _require_parents(self, rows: Mapping[str, Rows], *, only_unchecked: bool) -> None:
        """Refuse a row whose parent is neither in the database nor among `rows`."""
        for model in filter(rows.get, rows):
            table = await self.table(model)
            for key in table.foreign_keys:
                if only_unchecked and key.is_checked_at_once:
                    continue
                if not (orphans := await self._links.without_parent(table, rows[model], key)):
                    continue
                parent, coming = self.model_of(key.target_table), set()
                if parent and parent in rows:
                    fields = (await self.table(parent)).fields(key.target_columns)
                    coming = {repr([row.get(field) for field in fields]) for row in rows[parent].values()}
                for id in orphans:
                    if repr([rows[model][id][field] for field in table.fields(key.columns)]) not in coming:
                        message = f"the row of {parent or key.target_table} that it points at is missing."
                        violation = Violation("foreign_key", message, key.name, key.columns)
                        raise RowRefusedError(refusal_of(table, violation, id))

    async def _require_unreferenced(
        self, record_ids: Mapping[str, Collection[str]], *, only_unchecked: bool
    ) -> None:
        """Refuse to delete a row at which a row that stays would go on pointing."""
        leaving = {(model, id) for model, ids in record_ids.items() for id in ids}
        for model in filter(record_ids.get, record_ids):
            table = await self.table(model)
            for key in table.referenced_by:
                if key.on_delete not in ("RESTRICT", "NO ACTION") or (
                    only_unchecked and key.is_checked_at_once
                ):
                    continue
                for row in await self._pointing_by(key, table, record_ids[model], lock=True):
                    if (row.model, row.record_id) not in leaving:
                        message = f"a row of {row.model or key.table} points at it."
                        violation = Violation("foreign_key", message, key.name, key.target_columns)
                        raise RowRefusedError(refusal_of(table, violation, row.target_id))

    async def _pointing_by(
        self, key: ForeignKey, table: WritableTable, record_ids: Collection[str], lock: bool
    ) -> list[PointingRow]:
        pointing = await self.table(name) if (name := self.model_of(key.table)) else None
        return await self._links.pointing_rows(table, record_ids, key, pointing, lock)

    async def _parents_first(self, models: Iterable[str]) -> list[WritableTable]:
        waiting = {table.name: table for table in [await self.table(model) for model in models]}
        ordered = []
        while waiting:
            free = (
                name
                for name, table in waiting.items()
                if all(
                    key.target_table == name or key.target_table not in waiting for key in table.foreign_keys
                )
            )
            # Among tables that point at each other, any may come first.
            ordered.append(waiting.pop(next(free, next(iter(waiting)))))
        return ordered


def refusal_of(table: WritableTable, violation: Violation, record_id: str | None = None) -> Refusal:
    """`violation` in the names that the log uses."""
    named = (key.columns for key in table.unique_keys if key.name == violation.constraint)
    fields = table.fields(violation.columns or next(named, ()))
    return Refusal(
        violation.kind, table.spec.model, fields, record_id, violation.constraint, violation.message
    )
