"""The plugin's innermost middleware, which sees the user after the authentication and before the handler."""

from typing import Any

from litestar.types import ASGIApp, Receive, Scope, Send

from litestar_audit.web.actor import is_orm_row, stored_user
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext


class UserWatcher:
    """Has the request remember its user, before a commit can expire the user or a delete can empty it."""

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
            context.note_mounted_user(value)

    def copy(self) -> dict[str, Any]:
        return _MountedAppScope(self)
