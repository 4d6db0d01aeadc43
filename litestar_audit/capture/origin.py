"""The mark by which an entry shows that a trigger wrote it, in a column that no other writer of ours sets.

The column is no part of `AuditEntry`, of an export or of the leaf.
"""

import json
from collections.abc import Collection, Mapping

from litestar_audit.db.database import LOG, Database, Params, Session

ORIGIN = "origin"
# The column and the SQL for its value, in a trigger's INSERT.
TRIGGER_MARK = {ORIGIN: "'trigger'"}
# SQL that is true for an entry `l` that a trigger wrote.
BY_TRIGGER = f"coalesce(l.{ORIGIN} = {TRIGGER_MARK[ORIGIN]}, false)"
# What the column holds in the entry that sums up an undo.
UNDO_MARK = "'undo'"


async def can_mark(session: Session, column_names: str) -> bool:
    """Whether the log has been given the column. `column_names` is `Database.column_names`."""
    return ORIGIN in await session.column(column_names, LOG)


def sync_origin(types: Mapping[str, str]) -> str:
    """What a sync's own entry has in the column: the type of each field, for `column_history`."""
    return json.dumps({"types": types})


async def written_by_triggers(database: Database, session: Session, entry_ids: Collection[str]) -> set[str]:
    """Those of `entry_ids` that have the mark."""
    params = Params()
    sql = f"SELECT l.id FROM {LOG} l WHERE l.id {database.among(params, entry_ids)} AND {BY_TRIGGER}"
    return set(await session.column(sql, *params.values))
