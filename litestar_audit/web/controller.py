"""Puts the pages and the API under one path, behind the guards."""

from collections.abc import Sequence
from typing import Any, ClassVar

from litestar.handlers import BaseRouteHandler

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.web.access_middleware import AccessMiddleware
from litestar_audit.web.api.routes import ACTIVITY_PATH, APIRoutes
from litestar_audit.web.config import DEFAULT_PATH, PAGES_KEY, VIEWER_KEY, ControllerConfig
from litestar_audit.web.controller_request import KIND_KEY, ROUTE_KEY, Route
from litestar_audit.web.error_responses import EXCEPTION_HANDLERS
from litestar_audit.web.guards import admins_only, admins_only_if_host_refused, apply_scope, mark_admitted
from litestar_audit.web.host_routes import answers, declared_paths, segments
from litestar_audit.web.pages.rendering import environment
from litestar_audit.web.pages.routes import PageRoutes


class BaseAuditController(PageRoutes, APIRoutes):
    """The pages and the API. A subclass supplies `config`.

    Guards that are set on the subclass or in the config replace the default rule, `admins_only`.
    """

    path = DEFAULT_PATH
    config: ClassVar[ControllerConfig]
    # A return DTO that the host sets for its whole app cannot encode this controller's types.
    return_dto = None
    # The activity route lies beside the pages, unless the host answers there. It then goes below them.
    _activity_is_beside: ClassVar[bool] = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        # Litestar 2 passes the controller's owner, and Litestar 3 passes nothing.
        super().__init__(*args, **kwargs)
        # Building the Jinja environment now reports a wrong template_dir at start-up.
        environment(self.config.template_dir)
        chosen = [guards for guards in (self.guards, self.config.guards) if guards is not None]
        rule = [guard for guards in chosen or [[admins_only]] for guard in guards]
        self.guards = [admins_only_if_host_refused, *rule, apply_scope, mark_admitted]
        self.middleware = [*(self.middleware or []), AccessMiddleware]
        self.exception_handlers = {**EXCEPTION_HANDLERS, **(self.exception_handlers or {})}
        # The activity route lies beside the pages. So the controller is registered one level up, and
        # every other handler takes the last segment into its own path.
        parent, _, self._segment = self.path.rpartition("/")
        self.path = parent or "/"

    def get_route_handlers(self) -> list[BaseRouteHandler]:
        """Return the handlers, each with its whole path and with a `Route` in its `opt`."""
        handlers = super().get_route_handlers()
        if not (self._activity_is_beside or self._segment):
            # Pages at the root have no other place for the activity route.
            handlers = [handler for handler in handlers if ACTIVITY_PATH not in handler.paths]
        for handler in handlers:
            depth = len(segments(min(handler.paths)))
            handler.opt[ROUTE_KEY] = Route(self.config, kind=handler.opt.get(KIND_KEY, "page"), depth=depth)
            if self.config.viewer and handler.opt.pop(PAGES_KEY, None):
                # The route's name, like the admin's link to the log, stands for the main pages.
                handler.name = None
                handler.opt[VIEWER_KEY] = True
            if self._segment and not (self._activity_is_beside and ACTIVITY_PATH in handler.paths):
                handler.paths = {f"/{self._segment}{path}".rstrip("/") for path in handler.paths}
        return handlers


def make_way(controller: type[BaseAuditController], route_handlers: Sequence[Any]) -> None:
    """Leave the path of the activity route to the host, if one of the app's `route_handlers` answers it.

    Raises:
        AuditConfigError: One of them has the path of another of the controller's routes.
    """
    theirs = set(declared_paths(handler for handler in route_handlers if handler is not controller))
    parent, _, _ = controller.path.rstrip("/").rpartition("/")
    is_taken = any(answers(path, parent + ACTIVITY_PATH) for path in theirs)
    # A viewer keeps below its own path, since several may share a parent.
    controller._activity_is_beside = not (is_taken or controller.config.viewer)
    ours = {path for path in declared_paths([controller]) if not path.endswith(ACTIVITY_PATH)}
    if clashes := ours & theirs:
        setting = "AuditViewer" if controller.config.viewer else "AuditConfig"
        raise AuditConfigError(
            f"The app has a route at {min(clashes)}, which the audit pages need. "
            f'Move the pages with {setting}(path="/another/path").'
        )
