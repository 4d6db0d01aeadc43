"""Finds the undo that reversed an entry. Each undo leaves an entry under the id of what it undid."""

from collections.abc import Sequence

from litestar_audit.core.entry import LOG_MODEL, AuditEntry
from litestar_audit.core.undo_plan import UNDO, UndoLink
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.tracking.shared_sql import ORIGIN, UNDO_MARK
from litestar_audit.undo.log_reader import ROW_ACTIONS


async def read_undo_links(
    database: Database, session: Session, entries: Sequence[AuditEntry]
) -> dict[str, UndoLink]:
    """The latest undo of each of `entries` that was undone, alone or with its request, by entry id."""
    writes = [entry for entry in entries if entry.action in ROW_ACTIONS and entry.outcome == "success"]
    ids = {id for entry in writes for id in (entry.id, entry.request_id) if id}
    if not ids:
        return {}
    params = Params()
    sql = f"""
        SELECT {database.entry_columns} FROM {LOG} l {database.using("model")}
        WHERE l.model_name = '{LOG_MODEL}' AND l.record_id {database.among(params, ids)}
          AND l.action = '{UNDO}' AND l.{ORIGIN} = {UNDO_MARK}
        ORDER BY l.timestamp, {database.order}"""
    latest = {undo.record_id: undo for undo in map(from_row, await session.entries(sql, *params.values))}
    links = {}
    for entry in writes:
        # A request may go on writing after it was undone.
        undos = [
            undo
            for id in (entry.id, entry.request_id)
            if (undo := latest.get(id)) and (id == entry.id or undo.timestamp >= entry.timestamp)
        ]
        if undo := max(undos, key=lambda undo: undo.timestamp, default=None):
            links[entry.id] = UndoLink(
                entry_id=undo.id,
                request_id=undo.request_id,
                timestamp=undo.timestamp,
                whole_request=undo.record_id != entry.id,
            )
    return links
