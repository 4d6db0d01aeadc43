"""piccolo-admin's login: its cookie, and the way back to the audit page that a browser asked for."""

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
# return to.

_PARAMETER = "audit_next"
_SCRIPT = "return_after_login.js"
SCRIPT_PATH = f"/{_SCRIPT}/"
_TAG = f'<script src="./{_SCRIPT}"></script>'.encode()


def login_url(home_url: str, return_to: str) -> str:
    """The URL of the admin's login page, from which a browser goes on to `return_to`."""
    return f"{home_url}?{urlencode({_PARAMETER: return_to}, safe='/')}#/login"


def is_login_with_return(scope: Scope) -> bool:
    """Whether the request is for a URL that `login_url` has made."""
    is_home = scope["method"] == "GET" and scope["path"] == "/"
    return is_home and _PARAMETER in QueryParams(scope["query_string"])


def script_response() -> Response:
    """The answer to a request for `SCRIPT_PATH`."""
    return Response(_script(), media_type="text/javascript")


@cache
def _script() -> bytes:
    return (files(__package__) / _SCRIPT).read_bytes()


def adding_script(send: Send) -> Send:
    """Wrap `send` so that the page that it sends ends with the script."""
    is_page = False

    async def send_with_script(message: Message) -> None:
        nonlocal is_page
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            is_page = message["status"] == 200 and "content-encoding" not in headers
            if is_page:
                del headers["content-length"]
        elif is_page and message["type"] == "http.response.body" and not message.get("more_body"):
            message = {**message, "body": message.get("body", b"") + _TAG}
        await send(message)

    return send_with_script
