"""Finds the rows that may ever have pointed at one record through one foreign key."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from litestar_audit.db.database import Database, Session
from litestar_audit.related.model_entries import ModelEntries
from litestar_audit.related.pointed_at import PointedAt
from litestar_audit.related.relations import followed_fields, index_of
from litestar_audit.related.row_values import Values
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable


class Members(NamedTuple):
    """Some rows of a family, and the live values of those that point at the record now."""

    record_ids: set[str]
    live: Mapping[str, Values]


@dataclass(frozen=True)
class Family:
    """The rows that the log shows with the record's key and, with `reads_live`, those that hold it now."""

    database: Database
    session: Session
    live: LiveRows
    entries: ModelEntries
    table: TrackedTable
    key: TrackedForeignKey
    target: PointedAt
    reads_live: bool

    async def whole(self, most: int) -> Members | None:
        """All the rows, or None if there seem to be more than `most`."""
        if not self.target.keys:
            return Members(set(), {})
        index, values = index_of(self.table, self.key), self.target.last_parts()
        if await index.exceeds(self.database, self.session, values, most):
            return None
        rows: Mapping[str, Values] = {}
        if self.reads_live:
            fields, keys = followed_fields(self.table, self.key), list(self.target.keys)
            found = await self.live.read(
                self.table.model_name, keys, by=self.key.fields, fields=fields, limit=most
            )
            if len(found.rows) + len(found.erased) >= most:
                return None
            rows = found.rows
        return Members((await index.record_ids(self.database, self.session, values)).union(rows), rows)

    async def among(self, record_ids: Collection[str]) -> Members:
        """Those of `record_ids` that may belong to the family."""
        rows: Mapping[str, Values] = {}
        if self.reads_live:
            fields = followed_fields(self.table, self.key)
            found = await self.live.read(self.table.model_name, record_ids, fields=fields)
            rows = {id: row for id, row in found.rows.items() if self.key.key_in(row) in self.target.keys}
        logged = await self.entries.mentioning(record_ids, self.target.last_parts())
        return Members(logged.union(rows), rows)
