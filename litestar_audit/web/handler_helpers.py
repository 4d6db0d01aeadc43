"""For handlers that write entries themselves, or add to the middleware's."""

from typing import Any, cast

from litestar.connection import ASGIConnection

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome, checked_action, checked_outcome
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.actor import actor_of, identify
from litestar_audit.web.middleware.client_address import LOOPBACK, TrustedProxies
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext, origin_of

Connection = ASGIConnection[Any, Any, Any, Any]

_DEFAULT_PROXIES = TrustedProxies(LOOPBACK)


def _context_of(connection: Connection) -> RequestContext | None:
    return cast(RequestContext | None, connection.scope.get(SCOPE_KEY))


def extract_actor_info(connection: Connection) -> tuple[Any, str | None]:
    """The id and the email of the request's user, or None for each."""
    if context := _context_of(connection):
        attribution = context.describe()
        if attribution.actor_id is not None or attribution.actor_email is not None:
            return attribution.actor_id, attribution.actor_email
    return actor_of(connection.scope)


def extract_request_info(connection: Connection) -> tuple[str | None, str | None]:
    """The client's address and user agent. Without the middleware, only loopback is a trusted proxy."""
    context = _context_of(connection)
    return origin_of(cast(Any, connection.scope), context.shared.proxies if context else _DEFAULT_PROXIES)


async def audit_admin_action(
    connection: Connection,
    action: AuditAction | str,
    model_name: str | None = None,
    record_id: Any = None,
    changes: dict[str, Any] | None = None,
    metadata: dict[str, Any] | None = None,
    *,
    outcome: AuditOutcome = AuditOutcome.SUCCESS,
) -> AuditEntry:
    """An entry with the request's actor, address and user agent. It is not stored until you `log` it."""
    entry = AuditEntry(
        action,
        model_name=model_name,
        record_id=record_id,
        changes=changes,
        metadata=metadata,
        outcome=outcome,
    )
    if entry.actor_id is None and entry.actor_email is None:
        entry.actor_id, entry.actor_email = extract_actor_info(connection)
    if entry.ip_address is None:
        entry.ip_address, entry.user_agent = extract_request_info(connection)
    return entry


def annotate_entry(
    connection: Connection,
    *,
    actor: Any = None,
    action: AuditAction | str | None = None,
    outcome: AuditOutcome | str | None = None,
    model_name: str | type | None = None,
    record_id: Any = None,
    changes: dict[str, Any] | None = None,
    metadata: dict[str, Any] | None = None,
) -> None:
    """Add to the entry that the middleware writes for this request, if it writes one.

    `actor` is a user or an `(id, email)` pair. It also applies to the request's later tracked writes.
    """
    context = _context_of(connection)
    if context is None:
        raise AuditConfigError("annotate_entry needs the audit middleware. Add AuditPlugin() to the app.")
    if not (isinstance(changes, dict | None) and isinstance(metadata, dict | None)):
        raise TypeError("changes and metadata must be dicts.")
    if not isinstance(model_name, str | type | None):
        raise TypeError("model_name must be a name or a class.")
    if actor is not None:
        context.actor = identify(actor)
    earlier = context.annotations or {}
    given = {
        "action": None if action is None else checked_action(action),
        "outcome": None if outcome is None else checked_outcome(outcome),
        "model_name": model_name.__name__ if isinstance(model_name, type) else model_name,
        "record_id": record_id,
        "changes": None if changes is None else {**earlier.get("changes", {}), **changes},
        "metadata": {**earlier.get("metadata", {}), **(metadata or {})},
    }
    context.annotations = earlier | {name: value for name, value in given.items() if value is not None}
