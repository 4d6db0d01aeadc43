"""The operations that change the sealed log: a round of sealing, starting to sign, and a removal."""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from litestar_audit.core.entry import LOG_MODEL, SIGNING_STARTED, AuditEntry, AuditOutcome
from litestar_audit.core.errors import AuditConfigError, AuditError, AuditIntegrityError, AuditStoreError
from litestar_audit.core.text import quantity
from litestar_audit.db.database import LOG, Database
from litestar_audit.derived.registry import DerivedData, ReadIndexed
from litestar_audit.proofs.file_writing import ProvedLines
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.removal.archive import Archive
from litestar_audit.removal.batches import Removal, selected
from litestar_audit.removal.planner_samples import PlannerSamples
from litestar_audit.removal.selection import Selection
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.entry_checks import Verification
from litestar_audit.sealing.queries import read_positions, replace_receipt_notes
from litestar_audit.sealing.receipts import Receipt
from litestar_audit.sealing.sealer import Sealer
from litestar_audit.sealing.signing import SIGNING_KEY_VARIABLE, Keys
from litestar_audit.sealing.unsealed import SpotCheck, UnsealedEntry, unsealed_among, walk_unsealed
from litestar_audit.sealing.verifier import OnProgress, Verifier

logger = logging.getLogger("litestar_audit")
OnCheckpoint = Callable[[str], Awaitable[None] | None]

# A background round derives this much at most, so that catching up on an old log delays no seal for long.
_BATCHES_A_ROUND = 50
# An async `on_checkpoint` is cancelled after this long.
HOOK_SECONDS = 30


