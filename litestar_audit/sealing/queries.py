"""The queries on the tables of seals, checkpoints and receipts.

Other modules name these tables only where a seal is joined into a query of their own.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import LOG, Database, Params, Row, Scan, Session
from litestar_audit.db.write_order import Watermark
from litestar_audit.repository.protocols import SealState
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.leaves import Parts
from litestar_audit.sealing.merkle_tree import HASH_BYTES
from litestar_audit.sealing.signing import split_note

_BYTES = 8_000_000
_SEAL = {
    "position": "bigint",
    "entry_id": "text",
    "leaf_hash": "bytea",
    "actor_opening": "bytea",
    "changes_opening": "bytea",
    "metadata_opening": "bytea",
}
_CHECKPOINT = {"size": "bigint", "note": "text", "frontier": "bytea", "progress": "text"}
_BY_ID = Scan("id", ("id",), ())
_NO_OPENINGS = Parts(None, None, None)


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


# Seals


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


async def read_sealed_by_id(
    database: Database, session: Session, entry_ids: Iterable[str]
) -> list[SealedRow]:
    params = Params()
    return await read_sealed(
        database, session, f"s.entry_id {database.among(params, entry_ids)}", *params.values
    )


async def read_sealed_at(database: Database, session: Session, positions: Iterable[int]) -> list[SealedRow]:
    params = Params()
    where = f"s.position {database.among(params, positions, 'bigint')}"
    return await read_sealed(database, session, where, *params.values)


async def read_sealed_after(database: Database, session: Session, after: int, most: int) -> list[SealedRow]:
    return await read_sealed(database, session, f"s.position > $1 ORDER BY s.position LIMIT {most:d}", after)


async def read_sealed_between(
    database: Database, session: Session, after: int, last: int, model_names: Iterable[str] | None = None
) -> list[SealedRow]:
    """The seals past position `after` and up to `last`, in order. `model_names` keeps only their entries."""
    params = Params()
    where = f"s.position > {params(after)} AND s.position <= {params(last)}"
    if model_names is not None:
        # The concatenation keeps the planner from walking through all the entries of these models.
        where += f" AND l.model_name || '' {database.among(params, model_names)}"
    return await read_sealed(database, session, f"{where} ORDER BY s.position", *params.values)


async def read_positions(database: Database, session: Session, entry_ids: Sequence[str]) -> dict[str, int]:
    """The position of each of these entries that has a seal."""
    params = Params()
    among = database.among(params, entry_ids)
    sql = f"SELECT entry_id, position FROM admin_audit_seal WHERE entry_id {among}"
    return {entry_id: n for entry_id, n in await session.fetch(sql, *params.values) if type(n) is int}


async def read_seal_state(database: Database, session: Session, entry_ids: Sequence[str]) -> SealState:
    """What the pages show of the seals: these entries' positions, and the last checkpoint."""
    params = Params()
    among = database.among(params, entry_ids)
    sql = f"""
        SELECT entry_id, position, receipt_id, length(actor_opening) FROM admin_audit_seal
        WHERE entry_id {among}"""
    rows = await session.fetch(sql, *params.values) if entry_ids else []
    positions = {entry_id: position for entry_id, position, *_ in rows}
    erased = {entry_id for entry_id, _, receipt_id, _ in rows if receipt_id is not None}
    # An erasure puts a digest in place of a part's shorter salt.
    actors = erased & {entry_id for entry_id, *_, length in rows if length == HASH_BYTES}
    head = await read_head(session)
    if head.note is None:
        return SealState(positions, erased, erased_actors=actors)
    try:
        sealed_at = Checkpoint.parse(head.note).time
    except ValueError:
        # The pages must still open on a damaged log. They show the note as it is stored.
        return SealState(positions, erased, head.size, checkpoint=str(head.note), erased_actors=actors)
    return SealState(
        positions, erased, head.size, sealed_at, bool(split_note(head.note).signatures), head.note, actors
    )


async def read_leaf_hashes(database: Database, session: Session, runs: Sequence[range]) -> dict[int, Any]:
    """The stored leaf hash at each position in these runs of positions."""
    params = Params()
    if len(runs) == 1:
        where = f"position >= {params(runs[0].start)} AND position < {params(runs[0].stop)}"
    else:
        where = f"position {database.among(params, [n for run in runs for n in run], 'bigint')}"
    rows = await session.fetch(
        f"SELECT position, leaf_hash FROM admin_audit_seal WHERE {where}", *params.values
    )
    return {row[0]: row[1] for row in rows}


async def read_last_position(session: Session) -> int:
    return int(await session.value("SELECT coalesce(max(position), 0) FROM admin_audit_seal"))


async def read_ends(database: Database, session: Session) -> tuple[int, int]:
    """The last position that has a seal, and the last entry's place in the write order."""
    [(last_position, last_order)] = await session.fetch(
        f"SELECT (SELECT max(position) FROM admin_audit_seal), (SELECT max({database.order}) FROM {LOG} l)"
    )
    return int(last_position or 0), int(last_order or 0)


async def read_next_position(session: Session, after: int) -> Any:
    """The first position past `after` that has a seal, or None."""
    return await session.value("SELECT min(position) FROM admin_audit_seal WHERE position > $1", after)


async def read_ids_outside_tree(session: Session, most: int) -> list[Any]:
    """The ids of the entries whose seals have no position, or one below the first."""
    return await session.column(f"""
        SELECT entry_id FROM admin_audit_seal WHERE position < 1
        UNION ALL SELECT entry_id FROM admin_audit_seal WHERE position IS NULL LIMIT {most:d}""")


