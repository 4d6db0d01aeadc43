"""The routes that undo. The plugin mounts them only where `undo_guards` is set."""

import re
import secrets
from collections.abc import Mapping
from typing import Any, ClassVar
from urllib.parse import urlsplit

from litestar import Response, get, post
from litestar.datastructures import Cookie
from litestar.exceptions import ClientException, NotFoundException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.response import Redirect

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_number
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.history.logged_names import ReferenceAt
from litestar_audit.repository.paging import find_entry
from litestar_audit.tracking.labels import Reference
from litestar_audit.tracking.tracked_tables import pointing_at
from litestar_audit.undo.plan import AuditUndoError, UndoPlan
from litestar_audit.web.config import UndoConfig
from litestar_audit.web.controller import BaseAuditController
from litestar_audit.web.controller_request import KIND_KEY, LOGGED_OUT, ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.handler_helpers import Connection
from litestar_audit.web.names import Names, read_names
from litestar_audit.web.pages.rendering import render
from litestar_audit.web.undo import preview
from litestar_audit.web.undo.attempts import FORM_ID, in_users_name, note_applied, note_refusal, undo_of_form
from litestar_audit.web.undo.cascades import cascade_of
from litestar_audit.web.undo.guards import run_undo_guards
from litestar_audit.web.undo.target import (
    TARGET_PARAMETERS,
    Restoration,
    Target,
    moment_of,
    obstacle_kinds,
    read_flag,
    read_target,
    standing_undo,
)

# Keeps other sites from submitting the undo form in a user's name, whatever protection the host has.
#
# Two checks must both pass. The browser must not report that another origin sent the form, and the form
# must repeat a random cookie. Neither needs a secret or any state, so any worker can check any other's
# form.

COOKIE_NAME = "litestar_audit_csrf"
_TOKEN = re.compile(r"[0-9a-f]{64}")
_FORWARDED_HOST = re.compile(r'(?:^|[;,])\s*host="?(?P<host>[^";,]+)', re.IGNORECASE)


def token_cookie(connection: Connection) -> Cookie:
    """Return the cookie whose value the form repeats. The browser's own is kept, for its other open tabs."""
    return Cookie(
        key=COOKIE_NAME,
        value=_browsers_token(connection) or secrets.token_hex(32),
        httponly=True,
        samesite="lax",
        secure=connection.scope.get("scheme") == "https",
    )


def forgery_sign(connection: Connection, token: str) -> str | None:
    """Return why a form that carried `token` may be forged, or None if it came from our own page."""
    if problem := _origin_problem(connection):
        return problem
    expected = _browsers_token(connection)
    if expected is None or not _TOKEN.fullmatch(token) or not secrets.compare_digest(token, expected):
        return "The form does not match this browser's cookie. Allow cookies, and open the preview again."
    return None


def _browsers_token(connection: Connection) -> str | None:
    token = connection.cookies.get(COOKIE_NAME, "")
    return token if _TOKEN.fullmatch(token) else None


def _origin_problem(connection: Connection) -> str | None:
    # The cookie alone is not enough, because a page on a sibling domain or another port can set it.
    headers = connection.headers
    if site := headers.get("sec-fetch-site"):
        return None if site == "same-origin" else "The form was sent from another site."
    # Browsers send the header above only over HTTPS and to localhost.
    origin = headers.get("origin") or headers.get("referer")
    if origin is None or _host_of(origin) in _own_hosts(connection):
        return None
    return (
        "The form was sent from another address than this server's. "
        "A proxy must pass on the browser's Host header, or set X-Forwarded-Host."
    )


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).netloc.lower()
    except ValueError:
        return ""


def _own_hosts(connection: Connection) -> set[str]:
    # A form cannot set a header, so these need not come from a trusted proxy.
    headers = connection.headers
    hosts = [
        headers.get("host", ""),
        *headers.get("x-forwarded-host", "").split(","),
        *_FORWARDED_HOST.findall(headers.get("forwarded", "")),
    ]
    return {host.strip().lower() for host in hosts} - {""}


# The preview of an undo, and the form's answer.

PAGE_ROWS = 50
LISTED_OBSTACLES = 20
REASON_LENGTH = 500
_OPTIONS = ("partial", "any_origin")
_FORM_ID = re.compile(r"[0-9a-f]{16}")


async def preview_page(request: ControllerRequest) -> Response[str]:
    return await _preview(request, await read_target(request.reader, request.params))


async def apply_previewed(request: ControllerRequest, form: Mapping[str, Any]) -> Response[Any]:
    """Apply the plan whose digest the form carries, and redirect to the undo's entries."""
    if sign := forgery_sign(request.connection, _text(form, "token")):
        note_refusal(request, refused_by="csrf")
        raise PermissionDeniedException(f"Nothing was undone. {sign}")
    digest, reason = _text(form, "digest"), _text(form, "reason")
    if not digest:
        raise ClientException("The form does not say what was previewed. Open the preview again.")
    if len(reason) > REASON_LENGTH:
        raise FilterError("reason", f"must be at most {REASON_LENGTH} characters.")
    target = await read_target(request.reader, request.params)
    form_id = _text(form, FORM_ID)
    try:
        with in_users_name(request, **({FORM_ID: form_id} if _FORM_ID.fullmatch(form_id) else {})):
            plan = await target.run(
                _undo_config(request).repository, expect=digest, reason=reason or None, **_options(request)
            )
    except AuditUndoError as error:
        if done := await undo_of_form(_undo_config(request).reader, form_id):
            note_applied(request)
            return Redirect(request.links.entries(request_id=done.request_id), status_code=303)
        kept = {"reason": reason} if reason else {}
        note_refusal(request, refused_by="obstacles", obstacles=obstacle_kinds(error.plan), **kept)
        return await _preview(request, target, refused=error.plan, reason=reason)
    note_applied(request)
    if not plan.applied:
        return Redirect(request.links.to("/undo", **_query(request)), status_code=303)
    return Redirect(request.links.entries(request_id=plan.request_id), status_code=303)


