"""piccolo-admin's login: its cookie, and the way back to the audit page that a browser asked for."""

import re
from collections.abc import MutableMapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from piccolo.apps.user.tables import BaseUser
from piccolo_api.session_auth.tables import SessionsBase
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.requests import HTTPConnection
from starlette.responses import Response
from starlette.types import Message, Scope, Send

from litestar_audit.piccolo.adapter import PiccoloAdapter

COOKIE = "id"


@dataclass(frozen=True)
class Sessions:
    """Finds the user behind a session of piccolo-admin."""

    auth_table: type[BaseUser]
    session_table: type[SessionsBase]

    async def user_of(self, scope: MutableMapping[str, Any]) -> BaseUser | None:
        """The user whose session cookie the request carries, or None if it has no valid one."""
        # The admin also uses Starlette's parser, so both pick the same of two cookies with one name.
        return await self.user_for(HTTPConnection(scope).cookies.get(COOKIE))

    async def user_for(self, token: str | None) -> BaseUser | None:
        """The user of the session with this token, or None if there is no such session or it has expired."""
        if not token or not token.isprintable():
            return None
        user_id = await self.session_table.get_user_id(token)
        if user_id is None:
            return None
        return await self.auth_table.objects().get(PiccoloAdapter(self.auth_table).primary_key == user_id)


# Brings a browser back from piccolo-admin's login to the audit page that it asked for.
#
# The admin has no setting for this. So its page gets a script of ours, only when the URL names a page to
# return to. A browser without JavaScript is sent on to the admin's plain form, whose answer is redirected.

_PARAMETER = "audit_next"
_SCRIPT = "return_after_login.js"
SCRIPT_PATH = f"/{_SCRIPT}/"
_FORM_PATH = "/public/login/"
_TAGS = """<script src="./{script}"></script>
<noscript><meta http-equiv="refresh" content="0; url={form}"><p><a href="{form}">Log in</a></p></noscript>"""
# A browser reads a second slash or a backslash as the start of another site's name.
_LOCAL_URL = re.compile(r"/(?![/\\])[!-~]*")


def login_url(home_url: str, return_to: str) -> str:
    """The URL of the admin's login page, from which a browser goes on to `return_to`."""
    return f"{home_url}?{urlencode({_PARAMETER: return_to}, safe='/')}#/login"


def leading_back(scope: Scope, send: Send) -> Send:
    """The `send` for a request to the admin. For a login that names a page to return to, it leads there."""
    request = scope["method"], scope["path"]
    return_to = QueryParams(scope["query_string"]).get(_PARAMETER)
    if return_to is not None and request == ("GET", "/"):
        form = f".{_FORM_PATH}?{urlencode({_PARAMETER: return_to})}"
        return _appending(send, _TAGS.format(script=_SCRIPT, form=form).encode())
    if return_to is not None and request == ("POST", _FORM_PATH) and _LOCAL_URL.fullmatch(return_to):
        return _redirecting(send, return_to)
    return send


def script_response() -> Response:
    """The answer to a request for `SCRIPT_PATH`."""
    return Response(_script(), media_type="text/javascript")


@cache
def _script() -> bytes:
    return (files(__package__) / _SCRIPT).read_bytes()


def _redirecting(send: Send, url: str) -> Send:
    """Wrap `send` so that a response which starts a session leads to `url`."""

    async def send_redirect(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            if any(cookie.startswith(f"{COOKIE}=") for cookie in headers.getlist("set-cookie")):
                headers["location"] = url
                message = {**message, "status": 303}
        await send(message)

    return send_redirect


def _appending(send: Send, tags: bytes) -> Send:
    """Wrap `send` so that the page that it sends ends with `tags`."""
    is_page = False

    async def send_with_script(message: Message) -> None:
        nonlocal is_page
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            is_page = message["status"] == 200 and "content-encoding" not in headers
            if is_page:
                del headers["content-length"]
        elif is_page and message["type"] == "http.response.body" and not message.get("more_body"):
            message = {**message, "body": message.get("body", b"") + tags}
        await send(message)

    return send_with_script
