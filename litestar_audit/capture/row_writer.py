"""Writes rows of tracked tables from values as the log spells them. It is the inverse of `live_rows`."""

from collections.abc import AsyncIterator, Collection, Iterable, Mapping
from contextlib import asynccontextmanager
from typing import Self

from litestar_audit.capture.installed_tables import InstalledTables, read_installed_tables
from litestar_audit.capture.live_rows import open_source
from litestar_audit.capture.postgres.row_target import PostgresRowTarget
from litestar_audit.capture.refusals import Refusal, RowRefusedError, Violation
from litestar_audit.capture.row_links import PointingRow, RowLinks, Rows
from litestar_audit.capture.row_statements import RowStatements
from litestar_audit.capture.sqlite.row_target import SQLiteRowTarget
from litestar_audit.capture.table_catalog import ForeignKey
from litestar_audit.capture.trigger_context import current_trigger_context
from litestar_audit.capture.writable_table import WritableTable
from litestar_audit.core.masking import Masking
from litestar_audit.repositories.sql.database import Database, Row, Session


class _ViolationError(Exception):
    """The database has refused a write, and the row is not known yet."""

    def __init__(self, violation: Violation) -> None:
        self.violation = violation


class RowWriter:
    """Writes in one session's transaction, in the name of the current actor.

    Each write does all of its rows or none. If none, it raises `RowRefusedError`.
    """

    def __init__(
        self, database: Database, session: Session, masking: Masking, tables: InstalledTables
    ) -> None:
        self._database = database
        self._session = session
        self._masking = masking
        self._installed = tables.installed
        self._models = {table.triggers.table: model for model, table in tables.installed.items()}
        self._target = (PostgresRowTarget if database.kind == "postgres" else SQLiteRowTarget)(session)
        self._links = RowLinks(database, session, self._target)
        self._tables: dict[str, WritableTable] = {}
        self._foreign_keys: list[ForeignKey] | None = None

    @classmethod
    async def open(cls, database: Database, session: Session, masking: Masking) -> Self:
        """A writer of the tables that `session` sees tracked. `masking` applies to the entries' metadata."""
        return cls(database, session, masking, await read_installed_tables(database, session))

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

    async def insert(self, rows: Mapping[str, Rows]) -> None:
        """Insert rows, given by model. They may point at each other. A field left out gets its default."""
        tables = await self._parents_first(model for model in rows if rows[model])
        try:
            async with self._writing() as statements:
                for table in tables:
                    await statements.insert(table, rows[table.plan.model])
                await statements.run()
                await self._require_parents(rows, only_unchecked=True)
        except _ViolationError as error:
            if error.violation.kind == "foreign_key":
                await self._require_parents(rows, only_unchecked=False)
            for table in tables:
                if refusal := await self._refused_insert(table, rows[table.plan.model], error.violation):
                    raise RowRefusedError(refusal) from error
            raise RowRefusedError(_refusal(next(iter(tables)), error.violation)) from error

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
                        table, await self._links.keys(table, record_ids[table.plan.model])
                    )
                await statements.run()
        except _ViolationError as error:
            if error.violation.kind == "foreign_key":
                await self._require_unreferenced(record_ids, only_unchecked=False)
            raise RowRefusedError(_refusal(next(iter(tables)), error.violation)) from error

    async def _update(self, table: WritableTable, rows: Rows, keys: Mapping[str, Row]) -> None:
        """A refused update is halved, which finds the row at fault and keeps to the rows' order."""
        try:
            async with self._writing() as statements:
                await statements.update(table, rows, keys)
                await statements.run()
                await self._require_parents({table.plan.model: rows}, only_unchecked=True)
        except _ViolationError as error:
            if len(rows) == 1:
                if error.violation.kind == "foreign_key":
                    await self._require_parents({table.plan.model: rows}, only_unchecked=False)
                raise RowRefusedError(_refusal(table, error.violation, *rows)) from error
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
                return _refusal(table, violation, *rows)
            for half in _halves(rows):
                if refusal := await self._refused_insert(table, half, violation):
                    return refusal
            return _refusal(table, violation)
        return None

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
                        raise RowRefusedError(_refusal(table, violation, id))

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
                        raise RowRefusedError(_refusal(table, violation, row.target_id))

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


def _refusal(table: WritableTable, violation: Violation, record_id: str | None = None) -> Refusal:
    named = (key.columns for key in table.unique_keys if key.name == violation.constraint)
    fields = table.fields(violation.columns or next(named, ()))
    return Refusal(
        violation.kind, table.plan.model, fields, record_id, violation.constraint, violation.message
    )
