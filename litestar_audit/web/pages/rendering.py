"""Renders the pages with their own Jinja environment, so that the host app needs no template config."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import (
    BaseLoader,
    ChoiceLoader,
    Environment,
    FileSystemLoader,
    PackageLoader,
    PrefixLoader,
    StrictUndefined,
)
from litestar import MediaType, Response
from markupsafe import Markup, escape

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.impersonation import actor_label, credit, impersonator_in
from litestar_audit.core.search_language import search_term
from litestar_audit.core.text import one_line, quantity, visible
from litestar_audit.web.actor import identify
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.names import Names
from litestar_audit.web.pages import template_filters, value_display
from litestar_audit.web.undo.buttons import UndoMarks

# The static files, and the headers that let a browser load these and nothing else.

_STYLES = ("theme", "layout", "controls", "entries", "values", "history", "compare", "overview", "undo")
# Maps the name in a URL to the media type and the files that are joined to make the response.
ASSETS = {
    "audit.css": ("text/css", tuple(f"{name}.css" for name in _STYLES)),
    "audit.js": ("text/javascript", ("audit.js",)),
    "icon.svg": ("image/svg+xml", ("icon.svg",)),
}


@cache
def read_static_files(*names: str) -> str:
    return "\n".join((files(__package__) / "static" / name).read_text("utf-8") for name in names)


def refusal_style() -> str:
    """Return the CSS of the refusal page. It is inlined, because the guards refuse the style sheet too."""
    return read_static_files("refusal.css")


@cache
def security_headers() -> dict[str, str]:
    """Return the headers that every response of the pages and the API gets."""
    digest = base64.b64encode(hashlib.sha256(refusal_style().encode()).digest()).decode()
    return {
        "content-security-policy": (
            f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{digest}'; img-src 'self'; "
            "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
        ),
        "cache-control": "no-store",
        "referrer-policy": "same-origin",
        "x-content-type-options": "nosniff",
    }


@cache
def environment(template_dir: Path | None) -> Environment:
    """Return the Jinja environment, in which templates in `template_dir` override the built-in ones.

    Raises AuditConfigError if `template_dir` is not a folder.
    """
    builtin = PackageLoader("litestar_audit.web.pages")
    # An override reaches the template that it replaces as "builtin/NAME".
    loaders: list[BaseLoader] = [builtin, PrefixLoader({"builtin": builtin})]
    if template_dir is not None:
        if not Path(template_dir).is_dir():
            raise AuditConfigError(
                f"template_dir: there is no folder {template_dir}. Create it, or leave it out."
            )
        loaders.insert(0, FileSystemLoader(template_dir))
    jinja = Environment(
        loader=ChoiceLoader(loaders),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_escape_invisible,
        trim_blocks=True,
        lstrip_blocks=True,
        # Checking for edits costs a system call for each row of a page, and only an app's own are edited.
        auto_reload=template_dir is not None,
    )
    jinja.filters.update(
        action_label=template_filters.action_label,
        action_tone=template_filters.action_tone,
        actor_label=actor_label,
        ago=template_filters.ago,
        changes_of=template_filters.changes_of,
        credit=credit,
        exact_time=template_filters.exact_time,
        form_value=_form_value,
        history_url=template_filters.history_url,
        impersonator=impersonator_in,
        local_time=template_filters.local_time,
        lost_impersonator=template_filters.lost_impersonator,
        number="{:,}".format,
        one_line=lambda value: one_line(str(value)),
        quantity=quantity,
        record_name=template_filters.record_name,
        search_term=lambda text, name: search_term(name, text),
        short_day=template_filters.short_day,
        shown=value_display.shown,
        shown_in=template_filters.shown_in,
    )
    return jinja


def render(request: ControllerRequest, template: str, status: int = 200, **context: Any) -> Response[str]:
    """Render a page for a user whom the guards have let in, with the variables that every page has."""
    shared = {
        "links": request.links,
        "typed": request.params,
        "zone": request.zone,
        "health": request.config.health(),
        "job_failures": list(request.config.job_failures.values()),
        "has_overview": request.reader.can("summary"),
        "can_prove": request.reader.can("proof"),
        "scope": request.scope,
        "names": Names(),
        "undo": UndoMarks(),
        "seals": None,
        "erasures": None,
        "seal_check": None,
        "problem": None,
    }
    return _page(request, template, status, {**shared, **context})


def render_refusal(request: ControllerRequest, status: int, **context: Any) -> Response[str]:
    """Render the page for someone whom the guards have not let in. It reveals nothing about the log."""
    context = {"style": Markup(refusal_style()), "login_url": request.login_url(), **context}
    return _page(request, "refused.html", status, context)


def _page(request: ControllerRequest, template: str, status: int, context: dict[str, Any]) -> Response[str]:
    actor_id, email = identify(request.user)
    page = environment(request.config.template_dir).get_template(template)
    html = page.render(context, status=status, viewer=email or actor_id)
    return Response(html, status_code=status, media_type=MediaType.HTML)


def _escape_invisible(value: Any) -> Any:
    """Escape invisible characters. Jinja applies this to every value that any template prints."""
    return value if isinstance(value, Markup) else visible(str(value))


def _form_value(text: str) -> Markup:
    """Escape a form field's value so that the browser sends back the same characters, even invisible ones."""
    return Markup("".join(escape(char) if char.isprintable() else f"&#{ord(char)};" for char in text))
