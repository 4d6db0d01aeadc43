"""One request to the controller, with what every route needs to know about it."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Any, Literal, NamedTuple
from urllib.parse import quote

from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_zone
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.repository.scope import Scope
from litestar_audit.web.actor import user_of
from litestar_audit.web.controller_config import ADMIN_KEY, Admin, ControllerConfig, find_option
from litestar_audit.web.handler_helpers import Connection
from litestar_audit.web.host_routes import mount_takes_parameters, segments
from litestar_audit.web.links import Links

ROUTE_KEY = "litestar_audit_route"
KIND_KEY = "litestar_audit_kind"
REACHED_KEY = "litestar_audit_reached"
SCOPED_KEY = "litestar_audit_scoped"
ADMITTED_KEY = "litestar_audit_admitted"
MAY_UNDO_KEY = "litestar_audit_may_undo"
# In the request's state if its user was found by the admin's login, and not by the host's authentication.
ADMIN_LOGIN_KEY = "litestar_audit_admin_login"

Kind = Literal["page", "api", "export", "static", "undo"]


@dataclass(frozen=True)
class Route:
    """What the controller knows of one handler, kept in the handler's `opt`.

    `depth` is the number of segments in the handler's path below the controller's path.
    """

    config: ControllerConfig
    kind: Kind
    depth: int


class Scoped(NamedTuple):
    """What a request to a viewer has in its state once its scope is known."""

    scope: Scope
    repository: AuditRepository


def route_arguments(kind: Kind, **opt: Any) -> dict[str, Any]:
    """Return the keywords for a route's decorator.

    They make the audit middleware skip the route, because the controller writes its own entries, and they
    keep all but the API out of the OpenAPI schema.
    """
    hidden = {} if kind == "api" else {"include_in_schema": False}
    return {"opt": {"audit": False, KIND_KEY: kind, **opt}, **hidden}


class ControllerRequest:
    """A request to the pages or the API, with its user, query parameters, repository and links."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.route: Route = connection.route_handler.opt[ROUTE_KEY]
        self.config: ControllerConfig = self.route.config
        self.params: dict[str, str] = dict(connection.query_params.multi_items())

    @property
    def scope(self) -> Scope | None:
        """What limits this request. It is None in the main pages, and until a viewer's guards have passed."""
        scoped: Scoped | None = self.connection.state.get(SCOPED_KEY)
        return scoped.scope if scoped else None

    @property
    def repository(self) -> AuditRepository:
        """The log. In a viewer it is limited to the request's scope, and closed until that is known."""
        scoped: Scoped | None = self.connection.state.get(SCOPED_KEY)
        return scoped.repository if scoped else self.config.repository

    @property
    def user(self) -> Any:
        return user_of(self.connection.scope)

    @property
    def has_reached_guards(self) -> bool:
        """Whether the host's middleware has let the request through."""
        return REACHED_KEY in self.connection.state

    @property
    def is_admitted(self) -> bool:
        """Whether every guard has let the request through."""
        return ADMITTED_KEY in self.connection.state

    @property
    def admin(self) -> Admin | None:
        """The mounted admin interface, or None if the app has none. A viewer never uses or links to it."""
        if self.config.viewer:
            return None
        app = self.connection.app
        if ADMIN_KEY not in app.state:
            app.state[ADMIN_KEY] = find_option(app, ADMIN_KEY)
        admin: Admin | None = app.state[ADMIN_KEY]
        return admin

    @property
    def root(self) -> str:
        """The prefix that a proxy has stripped from the path, quoted for use in a URL."""
        return quote(self.connection.scope.get("root_path", "").rstrip("/"))

    @cached_property
    def zone(self) -> tzinfo:
        """The zone in which times are shown. A bad `tz` gives UTC, so that the error page can render."""
        try:
            return parse_zone(self.params.get("tz"))
        except FilterError:
            return UTC

    @cached_property
    def links(self) -> Links:
        base = self._base()
        return Links(
            root=self.root,
            base=self.root + base,
            params=self.params,
            admin=self.admin,
            ids_in_query=mount_takes_parameters(self.connection.app, base or "/"),
        )

    def given(self, *names: str) -> dict[str, str]:
        """Return the query parameters with these names, leaving out those that are missing or blank."""
        return {name: self.params[name] for name in names if self.params.get(name, "").strip()}

    def login_url(self) -> str | None:
        """Return the URL of the admin's login page, or else the configured `login_url`, or None.

        The admin's login leads back to this page. So does a `login_url` that has `{next}` in it.
        """
        if self.admin:
            return self.links.outside(self.admin.login_url(self._return_url()))
        if url := self.config.login_url:
            return self.links.outside(url.replace("{next}", quote(self._return_url())))
        return None

    def _return_url(self) -> str:
        scope = self.connection.scope
        if scope.get("method") != "GET":
            # A browser comes back from the login with a GET, which this route may not answer.
            return self.links.to()
        query = quote(scope["query_string"], safe="%&=+@:")
        return self.root + quote(scope["path"]) + (f"?{query}" if query else "")

    def _base(self) -> str:
        # The controller's path is taken from the request, because an outer router may add segments to it,
        # even ones with parameters.
        scope = self.connection.scope
        depth = len(segments(scope["path_template"])) - self.route.depth
        return "".join(f"/{quote(segment)}" for segment in segments(scope["path"])[:depth])
