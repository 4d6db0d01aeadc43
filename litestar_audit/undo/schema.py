"""The keys of the tables that an undo writes, as the database has them, in the names that the log uses."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from litestar_audit.history.coverage import Coverage
from litestar_audit.rows.catalog import ForeignKey
from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.rows.writer import RowWriter
from litestar_audit.tracking.tracked_tables import TrackedTable, TrackedTables
from litestar_audit.undo.values import equal


class Bookkeeping:
    """The columns of one table that an ORM keeps by itself: time stamps, version counters and sentinels."""

    def __init__(self, table: WritableTable) -> None:
        kinds = table.spec.model_info.bookkeeping if table.spec.model_info else {}
        self._columns = table.columns
        self.stamps = {name for name, kind in kinds.items() if kind == "stamp"}
        self.counters = {name for name, kind in kinds.items() if kind == "counter"}
        self.sentinels = {name for name, kind in kinds.items() if kind == "sentinel"}

    def outdated_stamps(self, after: Mapping[str, Any], row: Mapping[str, Any]) -> set[str]:
        """The stamps that tell of a later update than the one which left the values `after`. They stay."""
        return {name for name in self.stamps & after.keys() & row.keys() if not equal(after[name], row[name])}

    def next_versions(self, row: Mapping[str, Any]) -> dict[str, int]:
        """The next value of each version counter. One that went back would let a stale write through."""
        return {name: row[name] + 1 for name in self.counters if type(row.get(name)) is int}

    def first_value(self, name: str) -> str | None:
        """What the ORM would give a stamp or a counter in a new row, if that can be told."""
        declared = self._columns[name].type.lower()
        if name in self.stamps and declared.startswith(("timestamp", "datetime")):
            now = (
                datetime.now(UTC) if "with time zone" in declared else datetime.now(UTC).replace(tzinfo=None)
            )
            return now.isoformat(" ", "microseconds")
        return "1" if name in self.counters else None


class Link(NamedTuple):
    """A foreign key. Where a table is not tracked, its model is None and its fields are its columns."""

    key: ForeignKey
    model_name: str | None
    fields: tuple[str, ...]
    target_model: str | None
    target_fields: tuple[str, ...]

    @property
    def follows_updates(self) -> bool:
        """Whether the database carries a change of the target's key to the pointing rows."""
        return self.key.on_update == "CASCADE"

    @property
    def name(self) -> str:
        """What to call the pointing table."""
        return self.model_name or self.key.table.removeprefix("public.")

    @property
    def target_name(self) -> str:
        """What to call the table that is pointed at."""
        return self.target_model or self.key.target_table.removeprefix("public.")


@dataclass(frozen=True)
class Table:
    """One tracked table. `unique_keys` leaves out those with an expression or a condition."""

    tracked: TrackedTable
    writable: WritableTable
    bookkeeping: Bookkeeping
    unique_keys: list[tuple[str, ...]]
    foreign_keys: list[Link]
    pointed_at_by: list[Link]
    period_keys: list[Link]


def replaced_fields(table: WritableTable, coverage: Coverage) -> set[str]:
    """The fields whose columns may have been dropped, renamed or retyped in the stretch, synced or not."""
    rules = table.spec.rules
    unsynced = {
        rule.field for rule in rules if rule.mode == "log" and rule.column not in table.source.columns
    }
    current = {rule.field for rule in rules}
    changed = coverage.changed_fields(current)
    return unsynced | (current if changed is None else changed)


class Schema:
    """The tables that an undo works on. `tables` holds those that `load` has been asked for."""

    def __init__(self, writer: RowWriter, tracked: TrackedTables) -> None:
        self._tracked = tracked
        self.writer = writer
        self.tables: dict[str, Table] = {}

    async def load(self, model_name: str) -> Table:
        """Read a tracked model's table. Raises `RowRefusedError` if it is gone, or closed to the role."""
        if model_name not in self.tables:
            writable = await self.writer.table(model_name)
            self.tables[model_name] = Table(
                self._tracked[model_name],
                writable,
                Bookkeeping(writable),
                [writable.fields(key.columns) for key in writable.unique_keys if key.is_plain],
                [await self._link(key) for key in writable.foreign_keys],
                [await self._link(key) for key in writable.referenced_by],
                [await self._link(key) for key in writable.period_keys],
            )
        return self.tables[model_name]

    async def _link(self, key: ForeignKey) -> Link:
        model, target = self.writer.model_of(key.table), self.writer.model_of(key.target_table)
        fields, target_fields = key.columns, key.target_columns
        if model:
            fields = (await self.writer.table(model)).fields(fields)
        if target:
            target_fields = (await self.writer.table(target)).fields(target_fields)
        return Link(key, model, fields, target, target_fields)
