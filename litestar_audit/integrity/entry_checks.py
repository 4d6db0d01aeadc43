"""Checks single entries against their seals, for verification and before any removal."""

from collections.abc import Sequence

from litestar_audit.integrity.leaves import PARTS, leaf_hash, texts_of
from litestar_audit.integrity.merkle_tree import HASH_BYTES
from litestar_audit.integrity.receipts import WHOLE, Receipt
from litestar_audit.integrity.signing import Keys
from litestar_audit.repositories.sql.database import LOG, Database, Params, Row, Session

# Places in a sealed row, after the entry's columns and its sealed order.
POSITION, ENTRY_ID, LEAF_HASH, RECEIPT_ID = 14, 15, 16, 17
OPENINGS = slice(18, 21)


def sealed_rows(database: Database, where: str) -> str:
    return f"""
        SELECT {database.entry_columns}, {database.sealed_order}, s.position, s.entry_id, s.leaf_hash,
            s.receipt_id, s.actor_opening, s.changes_opening, s.metadata_opening
        FROM admin_audit_seal s LEFT JOIN {LOG} l ON l.id = s.entry_id WHERE {where}"""


def erased_parts(openings: Sequence[bytes | None]) -> list[str]:
    return [part for part, opening in zip(PARTS, openings, strict=True) if len(opening or b"") == HASH_BYTES]


class EntryChecker:
    """Holds the receipts of one batch of sealed rows."""

    def __init__(self, database: Database, keys: Keys, origin: str | None, *, signed: bool) -> None:
        self._database = database
        self._keys = keys
        self._origin = origin
        self._signed = signed
        self.receipts: dict[str, Receipt] = {}
        self._objections: dict[str, str] = {}

    async def load(self, session: Session, rows: Sequence[Row]) -> None:
        self.receipts, self._objections = {}, {}
        if not (wanted := {str(row[RECEIPT_ID]) for row in rows if row[RECEIPT_ID] is not None}):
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

    def fault(self, row: Row) -> str | None:
        """What is wrong with the entry, to follow its name in a sentence."""
        if row[ENTRY_ID] is None:
            return self._unreceipted(row, WHOLE, "was deleted")
        if row[0] is None:
            return "was deleted"
        texts, openings = texts_of(row), row[OPENINGS]
        try:
            intact = leaf_hash(row, texts, openings) == row[LEAF_HASH]
        except ValueError:
            intact = False
        if not intact:
            return "was changed"
        if None in texts:
            for part, text, opening in zip(PARTS, texts, openings, strict=True):
                is_erased = text is None and opening is not None
                if is_erased and (fault := self._unreceipted(row, part, f"had its {part} removed")):
                    return fault
        return None

    def _unreceipted(self, row: Row, what: str, happened: str) -> str | None:
        if objection := self._objections.get(row[RECEIPT_ID]):
            return f"{happened}, and the receipt for that {objection}"
        receipt = self.receipts.get(row[RECEIPT_ID])
        return None if receipt and receipt.covers(what, row[POSITION]) else f"{happened} without a receipt"
