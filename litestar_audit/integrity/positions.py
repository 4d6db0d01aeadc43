"""Reads entries by their place in the tree."""

import json
from collections.abc import Sequence

from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.core.lines import to_line
from litestar_audit.integrity.checkpoints import Checkpoint, read_head
from litestar_audit.integrity.inspection import ENTRY_ID, POSITION, RECEIPT_ID, sealed_rows
from litestar_audit.integrity.notes import split_note
from litestar_audit.repositories.protocols import SealState
from litestar_audit.repositories.sql.base import Database, Params, Scan, Session
from litestar_audit.repositories.sql.rows import from_row

_FEED_BATCH = 500


async def read_seal_state(database: Database, session: Session, entry_ids: Sequence[str]) -> SealState:
    params = Params()
    among = database.among(params, entry_ids)
    sql = f"SELECT entry_id, position, receipt_id FROM admin_audit_seal WHERE entry_id {among}"
    rows = await session.fetch(sql, *params.values) if entry_ids else []
    positions = {entry_id: position for entry_id, position, _ in rows}
    erased = {entry_id for entry_id, _, receipt_id in rows if receipt_id is not None}
    head = await read_head(session)
    if head.note is None:
        return SealState(positions, erased)
    try:
        sealed_at = Checkpoint.parse(head.note).time
    except ValueError:
        # The pages must still open on a damaged log. They show the note as it is stored.
        return SealState(positions, erased, head.size, checkpoint=str(head.note))
    return SealState(positions, erased, head.size, sealed_at, bool(split_note(head.note)[1]), head.note)


async def read_feed(database: Database, after: int) -> list[str]:
    """JSON lines for the next positions, one for each, so that line `n` is position `after + n + 1`."""
    async with database.read(None) as session:
        await session.follow_index(Scan("id", ("id",), ()))
        sql = sealed_rows(database, f"s.position > $1 ORDER BY s.position LIMIT {_FEED_BATCH}")
        rows = await session.fetch(sql, after)
        if not rows and after > (size := (await read_head(session)).size):
            raise AuditIntegrityError(
                f"The log ends at position {size}, before {after}. Was a backup restored?"
            )
    lines: list[str] = []
    for position, row in enumerate(rows, after + 1):
        is_purged = row[ENTRY_ID] is None and row[RECEIPT_ID] is not None
        if row[POSITION] != position or (row[0] is None and not is_purged):
            if lines:
                break
            raise AuditIntegrityError(
                f"The entry at position {position} was deleted. Run `litestar audit verify`. "
                f"To go on past it, pass --after {position}."
            )
        if is_purged:
            lines.append(json.dumps({"position": position, "purged": True}, separators=(",", ":")))
        else:
            lines.append(to_line(from_row(row), position=position))
    return lines
