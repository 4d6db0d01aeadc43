"""Lists what is recorded of piccolo-admin's routes, by asking `find_target` about sample requests."""

from collections.abc import Iterator
from typing import Any

from piccolo.apps.user.tables import BaseUser

from litestar_audit.admin.route_matching import EXPORT_PAGE_SIZE, FORMS_PATH, SECURITY_POSTS, find_target
from litestar_audit.piccolo.adapter import PiccoloAdapter
from litestar_audit.web.middleware.route_listing import RouteRow
from litestar_audit.web.middleware.route_matching import route_prefix

_TABLE = "/api/tables/{table}/"
_REQUESTS = (
    *(("POST", path) for path in (*SECURITY_POSTS, f"{FORMS_PATH}{{form}}/", "/api/media/")),
    *((method, _TABLE) for method in ("GET", "POST", "DELETE")),
    ("GET", f"{_TABLE}?__page_size={EXPORT_PAGE_SIZE}"),
    *((method, f"{_TABLE}{{id}}/") for method in ("GET", "PUT", "PATCH", "DELETE")),
)


def admin_rows(handler: Any, log_reads: bool) -> Iterator[RouteRow]:
    """Yield the rows for the handler that `mount_admin` made."""
    # The admin has the same routes for each table, so any table can stand for them all.
    tables = {"{table}": PiccoloAdapter(BaseUser)}
    for method, url in _REQUESTS:
        path, _, query = url.partition("?")
        target = find_target(
            {"method": method, "path": path, "query_string": query.encode()}, tables, log_reads
        )
        route = route_prefix(handler) + url
        if target is None:
            yield RouteRow(method, route, None, "log_reads is off")
        else:
            parts = (target.action, target.model_name, target.record_id)
            yield RouteRow(method, route, " ".join(str(part) for part in parts if part), "mount_admin")
