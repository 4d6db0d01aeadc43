"""The audit entry, its built-in actions, and the record id that stands for a row's key."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum, StrEnum
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.context import current_source
from litestar_audit.core.ids import new_id
from litestar_audit.core.json_values import as_utc, format_value, json_document
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.core.text import storable


class AuditAction(StrEnum):
    """The built-in actions. An entry also takes an action of your own, as a string of up to 50 characters."""

    CREATE = "create"
    READ = "read"
    UPDATE = "update"
    DELETE = "delete"
    EXPORT = "export"
    LOGIN = "login"
    LOGOUT = "logout"
    BULK_DELETE = "bulk_delete"
    BULK_ACTION = "bulk_action"
    PASSWORD_CHANGE = "password_change"
    PASSWORD_RESET_REQUEST = "password_reset_request"
    PASSWORD_RESET_COMPLETE = "password_reset_complete"


class AuditOutcome(StrEnum):
    """How an action ended. `DENIED` is a refusal, such as a 401 or 403, and `FAILURE` is any other error."""

    SUCCESS = "success"
    FAILURE = "failure"
    DENIED = "denied"


# The actions of the entries that are about the log itself.
TRACKING_STARTED = "audit.tracking_started"
TRACKING_CHANGED = "audit.tracking_changed"
TRACKING_STOPPED = "audit.tracking_stopped"
TRACKING_PAUSED = "audit.tracking_paused"
PURGE = "audit.purge"
ERASE = "audit.erase"
IMPORT = "audit.import"
SIGNING_STARTED = "audit.signing_started"
KEY_RETIRED = "audit.key_retired"
# The action that ends a record's history because its key has changed. The entry's metadata has the new id,
# and that of the update under the new id has the old one.
KEY_CHANGE = "key_change"
NEW_RECORD_ID = "new_record_id"
OLD_RECORD_ID = "old_record_id"
# The actions that tell a tenant that a row has left it or come to it. The update itself has no tenant.
MOVED_OUT = "moved_out"
MOVED_IN = "moved_in"
# The actions of the updates that set and clear a table's `soft_delete` column.
SOFT_DELETE = "soft_delete"
UNDELETE = "undelete"
SOFT_ACTIONS = (SOFT_DELETE, UNDELETE)
# The actions that update a row: it exists before and after, and `changes` has only the fields that differ.
UPDATES = (AuditAction.UPDATE, *SOFT_ACTIONS)
# Keys in the metadata of a sync's entry. The first says that writes may be missing from the log. The second
# says that the triggers were working, so the gap does not reach back before the entry.
WRITES_MAY_BE_MISSING = "writes_may_be_missing"
TRIGGERS_WERE_WORKING = "triggers_were_working"
# The state in which a sync finds triggers that need only an upgrade.
OUTDATED = "from an earlier version"
# The model of the entries about the log itself.
LOG_MODEL = "AuditLog"
# The metadata of a failed login holds the name that was tried under this key.
NAME_TRIED = "username_tried"
# The name with which a user logged in. An erasure learns from it which failed logins were theirs.
LOGIN_NAME = "username"
# The key in `metadata` of the route, in an entry that knows nothing else about what its request did.
ROUTE = "route"

ACTIONS: dict[str, AuditAction] = {action.value: action for action in AuditAction}
OUTCOMES: dict[str, AuditOutcome] = {outcome.value: outcome for outcome in AuditOutcome}
_FROM_CONTEXT: Any = object()


def as_text(value: Any, limit: int) -> str | None:
    """How an id or a name is stored, and so how a filter must format it."""
    if value is None or (type(value) is str and len(value) <= limit and value.isprintable()):
        return value
    return storable(value if type(value) is str else format_value(value), limit)


def checked_action(action: Any) -> AuditAction | str:
    if isinstance(action, Enum):
        action = action.value
    if not isinstance(action, str):
        raise TypeError(f"action must be an AuditAction or a string, not {type(action).__name__}.")
    return ACTIONS.get(action) or _checked_name("action", action, limits.ACTION)


def checked_outcome(outcome: Any) -> AuditOutcome:
    if not isinstance(outcome, str) or outcome not in OUTCOMES:
        raise ValueError(f"outcome must be success, failure or denied, not {outcome!r}.")
    return OUTCOMES[outcome]


def _checked_name(name: str, value: str, limit: int) -> str:
    if not (0 < len(value) <= limit and value.isprintable()):
        raise ValueError(f"{name} must be 1 to {limit} printable characters, not {value[:80]!r}.")
    return value


@dataclass(slots=True)
class AuditEntry:
    """One thing that happened. Pass it to a repository's `log` to store it.

    An entry made during a request, or in an `audit_context` block, takes the request id from that context,
    and also any actor, address, user agent and tenant that it was not given. Pass `request_id`, even as None,
    to take nothing from the context.

    Raises:
        TypeError: A field has the wrong type.
        ValueError: The action, the id or the outcome is not allowed.
    """

    action: AuditAction | str
    """What was done: an `AuditAction`, or a name of your own such as "invoice.approved"."""
    id: str = field(default_factory=new_id)
    """Unique in the log, and at most 36 characters long. By default a new version 7 UUID."""
    timestamp: datetime = field(default_factory=lambda: datetime.now(UTC))
    """When it happened, by default now. A naive time is taken as UTC."""
    actor_id: Any = None
    """The id of whoever did it. It is stored, and read back, as text."""
    actor_email: str | None = None
    """The actor's email address."""
    model_name: str | None = None
    """The kind of record that it was done to, such as "Product"."""
    record_id: Any = None
    """The id of that record. It is stored, and read back, as text."""
    changes: dict[str, Any] | None = None
    """The changed fields, each as `{"old": ..., "new": ...}`. Secrets are masked when it is stored."""
    metadata: dict[str, Any] | None = None
    """Any further details. Secrets are masked when it is stored."""
    ip_address: str | None = None
    """The client's address."""
    user_agent: str | None = None
    """The client's User-Agent header."""
    outcome: AuditOutcome = AuditOutcome.SUCCESS
    """Whether it succeeded, failed or was denied."""
    request_id: str | None = _FROM_CONTEXT
    """Shared by all the entries of one request or one `audit_context` block."""
    tenant_id: Any = None
    """The id of the customer whose log it belongs to. It is stored, and read back, as text."""

    def __post_init__(self) -> None:
        if type(self.action) is not AuditAction:
            self.action = checked_action(self.action)
        if type(self.outcome) is not AuditOutcome:
            self.outcome = checked_outcome(self.outcome)
        if self.id is None:
            raise TypeError("id cannot be None. Leave it out to get a new one.")
        self.id = _checked_name("id", str(self.id), limits.ID)
        if not isinstance(self.timestamp, datetime):
            raise TypeError(f"timestamp must be a datetime, not {type(self.timestamp).__name__}.")
        self.timestamp = as_utc(self.timestamp)
        for document in (self.changes, self.metadata):
            if document is not None and type(document) is not dict:
                _check_document(document)
        if self.request_id is _FROM_CONTEXT:
            self._adopt_context()

    def _adopt_context(self) -> None:
        self.request_id = None
        if (source := current_source.get()) is None:
            return
        context = source.attribution()
        self.request_id = context.request_id
        if self.actor_id is None and self.actor_email is None:
            self.actor_id, self.actor_email = context.actor_id, context.actor_email
        self.ip_address = self.ip_address or context.ip_address
        self.user_agent = self.user_agent or context.user_agent
        # An entry about the log itself may tell of any tenant's rows, so it belongs to none.
        if context.tenant_id and self.tenant_id is None and not self.action.startswith("audit."):
            self.tenant_id = context.tenant_id
        if context.metadata:
            self.metadata = {**context.metadata, **(self.metadata or {})}

    def for_storage(self, masking: Masking = DEFAULT_MASKING) -> "AuditEntry":
        """Return the copy that a repository keeps: text ids, JSON values, masked secrets, bounded sizes."""
        return AuditEntry(
            self.action,
            self.id,
            self.timestamp,
            as_text(self.actor_id, limits.NAME),
            as_text(self.actor_email, limits.NAME),
            as_text(self.model_name, limits.NAME),
            as_text(self.record_id, limits.NAME),
            _document(self.changes, masking, changes=True),
            _document(self.metadata, masking, changes=False),
            as_text(self.ip_address, limits.ADDRESS),
            as_text(self.user_agent, limits.USER_AGENT),
            self.outcome,
            as_text(self.request_id, limits.REQUEST_ID),
            as_text(self.tenant_id, limits.NAME),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the entry in JSON types. It masks nothing, so an entry not yet stored shows its secrets.

        An entry without a tenant has no key `tenant_id`, so a reader that knows no tenants can take it.
        """
        record = {
            "id": self.id,
            "timestamp": self.timestamp.isoformat(),
            "action": str(self.action),
            "actor_id": _json_id(self.actor_id),
            "actor_email": self.actor_email,
            "model_name": self.model_name,
            "record_id": _json_id(self.record_id),
            "changes": _document(self.changes, None, changes=True),
            "metadata": _document(self.metadata, None, changes=False),
            "ip_address": self.ip_address,
            "user_agent": self.user_agent,
            "outcome": str(self.outcome),
            "request_id": self.request_id,
        }
        if self.tenant_id is not None:
            record["tenant_id"] = _json_id(self.tenant_id)
        return record


def _document(value: dict[str, Any] | None, masking: Masking | None, changes: bool) -> dict[str, Any] | None:
    if value is None:
        return None
    if type(value) is not dict:
        _check_document(value)
    return json_document(value, masking, changes=changes)


def _check_document(value: object) -> None:
    if not isinstance(value, Mapping):
        raise TypeError(f"changes and metadata must be dicts or None, not {type(value).__name__}.")


def _json_id(value: Any) -> str | int | None:
    return value if value is None or type(value) in (str, int) else format_value(value)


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
