"""The two ways to put the log in a Litestar app."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from litestar import Litestar
from litestar.config.app import AppConfig
from litestar.di import Provide
from litestar.middleware import DefineMiddleware
from litestar.plugins import InitPlugin

from litestar_audit.config import AuditConfig
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.lifespan import Lifespan
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.web.controller import BaseAuditController
from litestar_audit.web.controller_config import handlers_of
from litestar_audit.web.middleware.middleware import RecordingMiddleware
from litestar_audit.web.middleware.request_context import note_handled_error
from litestar_audit.web.middleware.route_matching import RouteOptions
from litestar_audit.wiring import Wiring


class AuditController(BaseAuditController):
    """The pages and the JSON API at /admin/audit, for an app that does not use `AuditPlugin`.

    It reads the log in the database of piccolo_conf.py, admits only admins, and records no requests.
    """

    config = Wiring(AuditConfig()).controller_config()


class AuditPlugin(InitPlugin):
    """Adds the middleware, the pages, the API, the `audit_logger` dependency and the background work.

    Args:
        config: The settings. Without it, the log is kept in the database of piccolo_conf.py.

    Raises:
        AuditConfigError: The settings do not fit together, or do not fit the repository.
    """

    def __init__(self, config: AuditConfig | None = None) -> None:
        if not isinstance(config, AuditConfig | None):
            raise AuditConfigError("AuditPlugin takes an AuditConfig, such as AuditConfig(track=[Product]).")
        self.wiring = Wiring(config or AuditConfig())

    @property
    def repository(self) -> AuditRepository:
        """The repository, with the config's masking and keys, for code that runs outside a handler."""
        return self.wiring.repository

    def on_app_init(self, app_config: AppConfig) -> AppConfig:
        """Called by Litestar. Raises AuditConfigError if the app also mounts `AuditController`."""
        wiring, audit_lifespan = self.wiring, Lifespan(self.wiring)
        if any(isinstance(h, type) and issubclass(h, BaseAuditController) for h in app_config.route_handlers):
            raise AuditConfigError(
                "AuditPlugin mounts the pages itself. Take AuditController out of the app."
            )

        class AuditPages(BaseAuditController):
            path = wiring.config.path
            config = wiring.controller_config()

        @asynccontextmanager
        async def lifespan(app: Litestar) -> AsyncIterator[None]:
            for handler in handlers_of(app):
                RouteOptions.of(handler)
            async with audit_lifespan.running():
                yield

        async def provide() -> AuditRepository:
            return wiring.repository

        app_config.route_handlers.append(AuditPages)
        # The middleware goes outermost, to see what the authentication and CSRF middleware refuse.
        app_config.middleware.insert(
            0, DefineMiddleware(RecordingMiddleware, shared=wiring.middleware_state())
        )
        app_config.dependencies.setdefault("audit_logger", Provide(provide))
        app_config.after_exception.append(note_handled_error)
        app_config.lifespan.append(lifespan)
        app_config.on_startup.append(audit_lifespan.started)
        return app_config
