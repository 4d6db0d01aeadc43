"""Checks a few entries all the way to the last checkpoint, for an entry's page and for an undo."""

from collections.abc import AsyncIterator, Callable, Sequence

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.db.database import Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.integrity.batch_size import BatchSize
from litestar_audit.integrity.checkpoints import Checkpoint, read_head
from litestar_audit.integrity.entry_checks import CHANGED, EntryChecker, erased_parts
from litestar_audit.integrity.sealed_rows import SealedRow, read_sealed
from litestar_audit.integrity.signing import PUBLIC_KEYS_VARIABLE, Keys, split_note
from litestar_audit.integrity.tree_proofs import TreeProver
from litestar_audit.repository.protocols import SealCheck

_NOT_IN_TREE = "Its seal, or that of an entry sealed near it, does not match the last checkpoint."


async def check_seals(
    database: Database, session: Session, keys: Keys, entry_ids: Sequence[str]
) -> AsyncIterator[tuple[SealedRow, SealCheck]]:
    """Check those of the entries that have a seal. No sealer's work may become visible meanwhile."""
    checker: _SealChecker | None = None
    batch_size, done = BatchSize(2000), 0
    while done < len(entry_ids):
        params, ids = Params(), entry_ids[done : done + batch_size.rows]
        rows = await read_sealed(
            database, session, f"s.entry_id {database.among(params, ids)}", *params.values
        )
        done += len(ids)
        batch_size.learn([row.entry for row in rows] or [None])
        if rows:
            checker = checker or _SealChecker(database, keys, (await read_head(session)).note)
            for checked in zip(rows, await checker.check(session, rows), strict=True):
                yield checked


async def check_shown(
    database: Database, session: Session, keys: Keys, entry: AuditEntry, show: Callable[[AuditEntry], object]
) -> SealCheck:
    """Check an entry that was read earlier. `show` hides from a stored entry what that read has hidden."""
    checks = [checked async for checked in check_seals(database, session, keys, [entry.id])]
    if not checks:
        return SealCheck("pending")
    row, check = checks[0]
    if check.is_sound and row.entry and show(from_row(row.entry)) != entry:
        return SealCheck("unchecked", row.position, "The entry as shown is not the one that is stored now.")
    return check


class _SealChecker:
    def __init__(self, database: Database, keys: Keys, note: str) -> None:
        self._prover: TreeProver | None = None
        try:
            last = Checkpoint.parse(note)
        except ValueError:
            self._at_best = SealCheck("distrusted", cause="The last checkpoint is missing or cannot be read.")
            return
        self._prover = TreeProver(database, last)
        self._entries = EntryChecker(database, keys, last.origin, signed=bool(keys.trusted))
        if keys.trusted and (objection := keys.objection(note)):
            self._at_best = SealCheck("distrusted", cause=f"The last checkpoint {objection}.")
        elif keys.trusted:
            self._at_best = SealCheck("signed")
        elif last.signed_from or split_note(note).signatures:
            cause = f"The log is signed, but this app has no public key. Set {PUBLIC_KEYS_VARIABLE}."
            self._at_best = SealCheck("unchecked", cause=cause)
        else:
            self._at_best = SealCheck("unsigned")

    async def check(self, session: Session, rows: Sequence[SealedRow]) -> list[SealCheck]:
        if self._prover is None:
            return [self._at_best] * len(rows)
        proved = await self._prover.leaf_hashes(
            session, [r.position for r in rows if type(r.position) is int]
        )
        await self._entries.load(session, rows)
        foreign = await self._receipts_of_other_trees(session, self._prover)
        return [self._judge(row, proved.get(row.position), foreign) for row in rows]

    async def _receipts_of_other_trees(self, session: Session, prover: TreeProver) -> set[str]:
        foreign = set()
        for receipt_id, receipt in self._entries.receipts.items():
            try:
                await prover.consistency(session, receipt.size, receipt.root)
            except AuditIntegrityError:
                foreign.add(receipt_id)
        return foreign

    def _judge(self, row: SealedRow, proved: bytes | None, foreign: set[str]) -> SealCheck:
        if type(row.position) is not int:
            return SealCheck("unproved", cause=_NOT_IN_TREE)
        if fault := self._entries.fault(row):
            # Under a checkpoint that is not believed, a receipt may fail for the same harmless reason.
            if row.receipt_id is not None and self._at_best.verdict == "distrusted":
                return self._at_best._replace(position=row.position)
            cause = "It differs from its seal." if fault == CHANGED else f"It {fault}."
            return SealCheck("altered", row.position, cause)
        if proved != row.leaf_hash:
            return SealCheck("unproved", row.position, _NOT_IN_TREE)
        is_erased = row.receipt_id is not None and bool(erased_parts(row.openings))
        if is_erased and row.receipt_id in foreign:
            return SealCheck("unproved", row.position, "The receipt for its erasure does not match the tree.")
        best = self._at_best
        return SealCheck(best.verdict, row.position, best.cause, is_erased and best.is_sound)
