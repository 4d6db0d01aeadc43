"""Reads the values of keys out of the stored text of an entry's `changes`."""

import json
import re
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.entry import as_text
from litestar_audit.core.masking import MASK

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
