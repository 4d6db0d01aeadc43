"""Finds the undo of an entry, and whether it still holds."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from litestar_audit.core.entry import LOG_MODEL, UPDATES, AuditAction, AuditEntry
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.coverage import ROW_ACTIONS
from litestar_audit.tracking.shared_sql import BY_TRIGGER, ORIGIN, UNDO_MARK
from litestar_audit.undo.plan import UNDO, WITH_RELATED, UndoLink, left_in

# The action of each entry that one request has made about a row, by the entry's id.
_Actions = Mapping[str, str]


class _Written(NamedTuple):
    """What one request wrote to one row."""

    row: tuple[str | None, str | None]
    request_id: str | None
    actions: _Actions
    timestamp: datetime


async def read_undo_links(
    database: Database, session: Session, entries: Sequence[AuditEntry]
) -> dict[str, UndoLink]:
    """The latest undo of each of `entries` that was undone, alone or with its request, by entry id."""
    pending = {
        e.id: _Written((e.model_name, e.record_id), e.request_id, {e.id: e.action}, e.timestamp)
        for e in entries
        if e.action in ROW_ACTIONS and e.outcome == "success"
    }
    # For each entry: its undo, the undo of that undo, and so on.
    chains: dict[str, list[AuditEntry]] = defaultdict(list)
    while pending:
        undos = await _undos_of(database, session, pending.values())
        rows = await _rows_written(database, session, undos, pending.values())
        following = {}
        for entry_id, written in pending.items():
            for undo in undos:
                own = _Written(
                    written.row,
                    undo.request_id,
                    rows.get((undo.request_id, *written.row), {}),
                    undo.timestamp,
                )
                if undo not in chains[entry_id] and _reverses(undo, own.actions, written):
                    chains[entry_id].append(undo)
                    following[entry_id] = own
                    break
        pending = following
    return {entry_id: _link(entry_id, chain) for entry_id, chain in chains.items() if chain}


def _reverses(undo: AuditEntry, own: _Actions, written: _Written) -> bool:
    """Whether `undo`, which made the entries `own` about the row, reversed `written`."""
    if undo.record_id in written.actions:
        return True
    # A request may go on writing after it was undone.
    if undo.record_id != written.request_id or undo.timestamp < written.timestamp:
        return False
    if undo.metadata and undo.metadata.get(WITH_RELATED):
        # It brought back deleted rows and set foreign keys, and left the request's other writes alone.
        was_deleted = AuditAction.DELETE in written.actions.values()
        return bool(own) and (was_deleted or all(action in UPDATES for action in own.values()))
    # Erasing the actor empties the metadata that would say whether all was undone.
    is_whole = undo.metadata is not None and not undo.metadata.get("partial")
    return is_whole or bool(own)


def _link(entry_id: str, chain: Sequence[AuditEntry]) -> UndoLink:
    first, *later = chain
    with_related = bool((first.metadata or {}).get(WITH_RELATED))
    link = UndoLink(
        entry_id=first.id,
        request_id=first.request_id,
        timestamp=first.timestamp,
        whole_request=first.record_id != entry_id and not with_related,
        with_related=with_related,
        left=tuple(dict.fromkeys(part for undo in chain[::2] for part in left_in(undo))),
    )
    return replace(link, reversed_by=later[-1].id) if len(later) % 2 else link


async def _undos_of(
    database: Database, session: Session, all_written: Collection[_Written]
) -> list[AuditEntry]:
    """The undos that name one of the entries or requests, newest first."""
    params = Params()
    ids = {id for written in all_written for id in (*written.actions, written.request_id) if id}
    sql = f"""
        SELECT {database.entry_columns} FROM {LOG} l {database.using("model")}
        WHERE l.model_name = '{LOG_MODEL}' AND l.record_id {database.among(params, ids)}
          AND l.action = '{UNDO}' AND l.{ORIGIN} = {UNDO_MARK}
        ORDER BY l.timestamp, {database.order}"""
    return [from_row(row) for row in reversed(await session.entries(sql, *params.values))]


async def _rows_written(
    database: Database, session: Session, undos: Sequence[AuditEntry], all_written: Collection[_Written]
) -> dict[tuple[str | None, ...], dict[str, str]]:
    """What the undos wrote to the rows, by request id, model and record id."""
    found: dict[tuple[str | None, ...], dict[str, str]] = defaultdict(dict)
    if undos:
        params = Params()
        requests = database.among(params, {undo.request_id or "" for undo in undos})
        records = database.among(params, {written.row[1] or "" for written in all_written})
        sql = f"""
            SELECT l.id, l.action, l.request_id, l.model_name, l.record_id
            FROM {LOG} l {database.using("request")}
            WHERE l.request_id {requests} AND l.record_id || '' {records} AND {BY_TRIGGER}"""
        for entry_id, action, *row in await session.fetch(sql, *params.values):
            found[tuple(row)][entry_id] = action
    return found
