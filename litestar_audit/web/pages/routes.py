"""The routes of the pages, their static files and the export."""

from datetime import UTC, datetime

from litestar import Controller, Response, get
from litestar.params import FromPath
from litestar.response import Stream

from litestar_audit.core.entry import LOG_MODEL, AuditAction
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS, parse_filters
from litestar_audit.transfer.export import MEDIA_TYPES, SUFFIXES, Export
from litestar_audit.web.config import PAGES_KEY
from litestar_audit.web.controller_request import ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.handler_helpers import audit_admin_action
from litestar_audit.web.lookups import ignored_header, ignored_parameters
from litestar_audit.web.pages.list_page import list_page
from litestar_audit.web.pages.overview_page import overview_page
from litestar_audit.web.pages.record_pages import compare_page, entry_page, history_page
from litestar_audit.web.pages.rendering import ASSETS, read_static_files


async def download(request: ControllerRequest) -> Stream:
    """Record the export, then stream the matching entries as a file."""
    filters = parse_filters(request.given(*FILTER_PARAMETERS), from_form=True)
    format = request.params.get("format", "").strip().lower() or "csv"
    if format == "proof":
        await request.reader.seal_for_proof()
    export = await Export.start(request.reader, filters, format)
    if export.unsealed and not export.count:
        raise FilterError(
            "format", "a proof needs sealed entries, and these are not sealed yet. Try again later."
        )
    # The entry bypasses the spool, so that nothing is exported unless the store has recorded the export.
    await request.reader.log(
        await audit_admin_action(
            request.connection, AuditAction.EXPORT, LOG_MODEL, metadata=export.entry_details()
        )
    )
    name = f"audit-log-{datetime.now(UTC):%Y%m%dT%H%M%SZ}{SUFFIXES[format]}"
    ignored = ignored_parameters(request, (*FILTER_PARAMETERS, "format"))
    return Stream(
        export.chunks(),
        media_type=MEDIA_TYPES[format],
        headers={"content-disposition": f'attachment; filename="{name}"', **ignored_header(ignored)},
    )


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
