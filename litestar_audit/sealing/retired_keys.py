"""Retires a signing key: pins the checkpoints that exist, and has the present key take over its receipts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from litestar_audit.core.errors import AuditConfigError, AuditIntegrityError
from litestar_audit.db.database import Database
from litestar_audit.sealing.entry_checks import erased_parts
from litestar_audit.sealing.queries import SealedRow, read_receipt_notes, replace_receipt_notes
from litestar_audit.sealing.receipts import WHOLE, Receipt, add_position
from litestar_audit.sealing.signing import SIGNING_KEY_VARIABLE, Keys, PublicKey, RetiredKey
from litestar_audit.sealing.verifier import OnProgress, Verifier


async def retire(
    database: Database, keys: Keys, public_key: str, saved: str | None, on_progress: OnProgress | None
) -> RetiredKey:
    """Verify the log, sign the key's receipts anew, and return the key limited to today's checkpoints.

    The caller then seals an entry, so that the last checkpoint is the present key's.
    """
    key = _earlier_key(keys, public_key.strip())
    # These were committed before the verification begins, so it sees every position that they emptied.
    its_receipts = await _receipts_signed_by(database, key)
    narrowed: dict[str, Receipt] = {}

    def narrow(rows: Sequence[SealedRow], checked: Mapping[str, Receipt]) -> None:
        # A thief may have planted a receipt for a later deletion, so only what is missing now is signed.
        for row in rows:
            if row.receipt_id in its_receipts and (receipt := checked.get(row.receipt_id)):
                for what in [WHOLE] if row.entry_id is None else erased_parts(row.openings):
                    kept = narrowed.setdefault(row.receipt_id, replace(receipt, removed={}))
                    add_position(kept.removed.setdefault(what, []), row.position)

    verifier = Verifier(database, keys, on_batch=narrow)
    report = await verifier.run(saved, on_progress)
    if not report.ok:
        raise AuditIntegrityError(
            f"Refusing to retire the key, because the log does not verify. {report.problems.listed[0]} "
            "`litestar audit verify` tells more."
        )
    async with database.write() as session, session.removing():
        notes = {receipt_id: keys.sign(receipt.text()) for receipt_id, receipt in narrowed.items()}
        await replace_receipt_notes(session, notes)
    return verifier.pin(key)


def _earlier_key(keys: Keys, text: str) -> PublicKey:
    # No message repeats the text, because it may be a private key.
    key = next((key for key in keys.trusted if str(key) == text), None)
    if key is None:
        raise AuditConfigError(
            "The key to retire must be one of public_keys. Give it whole, in the form NAME+ID+KEY."
        )
    if keys.retired_at(key) is not None:
        raise AuditConfigError(f"The key {key.label} is retired already.")
    if keys.signer is None or keys.signer.public.key == key.key:
        raise AuditConfigError(
            f"The key {key.label} needs a successor before it retires. Run `litestar audit keygen`, and set "
            f"{SIGNING_KEY_VARIABLE} to the new key."
        )
    return key


async def _receipts_signed_by(database: Database, key: PublicKey) -> set[str]:
    alone = Keys(None, [str(key)])
    async with database.read(None) as session:
        notes = await read_receipt_notes(database, session)
    return {id for id, note in notes.items() if isinstance(note, str) and alone.signature_error(note) is None}
