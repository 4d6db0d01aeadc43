"""An entry as one line of JSON, as in exports, archives, spools and fallback log lines.

`sync_folder` makes a new file of such lines durable.
"""

import json
import logging
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.search_language import parse_moment


def sync_folder(folder: Path) -> None:
    """Sync a folder to disk, so that a new file in it survives a power cut. On Windows it does nothing."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


# Set on a request's entry when the store could not be asked whether a trigger or the handler covered it.
UNLESS_RECORDED = "unless_recorded"

_FIELDS = frozenset(field.name for field in fields(AuditEntry))
_IGNORED = frozenset({UNLESS_RECORDED, "position"})
_ID_FIELDS = frozenset({"actor_id", "record_id", "tenant_id"})
_TEXT_FIELDS = _FIELDS - {"changes", "metadata", *_ID_FIELDS}
_fallback = logging.getLogger("litestar_audit.fallback")


def to_line(entry: AuditEntry, **extra: Any) -> str:
    """The entry as one line of JSON, with the `extra` keys.

    The line is ASCII only, so that no terminal, log shipper or code page can take part of it for something
    else.
    """
    return json.dumps({**entry.to_dict(), **extra}, separators=(",", ":")).replace("\x7f", "\\u007f")


def log_fallback(line: str) -> None:
    """The last resort for an entry that cannot be stored. `litestar audit import` reads these lines."""
    _fallback.error("%s", line)


def load_json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except RecursionError as error:
        raise ValueError("the JSON is nested too deeply") from error
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON ({error.msg}, column {error.colno})") from error


def from_record(record: Any) -> AuditEntry:
    """The inverse of `AuditEntry.to_dict`. Raises ValueError with the cause."""
    if not isinstance(record, dict):
        raise ValueError("not a JSON object")
    if missing := [name for name in ("id", "timestamp", "action") if record.get(name) is None]:
        raise ValueError(f"{' and '.join(missing)} missing")
    if unknown := record.keys() - _FIELDS - _IGNORED:
        raise ValueError(f"unknown field {min(unknown)[:60]!r}")
    values = {name: value for name, value in record.items() if name in _FIELDS and value is not None}
    for name, value in values.items():
        if name in _TEXT_FIELDS and not isinstance(value, str):
            raise ValueError(f"{name} must be text")
        if name in _ID_FIELDS and type(value) not in (str, int):
            raise ValueError(f"{name} must be text or a whole number")
    values["timestamp"] = parse_moment(values["timestamp"])
    # With a request id given, even None, the entry takes nothing from the context of whoever reads it.
    values.setdefault("request_id", None)
    try:
        return AuditEntry(**values)
    except TypeError as error:
        raise ValueError(str(error)) from error
