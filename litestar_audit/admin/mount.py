"""Runs piccolo-admin inside Litestar."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast
from urllib.parse import quote

from litestar import Litestar, asgi
from litestar.connection import ASGIConnection
from litestar.exceptions import NotFoundException
from litestar.handlers import ASGIRouteHandler
from litestar.types import Receive, Scope, Send
from piccolo_admin.endpoints import AdminRouter
from piccolo_api.session_auth.tables import SessionsBase
from starlette.responses import RedirectResponse

from litestar_audit.admin import login
from litestar_audit.admin.csrf_cookie import csrf_warnings, share_hosts_token
from litestar_audit.admin.login import Sessions
from litestar_audit.admin.recorded_request import RecordedAdminRequest
from litestar_audit.admin.route_matching import find_target
from litestar_audit.config import AuditConfig
from litestar_audit.core.context import current_source
from litestar_audit.core.entry import AuditAction
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.piccolo.adapter import PiccoloAdapter
from litestar_audit.plugin import AuditPlugin
from litestar_audit.web.config import ADMIN_KEY, PAGES_KEY, handlers_of
from litestar_audit.web.host_routes import mount_paths
from litestar_audit.web.middleware.request_context import SCOPE_KEY, RequestContext
from litestar_audit.web.middleware.route_matching import route_prefix
from litestar_audit.web.middleware.shared_state import SharedState
from litestar_audit.wiring import Wiring

_LINK = "Audit log"


def mount_admin(
    admin: AdminRouter, path: str = "/admin", *, session_table: type[SessionsBase] = SessionsBase
) -> ASGIRouteHandler:
    """Serve piccolo-admin in a Litestar app, and record its logins, edits, exports and uploads.

    The admin's sidebar gets a link to the audit pages, and the pages accept the admin's login.

    Args:
        admin: The result of piccolo-admin's `create_admin`.
        path: Where the admin is served.
        session_table: The table of sessions. Pass it if you passed one to `create_admin`.

    Returns:
        A route handler, for the app's `route_handlers`.

    Raises:
        AuditConfigError: `admin` is not the result of `create_admin`.
    """
    if not isinstance(admin, AdminRouter):
        raise AuditConfigError("mount_admin takes the result of piccolo_admin's create_admin([...]).")
    mount = _Mount(admin, Sessions(admin.auth_table, session_table))

    def links(app: Litestar, handler: ASGIRouteHandler) -> _AdminLinks:
        return _AdminLinks(mount, app, handler)

    # The admin has its own login and CSRF check. `_Mount` records its requests, so the middleware must not.
    opt = {ADMIN_KEY: links, "audit": False, "exclude_from_auth": True, "exclude_from_csrf": True}

    @asgi(path, is_mount=True, copy_scope=True, opt=opt)
    async def piccolo_admin(scope: Scope, receive: Receive, send: Send) -> None:
        await mount.serve(cast(Any, scope), receive, send)

    return piccolo_admin


def _audit_plugins(app: Litestar) -> list[AuditPlugin]:
    return [plugin for plugin in app.plugins if isinstance(plugin, AuditPlugin)]


class _Mount:
    def __init__(self, admin: AdminRouter, sessions: Sessions) -> None:
        self.sessions = sessions
        self.tables = {
            name: PiccoloAdapter(config.table_class) for name, config in admin.table_config_map.items()
        }
        self._admin = admin
        self._own_links = dict(admin.sidebar_links)

    @cached_property
    def _default_state(self) -> SharedState:
        return Wiring(AuditConfig()).middleware_state()

    async def serve(self, scope: dict[str, Any], receive: Receive, send: Send) -> None:
        root, path = scope.get("root_path", ""), scope["path"]
        if scope["type"] != "http" or not path.startswith("/"):
            # Litestar also sends a path such as /admin-x to a mount at /admin.
            raise NotFoundException()
        raw_path, _, _ = (scope.get("raw_path") or b"/").partition(b"?")
        if path == "/" and not raw_path.endswith(b"/"):
            # The admin's page loads its assets by relative URLs, which need the trailing slash.
            home = f"{root}{route_prefix(scope['route_handler'])}/"
            await RedirectResponse(home)(scope, cast(Any, receive), cast(Any, send))
            return
        if path == login.SCRIPT_PATH:
            await login.script_response()(scope, cast(Any, receive), cast(Any, send))
            return
        send = cast(Send, login.leading_back(scope, cast(Any, send)))
        if path == "/api/links/":
            self._link_to_pages(scope)
        inner = {**scope, "root_path": ""}
        inner.pop("user", None)
        send = cast(Send, await share_hosts_token(inner, cast(Any, receive), cast(Any, send)))
        context = scope.get(SCOPE_KEY) or RequestContext(self._default_state, scope)
        context.user_scope = inner
        token = current_source.set(current_source.get() if SCOPE_KEY in scope else context)
        try:
            await self._run(context, inner, receive, send)
        finally:
            current_source.reset(token)

    async def _run(self, context: RequestContext, inner: Any, receive: Any, send: Any) -> None:
        target = find_target(inner, self.tables, context.shared.config.log_reads)
        if target is None:
            await self._admin(inner, receive, send)
            return
        plugins = _audit_plugins(context.scope["litestar_app"])
        masked = {column for plugin in plugins for column in plugin.wiring.masked_columns}
        recorded = RecordedAdminRequest(context, target, self.sessions, self.tables, masked)
        if target.action is AuditAction.LOGOUT:
            await recorded.name_cookie_owner()
        await recorded.run(cast(Any, self._admin), inner, receive, send)

    def _link_to_pages(self, scope: dict[str, Any]) -> None:
        app = scope["litestar_app"]
        if pages := next((handler for handler in handlers_of(app) if PAGES_KEY in handler.opt), None):
            # The dict is replaced, not changed, because all admins share the default one.
            self._admin.sidebar_links = {
                _LINK: scope.get("root_path", "") + route_prefix(pages),
                **self._own_links,
            }


@dataclass(frozen=True)
class _AdminLinks:
    """Gives the audit pages the admin's URLs, and the user who is logged in to the admin."""

    mount: _Mount
    app: Litestar
    handler: Any

    def home_url(self) -> str:
        return f"{route_prefix(self.handler)}/"

    def login_url(self, return_to: str) -> str:
        return login.login_url(self.home_url(), return_to)

    def record_url(self, model_name: str, record_id: str) -> str | None:
        if (table := self._tables.get(model_name)) is None:
            return None
        return f"{self.home_url()}#/{quote(table.table_name)}/{quote(record_id, safe='')}/"

    @cached_property
    def _tables(self) -> dict[str, PiccoloAdapter]:
        plugins = _audit_plugins(self.app)
        renamed = {track.table: track.model_name for plugin in plugins for track in plugin.wiring.tracks}
        return {
            renamed.get(adapter.table, adapter.class_name): adapter for adapter in self.mount.tables.values()
        }

    def start_up_warnings(self) -> Iterator[str]:
        yield from csrf_warnings(self.app)
        own_path, mounts = route_prefix(self.handler) or "/", mount_paths(self.app)
        for mount in mounts:
            if mount != own_path and own_path.startswith(mount):
                yield (
                    f"The app that is mounted at {mount} gets the requests for piccolo-admin at {own_path}, "
                    "because Litestar picks the shorter of two mounts. Move one of them."
                )
        for route in self.app.routes:
            if route.path.startswith(f"{own_path}/api/") and ("{" in route.path or route.path in mounts):
                yield (
                    f"The route {route.path} keeps Litestar from routing {own_path}/api/ to piccolo-admin, "
                    "whose API then answers 404. Move the route to another prefix."
                )

    async def user(self, connection: ASGIConnection[Any, Any, Any, Any]) -> Any:
        return await self.mount.sessions.user_of(cast(Any, connection.scope))