async def _preview(
    request: ControllerRequest, target: Target, refused: UndoPlan | None = None, reason: str = ""
) -> Response[str]:
    options = _options(request)
    plan = await target.run(_undo_config(request).repository, dry_run=True, **options)
    if not plan.rows and obstacle_kinds(plan) == ["not_found"]:
        raise NotFoundException(" ".join(obstacle.message for obstacle in plan.obstacles))
    last_page = max(1, -(-len(plan.rows) // PAGE_ROWS))
    page = min(last_page, parse_number("page", request.params.get("page"), 1, 1, 1_000_000))
    first_model = target.model_name if isinstance(target, Restoration) else None
    rows = preview.as_entries(preview.ordered(plan, first_model)[(page - 1) * PAGE_ROWS : page * PAGE_ROWS])
    # An undo that still can be applied is offered, since its rows may have been deleted or changed again.
    earlier = await standing_undo(request.reader, target) if preview.lifted_by(plan, None) else None
    cascade = await _cascade_of(request, target)
    previewed = set(plan.obstacles)
    cookie = token_cookie(request.connection)
    response = render(
        request,
        "undo.html",
        409 if refused else 200,
        target=target,
        is_restore=isinstance(target, Restoration),
        plan=plan,
        wider_request=await _wider_request(request, target, plan),
        cascade=cascade,
        may_have_related=await _may_have_related(request, target),
        earlier=earlier,
        earlier_entry=earlier and await find_entry(request.reader, earlier.entry_id),
        was_logged_out=read_flag(request.params, LOGGED_OUT),
        form_id=secrets.token_hex(8),
        # The database may refuse a plan in which the preview sees nothing wrong, so its words are kept.
        refusal=refused and [obstacle for obstacle in refused.obstacles if obstacle not in previewed],
        preview=preview,
        rows=rows,
        page=page,
        last_page=last_page,
        listed=LISTED_OBSTACLES,
        options=options,
        query=_query(request),
        token=cookie.value,
        reason=reason,
        reason_length=REASON_LENGTH,
        names=await _names(request, target, rows),
    )
    response.set_cookie(cookie)
    # The policy's frame-ancestors says the same, but a proxy may replace that header with its own.
    response.set_header("x-frame-options", "DENY")
    return response


async def _names(request: ControllerRequest, target: Target, rows: list[AuditEntry]) -> Names:
    moment, records = await moment_of(request.reader, target), []
    if rows and isinstance(target, Restoration):
        records = [ReferenceAt.of(Reference(target.model_name, target.record_id), moment)]
    return await read_names(request.reader, rows, records=records, planned_from=moment)


async def _entry_of(request: ControllerRequest, target: Target) -> AuditEntry | None:
    """The entry that `target` reverses, if it names one."""
    if isinstance(target, Restoration):
        return target.delete
    return None if target.entry_id is None else await find_entry(request.reader, target.entry_id)


async def _wider_request(request: ControllerRequest, target: Target, plan: UndoPlan) -> str | None:
    """The request of the entry to undo, if it has written rows that the plan leaves alone."""
    entry = await _entry_of(request, target)
    if entry is None or entry.request_id is None:
        return None
    entries = await request.reader.query(AuditQueryFilters(request_id=entry.request_id, limit=PAGE_ROWS))
    others = [other for other in entries if other.id != entry.id and other.action in preview.VERBS]
    if isinstance(target, Restoration):
        planned = {(row.model_name, row.record_id) for row in plan.rows}
        others = [other for other in others if (other.model_name, other.record_id) not in planned]
    return entry.request_id if others else None


async def _cascade_of(request: ControllerRequest, target: Target) -> AuditEntry | None:
    """The delete that set off a cascade, if `target` is just one entry of that."""
    if isinstance(target, Restoration) or (entry := await _entry_of(request, target)) is None:
        return None
    return await cascade_of(request.reader, await request.reader.tracked_tables(), entry)


async def _may_have_related(request: ControllerRequest, target: Target) -> bool:
    """Whether `target` restores a record alone, at which other rows can point."""
    if not isinstance(target, Restoration) or target.with_related:
        return False
    return bool(pointing_at(await request.reader.tracked_tables(), target.model_name))


def _undo_config(request: ControllerRequest) -> UndoConfig:
    if request.config.undo is None:
        raise PermissionDeniedException("These pages are read-only.")
    return request.config.undo


def _options(request: ControllerRequest) -> dict[str, bool]:
    return {name: read_flag(request.params, name) for name in _OPTIONS}


def _query(request: ControllerRequest) -> dict[str, str]:
    return request.given(*TARGET_PARAMETERS, *_OPTIONS)


def _text(form: Mapping[str, Any], name: str) -> str:
    value = form.get(name)
    return value.strip() if isinstance(value, str) else ""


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
