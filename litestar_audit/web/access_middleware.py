"""Surrounds the guards: finds the user before them, and records what they decided."""

import copy
import logging
from typing import cast

from litestar.connection import ASGIConnection
from litestar.datastructures import MutableScopeHeaders
from litestar.exceptions import ServiceUnavailableException
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from litestar_audit.core.entry import LOG_MODEL, AuditAction, AuditOutcome
from litestar_audit.core.filter_parsing import FILTER_NAMES
from litestar_audit.web.controller_request import ROUTE_KEY, Inquiry
from litestar_audit.web.guards import HOST_REFUSED_KEY, is_admin
from litestar_audit.web.handler_helpers import audit_admin_action
from litestar_audit.web.pages.assets import security_headers

_RECORDED_PARAMETERS = (*FILTER_NAMES, "range", "tz", "id", "at", "days", "last_day", "format")
_logger = logging.getLogger("litestar_audit")


def second_chance(scope: Scope) -> Scope | None:
    """After the host's authentication has refused a request, the scope for one that skips it.

    That lets the admin's login open the pages, and sends a browser to the login page. None for any
    other route, and where there is neither.
    """
    handler = scope["route_handler"]
    if ROUTE_KEY not in handler.opt:
        return None
    inquiry = Inquiry(ASGIConnection(scope))
    if inquiry.admin is None and inquiry.site.login_url is None:
        return None
    exempt = copy.copy(handler)
    exempt.opt = {**handler.opt, "exclude_from_auth": True, HOST_REFUSED_KEY: True}
    return cast(Scope, {**scope, "route_handler": exempt})


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        inquiry = Inquiry(ASGIConnection(scope))

        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableScopeHeaders.from_message(message)
                for name, value in security_headers().items():
                    headers[name] = value
                await _record(inquiry, message["status"])
            await send(message)

        await _authenticate(inquiry)
        await self._app(scope, receive, send_secured)


async def _authenticate(inquiry: Inquiry) -> None:
    scope = inquiry.connection.scope
    # Without the key, `connection.user` in a host's guard raises instead of giving None.
    scope.setdefault("user", None)
    if inquiry.admin is None or is_admin(inquiry.user):
        return
    try:
        found = await inquiry.admin.user(inquiry.connection)
    except Exception as error:
        _logger.exception("The audit pages could not check the admin's login.")
        raise ServiceUnavailableException(
            "Your login could not be checked. The server's log has the cause."
        ) from error
    # The host's own user, whom its guards may know, does not give way to one with no more rights.
    if found is not None and (inquiry.user is None or is_admin(found)):
        scope["user"] = found


async def _record(inquiry: Inquiry, status: int) -> None:
    kind = inquiry.route.kind
    if status == 403 or (not inquiry.is_admitted and status < 500):
        if inquiry.user is None:
            return
        outcome = AuditOutcome.DENIED
    elif inquiry.site.log_reads and status < 300 and kind in ("page", "api"):
        outcome = AuditOutcome.SUCCESS
    else:
        return
    scope = inquiry.connection.scope
    metadata: dict[str, object] = {
        "method": scope.get("method"),
        "path": scope["path"],
        "status_code": status,
    }
    if query := inquiry.given(*_RECORDED_PARAMETERS):
        metadata["query"] = query
    action = AuditAction.EXPORT if kind == "export" else AuditAction.READ
    await inquiry.site.record(
        await audit_admin_action(inquiry.connection, action, LOG_MODEL, metadata=metadata, outcome=outcome)
    )
