"""The list of entries and its filter form."""

import time
from collections.abc import Awaitable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from litestar import Response

from litestar_audit.core.entry import ACTIONS, OUTCOMES
from litestar_audit.core.errors import FilterError, SearchError
from litestar_audit.core.filter_parsing import (
    FILTER_NAMES,
    SEARCH_FILTERS,
    as_filter_text,
    closest_name,
    parse_filters,
)
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.impersonation import IMPERSONATOR
from litestar_audit.core.search_language import MOST_TERMS, TERMS, parse_search
from litestar_audit.repository.folding import Folder, Lines, unfolded
from litestar_audit.repository.paging import PAGE_SECONDS, Page, is_search, read_page, suggest_filters
from litestar_audit.web.controller_request import LIST_PARAMETERS, ControllerRequest
from litestar_audit.web.lookups import Total, ignored_parameters, read_seal_marks, read_total
from litestar_audit.web.middleware.route_listing import RouteRow, recordings_of, route_rows, writing_routes
from litestar_audit.web.names import has_every_newer_entry, read_names
from litestar_audit.web.pages.name_matches import operator_in, read_name_matches, words_of
from litestar_audit.web.pages.rendering import render
from litestar_audit.web.pages.template_filters import action_label
from litestar_audit.web.undo.buttons import read_undo_marks

# What the app is set to record, for the page of an empty log.

_MOST_ROUTES_SHOWN = 8


class RecordingScope(NamedTuple):
    """The app's sources of entries. `routes` has the first recorded routes, and `more` counts the rest."""

    has_plugin: bool
    has_admin: bool
    logs_all_writes: bool
    recorded_writes: int
    writes: int
    routes: list[RouteRow]
    more: int
    tracked: list[str]


def recording_scope(request: ControllerRequest) -> RecordingScope:
    """Work out what the request's app records, by the rules of its middleware."""
    rows = list(route_rows(request.connection.app))
    recorded = [row for row in rows if row.recorded_as]
    recorded_writes, writes = writing_routes(rows)
    recordings = recordings_of(request.connection.route_handler)
    plugin_states = [recording.shared for recording in recordings if recording.shared]
    return RecordingScope(
        has_plugin=bool(plugin_states),
        has_admin=request.admin is not None,
        logs_all_writes=any(recording.config.log_all_writes for recording in recordings),
        recorded_writes=recorded_writes,
        writes=writes,
        routes=recorded[:_MOST_ROUTES_SHOWN],
        more=len(recorded[_MOST_ROUTES_SHOWN:]),
        tracked=[model for state in plugin_states for model in state.tracked_models],
    )


PAGE_SIZE = 50
# With more models than this, typing a name is quicker than finding it in a menu.
_MAX_MODEL_OPTIONS = 300


class Option(NamedTuple):
    value: str
    label: str
    selected: bool


class Mistake(NamedTuple):
    """A search, split around the part that is wrong, and what is wrong with it."""

    before: str
    wrong: str
    after: str
    words: str


async def list_page(request: ControllerRequest) -> Response[str]:
    reader = request.reader
    try:
        filters = parse_filters(request.params, PAGE_SIZE, from_form=True)
        is_folded = _is_folded(request, filters)
    except FilterError as problem:
        form = await _filter_form(request, [], problem)
        return render(request, "list.html", 400, problem=problem, page=None, **form)
    if filters.start_date is None:
        # An earlier end has overridden the quick range, so neither the form nor a link keeps it.
        request.params.pop("range", None)
    deadline = time.monotonic() + PAGE_SECONDS

    def read(wanted: AuditQueryFilters) -> Awaitable[Page]:
        return read_page(reader, wanted, seconds=max(0, deadline - time.monotonic()))

    name_matches = await read_name_matches(reader, None if filters.cursor else filters.search)
    page = await read(filters)
    if is_folded:
        listing = await Folder(reader, filters, read, deadline).fold(page)
    else:
        listing = unfolded(page, filters)
    # A host's own list.html shows `page`, which therefore keeps every entry.
    entries = list({e.id: e for e in (*page.entries, *(line.entry for line in listing.lines))}.values())
    is_paged = bool(filters.cursor or filters.offset)
    form = await _filter_form(request, [entry.action for entry in page.entries])
    is_unbroken = has_every_newer_entry(filters) and len(entries) == len(page.entries)
    deletes = (entry for entry in page.entries if filters.request_id and entry.action == "delete")
    is_log_empty = not (page.entries or is_paged or form["active"] or form["searched"])
    return render(
        request,
        "list.html",
        page=page,
        listing=listing,
        # An offset counts entries, so the pages that follow one must show every entry too.
        kept={"bulk": "open"} if filters.offset else {},
        is_paged=is_paged,
        is_search=is_search(filters),
        total=await _total(request, filters, listing, is_paged),
        **await read_seal_marks(reader, entries),
        names=await read_names(reader, entries, is_unbroken=is_unbroken),
        name_matches=name_matches,
        named_actions=_named_actions(form["actions"], filters),
        operator=operator_in(filters.search),
        undo=await read_undo_marks(request, entries, next(deletes, None), whole_request=True),
        one_request=filters.request_id,
        suggestions={} if page.entries else await suggest_filters(reader, filters),
        recording=recording_scope(request) if is_log_empty and not request.scope else None,
        **form,
    )


