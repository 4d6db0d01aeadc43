"""The two ways to put the log in a Litestar app."""

import logging
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, nullcontext
from functools import partial
from itertools import takewhile

from litestar import Litestar
from litestar.config.app import AppConfig
from litestar.di import Provide
from litestar.events import SimpleEventEmitter
from litestar.middleware import DefineMiddleware
from litestar.plugins import InitPlugin

from litestar_audit.config import AuditConfig
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.lifespan import Lifespan
from litestar_audit.orms import intercepting_litestar_admin_rows
from litestar_audit.piccolo.repository import PiccoloAuditRepository
from litestar_audit.repository.memory import InMemoryAuditRepository
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.web.actor import AttributingEventEmitter
from litestar_audit.web.config import ADMIN_KEY, PAGES_KEY, VIEWER_KEY, AuditViewer, find_option, handlers_of
from litestar_audit.web.controller import BaseAuditController, make_way
from litestar_audit.web.host_routes import hidden_route_warnings
from litestar_audit.web.middleware.litestar_admin_entries import take_over_row
from litestar_audit.web.middleware.middleware import RecordingMiddleware, UserWatcher
from litestar_audit.web.middleware.request_context import remember_handled_error
from litestar_audit.web.middleware.route_matching import RouteOptions, route_prefix
from litestar_audit.web.undo.routes import UndoingAuditController
from litestar_audit.wiring import Wiring

logger = logging.getLogger("litestar_audit")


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
        """Called by Litestar. Raises AuditConfigError if the app has its own routes at the pages' path."""
        wiring = self.wiring
        if not (is_enabled := wiring.config.enabled):
            # Handlers still need `audit_logger`, and installed triggers still need the request's actor.
            repository = _DiscardingRepository(masking=wiring.masking)
            wiring = Wiring(AuditConfig(repository=repository, middleware=wiring.config.middleware))
        audit_lifespan = Lifespan(wiring)
        if any(isinstance(h, type) and issubclass(h, BaseAuditController) for h in app_config.route_handlers):
            raise AuditConfigError(
                "AuditPlugin mounts the pages itself. Take AuditController out of the app."
            )

        pages = _pages_class(wiring)
        viewers = [_viewer_class(wiring, viewer) for viewer in wiring.config.viewers]

        @asynccontextmanager
        async def lifespan(app: Litestar) -> AsyncIterator[None]:
            for handler in handlers_of(app):
                RouteOptions.of(handler)
            if not is_enabled:
                logger.warning("The audit log records no requests, because of AuditConfig(enabled=False).")
            for warning in _start_up_warnings(app):
                logger.warning(warning)
            # Only a log on the app's SQLAlchemy engine is known to share its table with litestar-admin.
            shares_table = not isinstance(wiring.sql_repository, PiccoloAuditRepository | None)
            async with audit_lifespan.running():
                merging = intercepting_litestar_admin_rows(app.plugins, partial(take_over_row, app))
                with merging if shares_table else nullcontext():
                    yield

        async def provide() -> AuditRepository:
            return wiring.repository

        middleware = DefineMiddleware(RecordingMiddleware, shared=wiring.middleware_state())

        def arrange(config: AppConfig) -> None:
            # The middleware goes outermost, to see what the authentication and CSRF middleware refuse.
            # The watcher goes innermost, to see the user whom the authentication has found.
            others = (other for other in config.middleware if other not in (middleware, UserWatcher))
            config.middleware = [middleware, *others, UserWatcher]
            # The other start-up hooks go first, because they may create the tables.
            started = audit_lifespan.started
            config.on_startup = [*(hook for hook in config.on_startup if hook != started), started]
            if is_enabled:
                make_way(pages, config.route_handlers)
            if issubclass(pages, UndoingAuditController) and (csrf := getattr(config, "csrf_config", None)):
                pages.csrf_exemption_key = csrf.exclude_from_csrf_key
            for viewer in viewers:
                make_way(viewer, config.route_handlers)
            # An emitter of the host's own may send events to another process, so it is left alone.
            if config.event_emitter_backend is SimpleEventEmitter:
                config.event_emitter_backend = AttributingEventEmitter

        if is_enabled:
            app_config.route_handlers.extend([pages, *viewers])
        app_config.dependencies.setdefault("audit_logger", Provide(provide))
        app_config.after_exception.append(remember_handled_error)
        app_config.lifespan.append(lifespan)
        # Litestar does not run the added plugin if another one has replaced the list of plugins.
        arrange(app_config)
        app_config.plugins.append(_AfterOtherPlugins(arrange))
        return app_config


class _DiscardingRepository(InMemoryAuditRepository):
    """The `audit_logger` of an app whose log is disabled."""

    async def log(self, entry: AuditEntry) -> None:
        """Store nothing."""


def _pages_class(wiring: Wiring) -> type[BaseAuditController]:
    """Return the controller of one app. It has a route that writes only if the settings allow undo."""
    config = wiring.controller_config()
    base = BaseAuditController if config.undo is None else UndoingAuditController
    return type("AuditPages", (base,), {"path": wiring.config.path, "config": config})


def _viewer_class(wiring: Wiring, viewer: AuditViewer) -> type[BaseAuditController]:
    attributes = {"path": viewer.path.rstrip("/") or "/", "config": wiring.viewer_config(viewer)}
    return type("AuditViewerPages", (BaseAuditController,), attributes)


def _start_up_warnings(app: Litestar) -> Iterator[str]:
    """Yield what in the host's set-up will not work beside ours, and how to mend it."""
    for handler in handlers_of(app):
        if PAGES_KEY in handler.opt:
            yield from hidden_route_warnings(app, route_prefix(handler))
        elif VIEWER_KEY in handler.opt:
            yield from hidden_route_warnings(app, route_prefix(handler), "AuditViewer")
    if admin := find_option(app, ADMIN_KEY):
        yield from admin.start_up_warnings()


class _AfterOtherPlugins(InitPlugin):
    """Calls a function once the other plugins have changed the app's config, so that their order is free."""

    def __init__(self, arrange: Callable[[AppConfig], None]) -> None:
        self._arrange = arrange

    def on_app_init(self, app_config: AppConfig) -> AppConfig:
        self._arrange(app_config)
        later = takewhile(lambda plugin: plugin is not self, reversed(app_config.plugins))
        if not all(isinstance(plugin, _AfterOtherPlugins) for plugin in later):
            # A plugin has added further plugins, which have yet to run.
            app_config.plugins.append(_AfterOtherPlugins(self._arrange))
        return app_config
