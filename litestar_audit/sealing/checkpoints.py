"""Checkpoints: notes that state the size and the root of the tree."""

import re
from base64 import b64decode
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from litestar_audit.sealing.signing import SIGNATURE_MARK, split_note, to_base64

ORIGIN_PREFIX = "litestar-audit/"
ROOT = r"[A-Za-z0-9+/]{43}="

# Later versions may add lines at the end.
_TEXT = re.compile(
    rf"({ORIGIN_PREFIX}\S+)\n([1-9]\d{{0,17}})\n({ROOT})\n"
    r"time ([12]\S+\+00:00)\n(?:signed-from (\d{1,18})\n)?(?:.+\n)*",
    re.ASCII,
)


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes
    time: datetime
    # The size of the first signed checkpoint. None in a log that is not signed.
    signed_from: int | None

    @classmethod
    def parse(cls, note: object) -> Self:
        match = _TEXT.fullmatch(split_note(note).text) if isinstance(note, str) else None
        if match is None:
            raise ValueError("it is not a checkpoint of litestar-audit")
        origin, size, root, time, signed_from = match.groups()
        first_signed = None if signed_from is None else int(signed_from)
        return cls(origin, int(size), b64decode(root), datetime.fromisoformat(time), first_signed)

    def text(self) -> str:
        lines = [self.origin, self.size, to_base64(self.root), f"time {self.time.isoformat('T', 'seconds')}"]
        if self.signed_from is not None:
            lines.append(f"signed-from {self.signed_from}")
        return "".join(f"{line}\n" for line in lines)


def split_saved(text: str) -> list[str]:
    """The notes in a file that one or more checkpoints were written or pasted to."""
    notes: list[list[str]] = []
    for line in filter(None, map(str.strip, text.removeprefix("\ufeff").splitlines())):
        if line.startswith(ORIGIN_PREFIX) or not notes:
            notes.append([])
        is_first_signature = _is_signature(line) and not any(map(_is_signature, notes[-1]))
        if _is_signature(line):
            line = SIGNATURE_MARK + line.partition(" ")[2]
        notes[-1] += ["", line] if is_first_signature else [line]
    if not notes:
        raise ValueError("it holds no checkpoint")
    return ["\n".join(lines) + "\n" for lines in notes]


def _is_signature(line: str) -> bool:
    # A signature is not told by its leading dash, which a wrong code page can mangle and nothing signs.
    return re.fullmatch(r"\S+ \S+ [A-Za-z0-9+/]{90,}={0,2}", line) is not None
