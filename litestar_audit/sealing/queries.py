"""The queries on seals, checkpoints and receipts."""

from collections.abc import Sequence
from typing import Any

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import LOG, Database, Params, Scan, Session
from litestar_audit.repository.protocols import SealState
from litestar_audit.sealing.checkpoints import Checkpoint, read_head
from litestar_audit.sealing.leaves import Parts
from litestar_audit.sealing.signing import split_note

_BYTES = 8_000_000


class BatchSize:
    """Keeps a batch of rows within a few megabytes, whatever the size of the entries."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.rows = min(most, 100)

    def learn(self, entries: Sequence[EntryRow | None]) -> None:
        """Set `rows` for the next batch from the size of the last one. None stands for a purged entry."""
        if entries:
            size = sum(len(entry.changes or "") + len(entry.metadata or "") for entry in entries if entry)
            self.rows = max(1, min(self._most, 4 * self.rows, _BYTES * len(entries) // (size + 1)))


# Reads seals together with the entries that they seal.

_BY_ID = Scan("id", ("id",), ())
_NO_OPENINGS = Parts(None, None, None)


# Verifying makes one of these for each entry, and a Struct is much quicker to make than a NamedTuple.
class SealedRow(msgspec.Struct, gc=False):
    """A seal as it is stored. On SQLite, a tampered one can hold a value of any type in any column."""

    position: int
    # None once the entry is purged.
    entry_id: str | None
    leaf_hash: Any
    receipt_id: str | None = None
    openings: Parts = _NO_OPENINGS
    seq: str | None = None
    # None if the log has no entry with that id.
    entry: EntryRow | None = None


async def read_sealed(database: Database, session: Session, where: str, *args: Any) -> list[SealedRow]:
    """The seals that `where` selects from the alias `s`, each with its entry."""
    await session.follow_index(_BY_ID)
    rows = await session.fetch(
        f"""SELECT s.position, s.entry_id, s.leaf_hash, s.receipt_id,
                s.actor_opening, s.changes_opening, s.metadata_opening,
                {database.sealed_order}, {database.entry_columns}
            FROM admin_audit_seal s LEFT JOIN {LOG} l ON l.id = s.entry_id WHERE {where}""",
        *args,
    )
    sealed = []
    for position, entry_id, leaf_hash, receipt_id, actor, changes, metadata, seq, *columns in rows:
        entry = EntryRow._make(columns)
        openings = Parts(actor, changes, metadata)
        found = None if entry.id is None else entry
        sealed.append(SealedRow(position, entry_id, leaf_hash, receipt_id, openings, seq, found))
    return sealed


# Tells the pages which entries are sealed, and at which positions.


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
