"""Reads seals together with the entries that they seal."""

from typing import Any

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import LOG, Database, Scan, Session
from litestar_audit.integrity.leaves import Parts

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
