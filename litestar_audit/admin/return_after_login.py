"""Brings a browser back from piccolo-admin's login to the audit page that it asked for.

The admin has no setting for this. So its page gets a script of ours, only when the URL names a page to
return to.
"""

from functools import cache
from importlib.resources import files
from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders, QueryParams
from starlette.responses import Response
from starlette.types import Message, Scope, Send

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
