"""Tells the pages which entries are sealed, and at which positions."""

from collections.abc import Sequence

from litestar_audit.db.database import Database, Params, Session
from litestar_audit.integrity.checkpoints import Checkpoint, read_head
from litestar_audit.integrity.signing import split_note
from litestar_audit.repository.protocols import SealState


async def read_positions(database: Database, session: Session, entry_ids: Sequence[str]) -> dict[str, int]:
    """The position of each of these entries that has a seal."""
    params = Params()
    among = database.among(params, entry_ids)
    sql = f"SELECT entry_id, position FROM admin_audit_seal WHERE entry_id {among}"
    return {entry_id: n for entry_id, n in await session.fetch(sql, *params.values) if type(n) is int}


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
    return SealState(
        positions, erased, head.size, sealed_at, bool(split_note(head.note).signatures), head.note
    )
