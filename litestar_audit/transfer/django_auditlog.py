"""Turns the records of `manage.py dumpdata auditlog` into entries."""

import uuid
from collections.abc import Mapping
from typing import Any

from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.json_lines import load_json
from litestar_audit.core.search_language import parse_moment

LOG_ENTRY = "auditlog.logentry"
CONTENT_TYPE = "contenttypes.contenttype"

_ACTIONS = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE, AuditAction.READ)
_KEPT = ("object_repr", "additional_data", "serialized_data", "remote_port")
# Ids derive from it, so that a second import of one dump stores nothing.
_NAMESPACE = uuid.UUID("6f1c1d0e-5b0b-4c57-9a53-0d7d6a1f7c42")


def model_of(record: Any) -> str | None:
    """The Django model of a dumpdata record. None for any other record."""
    is_dumped = isinstance(record, dict) and isinstance(record.get("fields"), dict) and "model" in record
    return str(record["model"]).lower() if is_dumped else None


def from_django(record: Mapping[str, Any], model_names: Mapping[str, str]) -> AuditEntry:
    """The entry for one record. Raises ValueError with the cause if there can be none.

    `model_names` is keyed by content type id, or by `app.model`.
    """
    fields = record["fields"]
    code, moment = fields.get("action"), fields.get("timestamp")
    if type(code) is not int or not 0 <= code < len(_ACTIONS):
        raise ValueError(f"action must be 0, 1, 2 or 3, not {str(code)[:60]}")
    if not isinstance(moment, str):
        raise ValueError("timestamp missing")
    timestamp = parse_moment(moment)
    record_id = fields.get("object_pk") or fields.get("object_id")
    changes, other_changes = _changes(fields.get("changes") or fields.get("changes_text"), _ACTIONS[code])
    kept = {name: fields.get(name) for name in _KEPT} | {"other_changes": other_changes}
    if isinstance(kept["serialized_data"], str):
        # As text it would slip past the masking.
        kept["serialized_data"] = load_json(kept["serialized_data"])
    actor = fields.get("actor")
    return AuditEntry(
        _ACTIONS[code],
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


def _changes(stored: Any, action: AuditAction) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    """The old and new pairs, and what is no pair, such as a change to a many-to-many field."""
    if not stored:
        return None, {}
    stored = load_json(stored) if isinstance(stored, str) else stored
    if not isinstance(stored, dict):
        raise ValueError("changes must be a JSON object")
    pairs = {name: pair for name, pair in stored.items() if isinstance(pair, list) and len(pair) == 2}
    # django-auditlog writes NULL as "None". That is certain only where the record did not exist.
    changes = {
        name: {
            "old": None if action is AuditAction.CREATE and old == "None" else _unpacked(old),
            "new": None if action is AuditAction.DELETE and new == "None" else _unpacked(new),
        }
        for name, (old, new) in pairs.items()
    }
    return changes, {name: value for name, value in stored.items() if name not in pairs}


def _unpacked(value: Any) -> Any:
    """A JSON field's value is stored as text, in which its secrets would slip past the masking."""
    if not (isinstance(value, str) and value.startswith(("{", "["))):
        return value
    try:
        return load_json(value)
    except ValueError:
        # Ordinary text that begins with a bracket.
        return value
