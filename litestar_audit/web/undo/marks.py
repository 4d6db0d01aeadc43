"""What the pages that read show of undo: the buttons, and the links between an undo and what it undid."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.repository.protocols import Describing, Undoing
from litestar_audit.undo.plan import UndoLink, Undone, undone_in
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.undo.permission import may_undo

_WRITES = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)
logger = logging.getLogger("litestar_audit")


@dataclass(frozen=True)
class UndoMarks:
    """The templates have it as `undo`. Made without arguments, it offers nothing."""

    # The models whose writes this user may undo.
    models: Collection[str] = ()
    links: Mapping[str, UndoLink] = field(default_factory=dict)

    def offers(self, entry: AuditEntry) -> bool:
        """Whether `entry` gets a button. Only the preview can tell whether the undo would succeed."""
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
    repository = request.repository
    if not isinstance(repository, Undoing):
        return UndoMarks()
    try:
        models: Collection[str] = ()
        if isinstance(repository, Describing) and await may_undo(request):
            tables = await repository.tracked_tables()
            models = {name for name, table in tables.items() if table.is_recording}
        return UndoMarks(models, await repository.undone_by(entries))
    except Exception:
        logger.exception("The page could not read which entries were undone, so it does not say.")
        return UndoMarks()
