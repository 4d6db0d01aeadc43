"""The mark on a JSON document of which an entry holds only the top-level keys that changed."""

from typing import Any

from litestar_audit.core.text import is_cut

PART_KEY = "…"
PART_MARK = "[part: only the keys that changed]"


def is_part(value: Any) -> bool:
    """Whether `value`, an old or a new value of a change, is a part of a document that was too long."""
    return isinstance(value, dict) and value.get(PART_KEY) == PART_MARK


def is_whole(value: Any) -> bool:
    """Whether the log holds all of `value`, so that it is neither a part of a document nor cut short."""
    return not (is_part(value) or (isinstance(value, str) and is_cut(value)))