def _named_actions(actions: list[Option], filters: AuditQueryFilters) -> list[Option]:
    """The actions that a search's words name, whole or after the last dot. Words do not search the action."""
    words = set(words_of(filters.search))
    if not words or filters.action or filters.cursor:
        return []
    return [one for one in actions if words & {name := one.value.casefold(), name.rpartition(".")[2]}]


def _is_folded(request: ControllerRequest, filters: AuditQueryFilters) -> bool:
    """Whether a bulk change takes one line. It does not in the list of one request or one record."""
    bulk = request.params.get("bulk", "").strip().lower()
    if bulk not in ("", "open"):
        raise FilterError("bulk", "must be open, or be left out.")
    terms = {term.name for term in parse_search(filters.search or "") if not term.negated}
    is_of_one = (
        filters.request_id is not None or filters.record_id is not None or terms & {"request", "record"}
    )
    return not (bulk or filters.offset or is_of_one)


async def _total(
    request: ControllerRequest, filters: AuditQueryFilters, listing: Lines, is_paged: bool
) -> Total:
    """Count the matching entries. To count a search would read the whole log, so it gets only this page's."""
    changes = [line.bulk for line in listing.lines if line.bulk]
    shown = len(listing.lines) - len(changes) + sum(change.count for change in changes)
    is_all = not (is_paged or listing.older) and all(change.is_exact for change in changes)
    # The overview links to an actor by this term, which an index serves.
    is_by_email = [(term.name, term.negated) for term in parse_search(filters.search or "")] == [
        ("email", False)
    ]
    if is_all or is_search(replace(filters, search=None) if is_by_email else filters):
        return Total(shown, is_exact=is_all)
    return await read_total(request.reader, filters)


def _mistake(request: ControllerRequest, problem: FilterError | None) -> Mistake | None:
    if not isinstance(problem, SearchError):
        return None
    search, end = request.params[problem.field].strip(), problem.position + problem.length
    return Mistake(search[: problem.position], search[problem.position : end], search[end:], problem.mistake)


async def model_options(request: ControllerRequest, models: list[str] | None = None) -> list[Option] | None:
    """Return the options of the model menu, or None if the form should have a text field instead."""
    if models is None and (choices := await request.reader.choices()):
        _, models = choices
    if models is None or len(models) > _MAX_MODEL_OPTIONS:
        return None
    return _options(((name, name) for name in models), request.params.get("model_name", "").strip())


async def _filter_form(
    request: ControllerRequest, actions: list[str], problem: FilterError | None = None
) -> dict[str, Any]:
    actions, models = await request.reader.choices() or (actions, None)
    action, outcome = (request.params.get(name, "").strip() for name in ("action", "outcome"))
    every_action = [*ACTIONS, *sorted(set(actions) - ACTIONS.keys())]
    # A start date overrides a quick range.
    active = request.given(*FILTER_NAMES, *([] if request.given("start_date") else ["range"]))
    return {
        "terms": {name: kind for name, kind in TERMS.items() if name not in _needless_terms(request)},
        "most_terms": MOST_TERMS,
        "mistake": _mistake(request, problem),
        "active": active,
        # These stay out of `active`, because a host's own filters.html has no labels for them.
        "searched": request.given("q", *SEARCH_FILTERS),
        "ignored": {
            name: None if "=" in name else closest_name(name, LIST_PARAMETERS)
            for name in ignored_parameters(request, (*LIST_PARAMETERS, "cursor", "offset"))
        },
        "actions": _options(
            ((a, action_label(a)) for a in every_action), ACTIONS.get(action.lower(), action)
        ),
        "outcomes": _options(((o, o.capitalize()) for o in OUTCOMES), OUTCOMES.get(outcome.lower(), outcome)),
        "models": await model_options(request, models),
    }


def _needless_terms(request: ControllerRequest) -> list[str]:
    """The terms that a viewer's help leaves out, since they are refused there or change nothing."""
    if (scope := request.scope) is None:
        return []
    return [*([] if scope.shows_metadata else [IMPERSONATOR]), *(["tenant"] if scope.tenant_id else [])]


def _options(choices: Iterable[tuple[str, str]], typed: str) -> list[Option]:
    """Make the options of a menu. The value in the URL is always among them, even if no entry has it."""
    options = [
        Option(as_filter_text(value), label, as_filter_text(value) == typed) for value, label in choices
    ]
    if typed and not any(option.selected for option in options):
        options.append(Option(typed, typed, True))
    return options
