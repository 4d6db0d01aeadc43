"""Checks a whole proof export or archive, a line at a time, with only public keys."""

import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from hashlib import sha256
from typing import TextIO

from litestar_audit.integrity.proof_format import Consistency, End, Header, ProvedEntry
from litestar_audit.integrity.proof_lines import LONGEST_LINE, TrustedTree, read_line, require_nothing_else
from litestar_audit.integrity.proof_paths import Tree
from litestar_audit.sealing.checkpoints import Checkpoint, split_saved
from litestar_audit.sealing.signing import Keys, split_note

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
    """`saved` holds checkpoints that were kept elsewhere. Raises ValueError if they cannot be believed."""
    checkpoints = [] if saved is None else [_saved_checkpoint(note, keys) for note in split_saved(saved)]
    # A database without a name spills to a temporary file, so memory does not grow with the lines.
    with closing(sqlite3.connect("")) as seen:
        return _FileChecker(keys, checkpoints, seen).run(file)


def _saved_checkpoint(note: str, keys: Keys) -> Checkpoint:
    checkpoint = Checkpoint.parse(note)
    if split_note(note).signatures and (objection := keys.objection(note, in_tree_at=checkpoint.size)):
        raise ValueError(f"{_name(checkpoint)} {objection}")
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
