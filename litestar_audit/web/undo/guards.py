"""Decides who may undo."""

import logging

from litestar.exceptions import HTTPException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.utils import ensure_async_callable

from litestar_audit.web.controller_request import MAY_UNDO_KEY, ControllerRequest
from litestar_audit.web.handler_helpers import Connection

logger = logging.getLogger("litestar_audit")


async def run_undo_guards(connection: Connection, handler: BaseRouteHandler) -> None:
    """The guard of the undo routes, which runs after those for reading."""
    undo = ControllerRequest(connection).config.undo
    if undo is None:
        raise PermissionDeniedException("These pages are read-only.")
    for guard in undo.guards:
        # Litestar ignores what a guard returns, so one that answers False by mistake would admit everyone.
        answer: object = await ensure_async_callable(guard)(connection, handler)
        if answer is False:
            raise PermissionDeniedException("You may read the audit log, but not undo changes.")
    connection.state[MAY_UNDO_KEY] = True


async def may_undo(request: ControllerRequest) -> bool:
    """Whether the user of a page that only reads would be let in to the undo routes."""
    if request.config.undo is None:
        return False
    try:
        await run_undo_guards(request.connection, request.connection.route_handler)
    except HTTPException:
        return False
    except Exception as error:
        # A host may refuse with an exception of its own. The page is still one that the user may read.
        logger.warning("One of undo_guards raised %r, so the page shows no undo button.", error)
        return False
    return True
