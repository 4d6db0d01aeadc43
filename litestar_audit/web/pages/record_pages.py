"""The pages about one entry and about one record."""

from dataclasses import replace

from litestar import Response

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_zone
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repository.paging import Page, read_page
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import check_seal, read_entry, read_seals
from litestar_audit.web.names import read_names
from litestar_audit.web.pages.list_page import model_options
from litestar_audit.web.pages.rendering import render
from litestar_audit.web.record_history import read_history, read_history_names
from litestar_audit.web.related_history import Timeline, read_related, wants_related
from litestar_audit.web.undo.marks import read_undo_marks

REQUEST_ENTRIES = 20
TIMELINE_ENTRIES = 25


async def entry_page(request: ControllerRequest, entry_id: str) -> Response[str]:
    parse_zone(request.params.get("tz"))
    entry = await read_entry(request.repository, entry_id)
    same_request = Page(entries=[], older=None, newer=None)
    if entry.request_id is not None:
        filters = AuditQueryFilters(request_id=entry.request_id, limit=REQUEST_ENTRIES)
        same_request = await read_page(request.repository, filters)
    seals = await read_seals(request.repository, [entry])
    seal_check = await check_seal(request.repository, entry)
    if seals and seal_check and not seal_check.is_erased:
        # The store's word for an erasure counts for nothing where no valid receipt was found.
        seals = replace(seals, erased=set())
    return render(
        request,
        "entry.html",
        entry=entry,
        others=[other for other in same_request.entries if other.id != entry.id],
        has_more_others=same_request.older is not None,
        seals=seals,
        seal_check=seal_check,
        names=await read_names(request.repository, [entry, *same_request.entries]),
        undo=await read_undo_marks(request, [entry]),
    )


async def history_page(request: ControllerRequest) -> Response[str]:
    if not request.given("model_name", "record_id"):
        return render(request, "lookup.html", models=await model_options(request))
    try:
        history = await read_history(request, TIMELINE_ENTRIES)
        timeline = await read_related(request, TIMELINE_ENTRIES, "cursor", with_own=True)
    except FilterError as problem:
        return render(request, "lookup.html", 400, problem=problem, models=await model_options(request))
    if timeline is None or timeline.error:
        timeline = Timeline.of_own(history.page, timeline.error if timeline else None)
    # A host's template may show `history.page` in place of the timeline.
    entries = [*history.page.entries, *(item.entry for item in timeline.items)]
    chosen = history.at if isinstance(history.at, AuditEntry) else None
    return render(
        request,
        "history.html",
        history=history,
        chosen=chosen,
        moment=chosen.timestamp if chosen else history.at,
        timeline=timeline,
        hides_related=not wants_related(request),
        seals=await read_seals(request.repository, entries),
        names=await read_history_names(request.repository, history, timeline.items),
        undo=await read_undo_marks(request, entries),
    )
