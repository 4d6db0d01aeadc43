"""The routes that undo. The plugin mounts them only where `undo_guards` is set."""

from typing import Any, ClassVar

from litestar import Response, get, post
from litestar.handlers import BaseRouteHandler

from litestar_audit.web.controller import BaseAuditController
from litestar_audit.web.controller_request import KIND_KEY, ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.undo.page import apply_previewed, preview_page
from litestar_audit.web.undo.permission import run_undo_guards


class UndoingAuditController(BaseAuditController):
    """The pages and the API, with the preview and the one route that writes."""

    # The key by which the host's CSRFConfig exempts a handler, if the host has one.
    csrf_exemption_key: ClassVar[str | None] = None

    @get("/undo", guards=[run_undo_guards], **route_arguments("undo"))
    async def preview_undo(self, request: AnyRequest) -> Response[str]:
        return await preview_page(ControllerRequest(request))

    # The form has its own check, so it is exempt from Litestar's. That one would refuse it unrecorded, and
    # would refuse it always where the host's cookie has another path or holds piccolo-admin's token.
    @post("/undo", guards=[run_undo_guards], **route_arguments("undo", exclude_from_csrf=True))
    async def apply_undo(self, request: AnyRequest) -> Response[Any]:
        return await apply_previewed(ControllerRequest(request), await request.form())

    def get_route_handlers(self) -> list[BaseRouteHandler]:
        handlers = super().get_route_handlers()
        for handler in handlers:
            if self.csrf_exemption_key and handler.opt.get(KIND_KEY) == "undo":
                handler.opt[self.csrf_exemption_key] = True
        return handlers
