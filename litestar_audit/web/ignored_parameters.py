"""Names the query parameters that a route does not use, because a mistyped filter would match everything."""

from collections.abc import Collection
from urllib.parse import quote

from litestar_audit.web.controller_request import ControllerRequest

HEADER = "X-Ignored-Parameters"
# These keep a header within what proxies accept, whatever the query holds.
_MOST_NAMED = 10
_LONGEST_NAME = 40


def ignored_parameters(request: ControllerRequest, known: Collection[str]) -> list[str]:
    """Return the names that are not `known`, and as `name=value` the values that a later one replaced."""
    ignored = [
        f"{name}={text}" if name in known else name
        for name, text in request.connection.query_params.multi_items()
        if text.strip() and (name not in known or text != request.params[name])
    ]
    return sorted({text[:_LONGEST_NAME] for text in ignored})[:_MOST_NAMED]


def ignored_header(ignored: list[str]) -> dict[str, str]:
    """Return the header that lists ignored parameters, URL-encoded, or no header if there are none."""
    return {HEADER: ", ".join(quote(text, safe="=") for text in ignored)} if ignored else {}
