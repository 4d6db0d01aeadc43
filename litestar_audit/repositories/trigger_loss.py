"""Finds how long a model's triggers are known to have worked, if they went without leaving an entry.

A sync reports such a loss when it finds it, but cannot say when it happened.
"""

from datetime import UTC, datetime

from litestar_audit.core.entry import (
    TRACKING_STARTED,
    TRACKING_STOPPED,
    TRIGGERS_WERE_WORKING,
    WRITES_MAY_BE_MISSING,
    AuditAction,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.repository.protocols import Queryable

# The middleware logs a write that no trigger saw, so this many entries are searched for one of a trigger's.
_SEARCHED = 20


async def read_worked_until(
    repository: Queryable, model_name: str, later_changes: list[AuditEntry], lacks_triggers: bool
) -> dict[AuditAction, datetime]:
    """For each action, the last sign that its trigger worked. Empty if the triggers did not go unnoticed.

    Args:
        repository: The log.
        model_name: A model that was being tracked at some moment.
        later_changes: The entries after that moment which started, changed or stopped its tracking.
        lacks_triggers: Whether any of its triggers is missing or disabled right now.
    """
    last_sync, before = datetime.min.replace(tzinfo=UTC), None
    for change in sorted(later_changes, key=lambda e: (e.timestamp, e.action != TRACKING_STOPPED)):
        if _reports_loss(change):
            before = AuditCursor.at(change)
            break
        if change.action == TRACKING_STOPPED:
            return {}
        # Only an entry that says how it found the triggers shows that a sync has looked at them.
        if "triggers_were" in (change.metadata or {}):
            last_sync = change.timestamp
    if before is None and not lacks_triggers:
        return {}
    worked_until = {}
    for action in (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE):
        filters = AuditQueryFilters(
            action=action, model_name=model_name, outcome=AuditOutcome.SUCCESS, cursor=before, limit=_SEARCHED
        )
        signs = filter(_has_old_and_new, await repository.query(filters))
        worked_until[action] = max([last_sync, *(entry.timestamp for entry in signs)])
    return worked_until


def _reports_loss(change: AuditEntry) -> bool:
    # A sync that finds no triggers at all starts the tracking anew, though nothing has stopped it.
    if change.action == TRACKING_STARTED or change.metadata is None:
        return True
    # An entry with a cause was written by the very statement that opened the gap.
    starts_here = change.metadata.get(TRIGGERS_WERE_WORKING) or "cause" in change.metadata
    return bool(change.metadata.get(WRITES_MAY_BE_MISSING)) and not starts_here


def _has_old_and_new(entry: AuditEntry) -> bool:
    changes = (entry.changes or {}).values()
    return any(isinstance(change, dict) and change.keys() == {"old", "new"} for change in changes)
