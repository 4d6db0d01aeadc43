"""The plugin's innermost middleware, which sees the user after the authentication and before the handler."""

from typing import Any

from litestar.types import ASGIApp, Receive, Scope, Send

from litestar_audit.web.actor import is_orm_row, stored_user
from litestar_audit.web.middleware.request_context import SCOPE_KEY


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
        await self.app(scope, receive, send)
