"""Prepares stored values and changes for display."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import groupby, islice
from typing import Any, Literal, NamedTuple

from litestar_audit.core.changes import PART_KEY, is_part
from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut

# Finds the words of two texts, and the keys of two JSON values, that differ.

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


# The list shows only this much of each entry, so that large entries do not make a large page.
BRIEF_FIELDS = 12
BRIEF_LENGTH = 160
# Words are marked only in text longer than this. Marking half of a price or a date would distract.
_LONG_TEXT = 30
_CONTEXT = 40
# These limit how many pairs of words are compared for one entry.
_BRIEF_MAX_PAIRS = 20_000
_WHOLE_MAX_PAIRS = 1_000_000


@dataclass(frozen=True)
class Value:
    kind: Literal["null", "empty", "masked", "text", "literal", "json"]
    pieces: list[Piece]
    # Whether the value was too long, so that only its start was stored.
    is_cut: bool = False
    # Whether the document was too long, so that only its changed keys were stored.
    is_part: bool = False
    # The label of a choice, or the name of the record that a foreign key points at.
    name: str | None = None
    # Whether the name is only the value in other letters, as "On Hold" does `on_hold`.
    name_says_all: bool = False
    # The history of the record that a foreign key points at.
    url: str | None = None


@dataclass(frozen=True)
class Change:
    """The change of one field. `old` is None if only one value is shown, as for a new record."""

    field: str
    old: Value | None
    new: Value
    # Whether the value is text that repeats the record id. A UUID would fill the list's one-line summary.
    is_key: bool = False
    # The search for the changes of this field.
    url: str | None = None


@dataclass(frozen=True)
class Changes:
    rows: list[Change]
    left_out: int

    @property
    def has_old(self) -> bool:
        return any(row.old for row in self.rows)


def shown(value: Any, brief: bool = False) -> Value:
    """Prepare a stored value for a template. `brief` shortens it for a list."""
    if value is None:
        return Value("null", [])
    if value == "":
        return Value("empty", [])
    if value == MASK:
        return Value("masked", [])
    if isinstance(value, str):
        whole = Value("text", [Piece(to_json(value) if value.isspace() else value)], is_cut(value))
    elif isinstance(value, dict | list):
        whole = Value("json", [Piece(to_json(value, None if brief else 2))])
    else:
        # Making a JSON encoder takes longer than all else here, and most literals are whole numbers.
        whole = Value("literal", [Piece(str(value) if type(value) is int else to_json(value))])
    return _shortened(whole) if brief else whole


def changes_of(entry: AuditEntry, brief: bool = False) -> Changes:
    """Prepare an entry's changes for a template, with differences marked. `brief` shortens them."""
    changes = entry.changes or {}
    # A record has no values before it is created or after it is deleted, so the missing side is left out
    # instead of being shown as NULL.
    lone, absent = ("old", "new") if entry.action == AuditAction.DELETE else ("new", "old")
    is_one_sided = entry.action in (AuditAction.CREATE, AuditAction.DELETE) and all(
        change[absent] in (None, MASK) for change in changes.values() if _is_pair(change)
    )
    differ = Differ(_BRIEF_MAX_PAIRS if brief else _WHOLE_MAX_PAIRS)
    rows = []
    for field, change in islice(changes.items(), BRIEF_FIELDS if brief else None):
        if not _is_pair(change):
            rows.append(Change(field, None, shown(change, brief)))
        elif is_one_sided:
            is_key = entry.record_id is not None and change[lone] == entry.record_id
            rows.append(Change(field, None, shown(change[lone], brief), is_key))
        else:
            old, new = change["old"], change["new"]
            compare = _brief_pair if brief else _whole_pair
            before, after = compare(_without_mark(old), _without_mark(new), differ)
            if is_part(old) or is_part(new):
                before, after = replace(before, is_part=is_part(old)), replace(after, is_part=is_part(new))
            rows.append(Change(field, before, after))
    return Changes(rows, len(changes) - len(rows))


def _without_mark(value: Any) -> Any:
    return {key: item for key, item in value.items() if key != PART_KEY} if is_part(value) else value


def _is_pair(change: Any) -> bool:
    return isinstance(change, dict) and change.keys() == {"old", "new"}


def _whole_pair(old: Any, new: Any, differ: Differ) -> tuple[Value, Value]:
    before, after = _distinguishable_pair(old, new, brief=False)
    if before.kind == after.kind == "json":
        removed, added = differ.keys(old, new)
    elif before.kind == after.kind == "text" and _is_worth_marking(old, new):
        removed, added = differ.words(old, new)
    else:
        return before, after
    return replace(before, pieces=removed), replace(after, pieces=added)


def _brief_pair(old: Any, new: Any, differ: Differ) -> tuple[Value, Value]:
    """Long values are shown from just before their first difference."""
    before, after = _distinguishable_pair(old, new, brief=True)
    if before.kind != after.kind or before.kind not in ("text", "json"):
        return before, after
    if before.kind == "json":
        old, new = to_json(old), to_json(new)
    elif not _is_worth_marking(old, new):
        return before, after
    start = common_length(old, new) - _CONTEXT
    if start > _CONTEXT and old != new and max(len(old), len(new)) > BRIEF_LENGTH:
        old, new = f"…{old[start:]}", f"…{new[start:]}"
    # Twice the shown length is compared, so that a word split by the cut is never seen marked as changed.
    removed, added = differ.words(old[: 2 * BRIEF_LENGTH], new[: 2 * BRIEF_LENGTH])
    return _shortened(replace(before, pieces=removed)), _shortened(replace(after, pieces=added))


def _is_worth_marking(old: str, new: str) -> bool:
    return max(len(old), len(new)) > _LONG_TEXT or old.split() == new.split()


def _distinguishable_pair(old: Any, new: Any, brief: bool) -> tuple[Value, Value]:
    """Prepare both values. If `"1"` became `1`, the text is quoted, so that the two do not look the same."""
    before, after = shown(old, brief), shown(new, brief)
    if before.pieces and before.pieces == after.pieces and before.kind != after.kind:
        before, after = (
            shown(to_json(side) if isinstance(side, str) else side, brief) for side in (old, new)
        )
    return before, after


def _shortened(value: Value) -> Value:
    kept: list[Piece] = []
    room = BRIEF_LENGTH
    for piece in value.pieces:
        if len(piece.text) > room:
            return replace(value, pieces=[*kept, Piece(f"{piece.text[:room]}…", piece.changed)])
        kept.append(piece)
        room -= len(piece.text)
    return value
