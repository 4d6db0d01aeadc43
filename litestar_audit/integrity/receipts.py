"""Receipts: notes that say which positions a purge or an erasure emptied. With a key they are signed."""

import re
from base64 import b64decode
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from litestar_audit.integrity.checkpoints import ROOT
from litestar_audit.integrity.signing import split_note, to_base64

WHOLE = "entry"

_TEXT = re.compile(
    rf"litestar-audit receipt v1\nlog (\S+)\ntree (\d{{1,18}}) ({ROOT})\nrecorded-as (.+)\n"
    r"((?:removed [a-z]+(?: \d{1,18}-\d{1,18})+\n)+)",
    re.ASCII,
)

Spans = list[tuple[int, int]]


@dataclass(frozen=True)
class Receipt:
    origin: str
    # The tree that the positions belong to, so that the receipt is of no use in a forked log.
    size: int
    root: bytes
    entry_id: str
    # For WHOLE or for a part of the entries, the positions that now lack it.
    removed: dict[str, Spans]

    @classmethod
    def parse(cls, note: object) -> Self:
        match = _TEXT.fullmatch(split_note(note)[0]) if isinstance(note, str) else None
        if match is None:
            raise ValueError("it is not a receipt")
        removed = {
            line.split()[1]: [(int(low), int(high)) for low, high in re.findall(r"(\d+)-(\d+)", line)]
            for line in match[5].splitlines()
        }
        return cls(match[1], int(match[2]), b64decode(match[3]), match[4], removed)

    def text(self) -> str:
        lines = [
            "litestar-audit receipt v1",
            f"log {self.origin}",
            f"tree {self.size} {to_base64(self.root)}",
            f"recorded-as {self.entry_id}",
        ]
        for what, spans in self.removed.items():
            lines.append(f"removed {what} {' '.join(f'{low}-{high}' for low, high in spans)}")
        return "".join(f"{line}\n" for line in lines)

    def covers(self, what: str, position: int) -> bool:
        spans = self.removed.get(what, [])
        index = bisect_right(spans, position, key=lambda span: span[0])
        return index > 0 and position <= min(spans[index - 1][1], self.size)


def as_spans(positions: Iterable[int]) -> Spans:
    spans: Spans = []
    for position in sorted(positions):
        if spans and spans[-1][1] == position - 1:
            spans[-1] = (spans[-1][0], position)
        else:
            spans.append((position, position))
    return spans
