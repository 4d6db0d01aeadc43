"""What each of piccolo-admin's routes is recorded as, for a request and for `litestar audit routes`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import parse_qsl

from piccolo.apps.user.tables import BaseUser

from litestar_audit.core.entry import AuditAction
from litestar_audit.piccolo.adapter import PiccoloAdapter
from litestar_audit.web.middleware.route_listing import RouteRow
from litestar_audit.web.middleware.route_matching import METHOD_ACTIONS, RouteTarget, route_prefix

FORM = "admin.form"
UPLOAD = "admin.upload"
MFA_CHANGE = "admin.mfa_change"
MFA_ENABLE = "admin.mfa_enable"
MFA_DISABLE = "admin.mfa_disable"
FORMS_PATH = "/api/forms/"

# These are prefixes, because login and MFA are mounted apps that also answer on longer paths.
SECURITY_POSTS = {
    "/public/login/": AuditAction.LOGIN,
    "/public/logout/": AuditAction.LOGOUT,
    "/api/change-password/": AuditAction.PASSWORD_CHANGE,
    "/api/mfa-setup/": MFA_CHANGE,
}
_TABLE = re.compile(r"/api/tables/(?P<table>[^/]+)/(?:(?P<key>[^/]+)/)?")
_NOT_RECORDS = ("schema", "ids", "count", "references", "new")
# The browser builds a CSV file from list requests of this size.
EXPORT_PAGE_SIZE = 1000


def find_target(
    scope: Mapping[str, Any], tables: Mapping[str, PiccoloAdapter], log_reads: bool
) -> RouteTarget | None:
    """What to record for a request to the admin, or None if the request is not recorded.

    The target's `model_name` is still the table's name in the URL. `RecordedAdminRequest` replaces it.
    """
    method, path = scope["method"], scope["path"]
    if method == "POST":
        for prefix, action in SECURITY_POSTS.items():
            if path.startswith(prefix):
                return RouteTarget(action, may_redirect=True, always=True)
        if path.startswith(FORMS_PATH):
            return RouteTarget(FORM)
        if path == "/api/media/":
            return RouteTarget(UPLOAD)
    match = _TABLE.fullmatch(path)
    if match is None or match["table"] not in tables or method not in METHOD_ACTIONS:
        return None
    name, key = match["table"], match["key"]
    if method == "GET":
        if key is None and _is_export(scope["query_string"]):
            return RouteTarget(AuditAction.EXPORT, name)
        if not log_reads or key in _NOT_RECORDS:
            return None
    if method == "DELETE" and key is None:
        return RouteTarget(AuditAction.BULK_DELETE, name)
    return RouteTarget(METHOD_ACTIONS[method], name, None if key is None else _record_id(tables[name], key))


def _is_export(query: bytes) -> bool:
    for name, value in parse_qsl(query.decode(errors="replace")):
        if name == "__page_size":
            try:
                if float(value) >= EXPORT_PAGE_SIZE:
                    return True
            except ValueError:
                # The admin refuses a page size that is not a number, so nothing is exported.
                continue
    return False


def _record_id(table: PiccoloAdapter, key: str) -> Any:
    """The key from the URL, read as the admin reads it, so that "007" is logged as record 7."""
    try:
        return table.primary_key.value_type(key)
    except (ValueError, TypeError, ArithmeticError):
        return key


_SAMPLE_TABLE = "/api/tables/{table}/"
_REQUESTS = (
    *(("POST", path) for path in (*SECURITY_POSTS, f"{FORMS_PATH}{{form}}/", "/api/media/")),
    *((method, _SAMPLE_TABLE) for method in ("GET", "POST", "DELETE")),
    ("GET", f"{_SAMPLE_TABLE}?__page_size={EXPORT_PAGE_SIZE}"),
    *((method, f"{_SAMPLE_TABLE}{{id}}/") for method in ("GET", "PUT", "PATCH", "DELETE")),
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
