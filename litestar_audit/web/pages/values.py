"""Prepares stored values and changes for display."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut
from litestar_audit.web.pages.diff import Differ, Piece, to_json

# What a list of entries shows of each, so that its size does not depend on theirs.
BRIEF_FIELDS = 12
BRIEF_LENGTH = 160
# Shorter values are read at a glance, and half a marked price or date would only distract.
_LONG_TEXT = 30
_CONTEXT = 40


@dataclass(frozen=True)
class Value:
    kind: Literal["null", "empty", "masked", "text", "literal", "json"]
    pieces: list[Piece]
    # The store kept only the start of it.
    is_cut: bool = False


@dataclass(frozen=True)
class Change:
    """`old` is None where there is only one value to show."""

    field: str
    old: Value | None
    new: Value


@dataclass(frozen=True)
class Changes:
    rows: list[Change]
    left_out: int

    @property
    def has_old(self) -> bool:
        return any(row.old for row in self.rows)


def shown(value: Any, brief: bool = False) -> Value:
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
        whole = Value("literal", [Piece(to_json(value))])
    return _shortened(whole) if brief else whole


def changes_of(entry: AuditEntry, brief: bool = False) -> Changes:
    changes = entry.changes or {}
    # A record has no values before it is created or after it is deleted: that side is not NULL.
    lone, absent = ("old", "new") if entry.action == AuditAction.DELETE else ("new", "old")
    is_one_sided = entry.action in (AuditAction.CREATE, AuditAction.DELETE) and all(
        change[absent] in (None, MASK) for change in changes.values() if _is_pair(change)
    )
    differ = Differ()
    rows = []
    for field, change in islice(changes.items(), BRIEF_FIELDS if brief else None):
        if not _is_pair(change):
            rows.append(Change(field, None, shown(change, brief)))
        elif is_one_sided:
            rows.append(Change(field, None, shown(change[lone], brief)))
        elif brief:
            rows.append(Change(field, *_brief_pair(change["old"], change["new"])))
        else:
            rows.append(Change(field, *_whole_pair(change["old"], change["new"], differ)))
    return Changes(rows, len(changes) - len(rows))


def _is_pair(change: Any) -> bool:
    return isinstance(change, dict) and change.keys() == {"old", "new"}


def _whole_pair(old: Any, new: Any, differ: Differ) -> tuple[Value, Value]:
    before, after = _told_apart(old, new, brief=False)
    if before.kind == after.kind == "json":
        gone, added = differ.keys(old, new)
    elif before.kind == after.kind == "text" and _is_worth_marking(old, new):
        gone, added = differ.words(old, new)
    else:
        return before, after
    return replace(before, pieces=gone), replace(after, pieces=added)


def _is_worth_marking(old: str, new: str) -> bool:
    return max(len(old), len(new)) > _LONG_TEXT or old.split() == new.split()


def _brief_pair(old: Any, new: Any) -> tuple[Value, Value]:
    """Long values are shown from just before their first difference, and objects by the keys that differ."""
    if isinstance(old, dict) and isinstance(new, dict):
        same = {key for key in old.keys() & new.keys() if to_json(old[key]) == to_json(new[key])}
        if same and to_json(old) != to_json(new):
            return _without(old, same), _without(new, same)
    if (
        isinstance(old, str)
        and isinstance(new, str)
        and old != new
        and min(len(old), len(new)) > BRIEF_LENGTH
    ):
        pairs = enumerate(zip(old, new, strict=False))
        start = next((n for n, (a, b) in pairs if a != b), min(len(old), len(new))) - _CONTEXT
        if start > 0:
            old, new = f"…{old[start:]}", f"…{new[start:]}"
    return _told_apart(old, new, brief=True)


def _without(document: dict[str, Any], keys: set[str]) -> Value:
    members = to_json({key: value for key, value in document.items() if key not in keys})[1:-1]
    return _shortened(Value("json", [Piece(f"{{{members}, …}}" if members else "{…}")]))


def _told_apart(old: Any, new: Any, brief: bool) -> tuple[Value, Value]:
    """Quotes the text where `"1"` became `1`, which would otherwise read as no change."""
    before, after = shown(old, brief), shown(new, brief)
    if before.pieces and before.pieces == after.pieces and before.kind != after.kind:
        before, after = (
            shown(to_json(side) if isinstance(side, str) else side, brief) for side in (old, new)
        )
    return before, after


def _shortened(value: Value) -> Value:
    text = value.pieces[0].text
    return value if len(text) <= BRIEF_LENGTH else replace(value, pieces=[Piece(f"{text[:BRIEF_LENGTH]}…")])
