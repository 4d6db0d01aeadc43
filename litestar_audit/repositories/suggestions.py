"""Finds what someone may have meant by a filter that matches nothing."""

from litestar_audit.core.entry import ACTIONS
from litestar_audit.core.filter_parsing import closest_name
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repositories.protocols import AuditRepository, Browsable

_RECENT_ENTRIES = 200


async def suggest_filters(repository: AuditRepository, filters: AuditQueryFilters) -> dict[str, str]:
    """Return the nearest value in the log for a `model_name` or an `action` that no entry has.

    For `product`, that is `{"model_name": "Product"}`. A repository that cannot list its actions and models
    is judged by its newest entries.
    """
    if filters.model_name is None and filters.action is None:
        return {}
    if isinstance(repository, Browsable):
        actions, models = await repository.choices()
    else:
        recent = await repository.query(AuditQueryFilters(limit=_RECENT_ENTRIES))
        actions = [str(entry.action) for entry in recent]
        models = [entry.model_name for entry in recent if entry.model_name is not None]
    suggestions = {}
    # A built-in action is spelled right, even if no entry has it yet.
    for name, given, known in (
        ("action", filters.action, [*actions, *ACTIONS]),
        ("model_name", filters.model_name, models),
    ):
        if given is not None and given not in known and (closest := closest_name(given, known)):
            suggestions[name] = closest
    return suggestions
