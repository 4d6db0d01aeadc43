"""Runs around the guards of the pages and the API: finds the user first, and records views and refusals."""

import logging
from typing import cast

from litestar.connection import ASGIConnection
from litestar.datastructures import MutableScopeHeaders
from litestar.exceptions import ServiceUnavailableException
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from litestar_audit.core.entry import LOG_MODEL, AuditAction, AuditOutcome
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS
from litestar_audit.web.controller_request import (
    ADMIN_LOGIN_KEY,
    MAY_UNDO_KEY,
    REACHED_KEY,
    ControllerRequest,
)
from litestar_audit.web.guards import UnreadableUserError, is_admin
from litestar_audit.web.handler_helpers import audit_admin_action
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext
from litestar_audit.web.pages.rendering import security_headers
from litestar_audit.web.undo.attempts import record_if_refused

_RECORDED_PARAMETERS = (*FILTER_PARAMETERS, "id", "at", "days", "last_day", "format")
logger = logging.getLogger("litestar_audit")


class AccessMiddleware:
    """Accepts the admin's login, adds the security headers, and records views and refusals."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = ControllerRequest(ASGIConnection(scope))
        request.connection.state[REACHED_KEY] = True

        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableScopeHeaders.from_message(message)
                for name, value in security_headers().items():
                    headers[name] = value
                await _record(request, message["status"])
            await send(message)

        await _authenticate(request)
        await self._app(scope, receive, send_secured)


async def _authenticate(request: ControllerRequest) -> None:
    scope = request.connection.scope
    # Without the key, `connection.user` in a host's guard raises instead of giving None.
    scope.setdefault("user", None)
    if request.admin is None or _is_known_admin(request.user):
        return
    try:
        found = await request.admin.user(request.connection)
    except Exception as error:
        logger.exception("The audit pages could not check the admin's login.")
        raise ServiceUnavailableException(
            "Your login could not be checked. The server's log has the cause."
        ) from error
    # The host's guards may depend on the host's own user, so it is replaced only by an admin.
    if found is not None and (request.user is None or is_admin(found)):
        scope["user"] = found
        request.connection.state[ADMIN_LOGIN_KEY] = True
        if context := cast(RequestContext | None, scope.get(SCOPE_KEY)):
            context.has_admin_login = True


def _is_known_admin(user: object) -> bool:
    try:
        return is_admin(user)
    except UnreadableUserError:
        # The admin's login may yet let this user in. If it does not, the default guard logs the cause.
        return False


async def _record(request: ControllerRequest, status: int) -> None:
    kind = request.route.kind
    if kind == "undo" and request.connection.scope.get("method") == "POST":
        await record_if_refused(request, status)
        return
    has_passed_guards = MAY_UNDO_KEY in request.connection.state if kind == "undo" else request.is_admitted
    if status == 403 or (not has_passed_guards and status < 500):
        if request.user is None:
            return
        outcome = AuditOutcome.DENIED
    elif request.config.log_reads and status < 300 and kind in ("page", "api", "undo"):
        outcome = AuditOutcome.SUCCESS
    else:
        return
    scope = request.connection.scope
    metadata: dict[str, object] = {
        "method": scope.get("method"),
        "path": scope["path"],
        "status_code": status,
    }
    if query := request.given(*_RECORDED_PARAMETERS):
        metadata["query"] = query
    action = AuditAction.EXPORT if kind == "export" else AuditAction.READ
    entry = await audit_admin_action(
        request.connection, action, LOG_MODEL, metadata=metadata, outcome=outcome
    )
    await request.config.record(request.scope.claimed(entry) if request.scope else entry)
