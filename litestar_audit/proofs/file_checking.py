"""Checks a whole proof export or archive, a line at a time, with only public keys."""

import json
import re
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import islice
from typing import Any, NamedTuple, TextIO

from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.json_lines import load_json
from litestar_audit.proofs.file_format import (
    Consistency,
    End,
    Header,
    PartProof,
    ProvedEntry,
    ProvedReceipt,
    format_line,
    parse_record,
)
from litestar_audit.sealing.checkpoints import Checkpoint, split_saved
from litestar_audit.sealing.entry_checks import erased_parts
from litestar_audit.sealing.leaves import Parts, leaf_hash, texts_of
from litestar_audit.sealing.merkle_tree import hash_children
from litestar_audit.sealing.receipts import Receipt
from litestar_audit.sealing.signing import Keys, split_note

# The inclusion and consistency proofs of RFC 6962, checked with no access to the tree


class Tree(NamedTuple):
    size: int
    root: bytes


def is_included(leaf_hash: bytes, position: int, path: Sequence[bytes], tree: Tree) -> bool:
    """Whether `path` leads from the leaf at `position`, counted from 1, to the tree's root."""
    if not 1 <= position <= tree.size:
        return False
    sides = list(_siblings_are_left(position - 1, tree.size - 1))
    if len(sides) != len(path):
        return False
    node = leaf_hash
    for sibling, is_left in zip(path, sides, strict=True):
        node = hash_children(sibling, node) if is_left else hash_children(node, sibling)
    return node == tree.root


def are_consistent(one: Tree, other: Tree, path: Sequence[bytes]) -> bool:
    """Whether `path` shows that the larger of the two trees begins with the leaves of the smaller."""
    old, new = sorted((one, other))
    if old.size == new.size or old.size < 1:
        return old == new and not path
    # The proof starts at the last perfect subtree of the old tree, and omits it if it is that whole tree.
    height = (old.size & -old.size).bit_length() - 1
    nodes = [old.root, *path] if old.size.bit_count() == 1 else path
    sides = list(_siblings_are_left((old.size - 1) >> height, (new.size - 1) >> height))
    if len(nodes) != len(sides) + 1:
        return False
    start, *siblings = nodes
    old_root = new_root = start
    for sibling, is_left in zip(siblings, sides, strict=True):
        if is_left:
            old_root, new_root = hash_children(sibling, old_root), hash_children(sibling, new_root)
        else:
            new_root = hash_children(new_root, sibling)
    return (old_root, new_root) == (old.root, new.root)


def _siblings_are_left(index: int, last_index: int) -> Iterator[bool]:
    """For each sibling on the way from a node up to the root, whether it lies to the left."""
    while last_index:
        if index & 1 or index < last_index:
            yield bool(index & 1)
        index, last_index = index >> 1, last_index >> 1


# Single lines of a proof export or an archive. A ValueError gives the cause of a failure.

# These limits bound the memory that any input takes. docs/formats.md states them.
LONGEST_LINE = 32_000_000
MOST_TOKENS = 2_000_000
LONGEST_NOTE = 1_000_000

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[\]{},]', re.DOTALL)
# Matches exactly one signature, in its canonical form, so that a note can hold no unsigned text.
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
        proved = format_line(line)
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
    # A number stays as it is written, because readers differ on whether 1, 1.0 and true are the same.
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
        if error := self._keys.signature_error(note):
            raise ValueError(f"its {name} {error}")
        if not _SIGNATURE.fullmatch(note, len(split_note(note).text) + 1):
            raise ValueError(f"its {name} does not end with exactly one signature")

    def consistent_trees(self, proofs: Sequence[Consistency]) -> set[Tree]:
        """This tree, and those that `proofs` show to be of the same history."""
        for proof in proofs:
            if not are_consistent(Tree(proof.size, proof.root), self._tree, proof.path):
                raise ValueError(f"its consistency proof for the tree of size {proof.size:,} is wrong")
        return {self._tree, *(Tree(proof.size, proof.root) for proof in proofs)}

    def check(self, entry: ProvedEntry) -> bytes:
        """Check one entry against the tree, and return its leaf hash."""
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


