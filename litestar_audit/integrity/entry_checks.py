"""Checks single entries against their seals, for verification and before any removal."""

from collections.abc import Sequence

from litestar_audit.db.database import Database, Params, Session
from litestar_audit.integrity.leaves import PARTS, Parts, leaf_hash, texts_of
from litestar_audit.integrity.merkle_tree import HASH_BYTES
from litestar_audit.integrity.receipts import WHOLE, Receipt
from litestar_audit.integrity.sealed_rows import SealedRow
from litestar_audit.integrity.signing import Keys

CHANGED = "was changed"


def erased_parts(openings: Parts) -> list[str]:
    return [part for part, opening in zip(PARTS, openings, strict=True) if len(opening or b"") == HASH_BYTES]


def _lacks_a_sealed_part(texts: Parts, openings: Parts) -> bool:
    return (
        (texts.actor is None and openings.actor is not None)
        or (texts.changes is None and openings.changes is not None)
        or (texts.metadata is None and openings.metadata is not None)
    )


class EntryChecker:
    """Holds the receipts of one batch of sealed rows."""

    def __init__(self, database: Database, keys: Keys, origin: str | None, *, signed: bool) -> None:
        self._database = database
        self._keys = keys
        self._origin = origin
        self._signed = signed
        self.receipts: dict[str, Receipt] = {}
        self._objections: dict[str | None, str] = {}

    async def load(self, session: Session, rows: Sequence[SealedRow]) -> None:
        self.receipts, self._objections = {}, {}
        if not (wanted := {str(row.receipt_id) for row in rows if row.receipt_id is not None}):
            return
        params = Params()
        sql = f"SELECT id, note FROM admin_audit_receipt WHERE id {self._database.among(params, wanted)}"
        for receipt_id, note in await session.fetch(sql, *params.values):
            try:
                receipt = Receipt.parse(note)
            except ValueError:
                self._objections[receipt_id] = "cannot be read"
                continue
            if self._signed and (objection := self._keys.objection(note)):
                self._objections[receipt_id] = objection
            elif receipt.origin != self._origin:
                self._objections[receipt_id] = "belongs to another log"
            else:
                self.receipts[receipt_id] = receipt

    def fault(self, row: SealedRow) -> str | None:
        """What is wrong with the entry, in words that follow its name in a sentence. None if it is sound."""
        if row.entry_id is None:
            return self._unreceipted(row, WHOLE, "was deleted")
        if row.entry is None:
            return "was deleted"
        texts = texts_of(row.entry)
        try:
            intact = leaf_hash(row.entry, row.seq, texts, row.openings) == row.leaf_hash
        except ValueError:
            intact = False
        if not intact:
            return CHANGED
        if _lacks_a_sealed_part(texts, row.openings):
            for part in erased_parts(row.openings):
                if fault := self._unreceipted(row, part, f"had its {part} removed"):
                    return fault
        return None

    def _unreceipted(self, row: SealedRow, what: str, happened: str) -> str | None:
        if objection := self._objections.get(row.receipt_id):
            return f"{happened}, and the receipt for that {objection}"
        receipt = None if row.receipt_id is None else self.receipts.get(row.receipt_id)
        return None if receipt and receipt.covers(what, row.position) else f"{happened} without a receipt"
