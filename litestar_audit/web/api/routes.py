"""The routes of the JSON API."""

from dataclasses import dataclass
from typing import Any

from litestar import Controller, Response, get
from litestar.openapi import ResponseSpec
from litestar.openapi.spec import OpenAPIType, Operation, Parameter, Schema
from litestar.params import FromPath

from litestar_audit.core import limits
from litestar_audit.core.entry import OUTCOMES
from litestar_audit.core.filter_parsing import RANGES, TEXT_FILTERS
from litestar_audit.core.filters import FILTER_HELP, SEARCH_HELP
from litestar_audit.core.search_language import MOST_TERMS, TERMS
from litestar_audit.derived.summary import LONGEST_DAYS, AuditSummary
from litestar_audit.web.api import responses
from litestar_audit.web.api.responses import ACTIVITY_LIMIT, DEFAULT_LIMIT, AuditComparison, answer, compare
from litestar_audit.web.controller_request import ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.lookups import SUMMARY_DAYS, read_entry, read_summary

# Describes the API's query parameters to OpenAPI.
#
# They are not arguments of the handlers. One parser reads them for the pages, the API and the command line,
# and an argument called `limit` would be taken for the host's dependency of that name, if it has one.


@dataclass
class AuditProblem:
    status_code: int
    detail: str
    extra: list[dict[str, str]] | None = None


_PROBLEMS = {
    400: "A parameter cannot be used. `extra` names it.",
    401: "Nobody is logged in.",
    403: "This user may not read the log.",
    404: "There is no such entry, or the store cannot answer this kind of question.",
    503: "The store cannot be read. `detail` names the remedy.",
}
_MOMENT = "`YYYY-MM-DD`, or an ISO 8601 time."


def _text(
    name: str, description: str, *, required: bool = False, among: list[str] | None = None
) -> Parameter:
    schema = Schema(type=OpenAPIType.STRING, enum=among)
    return Parameter(name=name, param_in="query", description=description, required=required, schema=schema)


def _number(name: str, description: str, default: int, lowest: int, highest: int) -> Parameter:
    schema = Schema(type=OpenAPIType.INTEGER, default=default, minimum=lowest, maximum=highest)
    return Parameter(name=name, param_in="query", description=description, schema=schema)


def _limit(default: int) -> Parameter:
    return _number("limit", "The most entries to return.", default, 1, limits.PAGE)


def _record(*, required: bool) -> list[Parameter]:
    return [_text(name, FILTER_HELP[name], required=required) for name in ("model_name", "record_id")]


_ZONE = _text("tz", "The zone of dates and times that name none, such as `Europe/Paris`. By default UTC.")
_CURSOR = _text("cursor", "The `next_cursor` of the page before.")
_SEARCH = (
    "Words and quoted phrases, which match any part of the actor, model, record id, changed values and "
    f"metadata, and the terms {', '.join(f'`{name}:`' for name in TERMS)}. `-` negates a term. "
    f"At most {MOST_TERMS} terms. A search that runs out of time answers 503, and never a part of its page."
)

