"""The routes of the pages, their static files and the export."""

from litestar import Controller, Response, get
from litestar.params import FromPath
from litestar.response import Stream

from litestar_audit.web.controller_config import PAGES_KEY
from litestar_audit.web.controller_request import ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.pages.assets import ASSETS, read_static_files
from litestar_audit.web.pages.compare_page import compare_page
from litestar_audit.web.pages.download import download
from litestar_audit.web.pages.list_page import list_page
from litestar_audit.web.pages.overview_page import overview_page
from litestar_audit.web.pages.record_pages import entry_page, history_page


class PageRoutes(Controller):
    @get("/", name="litestar_audit.list", **route_arguments("page", **{PAGES_KEY: True}))
    async def show_list(self, request: AnyRequest) -> Response[str]:
        return await list_page(ControllerRequest(request))

    @get("/entries/{entry_id:path}", **route_arguments("page"))
    async def show_entry(self, request: AnyRequest, entry_id: FromPath[str]) -> Response[str]:
        return await entry_page(ControllerRequest(request), entry_id.removeprefix("/"))

    @get("/entries", **route_arguments("page"))
    async def show_entry_by_query(self, request: AnyRequest) -> Response[str]:
        """Show an entry whose id cannot be part of a path, such as `..`."""
        return await entry_page(ControllerRequest(request), request.query_params.get("id", ""))

    @get("/history", **route_arguments("page"))
    async def show_history(self, request: AnyRequest) -> Response[str]:
        return await history_page(ControllerRequest(request))

    @get("/compare", **route_arguments("page"))
    async def show_comparison(self, request: AnyRequest) -> Response[str]:
        return await compare_page(ControllerRequest(request))

    @get("/overview", **route_arguments("page"))
    async def show_overview(self, request: AnyRequest) -> Response[str]:
        return await overview_page(ControllerRequest(request))

    @get("/export", **route_arguments("export"))
    async def export_entries(self, request: AnyRequest) -> Stream:
        return await download(ControllerRequest(request))

    # Each file has a path of its own, because an app mounted at / takes every route with a parameter.
    @get([f"/static/{name}" for name in ASSETS], **route_arguments("static"))
    async def send_asset(self, request: AnyRequest) -> Response[str]:
        _, _, asset_name = request.scope["path"].rpartition("/")
        media_type, names = ASSETS[asset_name]
        return Response(read_static_files(*names), media_type=media_type)
