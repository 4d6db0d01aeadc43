"""The ASGI middleware."""

from functools import partial
from typing import Any

from litestar.types import ASGIApp, Receive, Scope, Send

from litestar_audit.core.context import current_source
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.delivery.recorder import Recorder
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.web.controller_request import ROUTE_KEY
from litestar_audit.web.host_authentication import retry_if_host_refuses
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.recorded_request import RecordedRequest
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext
from litestar_audit.web.middleware.route_matching import RouteOptions
from litestar_audit.web.middleware.shared_state import SharedState


class RecordingMiddleware:
    """Makes each request the source of the actor, and records the requests that the settings select."""

    def __init__(self, app: ASGIApp, shared: SharedState) -> None:
        self.app = app
        self._shared = shared
        # Litestar makes one middleware for each handler, so the handler's options are read only once.
        self._route: tuple[Any, RouteOptions] = (None, RouteOptions.of(None))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        values: Any = scope
        if values["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        # If an app has two audit middlewares, they share a context, so a request has one id and one entry.
        outer = values.get(SCOPE_KEY)
        context = values[SCOPE_KEY] = outer or RequestContext(self._shared, values)
        handler, options = self._route
        if handler is not values.get("route_handler"):
            handler = values.get("route_handler")
            options = RouteOptions.of(handler)
            self._route = (handler, options)
        may_record = values["type"] == "http" and not context.is_being_recorded
        target = self._shared.routes.target(values, options) if may_record else None
        if outer is None:
            context.surrounding = current_source.get()
            token = current_source.set(context)
        try:
            app = self.app
            if handler is not None and ROUTE_KEY in handler.opt:
                app = partial(retry_if_host_refuses, app)
            if target is None:
                await app(scope, receive, send)
            else:
                await RecordedRequest(context, target, self._shared).run(app, scope, receive, send)
        finally:
            if outer is None:
                context.has_ended = True
                current_source.reset(token)
                # The scope and the context refer to each other. Breaking the cycle frees both without waiting
                # for the garbage collector.
                values.pop(SCOPE_KEY, None)


class AuditMiddleware(RecordingMiddleware):
    """Records requests in an app that does not use `AuditPlugin`.

    Add it as `DefineMiddleware(AuditMiddleware, logger=repository)`, first in the app's middleware, so that
    it sees the requests that the authentication refuses. Unlike the plugin, it has no spool and does not seal
    the log. If the store fails, the entry goes to Python's logging and the response is unchanged.

    Args:
        app: The next ASGI app, which Litestar supplies.
        logger: The repository to write entries to, such as `PiccoloAuditRepository()`.
        config: Which requests to record. The default is `AuditMiddlewareConfig()`.

    Raises:
        AuditConfigError: `logger` is not an object with `log`, `query` and `count`.
    """

    def __init__(
        self, app: ASGIApp, logger: AuditRepository, config: AuditMiddlewareConfig | None = None
    ) -> None:
        if isinstance(logger, type) or not isinstance(logger, AuditRepository):
            raise AuditConfigError("logger must be a repository, such as PiccoloAuditRepository().")
        super().__init__(app, SharedState(Recorder(logger), config or AuditMiddlewareConfig()))
