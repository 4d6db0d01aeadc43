"""What the other pages show of undo: buttons, and links to what was undone."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from litestar_audit.core.entry import SOFT_ACTIONS, UPDATES, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.masking import MASK
from litestar_audit.repository.bulk_changes import BulkChange
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.tracked_tables import TrackedTables, pointing_at
from litestar_audit.undo.plan import UNDO, UndoLink, Undone, undone_in
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.undo.cascades import cascade_of, is_only_delete, may_cascade
from litestar_audit.web.undo.guards import may_undo
from litestar_audit.web.undo.target import OLDEST

logger = logging.getLogger("litestar_audit")

_WRITES = (AuditAction.CREATE, *UPDATES, AuditAction.DELETE)


@dataclass(frozen=True)
class UndoMarks:
    """A page's undo buttons and links, which templates have as `undo`. By default there are none."""

    # The models whose writes this user may undo.
    models: Collection[str] = ()
    links: Mapping[str, UndoLink] = field(default_factory=dict)
    tables: TrackedTables = field(default_factory=dict)
    # The delete whose cascade the page is about, if this user may bring that back.
    cascade: AuditEntry | None = None
    # On the page of an `audit.undo` entry, the first row that the undo wrote. Parents come before children.
    first_row: AuditEntry | None = None

    def offers(self, entry: AuditEntry) -> bool:
        """Whether `entry` gets a button. Only the preview can tell whether the undo would succeed."""
        table = self.tables.get(entry.model_name or "")
        # In a model without soft deletes, an entry with such an action is the app's own.
        if entry.action in SOFT_ACTIONS and not (table and table.soft_delete_field):
            return False
        is_write = entry.action in _WRITES and entry.outcome == AuditOutcome.SUCCESS
        is_open = is_write and entry.model_name in self.models and entry.record_id is not None
        return is_open and self._has_values(entry) and not _is_settled(self.undone_by(entry))

    def offers_restore(self, entry: AuditEntry) -> bool:
        """Whether a line of the list gets a link that brings back a deleted record with its related rows."""
        return entry.action == AuditAction.DELETE and self.offers(entry) and may_cascade(self.tables, entry)

    def offers_restore_of(self, bulk: BulkChange) -> bool:
        """Whether a bulk change looks like the cascade of one delete, and so gets the same link."""
        written = {kind.model_name for kind in bulk.kinds}
        has_one_parent = any(
            table.model_name in written - {kind.model_name}
            for kind, count in bulk.kinds.items()
            if kind.action == AuditAction.DELETE and count == 1
            for table, _ in pointing_at(self.tables, kind.model_name or "")
        )
        return has_one_parent and self.offers(bulk.newest) and may_cascade(self.tables, bulk.newest)

    def _has_values(self, entry: AuditEntry) -> bool:
        """Whether the entry holds anything to put back. A mask or an automatic timestamp is nothing."""
        table = self.tables.get(entry.model_name or "")
        automatic = table.automatic if table else ()
        return any(
            isinstance(change, dict) and [*change.values()] != [MASK, MASK] and name not in automatic
            for name, change in (entry.changes or {}).items()
        )

    def offers_any(self, entries: Sequence[AuditEntry]) -> bool:
        return any(map(self.offers, entries))

    def undone_by(self, entry: AuditEntry) -> UndoLink | None:
        return self.links.get(entry.id)

    def undid(self, entry: AuditEntry) -> Undone | None:
        return undone_in(entry) if entry.outcome == AuditOutcome.SUCCESS else None


def _is_settled(link: UndoLink | None) -> bool:
    """Whether an undo has put back all that it was asked to, and still holds."""
    return link is not None and link.reversed_by is None and not link.left


async def read_undo_marks(
    request: ControllerRequest,
    entries: Sequence[AuditEntry],
    about: AuditEntry | None = None,
    *,
    whole_request: bool = False,
) -> UndoMarks:
    """Read the marks for a page that shows `entries`. A failure is logged, and the page then has none.

    `about` is the entry that the page's buttons are for. With `whole_request`, it stands for its request.
    """
    reader = request.reader
    if not reader.can("undone_by"):
        return UndoMarks()
    try:
        models: Collection[str] = ()
        tables: TrackedTables = {}
        if reader.can("names") and await may_undo(request):
            tables = await reader.tracked_tables()
            models = {name for name, table in tables.items() if table.is_recording}
        marks = UndoMarks(models, await reader.undone_by(entries), tables=tables)
        if about is None:
            return marks
        if about.action == UNDO:
            return replace(marks, first_row=await _first_row(reader, about))
        return replace(marks, cascade=await _open_cascade(reader, marks, about, whole_request))
    except Exception:
        logger.exception("The page could not read which entries were undone, so it does not say.")
        return UndoMarks()


def latest_delete(entries: Sequence[AuditEntry]) -> AuditEntry | None:
    """The first write among a record's `entries`, newest first, if that is a delete."""
    writes = (e for e in entries if e.action in _WRITES and e.outcome == AuditOutcome.SUCCESS and e.changes)
    latest = next(writes, None)
    return latest if latest and latest.action == AuditAction.DELETE else None


async def _open_cascade(
    reader: Reader, marks: UndoMarks, entry: AuditEntry, whole_request: bool
) -> AuditEntry | None:
    """The delete that began the cascade of `entry`, unless the whole cascade has been undone."""
    if entry.model_name not in marks.models or not may_cascade(marks.tables, entry):
        return None
    delete = await cascade_of(reader, marks.tables, entry)
    if delete is None or (whole_request and not await is_only_delete(reader, delete)):
        return None
    link = (await reader.undone_by([delete])).get(delete.id)
    return None if link and _is_settled(link) and (link.whole_request or link.with_related) else delete


async def _first_row(reader: Reader, undo: AuditEntry) -> AuditEntry | None:
    if undo.request_id is None or (undone := undone_in(undo)) is None:
        return None
    oldest = AuditQueryFilters(request_id=undo.request_id, cursor=OLDEST)
    # The request may have made other writes, and other undos.
    entries = reversed(await reader.query(oldest))
    return next((e for e in entries if e.action in _WRITES and undone_in(e) == undone), None)
