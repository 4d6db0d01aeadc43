"""An entry's `changes`: comparing two versions of a record, and reading the stored result."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.entry import as_text
from litestar_audit.core.json_values import as_utc, json_document
from litestar_audit.core.masking import DEFAULT_MASKING, MASK, Masking
from litestar_audit.core.text import is_cut

# The mark on a JSON document of which an entry holds only the top-level keys that changed.
PART_KEY = "…"
PART_MARK = "[part: only the keys that changed]"


def is_part(value: Any) -> bool:
    """Whether `value`, an old or a new value of a change, is a part of a document that was too long."""
    return isinstance(value, dict) and value.get(PART_KEY) == PART_MARK


def with_part(document: dict[str, Any], leaving: dict[str, Any], arriving: dict[str, Any]) -> dict[str, Any]:
    """`document` with the keys of the part `leaving` taken out, and those of the part `arriving` put in."""
    kept = {key: item for key, item in document.items() if key not in leaving}
    return kept | {key: item for key, item in arriving.items() if key != PART_KEY}


def is_whole(value: Any) -> bool:
    """Whether the log holds all of `value`, so that it is neither a part of a document nor cut short."""
    return not (is_part(value) or (isinstance(value, str) and is_cut(value)))


_decode = json.JSONDecoder(strict=False).decode
_PLAIN = re.compile(r"[A-Za-z0-9_-]+")


def document_in(text: str | None) -> dict[str, Any] | None:
    """The JSON object in `text`. None if it was erased or cannot be read: either way, it tells nothing."""
    try:
        document = _decode(text or "null")
    except (ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def is_change(change: Any) -> bool:
    """Whether an item of `changes` is a field's old and new value."""
    return isinstance(change, dict) and change.keys() == {"old", "new"}


def key_text(value: Any) -> str | None:
    """A logged value as it would stand in a record id. None if it is null, masked or no single value."""
    return None if value == MASK or isinstance(value, dict | list) else as_text(value, limits.NAME)


def like_patterns(text: str) -> list[str]:
    """LIKE patterns of which one fits any JSON that has `text` as a key or value, once spaces are removed."""
    if _PLAIN.fullmatch(text):
        return [f'%"{text}"%', f"%:{text},%", f"%:{text}}}%"]
    # Other characters may be escaped, and the end of a long text is cut off.
    return [f"%{max(_PLAIN.findall(text[:100]), key=len, default='')}%"]


def calculate_changes(
    old_data: Mapping[str, Any], new_data: Mapping[str, Any], *, include_unchanged: bool = False
) -> dict[str, dict[str, Any]]:
    """Compare two versions of a record, to make the `changes` of an entry.

    Numbers are compared by their digits and datetimes as instants, so `0.1` equals `Decimal("0.10")`. A field
    that one version lacks counts as None.

    Args:
        old_data: The record's fields before the change.
        new_data: The record's fields after the change.
        include_unchanged: Also return the fields that are equal.

    Returns:
        `{field: {"old": ..., "new": ...}}`, with the values as they were given. The repository converts and
            masks them when the entry is logged.
    """
    return {
        name: {"old": old_data.get(name), "new": new_data.get(name)}
        for name in {**old_data, **new_data}
        if include_unchanged or not same(old_data.get(name), new_data.get(name))
    }


def mask_sensitive_changes(changes: Mapping[str, Any], masking: Masking = DEFAULT_MASKING) -> dict[str, Any]:
    """Copy `changes` as a repository would store them: in JSON types, with secrets masked at any depth.

    Repositories mask every entry, so you need this only to show or send changes elsewhere.

    Args:
        changes: `{field: {"old": ..., "new": ...}}`. A secret field becomes `{"old": "***", "new": "***"}`.
        masking: Which names are secret. The default is the built-in list.
    """
    return json_document(changes, masking, changes=True)


def same(old: Any, new: Any) -> bool:
    """Whether a reader of the log would call two values equal. Deep nesting and cycles are safe."""
    pending = [(old, new)]
    seen: dict[tuple[int, int], object] = {}
    while pending:
        pair = old, new = pending.pop()
        if old is new or (id(old), id(new)) in seen:
            continue
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            if old.keys() != new.keys():
                return False
            pending.extend((old[key], new[key]) for key in old)
        elif isinstance(old, list | tuple) and isinstance(new, list | tuple):
            if len(old) != len(new):
                return False
            pending.extend(zip(old, new, strict=True))
        elif _same_scalar(old, new):
            continue
        else:
            return False
        # Holding the pair keeps its ids from being reused.
        seen[id(old), id(new)] = pair
    return True


def _same_scalar(old: Any, new: Any) -> bool:
    if isinstance(old, bool) != isinstance(new, bool):
        return False
    if isinstance(old, datetime) and isinstance(new, datetime):
        return as_utc(old) == as_utc(new)
    if isinstance(old, int | float | Decimal) and isinstance(new, int | float | Decimal):
        # Numbers are compared by their digits, so that the float 0.1 from a form equals Decimal("0.10").
        left, right = (Decimal(str(n)) if isinstance(n, float) else Decimal(n) for n in (old, new))
        return left.is_nan() and right.is_nan() if left.is_nan() or right.is_nan() else left == right
    return (old == new) is True
