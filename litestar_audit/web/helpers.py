"""For handlers that write entries themselves."""

from typing import Any

from litestar.connection import ASGIConnection

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.web.actor import identify, user_of
from litestar_audit.web.address import LOOPBACK, Proxies

Connection = ASGIConnection[Any, Any, Any, Any]


def extract_actor_info(connection: Connection) -> tuple[Any, str | None]:
    return identify(user_of(connection.scope))


def extract_request_info(connection: Connection) -> tuple[str | None, str | None]:
    peer = connection.client.host if connection.client else None
    return Proxies(LOOPBACK).client(peer, list(connection.scope["headers"])), connection.headers.get(
        "user-agent"
    )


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
    actor_id, actor_email = extract_actor_info(connection)
    ip_address, user_agent = extract_request_info(connection)
    return AuditEntry(
        action,
        actor_id=actor_id,
        actor_email=actor_email,
        model_name=model_name,
        record_id=record_id,
        changes=changes,
        metadata=metadata,
        ip_address=ip_address,
        user_agent=user_agent,
        outcome=outcome,
    )
