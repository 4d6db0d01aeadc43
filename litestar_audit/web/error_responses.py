"""Answers for refusals and errors: a page for a browser, JSON for a program."""

import logging
from typing import Any

from litestar import Request, Response
from litestar.exceptions import HTTPException
from litestar.response import Redirect
from litestar.types import ExceptionHandlersMap

from litestar_audit.core.errors import AuditError, FilterError
from litestar_audit.web.controller_request import Inquiry
from litestar_audit.web.pages.assets import security_headers
from litestar_audit.web.pages.rendering import render, render_refusal

AnyRequest = Request[Any, Any, Any]

_TITLES = {
    400: "That request cannot be used",
    401: "Log in first",
    403: "You do not have access",
    404: "Not found",
    503: "The audit log is unavailable",
}
_logger = logging.getLogger("litestar_audit")


def _http_error(request: AnyRequest, error: HTTPException) -> Response[Any]:
    inquiry = Inquiry(request)
    # Sending someone who is logged in to the login page could send them straight back.
    if (
        error.status_code == 401
        and _is_browser(inquiry)
        and inquiry.user is None
        and (url := inquiry.login_url())
    ):
        return Redirect(url, status_code=303, headers=security_headers())
    detail = "Internal Server Error" if error.status_code == 500 else error.detail
    return _answer(inquiry, error.status_code, detail, error.extra, error.headers)


def _filter_error(request: AnyRequest, error: FilterError) -> Response[Any]:
    extra = [{"key": error.field, "message": error.problem, "source": "query"}]
    return _answer(Inquiry(request), 400, str(error), extra)


def _store_error(request: AnyRequest, error: AuditError) -> Response[Any]:
    inquiry = Inquiry(request)
    _logger.error("The audit pages could not use the store: %s", error)
    return _answer(inquiry, 503, str(error) if inquiry.is_admitted else "The server's log has the cause.")


def _answer(
    inquiry: Inquiry, status: int, detail: str, extra: Any = None, headers: dict[str, str] | None = None
) -> Response[Any]:
    title = _TITLES.get(status, "Something went wrong")
    response: Response[Any]
    if inquiry.is_admitted and (inquiry.route.kind == "page" or _is_browser(inquiry)):
        response = render(inquiry, "error.html", status, title=title, detail=detail)
    elif _is_browser(inquiry):
        response = render_refusal(inquiry, status, title=title, detail=detail)
    else:
        body = {"status_code": status, "detail": detail, **({"extra": extra} if extra else {})}
        response = Response(body, status_code=status, media_type="application/json")
    # What the host's own middleware raises never passes the gate, which would add these.
    response.headers.update({**(headers or {}), **security_headers()})
    return response


def _is_browser(inquiry: Inquiry) -> bool:
    return inquiry.route.kind != "api" and "text/html" in inquiry.connection.headers.get("accept", "")


# Litestar prefers a handler for a status or a subclass, so those of the host still apply.
EXCEPTION_HANDLERS: ExceptionHandlersMap = {
    HTTPException: _http_error,
    FilterError: _filter_error,
    AuditError: _store_error,
}
