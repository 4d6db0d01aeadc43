"""Turns the records of `manage.py dumpdata auditlog` into entries."""

import ast
import re
import uuid
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.json_lines import load_json
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.core.search_language import parse_moment

LOG_ENTRY = "auditlog.logentry"
CONTENT_TYPE = "contenttypes.contenttype"

_ACTIONS = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE, AuditAction.READ)
_CODES = {str(code): action for code, action in enumerate(_ACTIONS)}
_KEPT = ("object_repr", "additional_data", "serialized_data", "remote_port")
# A key of a dict, or the first of a pair, as Python or JSON writes it.
_QUOTED_NAME = re.compile(r"""['"]([^'"]{1,255})['"]\s*[:,]""")
_DOCUMENT = re.compile(r"\s*(?:\w+\()?[{\[]")
# Ids derive from it, so that a second import of one dump stores nothing.
_NAMESPACE = uuid.UUID("6f1c1d0e-5b0b-4c57-9a53-0d7d6a1f7c42")


def model_of(record: Any) -> str | None:
    """The Django model of a dumpdata record. None for any other record."""
    is_dumped = isinstance(record, dict) and isinstance(record.get("fields"), dict) and "model" in record
    return str(record["model"]).lower() if is_dumped else None


def from_django(record: Mapping[str, Any], model_names: Mapping[str, str], masking: Masking) -> AuditEntry:
    """The entry for one record. Raises ValueError with the cause if there can be none.

    `model_names` is keyed by content type id, or by `app.model`.
    """
    fields = record["fields"]
    code, moment = fields.get("action"), fields.get("timestamp")
    if (action := _CODES.get(str(code).strip())) is None:
        raise ValueError(f"action must be 0, 1, 2 or 3, not {repr(code)[:60]}")
    if not isinstance(moment, str):
        raise ValueError("timestamp missing")
    timestamp = parse_moment(moment)
    record_id = fields.get("object_pk") or fields.get("object_id")
    stored, text = (_unpacked(fields.get(name), masking) for name in ("changes", "changes_text"))
    changes, other_changes = _changes(stored or (text if isinstance(text, dict) else None), action, masking)
    kept = {name: fields.get(name) for name in _KEPT} | {"other_changes": other_changes}
    kept["serialized_data"] = _unpacked(kept["serialized_data"], masking)
    if _holds_secret(kept["additional_data"], masking):
        kept["additional_data"] = _unpacked(kept["additional_data"], masking)
    if not isinstance(text, dict):
        kept["changes_text"] = _changes(text, action, masking)[1]
    actor = fields.get("actor")
    return AuditEntry(
        action,
        id=str(uuid.uuid5(_NAMESPACE, f"{record.get('pk')} {timestamp.isoformat()} {record_id!a}")),
        timestamp=timestamp,
        actor_id=" ".join(map(str, actor)) if isinstance(actor, list) else actor,
        actor_email=fields.get("actor_email") or None,
        model_name=_model_name(fields.get("content_type"), model_names),
        record_id=record_id,
        changes=changes,
        metadata={"source": "django-auditlog", **{name: value for name, value in kept.items() if value}},
        ip_address=fields.get("remote_addr") or None,
        request_id=fields.get("cid") or None,
    )


def _model_name(content_type: Any, model_names: Mapping[str, str]) -> str:
    if isinstance(content_type, list) and len(content_type) == 2:
        label = ".".join(map(str, content_type))
    elif (label := model_names.get(str(content_type), "")) == "":
        raise ValueError(
            f"content type {str(content_type)[:60]} has no name. Dump with `dumpdata auditlog contenttypes`, "
            f"or pass --content-type {str(content_type)[:60]}=NAME"
        )
    return model_names.get(label, label)


def _changes(stored: Any, action: AuditAction, masking: Masking) -> tuple[dict[str, Any] | None, Any]:
    """The old and new pairs, and what is no pair, such as a change to a many-to-many field."""
    if isinstance(stored, list):
        return None, [MASK if _lists_secret(item, masking) else item for item in stored]
    if not isinstance(stored, dict):
        return None, None if stored == "null" else stored
    pairs = {name: pair for name, pair in stored.items() if isinstance(pair, list) and len(pair) == 2}
    # django-auditlog writes NULL as "None". That is certain only where the record did not exist.
    changes = {
        name: {
            "old": None if action is AuditAction.CREATE and old == "None" else _unpacked(old, masking),
            "new": None if action is AuditAction.DELETE and new == "None" else _unpacked(new, masking),
        }
        for name, (old, new) in pairs.items()
    }
    return changes, {name: value for name, value in stored.items() if name not in pairs}


def _lists_secret(item: Any, masking: Masking) -> bool:
    """Whether a listed change names a secret field in a value, as `["password", "old", "new"]` does."""
    values = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return any(isinstance(value, str) and masking.hides(value) for value in values)


def _holds_secret(value: Any, masking: Masking) -> bool:
    """Whether it is the text of a document that has a secret's name in it."""
    is_document = isinstance(value, str) and _DOCUMENT.match(value) is not None
    return is_document and any(map(masking.hides, _QUOTED_NAME.findall(value)))


def _unpacked(value: Any, masking: Masking) -> Any:
    """The document that a text holds, since as text its secrets would slip past the masking.

    django-auditlog 3 writes a JSON field as JSON, and version 2 as Python prints it.
    """
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):
        # Ordinary text may begin with a bracket too.
        with suppress(ValueError):
            return load_json(value)
    if not _holds_secret(value, masking):
        return value
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(value.strip())
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        # It is cut short, or holds an object such as a Decimal, so the secret cannot be picked out.
        return MASK
