"""The pages about one entry, about one record, and about a record at two moments."""

import logging
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from litestar import Response

from litestar_audit.core.entry import UPDATES, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import AuditStoreError, FilterError
from litestar_audit.core.filter_parsing import parse_filters, parse_zone
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.matching import Condition, Words, conditions_of
from litestar_audit.core.search_language import parse_search
from litestar_audit.core.text import unaccented
from litestar_audit.history.logged_names import ReferenceAt, side_of
from litestar_audit.history.record_entries import begins_record
from litestar_audit.repository.paging import Page, read_page
from litestar_audit.repository.protocols import RelatedEntry
from litestar_audit.tracking.labels import Reference
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import check_seal, read_entry, read_seal_marks
from litestar_audit.web.names import Moment, Names, RowAt, read_names
from litestar_audit.web.pages.list_page import model_options
from litestar_audit.web.pages.rendering import render
from litestar_audit.web.record_history import (
    Comparison,
    Timeline,
    other_sides,
    read_comparison,
    read_history,
    read_history_names,
    read_moment,
    read_record,
    read_related,
    read_related_differences,
    wants_related,
)
from litestar_audit.web.record_lives import end_of_earlier_life, life_headings, mention_in
from litestar_audit.web.undo.buttons import latest_delete, read_undo_marks

logger = logging.getLogger("litestar_audit")

REQUEST_ENTRIES = 20
TIMELINE_ENTRIES = 25
# How many entries of a history one page of a search looks at.
SEARCHED_ENTRIES = 500


async def entry_page(request: ControllerRequest, entry_id: str) -> Response[str]:
    parse_zone(request.params.get("tz"))
    entry = await read_entry(request.reader, entry_id)
    same_request = Page(entries=[], older=None, newer=None)
    if entry.request_id is not None:
        filters = AuditQueryFilters(request_id=entry.request_id, limit=REQUEST_ENTRIES)
        same_request = await read_page(request.reader, filters)
    marks = await read_seal_marks(request.reader, [entry])
    seal_check = await check_seal(request.reader, entry)
    if seal_check and not seal_check.is_erased:
        # The store's word for an erasure counts for nothing where no valid receipt was found.
        marks = {
            name: state and replace(state, erased=set(), erased_actors=set()) for name, state in marks.items()
        }
    undo = await read_undo_marks(request, [entry, *same_request.entries], entry)
    return render(
        request,
        "entry.html",
        entry=entry,
        others=[other for other in same_request.entries if other.id != entry.id],
        has_more_others=same_request.older is not None,
        **marks,
        seal_check=seal_check,
        names=await read_names(
            request.reader, [*filter(None, [undo.first_row]), *same_request.entries, entry]
        ),
        undo=undo,
    )


async def history_page(
    request: ControllerRequest, problem: FilterError | None = None, mistyped: str | None = None
) -> Response[str]:
    """A record's history. `problem` is about a field of the page's own forms, which held `mistyped`."""
    if not request.given("model_name", "record_id"):
        return render(request, "lookup.html", models=await model_options(request))
    try:
        search = parse_filters(request.given("q", "tz")).search
        size = SEARCHED_ENTRIES if search else TIMELINE_ENTRIES
        history = await read_history(request, size)
        timeline = await read_related(request, size, "cursor", with_own=True)
    except FilterError as error:
        if error.field in ("at", "q"):
            return await history_page(request, error, request.params.pop(error.field))
        return render(request, "lookup.html", 400, problem=error, models=await model_options(request))
    if timeline is None or timeline.error:
        timeline = Timeline.of_own(history.page, timeline.error if timeline else None)
    # A host's template may show `history.page` in place of the timeline.
    entries = [*history.page.entries, *(item.entry for item in timeline.items)]
    deleted = None if request.given("cursor") else latest_delete(history.page.entries)
    chosen = history.at if isinstance(history.at, AuditEntry) else None
    names = await read_history_names(request.reader, history, timeline.items)
    key = Reference(history.model_name, history.record_id)
    at = None if request.given("cursor") else history.at
    if at is not None and (cursor := await end_of_earlier_life(request.reader, names, key, at)):
        # The moment belongs to an earlier record, so the timeline opens at that record's last entries.
        request.params["cursor"] = str(cursor)
        return await history_page(request, problem, mistyped)
    searched = len(timeline.items)
    if search:
        timeline = replace(timeline, items=_matching(timeline.items, search, names))
    return render(
        request,
        "history.html",
        400 if problem else 200,
        problem=problem,
        mistyped={problem.field: mistyped} if problem else {},
        searched=searched,
        history=history,
        chosen=chosen,
        moment=chosen.timestamp if chosen else history.at,
        timeline=timeline,
        hides_related=not wants_related(request),
        **await read_seal_marks(request.reader, entries),
        names=names,
        headings=life_headings(names, timeline.items, key),
        undo=await read_undo_marks(request, entries, deleted),
        deleted=deleted,
    )


