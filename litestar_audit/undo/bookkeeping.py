"""What an undo does with the columns that an ORM keeps by itself, such as `updated_at` or a version."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.undo.values import equal


class Bookkeeping:
    """One table's stamps, version counters and sentinels, as `FieldDescription.bookkeeping` has them."""

    def __init__(self, table: WritableTable) -> None:
        kinds = table.plan.notes.bookkeeping if table.plan.notes else {}
        self._columns = table.columns
        self.stamps = {name for name, kind in kinds.items() if kind == "stamp"}
        self.counters = {name for name, kind in kinds.items() if kind == "counter"}
        self.sentinels = {name for name, kind in kinds.items() if kind == "sentinel"}

    def outdated_stamps(self, after: Mapping[str, Any], row: Mapping[str, Any]) -> set[str]:
        """The stamps that tell of a later update than the one which left the values `after`. They stay."""
        return {name for name in self.stamps & after.keys() & row.keys() if not equal(after[name], row[name])}

    def next_versions(self, row: Mapping[str, Any]) -> dict[str, int]:
        """A version that went back would be given out twice, and a stale write would then be accepted."""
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
