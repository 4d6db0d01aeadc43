"""One request to the controller, with what every route needs to know about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, quote_plus

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS, as_filter_text, parse_zone
from litestar_audit.core.filters import AuditCursor
from litestar_audit.repository.bulk_changes import BulkChange, ChangeKind
from litestar_audit.repository.reader import Reader
from litestar_audit.repository.scope import Scope
from litestar_audit.web.actor import user_of
from litestar_audit.web.config import ADMIN_KEY, Admin, ControllerConfig, find_option
from litestar_audit.web.handler_helpers import Connection
from litestar_audit.web.host_routes import mount_takes_parameters, segments

LIST_PARAMETERS = (*FILTER_PARAMETERS, "limit", "bulk")


class Links:
    """Builds URLs for the templates, which have it as `links`.

    `base` is the path of the pages as the browser sees it, and `root` is the part of it that a proxy adds.
    `ids_in_query` is for an app in which a route with a path parameter cannot be reached.
    """

    def __init__(
        self, root: str, base: str, params: Mapping[str, str], admin: Admin | None, ids_in_query: bool = False
    ) -> None:
        self._ids_in_query = ids_in_query
        self._root = root
        self._base = base
        self._admin = admin
        # A page's links repeat a few values many times.
        self._pair = cache(_query_pair)
        self._zone = params.get("tz", "").strip() or None
        self._current = {name: params[name] for name in LIST_PARAMETERS if params.get(name, "").strip()}

    def to(self, path: str = "", **query: Any) -> str:
        """The URL of `path` below the pages. It keeps the time zone, and leaves out values of None."""
        given = {"tz": self._zone, **query}.items()
        pairs = "&".join([self._pair(name, str(value)) for name, value in given if value is not None])
        return f"{self._base + path or '/'}{'?' if pairs else ''}{pairs}"

    def outside(self, url: str) -> str:
        """The URL of a page of the host app. A path from the root gets the proxy's prefix."""
        return self._root + url if url.startswith("/") and not url.startswith("//") else url

    def static(self, name: str) -> str:
        """The URL of one of the pages' static files."""
        return f"{self._base}/static/{name}"

    def entries(self, **filters: Any) -> str:
        """The URL of the list with only these filters."""
        return self.to(**_filter_parameters(filters))

    def field_search(self, model_name: str | None, field: str) -> str:
        """The URL of the list of the entries that changed this field of this model."""
        return self.entries(model_name=model_name, changed_field=field)

    def days(self, first: date, last: date, **filters: Any) -> str:
        """The URL of the list from the UTC day `first` to the UTC day `last`, both included."""
        return self.to(**_filter_parameters(filters), start_date=first, end_date=last, tz=None)

    def changed(self, **query: Any) -> str:
        """The URL of the current list with these parameters set. A value of None removes a parameter."""
        return self.to(**{**self._current, **query})

    def narrowed(self, **filters: Any) -> str:
        """The URL of the current list with these filters added."""
        return self.changed(**_filter_parameters(filters))

    def bulk(self, change: BulkChange, kind: ChangeKind | None = None) -> str:
        """The URL of the current list, limited to the entries of a bulk change, or to one kind of them."""
        group = change.group
        filters = {"request_id": group.request_id, "actor_id": group.actor_id, "ip_address": group.ip_address}
        if group.actor_id is None:
            filters["actor_email"] = group.actor_email
        if group.minute is None:
            return self.narrowed(**filters, **(kind._asdict() if kind else {}))
        start = change.since if change.is_exact else group.minute
        return self.narrowed(
            **filters,
            model_name=group.model_name,
            action=group.action,
            start_date=start.isoformat(),
            end_date=change.newest.timestamp.isoformat(),
            bulk="open",
        )

    def export(self, format: str) -> str:
        """The URL that downloads all the entries of the current list, as `csv`, `jsonl` or `proof`."""
        return self.to("/export", **{"format": format, **self._current, "limit": None, "bulk": None})

    def entry(self, entry_id: str) -> str:
        """The URL of one entry's page."""
        # Browsers resolve dots and routers merge slashes even when escaped, so such an id goes in the query.
        if self._ids_in_query or "/" in entry_id or "\\" in entry_id or not entry_id.strip("."):
            return self.to("/entries", id=entry_id)
        return self.to(f"/entries/{quote(entry_id, safe='')}")

    def history(
        self,
        model_name: str,
        record_id: Any,
        entry: AuditEntry | None = None,
        cursor: AuditCursor | str | None = None,
        **query: Any,
    ) -> str:
        """The URL of a record's history. With `entry`, the page shows the record's state after that entry."""
        exact = _filter_parameters(
            {"model_name": model_name, "record_id": record_id, "entry_id": entry and entry.id}
        )
        return self.to("/history", **exact, cursor=cursor, **query)

    def history_at(self, model_name: str, record_id: Any, at: AuditEntry | datetime | None) -> str:
        """The URL of the history of the record that had this id at an entry, at a time, or now."""
        if isinstance(at, datetime):
            return self.history(model_name, record_id, at=at.isoformat())
        return self.history(model_name, record_id, at)

    def compare(self, model_name: str, record_id: Any, since: AuditEntry | datetime | None = None) -> str:
        """The URL of the page that compares a record at two moments, the first of which is `since`."""
        moment = since.id if isinstance(since, AuditEntry) else since and since.isoformat()
        record = _filter_parameters({"model_name": model_name, "record_id": record_id})
        return self.to("/compare", **record, **{"from": moment})

    def undo(
        self, *, entry_id: str | None = None, request_id: str | None = None, with_related: bool = False
    ) -> str:
        """The URL of the preview for undoing an entry or a request, or the cascade that has the entry."""
        ids = _filter_parameters({"entry_id": entry_id, "request_id": request_id})
        return self.to("/undo", **ids, with_related="true" if with_related else None)

    def restore(self, model_name: str, record_id: Any, at: datetime | AuditEntry) -> str:
        """The URL of the preview for making a record as it was at a time, or just after an entry."""
        moment = {"entry_id": at.id} if isinstance(at, AuditEntry) else {"at": at.isoformat()}
        record = {"model_name": model_name, "record_id": record_id}
        return self.to("/undo", **_filter_parameters({**record, **moment}))

    def admin_home(self) -> str | None:
        """The URL of the mounted admin, or None if the app has none."""
        return self.outside(self._admin.home_url()) if self._admin else None

    def admin_record(self, model_name: str, record_id: Any) -> str | None:
        """The URL of a record in the mounted admin, or None if the admin does not show the model."""
        url = self._admin.record_url(model_name, str(record_id)) if self._admin else None
        return self.outside(url) if url else None


