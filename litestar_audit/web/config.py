"""The settings of the controller and of a viewer, which is the same pages and API for a part of the log."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self

from litestar import Litestar
from litestar.connection import ASGIConnection
from litestar.types import Guard

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.recording.health import DeliveryHealth, JobFailure
from litestar_audit.repository.protocols import Undoing
from litestar_audit.repository.reader import Reader
from litestar_audit.repository.scope import Scope


@dataclass
class AuditViewer:
    """Mounts the pages, the API and the export for a part of the log. List it in `AuditConfig(viewers=...)`.

    Raises:
        AuditConfigError: A setting is wrong. The message says how to mend it.
    """

    path: str
    """Where it is mounted, such as "/settings/audit" or "/orgs/{org_id:int}/audit"."""
    guards: Sequence[Guard]
    """Litestar guards that decide who may use it. The rule of the main pages plays no part."""
    scope: Callable[[Any], AuditQueryFilters | Awaitable[AuditQueryFilters | None] | None]
    """Given the request, returns the exact filters that limit it, such as `tenant_id`. It may be async.

    It runs after the guards. If it returns None, or filters with an empty value, the answer is 403.
    """
    _: KW_ONLY
    template_dir: str | Path | None = None
    """A folder of Jinja templates that replace the built-in ones of the same names, in this viewer."""
    login_url: str | None = None
    """Where it sends a visitor who is not logged in. `{next}` in it becomes the page they asked for."""
    show_metadata: bool = False
    """Show, search and export each entry's metadata, which also names an impersonator."""
    show_log_entries: bool = False
    """Show those of the log's own `audit.*` entries that are in the scope."""
    show_seals: bool = False
    """Show seal positions and the last checkpoint. They reveal how many entries the whole log has."""
    allow_proof_export: bool = False
    """Offer the export with proof. It holds metadata and seals, whatever the settings above hide."""

    def __post_init__(self) -> None:
        if not (isinstance(self.path, str) and self.path.startswith("/")) or ":path}" in self.path:
            raise AuditConfigError(
                "A viewer's path must start with a slash and hold no {name:path}, like /settings/audit."
            )
        if not (isinstance(self.guards, Sequence) and all(map(callable, self.guards))):
            raise AuditConfigError("A viewer's guards must be a list: guards=[your_guard].")
        if not callable(self.scope):
            raise AuditConfigError(
                "A viewer's scope must be a function, like "
                "scope=lambda request: AuditQueryFilters(tenant_id=request.user.org_id)."
            )
        if self.template_dir is not None and not Path(self.template_dir).is_dir():
            raise AuditConfigError(f"template_dir {self.template_dir} is not a folder. Create it.")
        for name in ("show_metadata", "show_log_entries", "show_seals", "allow_proof_export"):
            if not isinstance(getattr(self, name), bool):
                raise AuditConfigError(f"{name} must be True or False.")


DEFAULT_PATH = "/admin/audit"
# Keys in the `opt` of route handlers, by which the pages and an admin mount find each other.
ADMIN_KEY = "litestar_audit_admin"
PAGES_KEY = "litestar_audit_pages"
# A viewer's list has this key in place of `PAGES_KEY`.
VIEWER_KEY = "litestar_audit_viewer"


class Admin(Protocol):
    """A mounted admin interface, whose login also opens the pages. URLs lack a proxy's `root_path`."""

    def home_url(self) -> str: ...

    def login_url(self, return_to: str) -> str:
        """Return the URL of the login page, from which a browser goes on to the URL `return_to`."""

    def record_url(self, model_name: str, record_id: str) -> str | None: ...

    def start_up_warnings(self) -> Iterator[str]:
        """Yield each reason why the admin and the rest of the app will not work together, with the remedy."""

    async def user(self, connection: ASGIConnection[Any, Any, Any, Any]) -> Any:
        """Return the user whom the admin's cookie belongs to, even one without admin rights, or None."""


@dataclass(frozen=True)
class UndoConfig:
    """The repository that undoes, the guards that say who may, and a reader that never reads a replica."""

    repository: Undoing
    guards: Sequence[Guard]
    reader: Reader


@dataclass(frozen=True)
class ViewerConfig:
    """A viewer's settings, and its only way to the log."""

    settings: AuditViewer
    open_reader: Callable[[Scope], Reader]


@dataclass(frozen=True)
class ControllerConfig:
    """What the pages and the API need. The plugin builds it from `AuditConfig`."""

    reader: Reader
    # Stores an entry as the middleware does: if the store fails, the entry is spooled or logged, and nothing
    # is raised.
    record: Callable[[AuditEntry], Awaitable[None]]
    health: Callable[[], DeliveryHealth]
    guards: Sequence[Guard] | None = None
    log_reads: bool = False
    template_dir: Path | None = None
    login_url: str | None = None
    # The background jobs that are failing now, by name. The jobs keep it up to date.
    job_failures: Mapping[str, JobFailure] = field(default_factory=dict)
    # None keeps the pages read-only.
    undo: UndoConfig | None = None
    # None for the main pages, which show the whole log.
    viewer: ViewerConfig | None = None

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar copies each controller and handler that it registers.
        return self


def find_option(app: Litestar, key: str) -> Any:
    """Return the value under `key` in the `opt` of the first handler that has one, or None.

    If the value is a function, it is called with the app and the handler, and its result is returned. This
    lets a value depend on the handler's whole path, which is known only after registration.
    """
    for handler in handlers_of(app):
        if (value := handler.opt.get(key)) is not None:
            return value(app, handler) if callable(value) else value
    return None


def handlers_of(app: Litestar) -> Iterator[Any]:
    """Yield the handlers of all the app's routes: HTTP, WebSocket and ASGI."""
    for route in app.routes:
        yield from getattr(route, "route_handlers", None) or [getattr(route, "route_handler", None)]
