"""The export route."""

from datetime import UTC, datetime

from litestar.response import Stream

from litestar_audit.core.entry import LOG_MODEL, AuditAction
from litestar_audit.core.filter_parsing import FILTER_NAMES, parse_filters
from litestar_audit.transfer.export import MEDIA_TYPES, Export
from litestar_audit.web.controller_request import Inquiry
from litestar_audit.web.handler_helpers import audit_admin_action


async def download(inquiry: Inquiry) -> Stream:
    filters = parse_filters(inquiry.given(*FILTER_NAMES, "range", "tz"))
    format = inquiry.typed.get("format", "").strip().lower() or "csv"
    export = await Export.start(inquiry.repository, filters, format)
    # Straight to the store, not by way of the spool: nothing leaves unless that is on record.
    await inquiry.repository.log(
        await audit_admin_action(
            inquiry.connection, AuditAction.EXPORT, LOG_MODEL, metadata=export.entry_details()
        )
    )
    name = f"audit-log-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.{format}"
    return Stream(
        export.chunks(),
        media_type=MEDIA_TYPES[format],
        headers={"content-disposition": f'attachment; filename="{name}"'},
    )
