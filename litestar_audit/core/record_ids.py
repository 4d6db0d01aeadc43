"""Spells a row's key as its record id, exactly as the triggers do."""

import re
from collections.abc import Sequence
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.entry import as_text

# The csv module would take a line break in a part for the end of the line, since only commas are quoted.
_PART = re.compile(r'(?:"((?:[^"]|"")*+)"|([^,]*+)),')


def record_id_of(key: Sequence[Any]) -> str | None:
    """The record id of the row whose key columns hold the values in `key`, in the key's order.

    A key of one column is that value's text. A composite key is one line of CSV, such as `7,42` or
    `"Smith, Ann",3`, so that different keys have different ids. None is an empty part, and "" is quoted.
    """
    parts = [as_text(value, limits.NAME) for value in key]
    if len(parts) == 1:
        return parts[0]
    return as_text(",".join(map(_quoted, parts)), limits.NAME)


def key_parts(record_id: str, count: int) -> list[str] | None:
    """The text of each of the `count` values in a record id, with "" for None. None if it has not so many."""
    if count == 1:
        return [record_id]
    parts = [quoted.replace('""', '"') or bare for quoted, bare in _PART.findall(f"{record_id},")]
    return parts if len(parts) == count else None


def _quoted(part: str | None) -> str:
    if part is None:
        return ""
    return '"' + part.replace('"', '""') + '"' if not part or "," in part or '"' in part else part