def _query_pair(name: str, value: str) -> str:
    return f"{quote_plus(name, safe='@:')}={quote_plus(value, safe='@:')}"


def _filter_parameters(filters: Mapping[str, Any]) -> dict[str, str]:
    return {name: as_filter_text(str(value)) for name, value in filters.items() if value is not None}


# In the address of a preview whose form was sent after the login had ended.
LOGGED_OUT = "logged_out"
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
    reader: Reader


def route_arguments(kind: Kind, **opt: Any) -> dict[str, Any]:
    """Return the keywords for a route's decorator.

    They make the audit middleware skip the route, because the controller writes its own entries, and they
    keep all but the API out of the OpenAPI schema.
    """
    hidden = {} if kind == "api" else {"include_in_schema": False}
    return {"opt": {"audit": False, KIND_KEY: kind, **opt}, **hidden}


class ControllerRequest:
    """A request to the pages or the API, with its user, query parameters, reader and links."""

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
    def reader(self) -> Reader:
        """The log. In a viewer it is limited to the request's scope, and closed until that is known."""
        scoped: Scoped | None = self.connection.state.get(SCOPED_KEY)
        return scoped.reader if scoped else self.config.reader

    @property
    def user(self) -> Any:
        return user_of(self.connection.scope)

    @property
    def is_from_form(self) -> bool:
        """Whether a person may have typed the query's times. The API takes them as exact instants."""
        return self.route.kind != "api"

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
        query = quote(scope["query_string"], safe="%&=+@:")
        if scope.get("method") != "GET":
            # A browser comes back from the login with a GET, which only the undo's route also answers.
            if self.route.kind != "undo":
                return self.links.to()
            query += f"&{LOGGED_OUT}=true"
        return self.root + quote(scope["path"]) + (f"?{query}" if query else "")

    def _base(self) -> str:
        # The controller's path is taken from the request, because an outer router may add segments to it,
        # even ones with parameters.
        scope = self.connection.scope
        depth = len(segments(scope["path_template"])) - self.route.depth
        return "".join(f"/{quote(segment)}" for segment in segments(scope["path"])[:depth])
