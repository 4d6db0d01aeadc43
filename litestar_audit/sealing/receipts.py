"""Receipts: notes that say which positions a purge or an erasure emptied. With a key they are signed."""

import re
from base64 import b64decode
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from litestar_audit.db.database import Span
from litestar_audit.sealing.checkpoints import ROOT
from litestar_audit.sealing.signing import split_note, to_base64

WHOLE = "entry"

_TEXT = re.compile(
    rf"litestar-audit receipt v1\nlog (\S+)\ntree (\d{{1,18}}) ({ROOT})\nrecorded-as (.+)\n"
    r"((?:removed [a-z]+(?: \d{1,18}-\d{1,18})+\n)+)",
    re.ASCII,
)

Spans = list[Span]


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
        match = _TEXT.fullmatch(split_note(note).text) if isinstance(note, str) else None
        if match is None:
            raise ValueError("it is not a receipt")
        origin, size, root, entry_id, removals = match.groups()
        removed = {
            what: [Span(*map(int, span.split("-"))) for span in spans]
            for _, what, *spans in map(str.split, removals.splitlines())
        }
        return cls(origin, int(size), b64decode(root), entry_id, removed)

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
        index = bisect_right(spans, position, key=lambda span: span.low)
        return index > 0 and position <= min(spans[index - 1].high, self.size)


def as_spans(positions: Iterable[int]) -> Spans:
    spans: Spans = []
    for position in sorted(positions):
        add_position(spans, position)
    return spans


def add_position(spans: Spans, position: int) -> None:
    """Extend `spans` with `position`, which must be above all that they hold."""
    if spans and spans[-1].high == position - 1:
        spans[-1] = Span(spans[-1].low, position)
    else:
        spans.append(Span(position, position))
