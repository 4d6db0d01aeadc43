"""Keeps other sites from submitting the undo form in a user's name, whatever protection the host has.

Two checks must both pass. The browser must not report that another origin sent the form, and the form must
repeat a random cookie. Neither needs a secret or any state, so any worker can check any other's form.
"""

import re
import secrets
from urllib.parse import urlsplit

from litestar.datastructures import Cookie

from litestar_audit.web.handler_helpers import Connection

COOKIE_NAME = "litestar_audit_csrf"
_TOKEN = re.compile(r"[0-9a-f]{64}")
_FORWARDED_HOST = re.compile(r'(?:^|[;,])\s*host="?(?P<host>[^";,]+)', re.IGNORECASE)


def token_cookie(connection: Connection) -> Cookie:
    """Return the cookie whose value the form repeats. The browser's own is kept, for its other open tabs."""
    return Cookie(
        key=COOKIE_NAME,
        value=_browsers_token(connection) or secrets.token_hex(32),
        httponly=True,
        samesite="lax",
        secure=connection.scope.get("scheme") == "https",
    )


def forgery_sign(connection: Connection, token: str) -> str | None:
    """Return why a form that carried `token` may be forged, or None if it came from our own page."""
    if problem := _origin_problem(connection):
        return problem
    expected = _browsers_token(connection)
    if expected is None or not _TOKEN.fullmatch(token) or not secrets.compare_digest(token, expected):
        return "The form does not match this browser's cookie. Allow cookies, and open the preview again."
    return None


def _browsers_token(connection: Connection) -> str | None:
    token = connection.cookies.get(COOKIE_NAME, "")
    return token if _TOKEN.fullmatch(token) else None


def _origin_problem(connection: Connection) -> str | None:
    # The cookie alone is not enough, because a page on a sibling domain or another port can set it.
    headers = connection.headers
    if site := headers.get("sec-fetch-site"):
        return None if site == "same-origin" else "The form was sent from another site."
    # Browsers send the header above only over HTTPS and to localhost.
    origin = headers.get("origin") or headers.get("referer")
    if origin is None or _host_of(origin) in _own_hosts(connection):
        return None
    return (
        "The form was sent from another address than this server's. "
        "A proxy must pass on the browser's Host header, or set X-Forwarded-Host."
    )


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).netloc.lower()
    except ValueError:
        return ""


def _own_hosts(connection: Connection) -> set[str]:
    # A form cannot set a header, so these need not come from a trusted proxy.
    headers = connection.headers
    hosts = [
        headers.get("host", ""),
        *headers.get("x-forwarded-host", "").split(","),
        *_FORWARDED_HOST.findall(headers.get("forwarded", "")),
    ]
    return {host.strip().lower() for host in hosts} - {""}
