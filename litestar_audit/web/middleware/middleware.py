"""The ASGI middleware: the outermost one that records, and the innermost one that watches the user."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

from litestar.types import ASGIApp, Receive, Scope, Send

from litestar_audit.core.context import current_source
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.recording.recorder import Recorder
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.web.actor import is_orm_row, stored_user
from litestar_audit.web.controller_request import ROUTE_KEY
from litestar_audit.web.host_authentication import retry_if_host_refuses
from litestar_audit.web.middleware.config import AuditMiddlewareConfig
from litestar_audit.web.middleware.recorded_request import RecordedRequest
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext
from litestar_audit.web.middleware.route_matching import RouteOptions, RouteTarget
from litestar_audit.web.middleware.shared_state import SharedState


class UserWatcher:
    """The plugin's innermost middleware, which sees the user after the authentication.

    It has the request remember its user, before a commit can expire the user or a delete can empty it.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        # Litestar makes one watcher for each handler. Once a request has shown that the handler is no mount
        # and that users of a type are no ORM's rows, later requests with such a user need no second look.
        self._plain_user_type: type | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        values: Any = scope
        if type(values.get("user")) is not self._plain_user_type:
            values = self._look_at(values)
        await self.app(values, receive, send)

    def _look_at(self, scope: dict[str, Any]) -> dict[str, Any]:
        """Remember the user if need be, and return the scope to pass on."""
        if (context := scope.get(SCOPE_KEY)) is None:
            return scope
        user = stored_user(scope)
        is_row = user is not None and is_orm_row(user)
        if is_row or (user is not None and context.is_being_recorded):
            context.remember_actor()
        if copies_scope(scope["route_handler"]):
            return _MountScope(scope)
        if not (is_row or context.is_being_recorded or scope.get("user") is None):
            self._plain_user_type = type(user)
        return scope


def copies_scope(handler: Any) -> bool:
    """Whether `handler` is an ASGI handler that gets a copy of the request's scope."""
    return bool(getattr(handler, "copy_scope", False))


class _MountScope(dict[str, Any]):
    """Stands in for a request's scope at a mount, to see the copy that Litestar gives to the mounted app."""

    def __init__(self, original: dict[str, Any]) -> None:
        super().__init__(original)
        self._original = original

    # What a guard or the mount's own middleware stores must still reach the host's hooks.
    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        self._original[key] = value

    def setdefault(self, key: str, default: Any = None, /) -> Any:
        return super().setdefault(key, self._original.setdefault(key, default))

    def copy(self) -> dict[str, Any]:
        return _MountedAppScope(self)


class _MountedAppScope(dict[str, Any]):
    """A mounted app's own scope, which tells the request when that app has authenticated a user."""

    def __setitem__(self, key: str, value: Any) -> None:
        super().__setitem__(key, value)
        context: RequestContext | None = self.get(SCOPE_KEY) if key == "user" else None
        if context is not None:
            context.remember_mounted_user(value)

    def copy(self) -> dict[str, Any]:
        return _MountedAppScope(self)


_MOST_REMEMBERED = 32


@dataclass(slots=True)
class _HandlerRoute:
    """A handler, its options, and the app that runs its requests."""

    handler: Any
    options: RouteOptions
    app: ASGIApp
    # How many targets to remember. A mounted app's paths have parameters that cannot be seen from here.
    room: int = 0
    # By method and path, what the requests are recorded as, for paths that have no parameters.
    targets: dict[tuple[str | None, str], RouteTarget | None] = field(default_factory=dict)


class RecordingMiddleware:
    """Makes each request the source of the actor, and records the requests that the settings select."""

    def __init__(self, app: ASGIApp, shared: SharedState) -> None:
        self.app = app
        self._shared = shared
        # Litestar makes one middleware for each handler, so what follows from the handler is found only once.
        self._route = _HandlerRoute(None, RouteOptions.of(None), app)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        values: Any = scope
        if values["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        route = self._route
        if route.handler is not values.get("route_handler"):
            route = self._route = self._route_to(values.get("route_handler"))
        asked = values.get("method"), values["path"]
        if asked in route.targets:
            target = route.targets[asked]
        elif values["type"] == "http":
            target = self._shared.routes.target(values, route.options)
            if len(route.targets) < route.room and not values.get("path_params"):
                route.targets[asked] = target
        else:
            target = None
        if SCOPE_KEY in values:
            # Two audit middlewares in one app share a context, so a request has one id and one entry.
            context = values[SCOPE_KEY]
            if target is None or context.is_being_recorded:
                await route.app(scope, receive, send)
            else:
                await RecordedRequest(context, target, self._shared).run(route.app, scope, receive, send)
            return
        context = values[SCOPE_KEY] = RequestContext(self._shared, values)
        context.surrounding = current_source.get()
        token = current_source.set(context)
        try:
            if target is None:
                await route.app(scope, receive, send)
            else:
                await RecordedRequest(context, target, self._shared).run(route.app, scope, receive, send)
        finally:
            context.has_ended = True
            current_source.reset(token)
            # The scope and the context refer to each other. Breaking the cycle frees both without waiting
            # for the garbage collector.
            values.pop(SCOPE_KEY, None)

    def _route_to(self, handler: Any) -> _HandlerRoute:
        app = self.app
        if isinstance(app, UserWatcher) and not copies_scope(handler):
            # No middleware of the host's runs before the watcher, so there is no authentication to watch.
            app = app.app
        if handler is not None and ROUTE_KEY in handler.opt:
            app = partial(retry_if_host_refuses, app)
        room = 0 if handler is None or getattr(handler, "is_mount", False) else _MOST_REMEMBERED
        return _HandlerRoute(handler, RouteOptions.of(handler), app, room)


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
            raise AuditConfigError("logger must be a repository: an object with log, query and count.")
        super().__init__(app, SharedState(Recorder(logger), config or AuditMiddlewareConfig()))
