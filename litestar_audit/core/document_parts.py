"""The mark on a JSON document of which an entry holds only the top-level keys that changed."""

from typing import Any

from litestar_audit.core.text import is_cut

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