def _matching(items: list[RelatedEntry], search: str, names: Names) -> list[RelatedEntry]:
    """The items that match a search. A word also matches the action, the fields and the names shown."""
    conditions = conditions_of(parse_search(search))
    named = names.by_entry(item.entry for item in items)

    def meets(item: RelatedEntry, condition: Condition) -> bool:
        texts = [str(item.entry.action), (item.movement or "").replace("_", " "), *(item.entry.changes or ())]
        if own := named.get(item.entry.id):
            texts += [own.record or "", *own.old.values(), *own.new.values()]
        if isinstance(condition, Words) and unaccented(condition.folded) in unaccented("\n".join(texts)):
            return not condition.negated
        return condition.matches(item.entry)

    return [item for item in items if all(meets(item, condition) for condition in conditions)]


# How many of its own and of its related entries the menus offer. An older one is chosen from the history.
MENU_ENTRIES = 50


async def compare_page(request: ControllerRequest) -> Response[str]:
    """The page that shows a record at two moments, side by side."""
    try:
        model_name, record_id = read_record(request)
    except FilterError as problem:
        return render(request, "lookup.html", 400, problem=problem, models=await model_options(request))
    entries = await request.reader.query(
        AuditQueryFilters(
            model_name=model_name, record_id=record_id, outcome=AuditOutcome.SUCCESS, limit=MENU_ENTRIES
        )
    )
    related = await _related_moments(request, model_name, record_id)
    moments = [*related, *(RelatedEntry(entry, "own") for entry in entries)]
    moments.sort(key=lambda item: item.entry.timestamp, reverse=True)
    start = moments[-1].entry.timestamp - timedelta(microseconds=1) if moments else None
    form: dict[str, Any] = {
        "record": {"model_name": model_name, "record_id": record_id},
        "entries": entries,
        "moments": moments,
        "start": start,
    }
    try:
        before, after = await _moment(request, "from"), await _moment(request, "to")
    except FilterError as problem:
        return render(request, "compare.html", 400, problem=problem, comparison=None, **form)
    if "from" not in request.params and not request.given("from_time") and moments:
        before = _first_moment(await _oldest_of_latest_life(request, entries), start) if entries else start
    comparison = await read_comparison(request, before, after)
    key, sides = Reference(model_name, record_id), (comparison.before, comparison.after)
    rows = await read_related_differences(request, comparison)
    states = [RowAt(model_name, side.state.values, side.at) for side in sides]
    for row in rows.rows:
        states.append(RowAt(str(row.item.entry.model_name), side_of(row.as_entry, "old"), row.entries[0]))
        states.append(RowAt(str(row.item.entry.model_name), side_of(row.as_entry, "new"), row.entries[-1]))
    states += other_sides(row.item for row in rows.rows)
    named = [*(item.entry for item in moments), *(entry for row in rows.rows for entry in row.entries)]
    records = [
        *(ReferenceAt.of(key, side.at) for side in sides),
        *(mention_in(item, key) for item in related),
    ]
    names = await read_names(request.reader, named, states, records if moments else [], is_unbroken=True)
    return render(
        request,
        "compare.html",
        comparison=comparison,
        differences=_differences(comparison),
        related=rows,
        names=names,
        are_two_records=_are_two_records(names, comparison),
        **form,
    )


async def _related_moments(request: ControllerRequest, model_name: str, record_id: str) -> list[RelatedEntry]:
    filters = AuditQueryFilters(model_name=model_name, record_id=record_id, limit=MENU_ENTRIES)
    try:
        found = await request.reader.related_entries(filters)
    except AuditStoreError as error:
        logger.warning("The related entries of a record cannot be read, so no menu offers them: %s", error)
        return []
    return [item for item in found if item.entry.outcome == AuditOutcome.SUCCESS]


async def _oldest_of_latest_life(request: ControllerRequest, entries: list[AuditEntry]) -> AuditEntry:
    if not any(map(begins_record, entries[:-1])):
        return entries[-1]
    names = await read_names(request.reader, entries, is_unbroken=True)
    own = [entry for entry in entries if not names.is_succeeded(entry.model_name, entry.record_id, entry)]
    return (own or entries)[-1]


def _are_two_records(names: Names, comparison: Comparison) -> bool:
    sides = (comparison.before, comparison.after)
    if not all(side.state.exists for side in sides):
        return False
    key = comparison.model_name, comparison.record_id
    return names.is_succeeded(*key, sides[0].at) != names.is_succeeded(*key, sides[1].at) or (
        len({found.life for side in sides if (found := names.find(*key, side.at)) and found.life}) > 1
    )


async def _moment(request: ControllerRequest, name: str) -> Moment:
    """A time that is typed under a menu counts instead of the menu's choice."""
    return await read_moment(request, f"{name}_time" if request.given(f"{name}_time") else name)


def _first_moment(oldest: AuditEntry, just_before: datetime | None) -> Moment:
    """Where a comparison starts unless one is chosen: the earliest offered at which the record existed."""
    return just_before if oldest.action in (*UPDATES, AuditAction.DELETE) else oldest


def _differences(comparison: Comparison) -> AuditEntry:
    """The changed values as if one update had made them, so that they are marked as any entry's are."""
    old, new = comparison.before.state.values, comparison.after.state.values
    both = [name for name in comparison.fields("changed") if name in old and name in new]
    changes = {name: {"old": old[name], "new": new[name]} for name in both}
    return AuditEntry(AuditAction.UPDATE, model_name=comparison.model_name, changes=changes)
