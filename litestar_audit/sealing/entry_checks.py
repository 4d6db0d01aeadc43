"""Checks single entries against their seals and the last checkpoint, and collects what is wrong."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass, field

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.db.database import Database, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.repository.protocols import SealCheck
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.leaves import PARTS, Parts, leaf_hash, texts_of
from litestar_audit.sealing.merkle_tree import HASH_BYTES
from litestar_audit.sealing.queries import (
    BatchSize,
    SealedRow,
    read_head,
    read_receipt_notes,
    read_sealed_by_id,
)
from litestar_audit.sealing.receipts import WHOLE, Receipt
from litestar_audit.sealing.signing import PUBLIC_KEYS_VARIABLE, Keys, split_note

MOST_LISTED = 100


@dataclass
class Findings:
    """Things of one kind that a verification found."""

    count: int = 0
    """How many there are."""
    listed: list[str] = field(default_factory=list)
    """The first hundred."""

    def add(self, text: str) -> None:
        """Count one more, and list it if there is room."""
        self.count += 1
        if len(self.listed) < MOST_LISTED:
            self.listed.append(text)


@dataclass
class Verification:
    """What `verify` returns. It is true if the log verifies."""

    size: int = 0
    """How many entries were ever sealed, the purged ones included."""
    signed: bool = False
    """Whether the checkpoints' signatures were required and checked."""
    purged: int = 0
    """How many entries were purged with a receipt."""
    erased: int = 0
    """How many entries had data erased with a receipt."""
    problems: Findings = field(default_factory=Findings)
    """Each sign of tampering, as a sentence."""
    unsealed: Findings = field(default_factory=Findings)
    """The ids of entries that have no seal yet. They are no failure."""
    late: Findings = field(default_factory=Findings)
    """The ids of entries sealed over ten minutes after their time, as imported ones are. They are no failure.
    """
    exceeded: Findings = field(default_factory=Findings)
    """The ids of purges and erasures that took more entries than they had counted, as one can while the app
    writes. They are no failure.
    """

    @property
    def ok(self) -> bool:
        """Whether no problem was found."""
        return self.problems.count == 0

    def __bool__(self) -> bool:
        return self.ok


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
    """Checks entries against their seals, for a verification and before a removal.

    It holds the receipts of one batch of rows at a time.
    """

    def __init__(self, database: Database, keys: Keys, origin: str | None, *, signed: bool) -> None:
        self._database = database
        self._keys = keys
        self._origin = origin
        self._signed = signed
        self.receipts: dict[str, Receipt] = {}
        self._receipt_errors: dict[str | None, str] = {}

    async def load(self, session: Session, rows: Sequence[SealedRow]) -> None:
        self.receipts, self._receipt_errors = {}, {}
        if not (wanted := {str(row.receipt_id) for row in rows if row.receipt_id is not None}):
            return
        for receipt_id, note in (await read_receipt_notes(self._database, session, wanted)).items():
            try:
                receipt = Receipt.parse(note)
            except ValueError:
                self._receipt_errors[receipt_id] = "cannot be read"
                continue
            if self._signed and (error := self._keys.signature_error(note)):
                self._receipt_errors[receipt_id] = error
            elif receipt.origin != self._origin:
                self._receipt_errors[receipt_id] = "belongs to another log"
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
        if error := self._receipt_errors.get(row.receipt_id):
            return f"{happened}, and the receipt for that {error}"
        receipt = None if row.receipt_id is None else self.receipts.get(row.receipt_id)
        return None if receipt and receipt.covers(what, row.position) else f"{happened} without a receipt"


_NOT_IN_TREE = "Its seal, or that of an entry sealed near it, does not match the last checkpoint."


async def check_seals(
    database: Database, session: Session, keys: Keys, entry_ids: Sequence[str]
) -> AsyncIterator[tuple[SealedRow, SealCheck]]:
    """Check a few entries all the way to the last checkpoint, for an entry's page and for an undo.

    Entries with no seal are left out. No sealer's work may become visible meanwhile.
    """
    checker: _SealChecker | None = None
    batch_size, done = BatchSize(2000), 0
    while done < len(entry_ids):
        ids = entry_ids[done : done + batch_size.rows]
        rows = await read_sealed_by_id(database, session, ids)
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
        if keys.trusted and (error := keys.signature_error(note)):
            self._at_best = SealCheck("distrusted", cause=f"The last checkpoint {error}.")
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
