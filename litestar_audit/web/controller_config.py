"""The controller's settings and its view of a mounted admin, which the layers above `web` supply."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self

from litestar import Litestar
from litestar.connection import ASGIConnection
from litestar.types import Guard

from litestar_audit.core.entry import AuditEntry
from litestar_audit.recording.health import DeliveryHealth, JobFailure
from litestar_audit.repository.protocols import AuditRepository, Undoing
from litestar_audit.repository.scope import Scope
from litestar_audit.web.viewer import AuditViewer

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
    """The repository that undoes, which is never a replica, and the guards that say who may."""

    repository: Undoing
    guards: Sequence[Guard]


@dataclass(frozen=True)
class ViewerConfig:
    """A viewer's settings, and its only way to the log."""

    settings: AuditViewer
    open_repository: Callable[[Scope], AuditRepository]


@dataclass(frozen=True)
class ControllerConfig:
    """What the pages and the API need. The plugin builds it from `AuditConfig`."""

    repository: AuditRepository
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
