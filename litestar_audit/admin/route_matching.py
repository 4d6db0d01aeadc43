"""What each of piccolo-admin's routes does."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from piccolo.table import Table

from litestar_audit.core.entry import AuditAction
from litestar_audit.web.middleware.route_matching import METHOD_ACTIONS, Target

FORM = "admin.form"
UPLOAD = "admin.upload"
MFA_CHANGE = "admin.mfa_change"
MFA_ENABLE = "admin.mfa_enable"
MFA_DISABLE = "admin.mfa_disable"

# Login and MFA are mounted apps, so they may answer below their own path too.
_SECURITY_POSTS = {
    "/public/login/": AuditAction.LOGIN,
    "/public/logout/": AuditAction.LOGOUT,
    "/api/change-password/": AuditAction.PASSWORD_CHANGE,
    "/api/mfa-setup/": MFA_CHANGE,
}
_TABLE = re.compile(r"/api/tables/([^/]+)/(?:([^/]+)/)?")
_NOT_RECORDS = ("schema", "ids", "count", "references", "new")
# The browser builds a CSV file from list requests of this size.
_EXPORT_PAGE_SIZE = 1000


def find_target(
    scope: Mapping[str, Any], tables: Mapping[str, type[Table]], log_reads: bool
) -> Target | None:
    """A table's target carries its table name. `RecordedAdminRequest` turns that into the model's name."""
    method, path = scope["method"], scope["path"]
    if method == "POST":
        for prefix, action in _SECURITY_POSTS.items():
            if path.startswith(prefix):
                return Target(action, may_redirect=True, always=True)
        if path.startswith("/api/forms/"):
            return Target(FORM)
        if path == "/api/media/":
            return Target(UPLOAD)
    match = _TABLE.fullmatch(path)
    if match is None or match[1] not in tables or method not in METHOD_ACTIONS:
        return None
    name, key = match.groups()
    if method == "GET":
        if key is None and _is_export(scope["query_string"]):
            return Target(AuditAction.EXPORT, name)
        if not log_reads or key in _NOT_RECORDS:
            return None
    if method == "DELETE" and key is None:
        return Target(AuditAction.BULK_DELETE, name)
    return Target(METHOD_ACTIONS[method], name, None if key is None else _record_id(tables[name], key))


def _is_export(query: bytes) -> bool:
    for name, value in parse_qsl(query.decode(errors="replace")):
        if name == "__page_size":
            try:
                if float(value) >= _EXPORT_PAGE_SIZE:
                    return True
            except ValueError:
                # The admin refuses it too.
                continue
    return False


def _record_id(table: type[Table], key: str) -> Any:
    """The admin takes "007" for record 7, so the log must too."""
    try:
        return table._meta.primary_key.value_type(key)
    except (ValueError, TypeError, ArithmeticError):
        return key
