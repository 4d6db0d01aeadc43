"""The routes of the JSON API."""

from litestar import Controller, get
from litestar.params import FromPath

from litestar_audit.core.entry import AuditItem
from litestar_audit.core.summary import AuditSummary
from litestar_audit.web.api import openapi, responses
from litestar_audit.web.api.openapi import described
from litestar_audit.web.controller_request import ControllerRequest, route_arguments
from litestar_audit.web.error_responses import AnyRequest
from litestar_audit.web.lookups import read_entry, read_summary

ACTIVITY_PATH = "/api/dashboard/activity"


class APIRoutes(Controller):
    @get("/api/entries", **route_arguments("api"), **described("List entries, newest first", openapi.ENTRIES))
    async def list_entries(self, request: AnyRequest) -> responses.AuditPage:
        return await responses.entries(ControllerRequest(request))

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
    async def count_entries(self, request: AnyRequest) -> responses.AuditCount:
        return await responses.count(ControllerRequest(request))

    @get(
        "/api/summary",
        **route_arguments("api"),
        **described("Summarise activity", openapi.SUMMARY, may_be_missing=True),
    )
    async def get_summary(self, request: AnyRequest) -> AuditSummary:
        return await read_summary(ControllerRequest(request))

    @get(
        "/api/history",
        **route_arguments("api"),
        **described("Get a record's history", openapi.HISTORY, may_be_missing=True),
    )
    async def get_history(self, request: AnyRequest) -> responses.AuditHistory:
        return await responses.history(ControllerRequest(request))

    @get(ACTIVITY_PATH, **route_arguments("api"), **described("List recent activity", openapi.ACTIVITY))
    async def list_activity(self, request: AnyRequest) -> list[responses.AuditActivity]:
        return await responses.activity(ControllerRequest(request))
