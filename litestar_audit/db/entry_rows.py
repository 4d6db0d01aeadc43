"""Converts entries to the database's rows of text, and back."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import datetime
from operator import attrgetter
from typing import Any

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.columns import COLUMNS, EntryRow
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.json_values import TOO_DEEP, json_document
from litestar_audit.core.text import storable

Converter = Callable[[Any], Any]

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder().decode
_TOKEN = re.compile(r""""(?:[^"\\]++|\\.?)*+"?|[\[\]{}]|[^"\[\]{}]+""", re.DOTALL)
_ESCAPE = re.compile(r"\\.")
_DEEPEST = limits.DEPTH + 1


def to_row(entry: AuditEntry) -> EntryRow:
    """The row that stores `entry`, which must come from `for_storage`."""
    values = list(_column_values(entry))
    for place, to_text in _TO_TEXT:
        if (value := values[place]) is not None:
            values[place] = to_text(value)
    return EntryRow._make(values)


def size_of(row: EntryRow) -> int:
    """Roughly the bytes of memory that a queued row holds."""
    return 1500 + len(row.changes or "") + len(row.metadata or "")


def from_row(row: EntryRow) -> AuditEntry:
    arguments = list(_entry_arguments(row))
    try:
        for place, from_text in _FROM_TEXT:
            arguments[place] = from_text(arguments[place])
        return AuditEntry(*arguments)
    except (TypeError, ValueError) as error:
        raise AuditStoreError(
            f"Entry {row.id!r} cannot be read: {error} Run `litestar audit verify` to see if it was edited."
        ) from error


def _json_text(document: dict[str, Any]) -> str:
    return _encode(document).decode()


def read_document(text: str | None) -> dict[str, Any] | None:
    """Decode a stored `changes` or `metadata`, whatever it holds.

    Triggers copy JSON columns as they are, so this text may hold what `for_storage` never writes.
    """
    if text is None:
        return None
    try:
        value = _decode(text)
        is_plain = "\\u0000" not in text and text.count("[") + text.count("{") <= limits.DEPTH
    except (ValueError, RecursionError):
        try:
            value, is_plain = _decode_leniently(text), False
        except ValueError:
            return {"unreadable": storable(text, limits.VALUE)}
    if not isinstance(value, dict):
        return None if value is None else json_document({"value": value}, None, changes=False)
    return value if is_plain else json_document(value, None, changes=False)


def _decode_leniently(text: str) -> Any:
    """Reads what it can, so that one odd value does not hide the entry's other fields."""
    kept, depth = [], 0
    for token in _TOKEN.findall(text):
        depth += token in "[{"
        if depth <= _DEEPEST:
            # Bytes that were not UTF-8 arrive as \xff, which is no escape in JSON.
            kept.append(_ESCAPE.sub(lambda match: r"\\x" if match[0] == r"\x" else match[0], token))
        elif depth == _DEEPEST + 1 and token in "[{":
            kept.append(f'"{TOO_DEEP}"')
        depth -= token in "]}"
    return json.loads("".join(kept), strict=False, parse_int=lambda n: int(n) if len(n) < 4000 else n)


def _by_place(names: Sequence[str], **converters: Converter) -> list[tuple[int, Converter]]:
    # Every entry that is written or read passes here, and keyword arguments would double the cost.
    return [(names.index(name), convert) for name, convert in converters.items()]


_ENTRY_FIELDS = [field.name for field in fields(AuditEntry)]
_column_values = attrgetter(*COLUMNS)
_entry_arguments = attrgetter(*_ENTRY_FIELDS)
# str() of a datetime is Piccolo's format on SQLite, where timestamps are compared as text.
_TO_TEXT = _by_place(
    [*COLUMNS], timestamp=str, action=str, outcome=str, changes=_json_text, metadata=_json_text
)
_FROM_TEXT = _by_place(
    _ENTRY_FIELDS, timestamp=datetime.fromisoformat, changes=read_document, metadata=read_document
)
