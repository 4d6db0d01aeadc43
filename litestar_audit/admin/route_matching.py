"""What each of piccolo-admin's routes does."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from litestar_audit.core.entry import AuditAction
from litestar_audit.piccolo.adapter import PiccoloAdapter
from litestar_audit.web.middleware.route_matching import METHOD_ACTIONS, Target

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
) -> Target | None:
    """What to record for a request to the admin, or None if the request is not recorded.

    The target's `model_name` is still the table's name in the URL. `RecordedAdminRequest` replaces it.
    """
    method, path = scope["method"], scope["path"]
    if method == "POST":
        for prefix, action in SECURITY_POSTS.items():
            if path.startswith(prefix):
                return Target(action, may_redirect=True, always=True)
        if path.startswith(FORMS_PATH):
            return Target(FORM)
        if path == "/api/media/":
            return Target(UPLOAD)
    match = _TABLE.fullmatch(path)
    if match is None or match["table"] not in tables or method not in METHOD_ACTIONS:
        return None
    name, key = match["table"], match["key"]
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
