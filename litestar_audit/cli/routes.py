"""The command `routes`."""

from collections.abc import Iterator
from typing import Any

import click
from litestar import Litestar

from litestar_audit.cli.common import aligned, fail, tell, wiring_of
from litestar_audit.core.entry import LOG_MODEL, AuditAction
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.config import ADMIN_KEY, PAGES_KEY, VIEWER_KEY, handlers_of
from litestar_audit.web.controller_request import ROUTE_KEY
from litestar_audit.web.middleware.credential_routes import is_login_word
from litestar_audit.web.middleware.route_listing import RouteRow, route_rows, writing_routes
from litestar_audit.web.middleware.route_matching import route_prefix


@click.command()
def routes(app: Litestar) -> None:
    """Show whether each route is recorded, as what, and by which rule."""
    try:
        rows = [row for row in route_rows(app) if not _is_openapi_page(app, row)]
    except AuditConfigError as error:
        fail(str(error))
    every_row = [*rows, *(row for handler in handlers_of(app) for row in _own_rows(app, handler))]
    cells = [[row.method, row.route, row.recorded_as or "not recorded", row.rule] for row in every_row]
    for line in aligned([["METHOD", "ROUTE", "RECORDED AS", "RULE"], *cells]):
        click.echo(line)
    tell("")
    for note in _notes(app, rows):
        tell(note)


def _is_openapi_page(app: Litestar, row: RouteRow) -> bool:
    """Whether this is an unrecorded page of the app's OpenAPI document, which `litestar routes` hides too."""
    if app.openapi_config is None or row.method != "GET" or row.recorded_as:
        return False
    return f"{row.route}/".startswith(f"{(app.openapi_config.path or '/schema').rstrip('/')}/")


def _own_rows(app: Litestar, handler: Any) -> Iterator[RouteRow]:
    """Yield the rows of piccolo-admin and of the audit pages, which have rules of their own."""
    if ADMIN_KEY in handler.opt:
        # This is imported late, because piccolo-admin is optional.
        from litestar_audit.admin.route_matching import admin_rows

        yield from admin_rows(handler, wiring_of(app).config.middleware.log_reads)
    elif PAGES_KEY in handler.opt or VIEWER_KEY in handler.opt:
        pages, log_reads = route_prefix(handler), handler.opt[ROUTE_KEY].config.log_reads
        view = (f"{AuditAction.READ} {LOG_MODEL}", "log_reads") if log_reads else (None, "log_reads is off")
        yield RouteRow("GET", f"{pages}/*", *view)
        yield RouteRow("GET", f"{pages}/export", f"{AuditAction.EXPORT} {LOG_MODEL}", "the audit pages")


def _notes(app: Litestar, rows: list[RouteRow]) -> Iterator[str]:
    wiring = wiring_of(app)
    recorded, total = writing_routes(rows)
    if total:
        yield f"Routes of the app that write: {total:,}. Recorded: {recorded:,}."
    if any(row.method != "GET" and row.rule == "no pattern matches" for row in rows):
        yield "To record them all, set AuditConfig(middleware=AuditMiddlewareConfig(log_all_writes=True))."
    for row in rows:
        is_undescribed = "audit_action" not in row.rule and row.rule != "audit=False"
        if row.method == "POST" and is_undescribed and is_login_word(row.route.rpartition("/")[2]):
            yield f'POST {row.route} looks like a login. To record it as one, add audit_action="login".'
    if wiring.tracks:
        names = ", ".join(track.model_name for track in wiring.tracks)
        yield f"Every change to a tracked table is recorded, whatever its route: {names}."
    else:
        yield "`track` lists no table. To record old and new values, set AuditConfig(track=[...])."
