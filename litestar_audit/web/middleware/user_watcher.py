"""The plugin's innermost middleware, which sees the user after the authentication and before the handler."""

from typing import Any

from litestar.types import ASGIApp, Receive, Scope, Send

from litestar_audit.web.actor import is_orm_row, stored_user
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext


class UserWatcher:
    """Has the request remember its user, before a commit can expire the user or a delete can empty it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        values: Any = scope
        user = stored_user(values)
        # Every request passes here, so one that is not recorded pays only if its user is an ORM's row.
        context = None if user is None else values.get(SCOPE_KEY)
        if context is not None and (context.is_being_recorded or is_orm_row(user)):
            context.remember_actor()
        if getattr(values.get("route_handler"), "copy_scope", None) and SCOPE_KEY in values:
            values = _MountScope(values)
        await self.app(values, receive, send)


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
