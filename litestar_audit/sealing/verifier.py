"""Recomputes the tree from the entries, in short reads that hold up no writer."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from hashlib import sha256
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.entry import ERASE, LOG_MODEL, PURGE, AuditOutcome
from litestar_audit.db.database import Database, Row, Session
from litestar_audit.removal.entries import matched_in
from litestar_audit.sealing.checkpoints import Checkpoint, split_saved
from litestar_audit.sealing.entry_checks import MOST_LISTED, EntryChecker, Verification
from litestar_audit.sealing.merkle_tree import Frontier
from litestar_audit.sealing.queries import (
    BatchSize,
    Head,
    SealedRow,
    is_any_purged,
    read_checkpoints,
    read_head,
    read_ids_outside_tree,
    read_next_position,
    read_sealed_between,
    read_sealed_by_id,
)
from litestar_audit.sealing.receipts import WHOLE, Receipt
from litestar_audit.sealing.signing import Keys, PublicKey, RetiredKey, split_note
from litestar_audit.sealing.unsealed import walk_unsealed

# A run counts its entries before it is recorded, and also takes those that are committed in between.
# An entry that was sealed this long before the record cannot be one of those.
_SETTLED = timedelta(minutes=10)


class _Run(NamedTuple):
    """What the entry of a purge or an erasure says: when it was, and how many entries it had counted."""

    time: datetime
    matched: int


class RemovalRecords:
    """Checks receipts against the entries that record their removals, so that no removal goes unrecorded.

    It serves one verification. A run that crashed has removed fewer entries than it counted, or none.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._checked: set[str] = set()
        self._runs: dict[str, _Run] = {}
        self._removed: Counter[str] = Counter()
        self._settled: Counter[str] = Counter()

    async def check(self, session: Session, receipts: Mapping[str, Receipt]) -> list[str]:
        """A sentence for each receipt that disagrees with its entry, unless it was checked before."""
        if not (new := {id: receipt for id, receipt in receipts.items() if id not in self._checked}):
            return []
        self._checked.update(new)
        rows = await read_sealed_by_id(
            self._database, session, {receipt.entry_id for receipt in new.values()}
        )
        records = {row.entry_id: row for row in rows if type(row.position) is int}
        problems = []
        for receipt_id, receipt in new.items():
            last = max(span.high for spans in receipt.removed.values() for span in spans)
            action = PURGE if WHOLE in receipt.removed else ERASE
            record, fault = records.get(receipt.entry_id), None
            # A record that was purged, and then imported from an archive, is sealed again beyond the tree.
            if record is None or record.position > receipt.size:
                if not await is_any_purged(session, last, receipt.size):
                    fault = "is not in the receipt's tree, and was not purged"
            elif record.entry is None or (record.entry.action, record.entry.model_name) != (
                action,
                LOG_MODEL,
            ):
                fault = f"is no {action} entry"
            elif record.entry.outcome == AuditOutcome.DENIED:
                fault = "was refused"
            elif record.position <= last:
                fault = f"was sealed before position {last:,}, which the receipt lists"
            elif run := _run_in(record.entry):
                self._runs[receipt.entry_id] = run
            if fault:
                problems.append(
                    f"Receipt {receipt_id} is recorded as entry {receipt.entry_id}, which {fault}."
                )
        return problems

    def count(self, receipt: Receipt, sealed_at: datetime) -> None:
        """Count one entry whose seal names `receipt`."""
        if run := self._runs.get(receipt.entry_id):
            self._removed[receipt.entry_id] += 1
            self._settled[receipt.entry_id] += run.time - sealed_at > _SETTLED

    def problems(self) -> Iterator[str]:
        """A sentence for each run whose receipts cover more than it can have removed."""
        for entry_id, run in self._runs.items():
            if self._settled[entry_id] > run.matched:
                yield (
                    f"The receipts that are recorded as entry {entry_id} cover {self._removed[entry_id]:,} "
                    f"entries, but it counted {run.matched:,}."
                )

    def exceeded(self) -> Iterator[str]:
        """The ids of the runs whose surplus may have been committed while they ran."""
        return (id for id, run in self._runs.items() if self._settled[id] <= run.matched < self._removed[id])


def _run_in(entry: EntryRow) -> _Run | None:
    """None if the count was erased or masked. The walk through the log reports an entry that is damaged."""
    try:
        time, matched = (
            datetime.fromisoformat(entry.timestamp),
            matched_in(json.loads(entry.metadata or "{}")),
        )
    except (ValueError, TypeError, RecursionError):
        return None
    return _Run(time, matched) if matched is not None and time.tzinfo else None


LATE = timedelta(minutes=10)
OnProgress = Callable[[int, int], None]
OnBatch = Callable[[Sequence[SealedRow], Mapping[str, Receipt]], None]