MOST_PROBLEMS = 20
MOST_LOGS = 20
_LONGEST_CAUSE = 400
# This much of a hash tells the logs and the leaves of one file apart.
_KEPT_BYTES = 16


@dataclass
class Problem:
    """One cause, and the run of lines that fail by it."""

    first_line: int
    last_line: int
    cause: str

    def __str__(self) -> str:
        if self.first_line == self.last_line:
            return f"Line {self.first_line}: {self.cause}."
        return f"Line {self.first_line}, and each up to line {self.last_line}: {self.cause}."


@dataclass
class ProvedLog:
    """The largest checkpoint that a file holds of one log, and how many of its entries are proved."""

    checkpoint: Checkpoint
    note: str
    entries: int = 0


@dataclass
class FileReport:
    is_export: bool = False
    # By origin. An export has one log, and an archive may have been appended to by several.
    logs: dict[str, ProvedLog] = field(default_factory=dict)
    # The proved entries that have an erased part.
    erased: int = 0
    # The lines of an archive that hold an earlier line's entry, because a purge was run again.
    repeated: int = 0
    # What an export says that it left out. Nothing proves this number.
    unsealed: int = 0
    problems: list[Problem] = field(default_factory=list)
    is_read_to_end: bool = False

    @property
    def entries(self) -> int:
        return sum(log.entries for log in self.logs.values())

    @property
    def ok(self) -> bool:
        return not self.problems


def check_file(file: TextIO, keys: Keys, saved: str | None = None) -> FileReport:
    """Check every line of a file.

    `saved` holds checkpoints that were kept elsewhere. Raises ValueError if they cannot be believed.
    """
    checkpoints = [] if saved is None else [_saved_checkpoint(note, keys) for note in split_saved(saved)]
    # A database without a name spills to a temporary file, so memory does not grow with the lines.
    with closing(sqlite3.connect("")) as seen:
        return _FileChecker(keys, checkpoints, seen).run(file)


def _saved_checkpoint(note: str, keys: Keys) -> Checkpoint:
    checkpoint = Checkpoint.parse(note)
    if split_note(note).signatures and (error := keys.signature_error(note, in_tree_at=checkpoint.size)):
        raise ValueError(f"{_name(checkpoint)} {error}")
    return checkpoint


def _name(saved: Checkpoint) -> str:
    return f"the saved checkpoint of {saved.time:%Y-%m-%d %H:%M:%S} UTC"


