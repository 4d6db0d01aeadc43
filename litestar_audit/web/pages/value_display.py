"""Prepares stored values and changes for display."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal

from litestar_audit.core.changes import PART_KEY, is_part
from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut
from litestar_audit.web.pages.diff import Differ, Piece, common_length, to_json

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
    # Whether the name only respells the value, as "On Hold" does `on_hold`.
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
        whole = Value("literal", [Piece(to_json(value))])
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
            rows.append(
                Change(field, replace(before, is_part=is_part(old)), replace(after, is_part=is_part(new)))
            )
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
