"""Tells which of a table's columns were dropped, renamed or retyped since a moment, from its syncs."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from litestar_audit.core.entry import TRACKING_CHANGED, TRACKING_STARTED
from litestar_audit.db.database import LOG, Database, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.tracking.shared_sql import ORIGIN


class _Sync(NamedTuple):
    moment: datetime
    # The fields that the table had, whether recorded, masked or ignored. Empty if they were erased.
    fields: frozenset[str]
    replaced: Sequence[str]
    # Empty for the sync of an earlier version.
    types: Mapping[str, str]


@dataclass(frozen=True)
class ColumnHistory:
    """A table's syncs, oldest first, and the fields whose columns have changed since the last of them."""

    syncs: Sequence[_Sync]
    unsynced: frozenset[str]

    def synced_since(self, moment: datetime) -> bool:
        """Whether the table's triggers, and so perhaps its masking, have been changed since `moment`."""
        return any(sync.moment > moment for sync in self.syncs)

    def changed_since(self, moment: datetime) -> set[str]:
        """The fields whose values, as they were logged at `moment`, do not belong in today's columns."""
        listing = [sync for sync in self.syncs if sync.fields]
        return {*self.unsynced} | {
            field
            for before, sync in pairwise(listing)
            if sync.moment > moment
            for field in _lost(before, sync)
        }


def _lost(before: _Sync, sync: _Sync) -> Iterator[str]:
    yield from before.fields - sync.fields
    yield from sync.replaced
    yield from (field for field, type in sync.types.items() if before.types.get(field, type) != type)


async def read_column_history(database: Database, session: Session, table: WritableTable) -> ColumnHistory:
    """What the log and the catalog say of the table's columns."""
    where = f"l.action IN ('{TRACKING_STARTED}', '{TRACKING_CHANGED}') AND l.model_name = $1"
    model = table.spec.model
    origins = dict(
        map(tuple, await session.fetch(f"SELECT l.id, l.{ORIGIN} FROM {LOG} l WHERE {where}", model))
    )
    sql = f"SELECT {database.entry_columns} FROM {LOG} l WHERE {where} ORDER BY l.timestamp, {database.order}"
    syncs = []
    for entry in map(from_row, await session.entries(sql, model)):
        details = entry.metadata or {}
        types = json.loads(origins.get(entry.id) or "{}").get("types", {})
        listed = (field for title in table.spec.fields() for field in details.get(title, ()))
        syncs.append(_Sync(entry.timestamp, frozenset(types or listed), details.get("replaced", ()), types))
    recorded = (rule for rule in table.spec.rules if rule.mode == "log")
    return ColumnHistory(syncs, frozenset(r.field for r in recorded if r.column not in table.source.columns))
