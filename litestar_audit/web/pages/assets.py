"""The static files, and the headers that let a browser load these and nothing else."""

import base64
import hashlib
from functools import cache
from importlib.resources import files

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
