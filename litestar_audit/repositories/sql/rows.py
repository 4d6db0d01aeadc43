"""Entries to and from rows of text."""

import json
import re
from datetime import datetime
from typing import Any

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.json_values import TOO_DEEP, json_document
from litestar_audit.core.text import storable
from litestar_audit.repositories.sql.database import Row

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder().decode
_TOKEN = re.compile(r""""(?:[^"\\]++|\\.?)*+"?|[\[\]{}]|[^"\[\]{}]+""", re.DOTALL)
_ESCAPE = re.compile(r"\\.")
_DEEPEST = limits.DEPTH + 1


def to_row(entry: AuditEntry) -> Row:
    """`entry` must come from `for_storage`."""
    return (
        entry.id,
        # Piccolo's spelling on SQLite, where timestamps are compared as text.
        str(entry.timestamp),
        str(entry.action),
        entry.actor_id,
        entry.actor_email,
        entry.model_name,
        entry.record_id,
        None if entry.changes is None else _encode(entry.changes).decode(),
        None if entry.metadata is None else _encode(entry.metadata).decode(),
        entry.ip_address,
        entry.user_agent,
        str(entry.outcome),
        entry.request_id,
    )


def size_of(row: Row) -> int:
    """Roughly the bytes of memory that a queued row holds."""
    return 1500 + len(row[7] or "") + len(row[8] or "")


def from_row(row: Row) -> AuditEntry:
    try:
        return AuditEntry(
            row[2],
            row[0],
            datetime.fromisoformat(row[1]),
            row[3],
            row[4],
            row[5],
            row[6],
            _document(row[7]),
            _document(row[8]),
            row[9],
            row[10],
            row[11],
            row[12],
        )
    except (TypeError, ValueError) as error:
        raise AuditStoreError(
            f"Entry {row[0]!r} cannot be read: {error} Run `litestar audit verify` to see if it was edited."
        ) from error


def _document(text: str | None) -> dict[str, Any] | None:
    """Triggers copy JSON columns as they are, so this text may hold what `for_storage` never writes."""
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