class SealedLog:
    """Runs the steps of each operation in order, for one database and one set of keys."""

    def __init__(
        self,
        database: Database,
        keys: Keys,
        log: Callable[[AuditEntry], Awaitable[None]],
        on_checkpoint: OnCheckpoint | None,
        read_indexed: ReadIndexed,
    ) -> None:
        self._read_indexed = read_indexed
        self._derived = DerivedData(database)
        self.database = database
        self._keys = keys
        self._log = log
        self._on_checkpoint = on_checkpoint
        self._undelivered: str | None = None
        self._removals = 0
        self._sealer = Sealer(database, keys, self._sealed, self._derived)
        self._has_failed = False
        self._spot_check = SpotCheck(database)

    async def _sealed(self, note: str) -> None:
        is_failing, self._undelivered = self._undelivered is not None, note
        if not (is_failing or self._removals):
            await self._try_to_deliver()

    async def _try_to_deliver(self) -> None:
        try:
            await self._deliver()
        except Exception:
            # A round of sealing ends by offering the hook the last checkpoint, which covers this one.
            logger.exception("on_checkpoint failed.")

    async def _deliver(self) -> None:
        note = self._undelivered
        if note and self._on_checkpoint and inspect.isawaitable(sent := self._on_checkpoint(note)):
            try:
                async with asyncio.timeout(HOOK_SECONDS) as limit:
                    await sent
            except TimeoutError as error:
                if not limit.expired():
                    raise
                raise AuditError(f"on_checkpoint did not return in {HOOK_SECONDS} seconds.") from error
        if self._undelivered == note:
            self._undelivered = None

    async def seal(self, *, wait: bool = True, rescan: bool = False) -> int:
        sealed = await self._seal(wait=wait, rescan=rescan)
        await self._deliver()
        return sealed

    async def _seal(self, *, wait: bool = True, rescan: bool = False) -> int:
        self._require_no_transaction()
        most_batches = None if wait else _BATCHES_A_ROUND
        # After a failure, finding that another worker holds the lock must not pass for a recovery.
        wait, self._has_failed = wait or self._has_failed, True
        sealed = await self._sealer.seal(wait=wait)
        self._has_failed = False
        missed = await self._spot_check.look()
        # Where one entry has escaped the watermark, others may have too.
        if rescan or missed.are_unexpected:
            async for unsealed in walk_unsealed(self.database):
                sealed += await self._seal_missed(unsealed)
        else:
            sealed += await self._seal_missed(missed.entries)
        await self._derived.catch_up(self._read_indexed, most_batches)
        return sealed

    async def _seal_missed(self, entries: Sequence[UnsealedEntry]) -> int:
        return await self._sealer.seal_missed([entry.order for entry in entries])

    def last_seen_checkpoint(self) -> str | None:
        """The newest checkpoint that this process has checked or written."""
        return self._sealer.note

    async def check(self) -> Checkpoint | None:
        """The last checkpoint. Raises what sealing would raise."""
        return await self._sealer.check()

    async def start_signing(self) -> int:
        self._require_no_transaction()
        if self._keys.signer is None:
            raise AuditConfigError(
                f"There is no key. Run `litestar audit keygen` and set {SIGNING_KEY_VARIABLE}."
            )
        # Only what was verified is signed: the table may also hold any text that its owner wants signed.
        receipts: dict[str, Receipt] = {}
        verifier = Verifier(self.database, Keys(), on_batch=lambda _, checked: receipts.update(checked))
        report = await verifier.run()
        if report.signed:
            raise AuditConfigError("This log is signed already. Run `litestar audit seal` without the flag.")
        _require_sound(report, "sign")
        async with self.database.write() as session, session.removing():
            notes = {receipt_id: self._keys.sign(receipt.text()) for receipt_id, receipt in receipts.items()}
            await replace_receipt_notes(session, notes)
        details = {"signer": str(self._keys.signer.public), "sealed_before": report.size}
        await self._log(AuditEntry(SIGNING_STARTED, model_name=LOG_MODEL, metadata=details))
        return await self._sealer.seal(unsigned=verifier.head.note)

    async def count(self, selections: Sequence[Selection]) -> int:
        return sum([len(rows) async for _, rows in selected(self.database, selections)])

    async def remove(
        self,
        selections: Sequence[Selection],
        parts: Sequence[str] | None,
        entry: AuditEntry,
        matched: int,
        archive: Archive | None = None,
        on_progress: OnProgress | None = None,
    ) -> int:
        """Erase `parts` of the selected entries, or with None purge them, and return how many.

        `entry` is logged and sealed first, so that no removal can go unrecorded. `on_checkpoint` is called
        last, so that it cannot stop a removal that the log already records.
        """
        self._require_no_transaction()
        await self._require_rights(entry, "DELETE" if parts is None else "UPDATE")
        self._removals += 1
        try:
            removed = await self._remove(selections, parts, entry, matched, archive, on_progress)
        finally:
            self._removals -= 1
        await self._try_to_deliver()
        return removed

    async def _require_rights(self, entry: AuditEntry, on_log: str) -> None:
        """Log `entry` as denied and raise, if this role would be stopped once the removal is recorded."""
        needed = {LOG: on_log, "admin_audit_seal": "UPDATE", "admin_audit_receipt": "INSERT"}
        async with self.database.read(None) as session:
            lacking = [f"{right} on {t}" for t, right in needed.items() if not await session.may(right, t)]
        if lacking:
            await self._log(replace(entry, outcome=AuditOutcome.DENIED))
            raise AuditStoreError(
                f"Nothing was removed: permission denied for {', '.join(lacking)}. "
                "Connect as the owner of the log's tables."
            )

    async def _remove(
        self,
        selections: Sequence[Selection],
        parts: Sequence[str] | None,
        entry: AuditEntry,
        matched: int,
        archive: Archive | None,
        on_progress: OnProgress | None,
    ) -> int:
        await self._seal()
        sealed_before = await self._seal_and_prove(selections)
        if archive:
            await archive.prepare()
        await self._log(entry)
        await self._seal()
        if archive and self._keys.signer and self._sealer.note:
            archive.prove_with(ProvedLines(self.database, self._keys, self._sealer.note))
        removal = Removal(self.database, self._keys, self._prover(), sealed_before, entry)
        removed = 0
        async for selection, rows in selected(self.database, selections):
            removed += await removal.run(selection, rows, parts, archive)
            if on_progress:
                on_progress(removed, matched)
        await removal.samples.clear()
        _require_whole(removal, f"{'Purged' if parts is None else 'Erased data from'} {quantity(removed)}")
        return removed

    async def finish_earlier_removals(self) -> None:
        """Take the last step of any removal that was interrupted. A run that matches nothing calls this."""
        await PlannerSamples(self.database).clear()

    async def _seal_and_prove(self, selections: Sequence[Selection]) -> int:
        """Refuse a removal whose seals are not in the tree, before it is logged. Returns the tree's size."""
        prover: TreeProver | None = None
        async for _, rows in selected(self.database, selections):
            ids = [row.id for row in rows]
            # Only sealed entries can be removed, and the sealer may not have come across these yet.
            async with self.database.read(None) as session:
                unsealed = await unsealed_among(self.database, session, ids)
            await self._seal_missed(unsealed)
            if prover is None or unsealed:
                await self.check()
                prover = self._prover()
            async with self.database.read(None) as session:
                positions = await read_positions(self.database, session, ids)
                covered = {n for n in positions.values() if n <= prover.checkpoint.size}
                if unproved := covered - (await prover.leaf_hashes(session, covered)).keys():
                    raise _refusal(
                        "remove anything",
                        f"The seals around position {min(unproved):,} do not match the last checkpoint.",
                    )
        last = await self.check()
        return last.size if last else 0

    def _prover(self) -> TreeProver:
        """A prover for the newest checkpoint that the sealer has checked."""
        note = self._sealer.note or ""
        # A sealer with no signing key accepts an unsigned checkpoint, even if it was given public keys.
        if self._keys.trusted and (error := self._keys.signature_error(note)):
            raise _refusal("remove anything", f"The last checkpoint {error}.")
        return TreeProver(self.database, Checkpoint.parse(note))

    def _require_no_transaction(self) -> None:
        if self.database.in_transaction():
            raise AuditConfigError(
                "Sealing, purging and erasing commit as they go. Call outside your transaction."
            )


def _require_whole(removal: Removal, done: str) -> None:
    causes = []
    if failing := removal.failing.listed:
        causes.append(
            f"{removal.failing.count:,} that fail verification: {', '.join(failing[:10])}. "
            "`litestar audit verify` tells more."
        )
    if unsealed := removal.unsealed.listed:
        causes.append(
            f"{removal.unsealed.count:,} that had no seal yet when the run began: "
            f"{', '.join(unsealed[:10])}. Run it again."
        )
    if causes:
        raise AuditIntegrityError(f"{done}, but kept {' It also kept '.join(causes)}")


def _require_sound(report: Verification, verb: str) -> None:
    if not report.ok:
        raise _refusal(verb, report.problems.listed[0])


def _refusal(verb: str, problem: str) -> AuditIntegrityError:
    return AuditIntegrityError(
        f"Refusing to {verb}, because the log does not verify. {problem} `litestar audit verify` tells more."
    )
