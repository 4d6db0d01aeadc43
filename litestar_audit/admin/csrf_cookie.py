"""Lets piccolo-admin and the host share a CSRF cookie, which both call `csrftoken` by default.

The admin accepts any token, but Litestar only one that it has signed. So the host issues the token for both.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from litestar import Litestar
from litestar.middleware.csrf import CSRFMiddleware
from piccolo_api.csrf.middleware import DEFAULT_COOKIE_NAME, SAFE_HTTP_METHODS
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

if TYPE_CHECKING:
    from litestar.config.csrf import CSRFConfig

# The admin's own tokens are UUIDs. A browser keeps one for a year.
_ADMINS_TOKEN = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def csrf_warnings(app: Litestar) -> Iterator[str]:
    """Yield a warning if the host's cookie has the admin's name and cannot serve the admin."""
    if (config := _config_with_same_cookie(app)) and not _can_be_shared(config):
        yield (
            f"The app and piccolo-admin both call their CSRF cookie {DEFAULT_COOKIE_NAME}, and cannot "
            "share one that has cookie_httponly or cookie_path set. The forms of one of them will get 403. "
            'Rename the cookie of the app, as in CSRFConfig(cookie_name="app_csrftoken").'
        )


def _config_with_same_cookie(app: Litestar) -> "CSRFConfig | None":
    # Litestar 3 sets up the CSRF check as a middleware, so its apps may lack the attribute.
    config: CSRFConfig | None = getattr(app, "csrf_config", None)
    return config if config and config.cookie_name == DEFAULT_COOKIE_NAME else None


def _can_be_shared(config: "CSRFConfig") -> bool:
    # The admin's script must be able to read the cookie.
    return not config.cookie_httponly and config.cookie_path == "/"


async def share_hosts_token(scope: Scope, receive: Receive, send: Send) -> Send:
    """If the browser lacks a token of the host's, put one in `scope` for the admin to find.

    Returns:
        The `send` to use, which also sets the new token in the browser.
    """
    config = _config_with_same_cookie(scope["litestar_app"])
    if config is None or not _can_be_shared(config) or scope["method"] not in SAFE_HTTP_METHODS:
        return send
    token = HTTPConnection(scope).cookies.get(DEFAULT_COOKIE_NAME)
    if token and not _ADMINS_TOKEN.fullmatch(token):
        return send
    set_cookie = await _new_cookie(config, scope, receive)
    name_and_token, _, _ = set_cookie.partition(";")
    headers = MutableHeaders(scope=scope)
    # The admin reads the last of two cookies with one name.
    headers["cookie"] = "; ".join([*headers.getlist("cookie"), name_and_token])

    async def send_with_cookie(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).append("set-cookie", set_cookie)
        await send(message)

    return send_with_cookie


async def _new_cookie(config: "CSRFConfig", scope: Scope, receive: Receive) -> str:
    """The Set-Cookie header with which Litestar's middleware answers a first visit.

    Litestar has no public function that makes a token.
    """
    cookies: list[str] = []

    async def keep_cookie(message: Message) -> None:
        if message["type"] == "http.response.start":
            cookies.append(MutableHeaders(scope=message)["set-cookie"])

    empty_page: Any = Response()
    middleware: Any = CSRFMiddleware(empty_page, replace(config, exclude=None, safe_methods={"GET"}))
    first_visit: Scope = {**scope, "method": "GET", "headers": [], "state": {}, "route_handler": None}
    await middleware(first_visit, receive, keep_cookie)
    [cookie] = cookies
    return cookie
