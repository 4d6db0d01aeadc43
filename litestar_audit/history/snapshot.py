"""The log and the tracked rows as they are at one instant, from which a record's state is worked out."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.core.entry import AuditEntry
from litestar_audit.repository.protocols import Queryable
from litestar_audit.tracking.tracked_tables import TrackedTables

Moment = datetime | AuditEntry


class LiveRow(NamedTuple):
    """What a table holds under one record id. `values` has the recorded fields that could be read."""

    exists: bool
    values: Mapping[str, Any]


@dataclass(frozen=True)
class Snapshot:
    """What `state_in` reads. `scoped_snapshot` makes one that is limited to a viewer's scope.

    Attributes:
        log: The entries of the records, and those that mark a gap.
        tables: The tracked tables by their models' names, or None if the repository cannot tell.
        read_row: Given a model's name, a record id and `row_limits`, returns the row, or None if it
            cannot tell. It is None if the repository reads no rows.
        row_limits: Given a model's name, returns the text that certain fields of a row must have for the
            reader to see it, or None if the reader may see no row.
        place: Given a model's name and a moment, returns the moment as `log` has it, or None if nothing
            may be claimed about it. Without this function, every moment is taken as it is given.
    """

    log: Queryable
    tables: TrackedTables | None = None
    read_row: Callable[[str, str, Mapping[str, str]], Awaitable[LiveRow | None]] | None = None
    row_limits: Callable[[str], Mapping[str, str] | None] = lambda model_name: {}
    place: Callable[[str, Moment], Awaitable[Moment | None]] | None = None

    async def live_row(self, model_name: str, record_id: str) -> LiveRow | None:
        """What the model's table holds under `record_id`, or None if that cannot or may not be read."""
        limits = self.row_limits(model_name) if model_name in (self.tables or {}) else None
        if self.read_row is None or limits is None:
            return None
        return await self.read_row(model_name, record_id, limits)
