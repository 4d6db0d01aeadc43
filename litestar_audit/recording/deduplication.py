"""Stores a request's entry, unless the handler or a trigger has already recorded the same action."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from litestar_audit.core.entry import (
    ROUTE,
    SOFT_ACTIONS,
    SOFT_DELETE,
    UNDELETE,
    AuditAction,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.errors import AuditConflictError, EntryRefusedError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.text import squashed_name
from litestar_audit.repository.protocols import AuditRepository

# Errors that are about one entry, and say nothing of the store's health.
ENTRY_ERRORS = (AuditConflictError, EntryRefusedError, TypeError, ValueError)
_FIRST_QUERY_LIMIT = 5
_ACTIONS_OF_METHODS = (AuditAction.CREATE, AuditAction.UPDATE, AuditAction.DELETE)
# What the triggers log for a request with each action, if its handler sets or clears a `soft_delete` column.
_SOFT_FORMS: dict[str, tuple[str, ...]] = {
    AuditAction.CREATE: (UNDELETE,),
    AuditAction.UPDATE: SOFT_ACTIONS,
    AuditAction.DELETE: (SOFT_DELETE,),
}


def soft_forms(entry: AuditEntry, models: Iterable[str]) -> list[AuditEntry]:
    """The entries that would stand for a request's `entry`, if the tables of `models` have soft deletes."""
    actions = _SOFT_FORMS.get(entry.action, ())
    return [replace(entry, action=action, model_name=model) for model in models for action in actions]


async def log_entry(repository: AuditRepository, entry: AuditEntry, unless_recorded: bool) -> None:
    """Log `entry`. With `unless_recorded`, skip it if its request's action is already in the log."""
    if not (unless_recorded and await is_recorded(repository, entry)):
        await repository.log(entry)


async def is_recorded(repository: AuditRepository, entry: AuditEntry, since: datetime | None = None) -> bool:
    """Whether the log has an entry with the request id, the action and the model (if any) of `entry`.

    A stored success does not count for a request that failed or was denied. If `entry` knows only its route,
    its action is a guess from the method, so the request's entry for any other write counts too.
    With `since`, earlier entries do not count.
    """
    is_guess = ROUTE in (entry.metadata or ()) and not entry.record_id and entry.action in _ACTIONS_OF_METHODS
    action = None if is_guess else entry.action
    filters = AuditQueryFilters(
        request_id=entry.request_id, action=action, start_date=since, limit=_FIRST_QUERY_LIMIT
    )
    found = await repository.query(filters)
    if is_guess:
        found = [other for other in found if not other.action.startswith(("audit.", AuditAction.READ))]
    if len(found) == _FIRST_QUERY_LIMIT and entry.model_name is not None and not is_guess:
        found += await repository.query(replace(filters, model_name=entry.model_name, limit=1))
    # A stored failure counts even if the response looked like a success, because a handler that logs its own
    # failed login knows better than the status does.
    model = "" if is_guess else squashed_name(entry.model_name or "")
    return any(
        other.request_id == entry.request_id
        and (entry.outcome is AuditOutcome.SUCCESS or other.outcome is not AuditOutcome.SUCCESS)
        and model in ("", squashed_name(other.model_name or ""))
        for other in found
    )
