"""Finds the words of two texts, and the keys of two JSON values, that differ."""

import json
import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby
from typing import Any, NamedTuple

# A quoted word keeps its quotes, so that a change in one line of JSON starts and ends where a reader expects.
_TOKEN = re.compile(r'"\w+"|\w+|\s+|.', re.DOTALL)
# Matching takes cubic time at worst. With more pairs of tokens than this, everything between the common start
# and the common end is marked as one change.
_MAX_PAIRS = 250_000
# In a text of this many tokens or more, the commonest tokens do not start a match, which keeps repetitive
# text quick.
_MANY_TOKENS = 200
_ABSENT: Any = object()


class Piece(NamedTuple):
    text: str
    changed: bool = False


class _Member(NamedTuple):
    """An item of a JSON object or array, with the item that it is compared with."""

    label: str
    value: Any
    counterpart: Any


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, sort_keys=True, indent=indent)


class Differ:
    """Compares values, up to a limit of `pairs` of tokens in all. The fields of one entry share a Differ."""

    def __init__(self, pairs: int) -> None:
        self._pairs_left = pairs

    def words(self, old: str, new: str) -> tuple[list[Piece], list[Piece]]:
        """Split both texts into pieces, with the words that differ marked as changed."""
        before, after = _TOKEN.findall(old), _TOKEN.findall(new)
        removed, added = self._changed(before, after)
        return _phrases(before, removed), _phrases(after, added)

    def keys(self, old: Any, new: Any) -> tuple[list[Piece], list[Piece]]:
        """Write both values as indented JSON, in pieces, with the members that differ marked as changed."""
        return _merged(self._marked(old, new, "", "")), _merged(self._marked(new, old, "", ""))

    def _marked(self, value: Any, other: Any, key: str, indent: str) -> Iterator[Piece]:
        if isinstance(value, dict) and isinstance(other, dict) and value:
            opening, closing = "{", "}"
            members = [
                _Member(f"{to_json(name)}: ", value[name], other.get(name, _ABSENT)) for name in sorted(value)
            ]
        elif isinstance(value, list) and isinstance(other, list) and value:
            opening, closing = "[", "]"
            members = [
                _Member("", *pair) for pair in zip(value, self._counterparts(value, other), strict=True)
            ]
        else:
            changed = other is _ABSENT or to_json(value) != to_json(other)
            yield Piece(key + to_json(value, 2).replace("\n", f"\n{indent}"), changed)
            return
        yield Piece(key + opening)
        for number, member in enumerate(members):
            yield Piece(f"{',' if number else ''}\n{indent}  ")
            yield from self._marked(member.value, member.counterpart, member.label, f"{indent}  ")
        yield Piece(f"\n{indent}{closing}")

    def _counterparts(self, items: list[Any], others: list[Any]) -> list[Any]:
        if len(items) == len(others):
            return others
        changed, _ = self._changed(list(map(to_json, items)), list(map(to_json, others)))
        return [_ABSENT if is_changed else item for item, is_changed in zip(items, changed, strict=True)]

    def _changed(self, old: list[str], new: list[str]) -> tuple[list[bool], list[bool]]:
        head = common_length(old, new)
        tail = common_length(old[head:][::-1], new[head:][::-1])
        before, after = old[head : len(old) - tail], new[head : len(new) - tail]
        removed, added = (
            [False] * head + [True] * len(middle) + [False] * tail for middle in (before, after)
        )
        pairs = len(before) * len(after)
        if pairs <= min(_MAX_PAIRS, self._pairs_left):
            self._pairs_left -= pairs
            matcher = SequenceMatcher(str.isspace, before, after, autojunk=len(after) >= _MANY_TOKENS)
            for left, right, size in matcher.get_matching_blocks():
                removed[head + left : head + left + size] = [False] * size
                added[head + right : head + right + size] = [False] * size
        return removed, added


def common_length(old: Sequence[str], new: Sequence[str]) -> int:
    """Return the length of the start that both sequences share."""
    differing = (n for n, (left, right) in enumerate(zip(old, new, strict=False)) if left != right)
    return next(differing, min(len(old), len(new)))


def _phrases(tokens: list[str], changed: list[bool]) -> list[Piece]:
    """A space between two changed words joins them into one change."""
    return _merged(
        Piece(
            token,
            changed[n] or (token == " " and 0 < n < len(tokens) - 1 and changed[n - 1] and changed[n + 1]),
        )
        for n, token in enumerate(tokens)
    )


def _merged(pieces: Iterator[Piece]) -> list[Piece]:
    runs = groupby(pieces, key=lambda piece: piece.changed)
    return [Piece("".join(piece.text for piece in run), changed) for changed, run in runs]
