"""Turns sealed entries into lines that prove themselves, for exports and archives."""

from collections.abc import Sequence
from dataclasses import replace

from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.db.database import Database, Session
from litestar_audit.integrity.proof_format import Consistency, ProvedReceipt, entry_line
from litestar_audit.integrity.tree_proofs import TreeProver
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.entry_checks import EntryChecker, erased_parts
from litestar_audit.sealing.queries import SealedRow
from litestar_audit.sealing.signing import Keys


class ProvedLines:
    """Proves entries under the checkpoint `note`, however the log grows or is purged meanwhile."""

    def __init__(self, database: Database, keys: Keys, note: str) -> None:
        self.note = note
        self.checkpoint = Checkpoint.parse(note)
        self._database = database
        self._prover = TreeProver(database, self.checkpoint)
        # A process that has no key can still export. The signatures are then left to the file's reader.
        self._checker = EntryChecker(database, keys, self.checkpoint.origin, signed=bool(keys.trusted))

    async def of(self, session: Session, rows: Sequence[SealedRow], *, standalone: bool = False) -> list[str]:
        """A line for each row, with the checkpoint in it if `standalone`.

        Raises AuditIntegrityError if an entry is not what the checkpoint covers.
        """
        if not rows:
            return []
        await self._checker.load(session, rows)
        inclusions = await self._prover.inclusions(session, sorted(row.position for row in rows))
        receipts: dict[str, ProvedReceipt] = {}
        lines = []
        for row in rows:
            inclusion, fault = inclusions[row.position], self._checker.fault(row)
            if fault or row.entry is None or inclusion.leaf_hash != row.leaf_hash:
                raise AuditIntegrityError(
                    f"The entry {row.entry_id} {fault or 'was changed'}, so it cannot be proved. "
                    "`litestar audit verify` tells more."
                )
            receipt_id = row.receipt_id if erased_parts(row.openings) else None
            if receipt_id is not None and receipt_id not in receipts:
                receipts[receipt_id] = await self._receipt(session, receipt_id)
            lines.append(
                entry_line(
                    row.entry,
                    position=row.position,
                    seq=row.seq,
                    openings=row.openings,
                    path=inclusion.path,
                    receipt=None if receipt_id is None else receipts[receipt_id],
                    checkpoint=self.note if standalone else None,
                )
            )
        return lines

    async def consistency(self, session: Session, size: int, root: bytes) -> Consistency:
        """The proof that a smaller or a larger tree has the same history as the checkpoint's."""
        own = self.checkpoint
        if size <= own.size:
            path = await self._prover.consistency(session, size, root)
        else:
            larger = TreeProver(self._database, replace(own, size=size, root=root))
            path = await larger.consistency(session, own.size, own.root)
        return Consistency(size, root, tuple(path))

    async def _receipt(self, session: Session, receipt_id: str) -> ProvedReceipt:
        # An erasure that runs during an export names a tree that is larger than the export's.
        receipt = self._checker.receipts[receipt_id]
        [note] = await session.column("SELECT note FROM admin_audit_receipt WHERE id = $1", receipt_id)
        return ProvedReceipt(note, (await self.consistency(session, receipt.size, receipt.root)).path)
