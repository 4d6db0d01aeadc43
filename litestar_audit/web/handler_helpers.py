"""Functions for route handlers that write their own entries, or add to the middleware's entry."""

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any, cast

from litestar.connection import ASGIConnection

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome, checked_action, checked_outcome
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.actor import actor_of
from litestar_audit.web.middleware.client_address import LOOPBACK, TrustedProxies
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext, origin_of

Connection = ASGIConnection[Any, Any, Any, Any]

_DEFAULT_PROXIES = TrustedProxies(LOOPBACK)


def _context_of(connection: Connection) -> RequestContext | None:
    return cast(RequestContext | None, _scope_of(connection).get(SCOPE_KEY))


def _scope_of(connection: Connection) -> MutableMapping[str, Any]:
    """Return the connection's scope. For a test double, make one of its user, client and headers."""
    scope = getattr(connection, "scope", None)
    if isinstance(scope, MutableMapping) and "headers" in scope:
        return scope
    host = getattr(client := getattr(connection, "client", None), "host", None)
    if isinstance(client, tuple | list):
        host, *_ = client
    return {
        **(scope if isinstance(scope, Mapping) else {}),
        "user": getattr(connection, "user", None),
        "client": (host, 0) if isinstance(host, str) else None,
        "headers": list(_read_headers(getattr(connection, "headers", {}))),
    }


def _read_headers(headers: Any) -> Iterator[tuple[bytes, bytes]]:
    """Yield the headers that the helpers use, from any object with a `get` method."""
    for name in ("User-Agent", "X-Forwarded-For"):
        if isinstance(value := headers.get(name.lower()) or headers.get(name), str):
            yield name.lower().encode(), value.encode(errors="backslashreplace")


def extract_actor_info(connection: Connection) -> tuple[Any, str | None]:
    """Find out who is making a request.

    With the middleware, this is the actor that an entry would get, so `get_actor`, `annotate_entry` and a
    piccolo-admin login all count. Otherwise it is `request.user`, or else `request.state.user`.

    Returns:
        The pair `(actor_id, actor_email)`, with None for what is unknown. For a user with no email, the
            username takes its place.
    """
    if context := _context_of(connection):
        attribution = context.describe()
        if attribution.actor_id is not None or attribution.actor_email is not None:
            return attribution.actor_id, attribution.actor_email
    return actor_of(_scope_of(connection))


def extract_request_info(connection: Connection) -> tuple[str | None, str | None]:
    """Find out where a request comes from.

    A forwarded header is believed only from the middleware's `trusted_proxies`. Without the middleware,
    `X-Forwarded-For` is believed only from loopback.

    Returns:
        The pair `(ip_address, user_agent)`, with None for what is unknown.
    """
    context = _context_of(connection)
    return origin_of(_scope_of(connection), context.shared.proxies if context else _DEFAULT_PROXIES)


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
    """Make an entry with the request's actor, address and user agent, to pass to a repository's `log`.

    Args:
        connection: The request or WebSocket that is being handled.
        action: An `AuditAction`, or a short name of your own such as `"invoice.approved"`.
        model_name: The kind of record that was acted on.
        record_id: The id of the record, which is stored as text.
        changes: `{field: {"old": ..., "new": ...}}`, as `calculate_changes` returns it.
        metadata: Anything else to keep. The repository masks secrets here and in `changes`.
        outcome: Whether the action succeeded, failed or was denied.

    Returns:
        The entry, which is not yet stored.

    Raises:
        ValueError: `action` or `outcome` is not valid.
    """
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
    """Add what only the handler knows to the entry that the middleware writes for this request.

    It does not make the middleware record a route that the settings leave out. An argument left as None
    changes nothing. When it is called again, `changes` and `metadata` are merged by key, and the other values
    are replaced.

    Args:
        connection: The request that is being handled.
        actor: A user or an `(id, email)` pair. The request's later tracked writes also get this actor.
            A user becomes the `request.user` that `get_tenant` sees, and a pair leaves it with none.
        action: Replaces the action that follows from the route.
        outcome: Replaces the outcome that follows from the status, as for a wrong password answered with 200.
        model_name: The kind of record that was acted on, as a name or a class.
        record_id: The id of the record.
        changes: `{field: {"old": ..., "new": ...}}`, as `calculate_changes` returns it.
        metadata: Keys to add to the entry's metadata.

    Raises:
        AuditConfigError: The app has neither `AuditPlugin` nor `AuditMiddleware`.
        TypeError: `changes` or `metadata` is not a dict, or `model_name` is neither a name nor a class.
        ValueError: `action` or `outcome` is not valid.
    """
    context = _context_of(connection)
    if context is None:
        raise AuditConfigError("annotate_entry needs the audit middleware. Add AuditPlugin() to the app.")
    if not (isinstance(changes, dict | None) and isinstance(metadata, dict | None)):
        raise TypeError("changes and metadata must be dicts.")
    if not isinstance(model_name, str | type | None):
        raise TypeError("model_name must be a name or a class.")
    if actor is not None:
        context.name_actor(actor)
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
