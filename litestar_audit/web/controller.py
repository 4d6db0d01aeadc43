"""The routes."""

from typing import Any, ClassVar

from litestar import Controller, Response, Router, get
from litestar.exceptions import NotFoundException
from litestar.handlers import BaseRouteHandler
from litestar.params import FromPath
from litestar.response import Stream

from litestar_audit.core.summary import AuditSummary
from litestar_audit.web.access_middleware import Gate, admit, uphold_refusal
from litestar_audit.web.api import openapi, responses
from litestar_audit.web.api.openapi import described
from litestar_audit.web.controller_config import DEFAULT_PATH, PAGES_KEY, Site
from litestar_audit.web.controller_request import ROUTE_KEY, Inquiry, Kind, Route, segments
from litestar_audit.web.error_responses import EXCEPTION_HANDLERS, AnyRequest
from litestar_audit.web.guards import admins_only
from litestar_audit.web.lookups import read_entry, read_summary
from litestar_audit.web.pages.assets import ASSETS, joined
from litestar_audit.web.pages.download import download
from litestar_audit.web.pages.list_page import list_page
from litestar_audit.web.pages.overview_page import overview_page
from litestar_audit.web.pages.record_pages import entry_page, history_page
from litestar_audit.web.pages.rendering import environment

_ACTIVITY_PATH = "/api/dashboard/activity"
_KIND_KEY = "litestar_audit_kind"


def _route(kind: Kind, **opt: Any) -> dict[str, Any]:
    """The audit middleware skips these routes, which write their own entries."""
    hidden = {} if kind == "api" else {"include_in_schema": False}
    return {"opt": {"audit": False, _KIND_KEY: kind, **opt}, **hidden}


class PagesController(Controller):
    """A subclass gives the `site`. Its `guards`, like the site's, replace the default rule."""

    path = DEFAULT_PATH
    site: ClassVar[Site]
    # A DTO that the host sets for its whole app knows nothing of our types.
    return_dto = None

    def __init__(self, owner: Router) -> None:
        super().__init__(owner)
        # Reports a wrong template_dir at start-up.
        environment(self.site.template_dir)
        chosen = [guards for guards in (self.guards, self.site.guards) if guards is not None]
        rule = [guard for guards in chosen or [[admins_only]] for guard in guards]
        self.guards = [uphold_refusal, *rule, admit]
        self.middleware = [*(self.middleware or []), Gate]
        self.exception_handlers = {**EXCEPTION_HANDLERS, **(self.exception_handlers or {})}
        # The activity route lies beside the pages. So the controller is registered one level up, and
        # every other handler takes the last segment into its own path.
        parent, _, self._segment = self.path.rpartition("/")
        self.path = parent or "/"

    def get_route_handlers(self) -> list[BaseRouteHandler]:
        handlers = super().get_route_handlers()
        for handler in handlers:
            depth = len(segments(min(handler.paths)))
            handler.opt[ROUTE_KEY] = Route(self.site, handler.opt.get(_KIND_KEY, "page"), depth)
            if self._segment and _ACTIVITY_PATH not in handler.paths:
                handler.paths = {f"/{self._segment}{path}".rstrip("/") for path in handler.paths}
        return handlers

    @get("/", name="litestar_audit.list", **_route("page", **{PAGES_KEY: True}))
    async def show_list(self, request: AnyRequest) -> Response[str]:
        return await list_page(Inquiry(request))

    @get("/entries/{entry_id:path}", **_route("page"))
    async def show_entry(self, request: AnyRequest, entry_id: FromPath[str]) -> Response[str]:
        return await entry_page(Inquiry(request), entry_id.removeprefix("/"))

    @get("/entries", **_route("page"))
    async def show_entry_by_query(self, request: AnyRequest) -> Response[str]:
        """For an id that a path cannot carry, such as `..`."""
        return await entry_page(Inquiry(request), request.query_params.get("id", ""))

    @get("/history", **_route("page"))
    async def show_history(self, request: AnyRequest) -> Response[str]:
        return await history_page(Inquiry(request))

    @get("/overview", **_route("page"))
    async def show_overview(self, request: AnyRequest) -> Response[str]:
        return await overview_page(Inquiry(request))

    @get("/export", **_route("export"))
    async def export_entries(self, request: AnyRequest) -> Stream:
        return await download(Inquiry(request))

    @get("/static/{asset_name:str}", **_route("static"))
    async def send_asset(self, asset_name: FromPath[str]) -> Response[str]:
        if asset_name not in ASSETS:
            raise NotFoundException("There is no such file.")
        media_type, names = ASSETS[asset_name]
        return Response(joined(*names), media_type=media_type)

    @get("/api/entries", **_route("api"), **described("List entries, newest first", openapi.ENTRIES))
    async def list_entries(self, request: AnyRequest) -> responses.AuditPage:
        return await responses.entries(Inquiry(request))

    @get(
        "/api/entries/{entry_id:path}", **_route("api"), **described("Get one entry", [], may_be_missing=True)
    )
    async def get_entry(self, request: AnyRequest, entry_id: FromPath[str]) -> responses.AuditItem:
        return responses.item(await read_entry(self.site.repository, entry_id.removeprefix("/")))

    @get("/api/count", **_route("api"), **described("Count entries", openapi.FILTERS))
    async def count_entries(self, request: AnyRequest) -> responses.AuditCount:
        return await responses.count(Inquiry(request))

    @get(
        "/api/summary",
        **_route("api"),
        **described("Summarise activity", openapi.SUMMARY, may_be_missing=True),
    )
    async def get_summary(self, request: AnyRequest) -> AuditSummary:
        return await read_summary(Inquiry(request))

    @get(
        "/api/history",
        **_route("api"),
        **described("Get a record's history", openapi.HISTORY, may_be_missing=True),
    )
    async def get_history(self, request: AnyRequest) -> responses.AuditHistory:
        return await responses.history(Inquiry(request))

    @get(_ACTIVITY_PATH, **_route("api"), **described("List recent activity", openapi.ACTIVITY))
    async def list_activity(self, request: AnyRequest) -> list[responses.AuditActivity]:
        return await responses.activity(Inquiry(request))