FILTERS = [
    _text("action", "A built-in action, or one of the application's own."),
    _text("outcome", "How the action ended.", among=list(OUTCOMES)),
    *(_text(name, FILTER_HELP[name]) for name in TEXT_FILTERS),
    _text("q", _SEARCH),
    *(
        _text(name, "Another name for `q`." if name == "search" else text)
        for name, text in SEARCH_HELP.items()
    ),
    _text("start_date", f"{_MOMENT} Inclusive."),
    _text("end_date", f"{_MOMENT} Inclusive: a date means that whole day."),
    _text("range", "The calendar days up to today. `start_date` overrides it.", among=list(RANGES)),
    _ZONE,
]
ENTRIES = [
    *FILTERS,
    _limit(DEFAULT_LIMIT),
    _CURSOR,
    _number("offset", "Entries to skip. A cursor is faster, and holds still.", 0, 0, limits.OFFSET),
]
HISTORY = [
    *_record(required=True),
    _text("at", f"The time of `state`, by default now. {_MOMENT} A date means the end of that day."),
    _text("entry_id", "Instead of `at`: the entry just after which `state` is wanted."),
    _ZONE,
    _limit(DEFAULT_LIMIT),
    _CURSOR,
    _text(
        "related",
        "With `false`, the entries of rows that pointed at it are left out.",
        among=["true", "false"],
    ),
    _text("related_cursor", "The `related.next_cursor` of the page before."),
]
COMPARISON = [
    *_record(required=True),
    _text("from", f"An entry's id, for the state just after it, or a time: {_MOMENT}", required=True),
    _text("to", "The other moment, given in the same way. By default now."),
    _ZONE,
]
SUMMARY = [
    _number("days", "How many whole UTC days to count.", SUMMARY_DAYS, 1, LONGEST_DAYS),
    _text("last_day", "The last of those days, as `YYYY-MM-DD`. By default today."),
]
ACTIVITY = [_limit(ACTIVITY_LIMIT), *_record(required=False)]


def described(summary: str, parameters: list[Parameter], *, may_be_missing: bool = False) -> dict[str, Any]:
    """The arguments that put a handler into the host's OpenAPI document."""

    @dataclass
    class WithParameters(Operation):
        def __post_init__(self) -> None:
            self.parameters = [*(self.parameters or []), *parameters]

    return {
        "summary": summary,
        "tags": ["Audit log"],
        "operation_class": WithParameters,
        "responses": {
            status: ResponseSpec(AuditProblem, description=description, generate_examples=False)
            for status, description in _PROBLEMS.items()
            if status != 404 or may_be_missing
        },
    }


ACTIVITY_PATH = "/api/dashboard/activity"


class APIRoutes(Controller):
    @get("/api/entries", **route_arguments("api"), **described("List entries, newest first", ENTRIES))
    async def list_entries(self, request: AnyRequest) -> Response[responses.AuditPage]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.entries(asked), ENTRIES)

    @get(
        "/api/entries/{entry_id:path}",
        **route_arguments("api"),
        **described("Get one entry", [], may_be_missing=True),
    )
    async def get_entry(self, request: AnyRequest, entry_id: FromPath[str]) -> responses.AuditItem:
        return responses.item(await read_entry(ControllerRequest(request).reader, entry_id.removeprefix("/")))

    @get("/api/count", **route_arguments("api"), **described("Count entries", FILTERS))
    async def count_entries(self, request: AnyRequest) -> Response[responses.AuditCount]:
        asked = ControllerRequest(request)
        # Clients send the query of a list here too, so its paging is not reported as a mistake.
        return answer(asked, await responses.count(asked), ENTRIES)

    @get(
        "/api/summary",
        **route_arguments("api"),
        **described("Summarise activity", SUMMARY, may_be_missing=True),
    )
    async def get_summary(self, request: AnyRequest) -> Response[AuditSummary]:
        asked = ControllerRequest(request)
        return answer(asked, await read_summary(asked), SUMMARY)

    @get(
        "/api/history",
        **route_arguments("api"),
        **described("Get a record's history", HISTORY, may_be_missing=True),
    )
    async def get_history(self, request: AnyRequest) -> Response[responses.AuditHistory]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.history(asked), HISTORY)

    @get("/api/compare", **route_arguments("api"), **described("Compare two moments", COMPARISON))
    async def compare_moments(self, request: AnyRequest) -> Response[AuditComparison]:
        asked = ControllerRequest(request)
        return answer(asked, await compare(asked), COMPARISON)

    @get(ACTIVITY_PATH, **route_arguments("api"), **described("List recent activity", ACTIVITY))
    async def list_activity(self, request: AnyRequest) -> Response[list[responses.AuditActivity]]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.activity(asked), ACTIVITY)
