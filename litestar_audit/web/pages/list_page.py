"""The list of entries and its filter form."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from litestar import Response

from litestar_audit.core.entry import ACTIONS, OUTCOMES
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import FILTER_NAMES, as_typed, parse_filters
from litestar_audit.repositories.paging import read_page
from litestar_audit.repositories.protocols import Browsable
from litestar_audit.web.controller_request import Inquiry
from litestar_audit.web.lookups import Total, read_seals, read_total
from litestar_audit.web.pages.labels import action_label
from litestar_audit.web.pages.rendering import render

PAGE_SIZE = 50
# Past this many, typing a name is quicker than finding it.
_MOST_MODELS = 300


class Option(NamedTuple):
    value: str
    label: str
    selected: bool


async def list_page(inquiry: Inquiry) -> Response[str]:
    repository = inquiry.repository
    try:
        filters = parse_filters(inquiry.typed, PAGE_SIZE)
    except FilterError as problem:
        return render(inquiry, "list.html", 400, problem=problem, page=None, **await _form(inquiry, []))
    page = await read_page(repository, filters)
    is_paged = bool(filters.cursor or filters.offset)
    return render(
        inquiry,
        "list.html",
        page=page,
        is_paged=is_paged,
        total=await read_total(repository, filters) if is_paged or page.older else Total(len(page.entries)),
        seals=await read_seals(repository, page.entries),
        **await _form(inquiry, [entry.action for entry in page.entries]),
    )


async def model_options(inquiry: Inquiry, models: list[str] | None = None) -> list[Option] | None:
    """None where the name has to be typed."""
    if models is None and isinstance(inquiry.repository, Browsable):
        _, models = await inquiry.repository.choices()
    if models is None or len(models) > _MOST_MODELS:
        return None
    return _options(((name, name) for name in models), inquiry.typed.get("model_name", "").strip())


async def _form(inquiry: Inquiry, actions: list[str]) -> dict[str, Any]:
    models = None
    if isinstance(inquiry.repository, Browsable):
        actions, models = await inquiry.repository.choices()
    action, outcome = (inquiry.typed.get(name, "").strip() for name in ("action", "outcome"))
    every_action = [*ACTIONS, *sorted(set(actions) - ACTIONS.keys())]
    # A start date overrides a quick range.
    active = inquiry.given(*FILTER_NAMES, *([] if inquiry.given("start_date") else ["range"]))
    return {
        "active": active,
        "actions": _options(
            ((a, action_label(a)) for a in every_action), ACTIONS.get(action.lower(), action)
        ),
        "outcomes": _options(((o, o.capitalize()) for o in OUTCOMES), OUTCOMES.get(outcome.lower(), outcome)),
        "models": await model_options(inquiry, models),
    }


def _options(choices: Iterable[tuple[str, str]], typed: str) -> list[Option]:
    """What was typed in the URL is kept as an option, even if no entry has it."""
    options = [Option(as_typed(value), label, as_typed(value) == typed) for value, label in choices]
    if typed and not any(option.selected for option in options):
        options.append(Option(typed, typed, True))
    return options
