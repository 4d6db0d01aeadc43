"""The guard that asks a viewer's `scope` what the request may see."""

import inspect
import logging

from litestar import Request
from litestar.exceptions import HTTPException, InternalServerException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler

from litestar_audit.repository.scope import Scope, ScopeError
from litestar_audit.web.controller_request import SCOPED_KEY, ControllerRequest, Scoped
from litestar_audit.web.handler_helpers import Connection

logger = logging.getLogger("litestar_audit")


async def apply_scope(connection: Connection, _: BaseRouteHandler) -> None:
    """Give a request to a viewer its repository. It runs after the host's guards, on every route."""
    config = ControllerRequest(connection).config.viewer
    if config is None:
        return
    viewer = config.settings
    try:
        # Litestar gives a guard a bare connection on some routes, and a scope is promised a request.
        answer = viewer.scope(connection if isinstance(connection, Request) else Request(connection.scope))
        filters = await answer if inspect.isawaitable(answer) else answer
        scope = Scope.of(
            filters, shows_metadata=viewer.show_metadata, shows_log_entries=viewer.show_log_entries
        )
    except HTTPException:
        raise
    except ScopeError as error:
        logger.warning("The viewer at %s refused a request because of its scope: %s", viewer.path, error)
        raise PermissionDeniedException("There is no audit log that you may read here.") from error
    except Exception as error:
        logger.exception("The scope of the viewer at %s failed.", viewer.path)
        raise InternalServerException from error
    connection.state[SCOPED_KEY] = Scoped(scope, config.open_repository(scope))
