"""The page that shows a record at two moments, side by side."""

from datetime import datetime, timedelta
from typing import Any

from litestar import Response

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.web.comparison import Comparison, Moment, read_comparison, read_moment, read_record
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.names import read_names
from litestar_audit.web.pages.list_page import model_options
from litestar_audit.web.pages.rendering import render

# How many of the record's newest entries the menus offer. An older one is chosen from the history.
MENU_ENTRIES = 50


async def compare_page(request: ControllerRequest) -> Response[str]:
    try:
        model_name, record_id = read_record(request)
    except FilterError as problem:
        return render(request, "lookup.html", 400, problem=problem, models=await model_options(request))
    entries = await request.repository.query(
        AuditQueryFilters(
            model_name=model_name, record_id=record_id, outcome=AuditOutcome.SUCCESS, limit=MENU_ENTRIES
        )
    )
    start = entries[-1].timestamp - timedelta(microseconds=1) if entries else None
    form: dict[str, Any] = {
        "record": {"model_name": model_name, "record_id": record_id},
        "entries": entries,
        "start": start,
    }
    try:
        before, after = await _moment(request, "from"), await _moment(request, "to")
    except FilterError as problem:
        return render(request, "compare.html", 400, problem=problem, comparison=None, **form)
    if "from" not in request.params and before is None and entries:
        before = _first_moment(entries[-1], start)
    comparison = await read_comparison(request, before, after)
    states = [(model_name, side.state.values) for side in (comparison.before, comparison.after)]
    return render(
        request,
        "compare.html",
        comparison=comparison,
        differences=_differences(comparison),
        names=await read_names(request.repository, entries[:1], states=states),
        **form,
    )


async def _moment(request: ControllerRequest, name: str) -> Moment:
    """A time that is typed under a menu counts instead of the menu's choice."""
    return await read_moment(request, f"{name}_time") or await read_moment(request, name)


def _first_moment(oldest: AuditEntry, just_before: datetime | None) -> Moment:
    """Where a comparison starts unless one is chosen: the earliest offered at which the record existed."""
    return just_before if oldest.action in (AuditAction.UPDATE, AuditAction.DELETE) else oldest


def _differences(comparison: Comparison) -> AuditEntry:
    """The changed values as if one update had made them, so that they are marked as any entry's are."""
    old, new = comparison.before.state.values, comparison.after.state.values
    both = [name for name in comparison.fields("changed") if name in old and name in new]
    changes = {name: {"old": old[name], "new": new[name]} for name in both}
    return AuditEntry(AuditAction.UPDATE, model_name=comparison.model_name, changes=changes)
