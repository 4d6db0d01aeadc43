"""Gives a request to the pages a second try when the host's authentication has refused it."""

import copy
from collections.abc import Iterator
from typing import Any

from litestar import Litestar
from litestar.connection import ASGIConnection
from litestar.exceptions import NotAuthorizedException
from litestar.middleware import AbstractAuthenticationMiddleware
from litestar.security import AbstractSecurityConfig
from litestar.types import ASGIApp, Message, Receive, Scope, Send

from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.guards import HOST_REFUSED_KEY


async def retry_if_host_refuses(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """Run `app`, the host's middleware around one of the controller's routes, and retry after a refusal.

    The retry skips the host's authentication, so that a login to the admin can open the pages, and a browser
    with no login can be sent to the login page. Its first guard admits only admins. There is no retry if the
    app has neither a mounted admin nor a `login_url`.
    """
    request, handler = ControllerRequest(ASGIConnection(scope)), scope["route_handler"]
    if request.admin is None and request.config.login_url is None:
        await app(scope, receive, send)
        return
    is_refused = False

    async def send_unless_refused(message: Message) -> None:
        nonlocal is_refused
        if message["type"] == "http.response.start" and not request.has_reached_guards:
            # SessionAuth does not raise its refusal but answers it, through the app's exception handlers.
            # Those may turn the 401 into a redirect or a login form.
            is_refused = message["status"] == 401 or message["status"] < 400
        if not is_refused:
            await send(message)

    try:
        await app(scope, receive, send_unless_refused)
    except NotAuthorizedException:
        is_refused = True
    if is_refused:
        exempt = scope["route_handler"] = copy.copy(handler)
        keys = (*_keys_that_skip_authentication(request.connection.app), HOST_REFUSED_KEY)
        exempt.opt = {**handler.opt, **dict.fromkeys(keys, True)}
        await app(scope, receive, send)


def _keys_that_skip_authentication(app: Litestar) -> Iterator[str]:
    """The keys of a handler's `opt` that exempt it: Litestar's default, and those that the app has chosen."""
    yield "exclude_from_auth"
    for middleware in app.middleware:
        arguments: dict[str, Any] = getattr(middleware, "kwargs", {})
        # SessionAuth passes itself as `config`. JWTAuth and an app's own middleware pass the key alone.
        if isinstance(config := arguments.get("config"), AbstractSecurityConfig):
            yield config.exclude_opt_key
        kind = getattr(middleware, "middleware", None)
        if isinstance(kind, type) and issubclass(kind, AbstractAuthenticationMiddleware):
            names = ("exclude_opt_key", "exclude_from_auth_key")
            yield from (arguments[name] for name in names if name in arguments)