class _FileChecker:
    def __init__(self, keys: Keys, saved: Sequence[Checkpoint], seen: sqlite3.Connection) -> None:
        self._keys = keys
        self._saved = saved
        self._seen = seen
        seen.execute(
            "CREATE TABLE seen (log, position, size, leaf, PRIMARY KEY (log, position, size)) WITHOUT ROWID"
        )
        self._report = FileReport()
        self._tree: TrustedTree | None = None
        # The lines so far that are not blank.
        self._lines = 0
        self._has_ended = False

    def run(self, file: TextIO) -> FileReport:
        report, number = self._report, 0
        while len(report.problems) < MOST_PROBLEMS:
            number += 1
            try:
                text = file.readline(LONGEST_LINE + 1)
            except (EOFError, OSError, UnicodeError, zlib.error) as error:
                self._fail(number, f"the file is damaged or cut short here or soon after ({error})")
                break
            if len(text) > LONGEST_LINE:
                self._fail(number, f"it is longer than {LONGEST_LINE:,} bytes")
                break
            if not text:
                self._finish(number)
                break
            if text := text.strip(" \t\r\n\ufeff\x1a"):
                self._lines += 1
                try:
                    self._check_line(text)
                except ValueError as error:
                    self._fail(number, str(error))
                if report.is_export and self._tree is None:
                    # Without the header's checkpoint, no later line can be judged.
                    break
        return report

    def _finish(self, number: int) -> None:
        self._report.is_read_to_end = True
        if not self._lines:
            self._fail(1, "the file is empty")
        elif self._report.is_export and not self._has_ended:
            self._fail(number, "the export's last line is missing, so it was cut short")

    def _fail(self, number: int, cause: str) -> None:
        problems = self._report.problems
        if len(cause) > _LONGEST_CAUSE:
            cause = f"{cause[:_LONGEST_CAUSE]}..."
        if problems and (problems[-1].last_line, problems[-1].cause) == (number - 1, cause):
            problems[-1].last_line = number
        else:
            problems.append(Problem(number, number, cause))

    def _check_line(self, text: str) -> None:
        if self._has_ended:
            raise ValueError("it follows the export's last line")
        line = read_line(text)
        if isinstance(line, ProvedEntry):
            tree = self._tree_of(line)
            leaf = tree.check(line)
            require_nothing_else(text, line)
            self._count(line, leaf, tree)
        else:
            if isinstance(line, Header):
                self._begin(line)
            else:
                self._end(line)
            require_nothing_else(text, line)

    def _begin(self, header: Header) -> None:
        if self._lines > 1:
            raise ValueError("it begins an export in the middle of the file")
        self._report.is_export = True
        self._log_of(self._trust(header.checkpoint, header.consistency))

    def _end(self, end: End) -> None:
        if not self._report.is_export:
            raise ValueError("it ends an export whose first line is missing")
        self._has_ended = True
        self._report.unsealed = end.unsealed
        if end.entries != (between := self._lines - 2):
            raise ValueError(f"it counts {end.entries:,} lines of entries, but the export has {between:,}")

    def _tree_of(self, entry: ProvedEntry) -> TrustedTree:
        proof = entry.proof
        if self._report.is_export and self._tree:
            if proof.checkpoint is not None or proof.consistency:
                raise ValueError("it is a line of an archive, inside an export")
            return self._tree
        if proof.checkpoint is None:
            raise ValueError("it has no checkpoint: the export's first line is missing")
        return self._trust(proof.checkpoint, proof.consistency)

    def _trust(self, note: str, consistency: Sequence[Consistency]) -> TrustedTree:
        tree = self._tree if self._tree and self._tree.note == note else TrustedTree(note, self._keys)
        consistent = tree.consistent_trees(consistency)
        for saved in self._saved:
            if saved.origin != tree.checkpoint.origin:
                raise ValueError(f"it is of another log than {_name(saved)}")
            if Tree(saved.size, saved.root) in consistent:
                continue
            if any(other.size == saved.size for other in consistent):
                raise ValueError(f"it contradicts {_name(saved)}: the log was rewritten")
            raise ValueError(
                f"it has no proof that leads to {_name(saved)}. An export must be given that checkpoint"
            )
        self._tree = tree
        return tree

    def _log_of(self, tree: TrustedTree) -> ProvedLog:
        logs, checkpoint = self._report.logs, tree.checkpoint
        if checkpoint.origin not in logs and len(logs) == MOST_LOGS:
            raise ValueError(f"the file holds entries of more than {MOST_LOGS} logs")
        log = logs.setdefault(checkpoint.origin, ProvedLog(checkpoint, tree.note))
        if checkpoint.size > log.checkpoint.size:
            log.checkpoint, log.note = checkpoint, tree.note
        return log

    def _count(self, entry: ProvedEntry, leaf: bytes, tree: TrustedTree) -> None:
        log, position = self._log_of(tree), entry.proof.number
        place = sha256(tree.checkpoint.origin.encode()).digest()[:_KEPT_BYTES], position
        sql = "SELECT leaf FROM seen WHERE log = ? AND position = ?"
        [earlier] = self._seen.execute(sql, place).fetchone() or [None]
        if earlier not in (None, leaf[:_KEPT_BYTES]):
            raise ValueError(
                f"an earlier line has another entry at position {position:,}, "
                "so the log was rewritten or an older backup was restored"
            )
        # A purge that is run again has a later checkpoint, so only a copied line has the same one.
        added = self._seen.execute(
            "INSERT OR IGNORE INTO seen VALUES (?, ?, ?, ?)",
            (*place, tree.checkpoint.size, leaf[:_KEPT_BYTES]),
        )
        if not added.rowcount:
            raise ValueError(f"it repeats entry {entry.row.id}")
        if earlier:
            self._report.repeated += 1
        else:
            log.entries += 1
            self._report.erased += entry.proof.receipt is not None
