"""The export route."""

from datetime import UTC, datetime

from litestar.response import Stream

from litestar_audit.core.entry import LOG_MODEL, AuditAction
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS, parse_filters
from litestar_audit.transfer.export import MEDIA_TYPES, SUFFIXES, Export
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.handler_helpers import audit_admin_action
from litestar_audit.web.ignored_parameters import ignored_header, ignored_parameters


async def download(request: ControllerRequest) -> Stream:
    """Record the export, then stream the matching entries as a file."""
    filters = parse_filters(request.given(*FILTER_PARAMETERS))
    format = request.params.get("format", "").strip().lower() or "csv"
    export = await Export.start(request.repository, filters, format)
    # The entry bypasses the spool, so that nothing is exported unless the store has recorded the export.
    await request.repository.log(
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
