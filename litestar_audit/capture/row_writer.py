"""Writes rows of tracked tables from values as the log spells them. It is the inverse of `live_rows`."""

from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager
from typing import Self

from litestar_audit.capture.linked_tables import LinkedTables, refusal_of
from litestar_audit.capture.refusals import Refusal, RowRefusedError, Violation
from litestar_audit.capture.row_links import Rows
from litestar_audit.capture.row_statements import RowStatements
from litestar_audit.capture.writable_table import WritableTable
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Database, Row, Session
from litestar_audit.tracking.installed_tables import InstalledTables, read_installed_tables
from litestar_audit.tracking.trigger_context import current_trigger_context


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
                    await statements.insert(table, rows[table.plan.model])
                await statements.run()
                await self._require_parents(rows, only_unchecked=True)
        except _ViolationError as error:
            if error.violation.kind == "foreign_key":
                await self._require_parents(rows, only_unchecked=False)
            for table in tables:
                if refusal := await self._refused_insert(table, rows[table.plan.model], error.violation):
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
                        table, await self._links.keys(table, record_ids[table.plan.model])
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
                await self._require_parents({table.plan.model: rows}, only_unchecked=True)
        except _ViolationError as error:
            if len(rows) == 1:
                if error.violation.kind == "foreign_key":
                    await self._require_parents({table.plan.model: rows}, only_unchecked=False)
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
