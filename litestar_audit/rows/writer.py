"""Writes rows of tracked tables from values as the log formats them. It is the inverse of `live_rows`."""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from typing import Any, Self

from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Database, Params, Row, Session
from litestar_audit.rows.catalog import Column, Refusal, RowRefusedError, Violation
from litestar_audit.rows.foreign_keys import LinkedTables, Rows, refusal_of
from litestar_audit.rows.interfaces import RowTarget
from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.tracking.installed_tables import InstalledTables, read_installed_tables
from litestar_audit.tracking.shared_sql import identifier
from litestar_audit.tracking.trigger_context import current_trigger_context


class RowStatements:
    """Collects statements that share their arguments, to be run together."""

    def __init__(self, target: RowTarget) -> None:
        self._target = target
        self._params = Params()
        self._statements: list[str] = []
        self._numbered: list[tuple[Column, list[Any]]] = []

    async def insert(self, table: WritableTable, rows: Rows) -> None:
        """Add one INSERT for each set of fields, since only a column that is left out gets its default."""
        by_fields = defaultdict(list)
        for record_id, row in rows.items():
            by_fields[frozenset(row)].append(record_id)
        for given_fields, ids in by_fields.items():
            fields = table.writable(sorted(given_fields))
            arguments = [[table.stored(id, field, rows[id][field]) for field in fields] for id in ids]
            columns = [table.columns[field] for field in fields]
            given = await self._target.given(self._params, columns, arguments)
            names = ", ".join(identifier(column.name) for column in columns)
            self._statements.append(f"""
                INSERT INTO {self._target.quoted(table.name)} ({names}) {self._target.overriding}
                SELECT {", ".join(given.values)} FROM {given.clause} ORDER BY given.place""")
        self._remember_numbers(table, rows)

    async def update(self, table: WritableTable, rows: Rows, keys: Mapping[str, Row]) -> None:
        """Add one UPDATE. Each row has a text with one digit for each field: 1 if it sets that field."""
        fields = table.writable(dict.fromkeys(field for row in rows.values() for field in row))
        if not fields:
            return
        arguments = [
            [
                *(table.stored(id, field, row[field]) if field in row else None for field in fields),
                "".join("1" if field in row else "0" for field in fields),
                *keys[id],
            ]
            for id, row in rows.items()
        ]
        columns, key = [table.columns[field] for field in fields], _key(table)
        given = await self._target.given(self._params, [*columns, self._target.flags, *key], arguments)
        values = iter(given.values)
        new_values = {identifier(column.name): next(values) for column in columns}
        flags = next(values)
        assignments = [
            f"{name} = CASE WHEN substr({flags}, {place}, 1) = '1' THEN {value} ELSE n.{name} END"
            for place, (name, value) in enumerate(new_values.items(), 1)
        ]
        self._statements.append(f"""
            UPDATE {self._target.quoted(table.name)} AS n SET {", ".join(assignments)}
            FROM {given.clause} WHERE {self._target.has_key(key, list(values))}""")
        self._remember_numbers(table, rows)

    async def delete(self, table: WritableTable, keys: Mapping[str, Row]) -> None:
        given = await self._target.given(self._params, _key(table), list(keys.values()))
        self._statements.append(self._target.delete(table.name, _key(table), given))

    async def run(self) -> None:
        if self._statements:
            await self._target.run_together(self._statements, self._params)
        await self._target.forget_given()
        for column, written in self._numbered:
            await self._target.keep_ahead(column, written)

    def _remember_numbers(self, table: WritableTable, rows: Rows) -> None:
        for field, column in table.columns.items():
            if column.sequence:
                written = [table.stored(id, field, row[field]) for id, row in rows.items() if field in row]
                self._numbered.append((column, written))


def _key(table: WritableTable) -> list[Column]:
    return [table.columns[field] for field in table.fields(table.spec.key_columns)]


class _ViolationError(Exception):
    """The database has refused a write, and the row is not known yet."""

    def __init__(self, violation: Violation) -> None:
        self.violation = violation


