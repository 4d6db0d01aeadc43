"""Entries to and from rows of text."""

import json
from datetime import datetime
from typing import Any

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.entry import ACTIONS, OUTCOMES, AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.text import storable
from litestar_audit.core.values import json_document
from litestar_audit.repositories.sql.base import Row

_encode = msgspec.json.Encoder().encode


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
            ACTIONS.get(row[2], row[2]),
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
            OUTCOMES.get(row[11], row[11]),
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
        value = json.loads(text)
    except (ValueError, RecursionError):
        return {"unreadable": storable(text, limits.VALUE)}
    if not isinstance(value, dict):
        return None if value is None else json_document({"value": value}, None, changes=False)
    is_plain = "\\u" not in text and "NaN" not in text and text.count("[") + text.count("{") <= limits.DEPTH
    return value if is_plain else json_document(value, None, changes=False)
