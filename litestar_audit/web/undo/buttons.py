"""Decides who may undo, and what the other pages show of undo: buttons, and links to what was undone."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from litestar.exceptions import HTTPException, PermissionDeniedException
from litestar.handlers import BaseRouteHandler
from litestar.utils import ensure_async_callable

from litestar_audit.core.entry import SOFT_ACTIONS, UPDATES, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.undo.plan import UndoLink, Undone, undone_in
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


_WRITES = (AuditAction.CREATE, *UPDATES, AuditAction.DELETE)


@dataclass(frozen=True)
class UndoMarks:
    """A page's undo buttons and links, which templates have as `undo`. By default there are none."""

    # The models whose writes this user may undo.
    models: Collection[str] = ()
    links: Mapping[str, UndoLink] = field(default_factory=dict)
    # The models that have soft deletes. In any other, an entry with such an action is the app's own.
    soft_deleting: Collection[str] = ()

    def offers(self, entry: AuditEntry) -> bool:
        """Whether `entry` gets a button. Only the preview can tell whether the undo would succeed."""
        if entry.action in SOFT_ACTIONS and entry.model_name not in self.soft_deleting:
            return False
        is_write = entry.action in _WRITES and entry.outcome == AuditOutcome.SUCCESS
        return is_write and entry.model_name in self.models and entry.record_id is not None

    def offers_any(self, entries: Sequence[AuditEntry]) -> bool:
        return any(map(self.offers, entries))

    def undone_by(self, entry: AuditEntry) -> UndoLink | None:
        return self.links.get(entry.id)

    def undid(self, entry: AuditEntry) -> Undone | None:
        return undone_in(entry) if entry.outcome == AuditOutcome.SUCCESS else None


async def read_undo_marks(request: ControllerRequest, entries: Sequence[AuditEntry]) -> UndoMarks:
    """Read the marks for a page that shows `entries`. A failure is logged, and the page then has none."""
    reader = request.reader
    if not reader.can("undone_by"):
        return UndoMarks()
    try:
        models: Collection[str] = ()
        soft_deleting: Collection[str] = ()
        if reader.can("names") and await may_undo(request):
            tables = await reader.tracked_tables()
            models = {name for name, table in tables.items() if table.is_recording}
            soft_deleting = {name for name, table in tables.items() if table.soft_delete_field}
        return UndoMarks(models, await reader.undone_by(entries), soft_deleting)
    except Exception:
        logger.exception("The page could not read which entries were undone, so it does not say.")
        return UndoMarks()