class Verifier:
    """Verifies the log once.

    `on_batch` gets the very rows and receipts that were checked. Read again, they might have been changed.
    """

    def __init__(self, database: Database, keys: Keys, *, on_batch: OnBatch | None = None) -> None:
        self._on_batch = on_batch
        self._database = database
        self._keys = keys
        self._report = Verification()
        self._problem = self._report.problems.add
        self._records = RemovalRecords(database)
        self._frontier = Frontier()
        self._position = 0
        self._origin: str | None = None
        self._signed_from: int | None = None
        # Roots that saved checkpoints and receipts claim, by size, with the claimant's name.
        self._claims: dict[int, dict[bytes, str]] = {}
        # The entries since the last checkpoint: the first position, and a few ids.
        self._stretch_start = 1
        self._stretch_ids: list[str] = []
        # The hash of the checkpoints' texts so far and the size of the last, which a retired key pins.
        self._checkpoints_hash = sha256()
        self._checkpoints_size = 0
        self._unmet_pins = [retired for retired in keys.retired if retired.size]
        self.head = Head(0, None, None, None, 0)

    async def run(self, saved: str | None = None, on_progress: OnProgress | None = None) -> Verification:
        report = self._report
        saved_notes = (
            [(note, Checkpoint.parse(note)) for note in split_saved(saved)] if saved is not None else []
        )
        async with self._database.read(None) as session:
            self.head = await read_head(session)
            # The walk starts at position 1, so it would miss these seals, whose entries look sealed.
            for entry_id in await read_ids_outside_tree(session, MOST_LISTED):
                self._problem(f"Entry {entry_id} has a seal that is outside the tree.")
        self._read_head()
        if report.signed and not self._keys.trusted:
            self._problem(f"The last checkpoint {self._keys.signature_error(self.head.note)}.")
            return report
        for note, checkpoint in saved_notes:
            self._expect_saved(note, checkpoint)
        checker = EntryChecker(self._database, self._keys, self._origin, signed=report.signed)
        batch_size = BatchSize(2000)
        while self._position < report.size:
            batch_size.learn([row.entry for row in await self._read_batch(checker, batch_size.rows)])
            if on_progress:
                on_progress(self._position, report.size)
        for size, claims in sorted(self._claims.items()):
            for name in claims.values():
                self._problem(
                    f"{name} covers {size:,} entries, but the log ends at {self._position:,}: "
                    "its end was removed, or an older backup was restored."
                )
        for problem in self._records.problems():
            self._problem(problem)
        for entry_id in self._records.exceeded():
            report.exceeded.add(entry_id)
        for retired in self._unmet_pins:
            self._problem(
                f"The checkpoints up to position {retired.size:,} are not those that existed when the key "
                f"{retired.public.label} was retired: they were rewritten or removed, or this is another "
                "log. A retired key belongs only in the settings of the log that retired it."
            )
        async for unsealed in walk_unsealed(self._database):
            for entry in unsealed:
                report.unsealed.add(entry.id)
        return report

    def pin(self, key: PublicKey) -> RetiredKey:
        """`key`, limited to the checkpoints that the run has checked."""
        return RetiredKey(key, self._checkpoints_size, self._checkpoints_hash.digest())

    def _read_head(self) -> None:
        head, report = self.head, self._report
        report.size = max(head.size, head.last_position)
        if head.last_position > head.size:
            self._problem(f"No checkpoint covers positions {head.size + 1:,} to {head.last_position:,}.")
        if head.note is None:
            return
        try:
            last = Checkpoint.parse(head.note)
        except ValueError:
            # The walk reports an unreadable checkpoint when it reaches it.
            return
        self._origin = last.origin
        report.signed = bool(self._keys.trusted or last.signed_from or split_note(head.note).signatures)
        if report.signed:
            self._signed_from = min(last.signed_from or head.size, head.size)

    def _expect_saved(self, note: str, checkpoint: Checkpoint) -> None:
        name = f"The saved checkpoint of {checkpoint.time:%Y-%m-%d %H:%M:%S} UTC"
        is_checked = self._keys.trusted and split_note(note).signatures
        if is_checked and (error := self._keys.signature_error(note, in_tree_at=checkpoint.size)):
            self._problem(f"{name} {error}.")
        elif self._origin not in (None, checkpoint.origin):
            self._problem(f"{name} is of another log, or this one was sealed anew from the start.")
        else:
            self._claims.setdefault(checkpoint.size, {})[checkpoint.root] = name

    async def _read_batch(self, checker: EntryChecker, count: int) -> Sequence[SealedRow]:
        low, high = self._position, min(self._position + count, self._report.size)
        async with self._database.read(None) as session:
            rows = await read_sealed_between(self._database, session, low, high)
            if not rows:
                high = min(self._report.size, (await read_next_position(session, low) or 2**63) - 1)
            checkpoints = await read_checkpoints(session, low, high if rows else low)
            await checker.load(session, rows)
            for problem in await self._records.check(session, checker.receipts):
                self._problem(problem)
            if checker.receipts:
                # A removal that ran meanwhile may name a tree that is larger than the one first seen.
                present = (await read_head(session)).size
                for receipt in checker.receipts.values():
                    claims = self._claims.setdefault(receipt.size, {})
                    claims.setdefault(receipt.root, f"The receipt of entry {receipt.entry_id}")
                    self._report.size = max(self._report.size, min(receipt.size, present))
        self._walk(rows, self._believed(checkpoints, high), checker)
        if self._on_batch:
            self._on_batch(rows, checker.receipts)
        if self._position < high:
            self._missing(high + 1)
        return rows

    def _believed(self, rows: Sequence[Row], high: int) -> Iterator[tuple[Checkpoint, object]]:
        for size, note, frontier in rows:
            try:
                checkpoint = Checkpoint.parse(note)
            except ValueError:
                if size <= high:
                    self._problem(f"The checkpoint of size {size:,} cannot be read.")
                continue
            if size <= high and (error := self._checkpoint_error(size, note, checkpoint)):
                start = f"{self._stretch_start:,}"
                self._problem(f"The checkpoint for positions {start} to {size:,} {error}.")
            if size <= high:
                self._meet_pins(size, note)
            if checkpoint.size == size:
                yield checkpoint, frontier

    def _meet_pins(self, size: int, note: str) -> None:
        self._checkpoints_hash.update(split_note(note).text.encode())
        self._checkpoints_size = size
        self._unmet_pins = [retired for retired in self._unmet_pins if retired != self.pin(retired.public)]

    def _checkpoint_error(self, size: int, note: str, checkpoint: Checkpoint) -> str | None:
        if (checkpoint.origin, checkpoint.size) != (self._origin or checkpoint.origin, size):
            return "belongs to another log or another size"
        if self._signed_from is not None and (size >= self._signed_from or checkpoint.signed_from):
            # Retiring a key ends with a checkpoint by its successor, so the last is never a retired key's.
            return self._keys.signature_error(note, in_tree_at=None if size == self.head.size else size)
        return None

    def _walk(
        self,
        rows: Sequence[SealedRow],
        checkpoints: Iterator[tuple[Checkpoint, object]],
        checker: EntryChecker,
    ) -> None:
        report, claims = self._report, self._claims
        due, stored, late_before = 0, None, ""
        checkpoint: Checkpoint | None = None
        for row in rows:
            position = row.position
            if position != self._position + 1:
                self._missing(position)
            while due < position:
                checkpoint, stored = next(checkpoints, (None, None))
                due = checkpoint.size if checkpoint else 2**63
                late_before = str(checkpoint.time - LATE) if checkpoint else ""
            self._position = position
            self._frontier.append(row.leaf_hash if type(row.leaf_hash) is bytes else b"")
            if len(self._stretch_ids) < 5 and row.entry_id is not None:
                self._stretch_ids.append(str(row.entry_id))
            if fault := checker.fault(row):
                name = "The entry" if row.entry_id is None else f"Entry {row.entry_id}"
                self._problem(f"{name} at position {position:,} {fault}.")
            elif row.entry is None:
                report.purged += 1
            else:
                report.erased += row.receipt_id is not None
                if row.entry.timestamp < late_before:
                    report.late.add(row.entry.id)
            if row.receipt_id and checkpoint and (receipt := checker.receipts.get(row.receipt_id)):
                self._records.count(receipt, checkpoint.time)
            if position in claims:
                self._compare_claims()
            if position == due and checkpoint:
                self._compare(checkpoint, stored)
        for _ in checkpoints:
            # The iterator checks the signature of each checkpoint as it yields it.
            pass

    def _missing(self, next_present: int) -> None:
        self._problem(
            f"Positions {self._position + 1:,} to {next_present - 1:,} were deleted with their seals."
        )
        self._position = next_present - 1

    def _compare_claims(self) -> None:
        for root, name in self._claims.pop(self._position).items():
            if root != self._frontier.root():
                self._problem(
                    f"{name} does not match: the log up to position {self._position:,} was rewritten."
                )

    def _compare(self, checkpoint: Checkpoint, stored: object) -> None:
        if checkpoint.root != self._frontier.root():
            self._problem(
                f"Positions {self._stretch_start:,} to {checkpoint.size:,} do not match their checkpoint: "
                f"they were rewritten or reordered. They begin with {', '.join(self._stretch_ids)}."
            )
            # Going on from the checkpoint keeps one fault from condemning all that follows.
            self._frontier = Frontier.restore(checkpoint.size, stored, checkpoint.root) or self._frontier
        elif checkpoint.size == self.head.size and bytes(self._frontier) != stored:
            self._problem("The tree stored with the last checkpoint was changed, so sealing cannot go on.")
        self._stretch_start, self._stretch_ids = checkpoint.size + 1, []
