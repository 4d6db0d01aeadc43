"""Turns sealed entries into lines that prove themselves, for exports and archives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from litestar_audit.core.errors import AuditIntegrityError, FilterError
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.proofs.file_format import Consistency, ProvedReceipt, end_line, entry_line, header_line
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.entry_checks import EntryChecker, erased_parts
from litestar_audit.sealing.queries import (
    SealedRow,
    read_head,
    read_receipt_notes,
    read_sealed_by_id,
)
from litestar_audit.sealing.signing import Keys, split_note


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
        note = (await read_receipt_notes(self._database, session, [receipt_id]))[receipt_id]
        return ProvedReceipt(note, (await self.consistency(session, receipt.size, receipt.root)).path)


class ProofExport:
    """Writes the lines of a proof export, under the checkpoint that was the last when it began.

    Each batch is read in a snapshot of its own, so a slow download holds up no purge or vacuum.
    """

    def __init__(
        self, database: Database, seconds: float, lines: ProvedLines, saved: Sequence[Consistency]
    ) -> None:
        self.unsealed = 0
        self._written = 0
        self._database = database
        self._seconds = seconds
        self._lines = lines
        self._saved = saved

    @classmethod
    async def start(cls, database: Database, keys: Keys, seconds: float, saved_notes: Sequence[str]) -> Self:
        async with database.read(seconds) as session:
            lines = ProvedLines(database, keys, _signed((await read_head(session)).note, keys))
            trees = {
                (saved.origin, saved.size, saved.root): saved for saved in map(Checkpoint.parse, saved_notes)
            }
            proofs = [await _consistency(session, lines, saved) for saved in trees.values()]
        return cls(database, seconds, lines, proofs)

    def first_line(self) -> str:
        return header_line(self._lines.note, self._saved)

    async def entry_lines(self, entry_ids: Sequence[str]) -> list[str]:
        async with self._database.read(self._seconds) as session:
            rows = await read_sealed_by_id(self._database, session, entry_ids)
            covered = {row.entry_id: row for row in rows if row.position <= self._lines.checkpoint.size}
            lines = await self._lines.of(session, [covered[id] for id in entry_ids if id in covered])
            self.unsealed += await self._count_stored(session, [id for id in entry_ids if id not in covered])
        self._written += len(lines)
        return lines

    def last_line(self) -> str:
        return end_line(entries=self._written, unsealed=self.unsealed)

    async def _count_stored(self, session: Session, entry_ids: Sequence[str]) -> int:
        """How many of these entries are still in the log. One that was purged is not waiting for a seal."""
        if not entry_ids:
            return 0
        params = Params()
        sql = f"SELECT l.id FROM {LOG} l WHERE l.id {self._database.among(params, entry_ids)}"
        return len(await session.column(sql, *params.values))


def _signed(note: str | None, keys: Keys) -> str:
    """The last checkpoint, if a proof can rest on it."""
    if note is None:
        raise FilterError("format", "a proof needs a signed checkpoint, and nothing is sealed yet.")
    try:
        checkpoint = Checkpoint.parse(note)
    except ValueError as error:
        raise AuditIntegrityError("The last checkpoint is damaged. Run `litestar audit verify`.") from error
    if checkpoint.signed_from is None or not split_note(note).signatures:
        raise FilterError(
            "format",
            "a proof needs a signed checkpoint, and this log is not signed. Its operator can set up a key "
            "with `litestar audit keygen`, and then run `litestar audit seal --start-signing`.",
        )
    if keys.trusted and (problem := keys.signature_error(note)):
        raise AuditIntegrityError(f"The last checkpoint {problem}. `litestar audit verify` tells more.")
    return note


async def _consistency(session: Session, lines: ProvedLines, saved: Checkpoint) -> Consistency:
    name, last = f"The saved checkpoint of size {saved.size:,}", lines.checkpoint
    if saved.origin != last.origin:
        raise AuditIntegrityError(f"{name} belongs to another log, {saved.origin}.")
    if saved.size > last.size:
        raise AuditIntegrityError(f"{name} is ahead of the log, whose last one has the size {last.size:,}.")
    try:
        return await lines.consistency(session, saved.size, saved.root)
    except AuditIntegrityError as error:
        raise AuditIntegrityError(f"{name} cannot be proved to be of this history. {error}") from error