class RowWriter(LinkedTables):
    """Writes in one session's transaction, in the name of the current actor.

    Each write does all of its rows or none. If none, it raises `RowRefusedError`.
    """

    def __init__(
        self, database: Database, session: Session, masking: Masking, tables: InstalledTables
    ) -> None:
        super().__init__(database, session, tables)
        self._masking = masking

    @classmethod
    async def open(cls, database: Database, session: Session, masking: Masking) -> Self:
        """A writer of the tables that `session` sees tracked. `masking` applies to the entries' metadata."""
        return cls(database, session, masking, await read_installed_tables(database, session))

    async def insert(self, rows: Mapping[str, Rows]) -> None:
        """Insert rows, given by model. They may point at each other. A field left out gets its default."""
        tables = await self._parents_first(model for model in rows if rows[model])
        try:
            async with self._writing() as statements:
                for table in tables:
                    await statements.insert(table, rows[table.spec.model])
                await statements.run()
                await self._require_parents(rows, only_unchecked=True)
        except _ViolationError as error:
            if error.violation.kind == "foreign_key":
                await self._require_parents(rows, only_unchecked=False)
            for table in tables:
                if refusal := await self._refused_insert(table, rows[table.spec.model], error.violation):
                    raise RowRefusedError(refusal) from error
            raise RowRefusedError(refusal_of(next(iter(tables)), error.violation)) from error

    async def update(self, model: str, rows: Rows) -> None:
        """Set the given fields. If one row takes the unique value that another gives up, list it later."""
        if rows:
            table = await self.table(model)
            async with self._savepoint():
                await self._update(table, rows, await self._links.keys(table, rows))

    async def delete(self, record_ids: Mapping[str, Collection[str]]) -> None:
        """Delete rows, given by model. They may point at each other. The database's cascades do run."""
        tables = await self._parents_first(model for model in record_ids if record_ids[model])
        await self._require_unreferenced(record_ids, only_unchecked=True)
        try:
            async with self._writing() as statements:
                for table in reversed(tables):
                    await statements.delete(
                        table, await self._links.keys(table, record_ids[table.spec.model])
                    )
                await statements.run()
        except _ViolationError as error:
            if error.violation.kind == "foreign_key":
                await self._require_unreferenced(record_ids, only_unchecked=False)
            raise RowRefusedError(refusal_of(next(iter(tables)), error.violation)) from error

    async def _update(self, table: WritableTable, rows: Rows, keys: Mapping[str, Row]) -> None:
        """A refused update is halved, which finds the row at fault and keeps to the rows' order."""
        try:
            async with self._writing() as statements:
                await statements.update(table, rows, keys)
                await statements.run()
                await self._require_parents({table.spec.model: rows}, only_unchecked=True)
        except _ViolationError as error:
            if len(rows) == 1:
                if error.violation.kind == "foreign_key":
                    await self._require_parents({table.spec.model: rows}, only_unchecked=False)
                raise RowRefusedError(refusal_of(table, error.violation, *rows)) from error
            for half in _halves(rows):
                await self._update(table, half, keys)

    async def _refused_insert(self, table: WritableTable, rows: Rows, violation: Violation) -> Refusal | None:
        """Look for the row that causes `violation`, by trying halves of `rows` and taking them back."""
        try:
            async with self._savepoint(keep=False), self._writing() as statements:
                await statements.insert(table, rows)
                await statements.run()
        except _ViolationError as error:
            # Without the other rows a foreign key may fail too, but that is checked after all else.
            if error.violation != violation or violation.kind == "foreign_key":
                return None
            if len(rows) == 1:
                return refusal_of(table, violation, *rows)
            for half in _halves(rows):
                if refusal := await self._refused_insert(table, half, violation):
                    return refusal
            return refusal_of(table, violation)
        return None

    @asynccontextmanager
    async def _writing(self) -> AsyncIterator[RowStatements]:
        try:
            async with self._savepoint(), self._target.attributed(current_trigger_context(self._masking)):
                yield RowStatements(self._target)
        except Exception as error:
            if (violation := self._target.violation(error)) is None:
                raise
            raise _ViolationError(violation) from error

    @asynccontextmanager
    async def _savepoint(self, *, keep: bool = True) -> AsyncIterator[None]:
        await self._session.fetch("SAVEPOINT admin_audit_write")
        is_done = False
        try:
            yield
            is_done = True
        finally:
            if not (is_done and keep):
                await self._session.fetch("ROLLBACK TO admin_audit_write")
                self._target.rolled_back()
            await self._session.fetch("RELEASE admin_audit_write")


def _halves(rows: Rows) -> tuple[Rows, Rows]:
    items, middle = list(rows.items()), len(rows) // 2
    return dict(items[:middle]), dict(items[middle:])
