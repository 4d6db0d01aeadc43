"""Checks one line of a proof export or an archive. A ValueError gives the cause of a failure."""

import json
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.json_lines import load_json
from litestar_audit.integrity.proof_format import (
    Consistency,
    End,
    Header,
    PartProof,
    ProvedEntry,
    ProvedReceipt,
    parse_record,
    spell_line,
)
from litestar_audit.integrity.proof_paths import Tree, are_consistent, is_included
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.entry_checks import erased_parts
from litestar_audit.sealing.leaves import Parts, leaf_hash, texts_of
from litestar_audit.sealing.receipts import Receipt
from litestar_audit.sealing.signing import Keys, split_note

# These limits bound the memory that any input takes. docs/formats.md states them.
LONGEST_LINE = 32_000_000
MOST_TOKENS = 2_000_000
LONGEST_NOTE = 1_000_000

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[\]{},]', re.DOTALL)
# One signature in its only spelling, so that a note has no room for text that nobody signed.
_SIGNATURE = re.compile(r"\N{EM DASH} \S+ [A-Za-z0-9+/]{90}[AEIMQUYcgkosw048]=\n")
_ABSENT = object()


def read_line(text: str) -> Header | ProvedEntry | End:
    _require_few_tokens(text)
    if not text.startswith("{"):
        raise ValueError("it is not a JSON object, as each line of a proof export or an archive is")
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise ValueError("it is not UTF-8") from None
    if size > LONGEST_LINE:
        raise ValueError(f"it is longer than {LONGEST_LINE:,} bytes")
    try:
        record = load_json(text)
    except ValueError as error:
        raise ValueError(f"it is damaged or cut short: {error}") from error
    return parse_record(record)


def _require_few_tokens(text: str) -> None:
    if len(text) > MOST_TOKENS and next(islice(_TOKEN.finditer(text), MOST_TOKENS, None), None):
        raise ValueError(f"it holds more than {MOST_TOKENS:,} strings, brackets and commas")


def require_nothing_else(text: str, line: Header | ProvedEntry | End) -> None:
    """Require that `text` shows what was read from it, and so what is proved, to any reader of JSON."""
    if isinstance(line, ProvedEntry):
        _require_few_tokens(f"{line.row.changes}{line.row.metadata}")
    try:
        proved = spell_line(line)
    except (AuditStoreError, OverflowError) as error:
        raise ValueError("what was sealed cannot be read as an entry") from error
    if text == proved:
        return
    shown, expected = _load_exactly(text), _load_exactly(proved)
    for key in (*shown, *expected):
        if key not in expected:
            raise ValueError(f"it has the key {key[:60]!r}, which no proof covers")
        if shown.get(key, _ABSENT) != expected[key]:
            raise ValueError(f"its {key!r} differs from what is proved")


def _load_exactly(text: str) -> Any:
    # A number stays as it is spelled, because readers differ on whether 1, 1.0 and true are the same.
    keep = str.encode
    try:
        return json.loads(
            text, object_pairs_hook=_unique, parse_int=keep, parse_float=keep, parse_constant=keep
        )
    except RecursionError as error:
        raise ValueError("it is nested too deeply") from error


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"it has the key {key[:60]!r} twice")
        found[key] = value
    return found


class TrustedTree:
    """The tree of a checkpoint that one of the keys signed, against which entries are checked."""

    def __init__(self, note: str, keys: Keys) -> None:
        self._keys = keys
        self._require_signed("checkpoint", note)
        try:
            self.checkpoint = Checkpoint.parse(note)
        except ValueError as error:
            raise ValueError("its checkpoint cannot be read") from error
        self.note = note
        self._tree = Tree(self.checkpoint.size, self.checkpoint.root)
        self._last_receipt: tuple[ProvedReceipt, Receipt] | None = None

    def _require_signed(self, name: str, note: str) -> None:
        if len(note) > LONGEST_NOTE:
            raise ValueError(f"its {name} is longer than {LONGEST_NOTE:,} characters")
        if objection := self._keys.objection(note):
            raise ValueError(f"its {name} {objection}")
        if not _SIGNATURE.fullmatch(note, len(split_note(note).text) + 1):
            raise ValueError(f"its {name} does not end with exactly one signature")

    def consistent_trees(self, proofs: Sequence[Consistency]) -> set[Tree]:
        """This tree, and those that `proofs` show to be of the same history."""
        for proof in proofs:
            if not are_consistent(Tree(proof.size, proof.root), self._tree, proof.path):
                raise ValueError(f"its consistency proof for the tree of size {proof.size:,} is wrong")
        return {self._tree, *(Tree(proof.size, proof.root) for proof in proofs)}

    def check(self, entry: ProvedEntry) -> bytes:
        """Returns the entry's leaf hash."""
        row, proof = entry.row, entry.proof
        name = f"entry {str(row.id)[:60]}"
        if proof.actor and proof.actor.text is not None:
            raise ValueError(f"the proof of {name} has a text for the actor, which no hash covers")
        openings = Parts(_opening(proof.actor), _opening(proof.changes), _opening(proof.metadata))
        try:
            leaf = leaf_hash(row, proof.seq, texts_of(row), openings)
        except ValueError as error:
            raise ValueError(f"{name} was changed: a part of it was added or removed") from error
        if not is_included(leaf, proof.number, proof.path, self._tree):
            raise ValueError(f"{name} or its proof was changed: it is not in the checkpoint's tree")
        erased = erased_parts(openings)
        if proof.receipt and not erased:
            raise ValueError(f"{name} has a receipt, but no erased part")
        for part in erased:
            if not (proof.receipt and self._receipt(proof.receipt).covers(part, proof.number)):
                raise ValueError(f"{name} had its {part} removed without a receipt")
        return leaf

    def _receipt(self, proved: ProvedReceipt) -> Receipt:
        if self._last_receipt:
            last_proved, receipt = self._last_receipt
            if proved == last_proved:
                return receipt
        self._require_signed("receipt", proved.note)
        try:
            receipt = Receipt.parse(proved.note)
        except ValueError as error:
            raise ValueError("its receipt cannot be read") from error
        if receipt.origin != self.checkpoint.origin:
            raise ValueError("its receipt belongs to another log")
        if not are_consistent(Tree(receipt.size, receipt.root), self._tree, proved.path):
            raise ValueError("its receipt is not shown to be of the same history as the checkpoint")
        self._last_receipt = proved, receipt
        return receipt


def _opening(part: PartProof | None) -> bytes | None:
    if part is None:
        return None
    if (part.salt is None) == (part.erased is None):
        raise ValueError("each part in its proof must have either a salt or an erased digest")
    return part.salt or part.erased
