"""Answers for refusals and errors: a page for a browser, JSON for a program."""

import logging
from typing import Any

from litestar import Request, Response
from litestar.exceptions import HTTPException
from litestar.response import Redirect
from litestar.types import ExceptionHandlersMap

from litestar_audit.core.errors import AuditError, AuditIntegrityError, FilterError
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.pages.rendering import render, render_refusal, security_headers

AnyRequest = Request[Any, Any, Any]

_TITLES = {
    400: "That request cannot be used",
    401: "Log in first",
    403: "You do not have access",
    404: "Not found",
    503: "The audit log is unavailable",
}
logger = logging.getLogger("litestar_audit")


def _http_error(connection: AnyRequest, error: HTTPException) -> Response[Any]:
    request = ControllerRequest(connection)
    # A user who is logged in is not redirected, because the login page could send them back in a loop.
    if error.status_code == 401 and _is_browser(request) and request.user is None:
        if url := request.login_url():
            return Redirect(url, status_code=303, headers=security_headers())
        # With a challenge, as for Basic auth, the browser itself asks for the login.
        if "www-authenticate" not in map(str.lower, error.headers or ()) and not request.config.viewer:
            logger.warning(
                "A browser was refused the audit pages, and there is no login page to send it to. "
                "Name the app's own with AuditConfig(login_url=...), use piccolo-admin's with mount_admin, "
                "or decide who may read the log with AuditConfig(guards=[...])."
            )
    detail = "Internal Server Error" if error.status_code == 500 else error.detail
    return _error_response(request, error.status_code, detail, error.extra, error.headers)


def _filter_error(connection: AnyRequest, error: FilterError) -> Response[Any]:
    extra = [{"key": error.field, "message": error.problem, "source": "query"}]
    return _error_response(ControllerRequest(connection), 400, str(error), extra)


def _store_error(connection: AnyRequest, error: AuditError) -> Response[Any]:
    request = ControllerRequest(connection)
    logger.error("The audit pages could not use the store: %s", error)
    if not request.is_admitted:
        return _error_response(request, 503, "The server's log has the cause.")
    # A viewer's reader puts a plain error in place of the cause.
    is_altered = any(isinstance(one, AuditIntegrityError) for one in (error, error.__cause__))
    return _error_response(request, 503, str(error), is_altered=is_altered)


def _error_response(
    request: ControllerRequest,
    status: int,
    detail: str,
    extra: Any = None,
    headers: dict[str, str] | None = None,
    is_altered: bool = False,
) -> Response[Any]:
    title = "The audit log does not verify" if is_altered else _TITLES.get(status, "Something went wrong")
    response: Response[Any]
    if request.is_admitted and (request.route.kind in ("page", "undo") or _is_browser(request)):
        response = render(request, "error.html", status, title=title, detail=detail, is_altered=is_altered)
    elif _is_browser(request):
        response = render_refusal(request, status, title=title, detail=detail)
    else:
        body = {"status_code": status, "detail": detail, **({"extra": extra} if extra else {})}
        response = Response(body, status_code=status, media_type="application/json")
    # An error from the host's own middleware bypasses `AccessMiddleware`, so the security headers are added
    # here too.
    response.headers.update({**(headers or {}), **security_headers()})
    return response


def _is_browser(request: ControllerRequest) -> bool:
    return request.route.kind != "api" and "text/html" in request.connection.headers.get("accept", "")


# Litestar prefers a handler for a status or a subclass, so the host's more specific handlers still apply.
EXCEPTION_HANDLERS: ExceptionHandlersMap = {
    HTTPException: _http_error,
    FilterError: _filter_error,
    AuditError: _store_error,
}