async def is_any_purged(session: Session, after: int, last: int) -> bool:
    """Whether the entry at any position past `after`, up to `last`, was purged."""
    sql = """SELECT position FROM admin_audit_seal WHERE position > $1 AND position <= $2 AND entry_id IS NULL
             ORDER BY position DESC LIMIT 1"""
    return await session.value(sql, after, last) is not None


async def insert_seals(session: Session, seals: Sequence[Row]) -> None:
    """Each row is a position, an entry's id, its leaf hash and its three openings."""
    await session.insert("admin_audit_seal", _SEAL, seals)


async def mark_purged(
    database: Database, session: Session, entry_ids: Iterable[str], receipt_id: str
) -> None:
    """Reduce these entries' seals to their leaf hashes and the receipt."""
    params = Params()
    await session.fetch(
        f"""UPDATE admin_audit_seal
            SET entry_id = NULL, actor_opening = NULL, changes_opening = NULL, metadata_opening = NULL,
                receipt_id = {params(receipt_id)}
            WHERE entry_id {database.among(params, entry_ids)}""",
        *params.values,
    )


async def mark_erased(session: Session, openings: Mapping[int, Parts], receipt_id: str) -> None:
    """Give the seals at these positions their new openings and the receipt."""
    sql = """UPDATE admin_audit_seal
             SET actor_opening = $1, changes_opening = $2, metadata_opening = $3, receipt_id = $4
             WHERE position = $5"""
    for position, parts in openings.items():
        await session.fetch(sql, *parts, receipt_id, position)


# Checkpoints


class Head(NamedTuple):
    """The last row of the checkpoint table, as it is stored, and the last position that has a seal."""

    size: int
    note: Any
    frontier: Any
    progress: Any
    last_position: int


async def read_head(session: Session) -> Head:
    [row] = await session.fetch("""
        SELECT coalesce(c.size, 0), c.note, c.frontier, c.progress,
            coalesce((SELECT max(position) FROM admin_audit_seal), 0)
        FROM (SELECT max(size) AS size FROM admin_audit_checkpoint) AS last
        LEFT JOIN admin_audit_checkpoint c ON c.size = last.size""")
    return Head(*row)


async def read_origin(session: Session) -> str:
    """The name that tells this log from any other. It is empty until the first checkpoint."""
    return str((await read_head(session)).note or "").partition("\n")[0]


async def read_watermark(database: Database, session: Session) -> Watermark:
    """How far the sealer had come in the write order at the last checkpoint."""
    progress = await session.value("SELECT progress FROM admin_audit_checkpoint ORDER BY size DESC LIMIT 1")
    return await Watermark.load(database, session, progress)


async def read_checkpoint_note(session: Session, size: int) -> Any:
    return await session.value("SELECT note FROM admin_audit_checkpoint WHERE size = $1", size)


async def read_checkpoints(session: Session, after: int, last: int) -> Sequence[Row]:
    """The size, note and frontier of each checkpoint that is the first to cover one of these positions."""
    sql = """
        SELECT size, note, frontier FROM admin_audit_checkpoint
        WHERE size > $1
          AND size <= coalesce((SELECT min(size) FROM admin_audit_checkpoint WHERE size >= $2), $2)
        ORDER BY size"""
    return await session.fetch(sql, after, last)


async def insert_checkpoint(session: Session, size: int, note: str, frontier: bytes, progress: str) -> None:
    await session.insert("admin_audit_checkpoint", _CHECKPOINT, [(size, note, frontier, progress)])


# Receipts


async def read_receipt_notes(
    database: Database, session: Session, receipt_ids: Iterable[str] | None = None
) -> dict[str, Any]:
    """The stored notes of these receipts, or of all, by id."""
    params = Params()
    where = "TRUE" if receipt_ids is None else f"id {database.among(params, receipt_ids)}"
    rows = await session.fetch(f"SELECT id, note FROM admin_audit_receipt WHERE {where}", *params.values)
    return {row[0]: row[1] for row in rows}


async def count_receipts(session: Session) -> int:
    return int(await session.value("SELECT count(*) FROM admin_audit_receipt"))


async def insert_receipt(session: Session, receipt_id: str, note: str) -> None:
    await session.insert("admin_audit_receipt", {"id": "text", "note": "text"}, [(receipt_id, note)])


async def replace_receipt_notes(session: Session, notes: Mapping[str, str]) -> None:
    for receipt_id, note in notes.items():
        await session.fetch("UPDATE admin_audit_receipt SET note = $1 WHERE id = $2", note, receipt_id)


# Several of the tables at once


async def count_seals_and_receipts(session: Session) -> tuple[int, int]:
    """The last position that has a seal, and the number of receipts."""
    [(last_position, receipts)] = await session.fetch("""
        SELECT (SELECT coalesce(max(position), 0) FROM admin_audit_seal),
            (SELECT count(*) FROM admin_audit_receipt)""")
    return last_position, receipts


async def read_fingerprint(session: Session, position: int) -> tuple[Any, ...]:
    """A value that changes when a removal runs, or the log up to `position` is cleared."""
    sql = """SELECT (SELECT max(id) FROM admin_audit_receipt),
                (SELECT leaf_hash FROM admin_audit_seal WHERE position = $1)"""
    [row] = await session.fetch(sql, position)
    return tuple(row)


async def delete_tree(session: Session) -> None:
    """Delete every seal, checkpoint and receipt."""
    for table in ("admin_audit_seal", "admin_audit_checkpoint", "admin_audit_receipt"):
        await session.fetch(f"DELETE FROM {table}")
