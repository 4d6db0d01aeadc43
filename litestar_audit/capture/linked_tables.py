"""The tracked tables of one session, and the foreign keys that link their rows to any others."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

from litestar_audit.capture.live_rows import open_source
from litestar_audit.capture.postgres.row_target import PostgresRowTarget
from litestar_audit.capture.refusals import Refusal, RowRefusedError, Violation
from litestar_audit.capture.row_links import PointingRow, RowLinks, Rows
from litestar_audit.capture.sqlite.row_target import SQLiteRowTarget
from litestar_audit.capture.table_catalog import ForeignKey
from litestar_audit.capture.writable_table import WritableTable
from litestar_audit.db.database import Database, Session
from litestar_audit.tracking.installed_tables import InstalledTables


class LinkedTables:
    """What a `RowWriter` can tell without writing."""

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
        violation.kind, table.plan.model, fields, record_id, violation.constraint, violation.message
    )
