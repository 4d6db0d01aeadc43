"""The routes of the JSON API."""

from litestar import Controller, Response, get
from litestar.params import FromPath

from litestar_audit.core.entry import AuditItem
from litestar_audit.derived.summary import AuditSummary
from litestar_audit.web.api import openapi, responses
from litestar_audit.web.api.comparison import AuditComparison, compare
from litestar_audit.web.api.openapi import described
from litestar_audit.web.api.responses import answer
from litestar_audit.web.controller_request import ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.lookups import read_entry, read_summary

ACTIVITY_PATH = "/api/dashboard/activity"


class APIRoutes(Controller):
    @get("/api/entries", **route_arguments("api"), **described("List entries, newest first", openapi.ENTRIES))
    async def list_entries(self, request: AnyRequest) -> Response[responses.AuditPage]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.entries(asked), openapi.ENTRIES)

    @get(
        "/api/entries/{entry_id:path}",
        **route_arguments("api"),
        **described("Get one entry", [], may_be_missing=True),
    )
    async def get_entry(self, request: AnyRequest, entry_id: FromPath[str]) -> AuditItem:
        return responses.item(
            await read_entry(ControllerRequest(request).repository, entry_id.removeprefix("/"))
        )

    @get("/api/count", **route_arguments("api"), **described("Count entries", openapi.FILTERS))
    async def count_entries(self, request: AnyRequest) -> Response[responses.AuditCount]:
        asked = ControllerRequest(request)
        # Clients send the query of a list here too, so its paging is not reported as a mistake.
        return answer(asked, await responses.count(asked), openapi.ENTRIES)

    @get(
        "/api/summary",
        **route_arguments("api"),
        **described("Summarise activity", openapi.SUMMARY, may_be_missing=True),
    )
    async def get_summary(self, request: AnyRequest) -> Response[AuditSummary]:
        asked = ControllerRequest(request)
        return answer(asked, await read_summary(asked), openapi.SUMMARY)

    @get(
        "/api/history",
        **route_arguments("api"),
        **described("Get a record's history", openapi.HISTORY, may_be_missing=True),
    )
    async def get_history(self, request: AnyRequest) -> Response[responses.AuditHistory]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.history(asked), openapi.HISTORY)

    @get("/api/compare", **route_arguments("api"), **described("Compare two moments", openapi.COMPARISON))
    async def compare_moments(self, request: AnyRequest) -> Response[AuditComparison]:
        asked = ControllerRequest(request)
        return answer(asked, await compare(asked), openapi.COMPARISON)

    @get(ACTIVITY_PATH, **route_arguments("api"), **described("List recent activity", openapi.ACTIVITY))
    async def list_activity(self, request: AnyRequest) -> Response[list[responses.AuditActivity]]:
        asked = ControllerRequest(request)
        return answer(asked, await responses.activity(asked), openapi.ACTIVITY)
