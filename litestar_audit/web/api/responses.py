"""What the JSON routes answer."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast

from litestar_audit.core.entry import AuditEntry, AuditItem
from litestar_audit.core.filter_parsing import parse_filters
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repositories.paging import Page, read_page
from litestar_audit.repositories.record_state import RecordState
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import read_history

ACTIVITY_LIMIT = 50
DEFAULT_LIMIT = AuditQueryFilters.limit


@dataclass
class AuditPage:
    items: list[AuditItem]
    next_cursor: str | None


@dataclass
class AuditHistory(AuditPage):
    state: RecordState


@dataclass
class AuditCount:
    count: int


@dataclass
class AuditActivity:
    action: str
    model: str
    record_id: str | None
    timestamp: datetime
    user: str | None
    details: dict[str, Any]


def item(entry: AuditEntry) -> AuditItem:
    return cast(AuditItem, entry.to_dict())


async def entries(request: ControllerRequest) -> AuditPage:
    return AuditPage(
        *_paged(await read_page(request.repository, parse_filters(request.params, DEFAULT_LIMIT)))
    )


async def count(request: ControllerRequest) -> AuditCount:
    return AuditCount(await request.repository.count(parse_filters(request.params)))


async def history(request: ControllerRequest) -> AuditHistory:
    found = await read_history(request, DEFAULT_LIMIT)
    return AuditHistory(*_paged(found.page), found.state)


async def activity(request: ControllerRequest) -> list[AuditActivity]:
    filters = parse_filters(request.given("limit", "model_name", "record_id"), ACTIVITY_LIMIT)
    return [
        AuditActivity(
            action=str(entry.action),
            model=entry.model_name or "System",
            record_id=entry.record_id,
            timestamp=entry.timestamp,
            user=entry.actor_email or entry.actor_id,
            details=entry.changes or {},
        )
        for entry in await request.repository.query(filters)
    ]


def _paged(page: Page) -> tuple[list[AuditItem], str | None]:
    return [item(entry) for entry in page.entries], str(page.older) if page.older else None
