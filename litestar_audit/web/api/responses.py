"""What the JSON routes answer."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, NotRequired, TypedDict, TypeVar, cast

from litestar import Response
from litestar.openapi.spec import Parameter
from litestar.params import KwargDefinition
from msgspec import UNSET, Struct, UnsetType, field

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_filters
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.history.lives import Life
from litestar_audit.history.past_state import RecordState
from litestar_audit.repository.paging import Page, count_entries, read_page, suggest_filters
from litestar_audit.repository.protocols import Movement, RelatedEntry, Relation
from litestar_audit.tracking.labels import Reference
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import ignored_header, ignored_parameters
from litestar_audit.web.names import AuditEntryNames, AuditNames, Names, has_every_newer_entry, read_names
from litestar_audit.web.record_history import (
    Timeline,
    read_comparison,
    read_history,
    read_history_names,
    read_moment,
    read_record,
    read_related,
    read_related_differences,
)
from litestar_audit.web.record_lives import record_of

T = TypeVar("T")

ACTIVITY_LIMIT = 50
DEFAULT_LIMIT = AuditQueryFilters.limit
_CHANGES = "The old and the new value of each changed field. An app's own entry may hold any other value."


# An app can log any JSON value as a change. The kinds must not overlap, since OpenAPI joins them by `oneOf`.
class AuditChange(TypedDict, total=False):
    old: Any
    new: Any


class AuditItem(TypedDict):
    """An entry as the JSON API gives it."""

    id: str
    timestamp: str
    action: str
    actor_id: str | None
    actor_email: str | None
    model_name: str | None
    record_id: str | None
    changes: Annotated[
        dict[str, AuditChange | list[Any] | str | float | bool | None] | None,
        KwargDefinition(description=_CHANGES),
    ]
    metadata: dict[str, Any] | None
    ip_address: str | None
    user_agent: str | None
    outcome: Literal["success", "failure", "denied"]
    request_id: str | None
    tenant_id: NotRequired[
        Annotated[str, KwargDefinition(description="Left out if the entry has no tenant.")]
    ]


# The answers have `ignored_parameters`, `suggestions`, `lives` and names only if there is something to say.
class AuditPage(Struct):
    items: list[AuditItem]
    next_cursor: str | None
    ignored_parameters: list[str] | UnsetType = UNSET
    suggestions: dict[str, str] | UnsetType = UNSET
    names: AuditNames | UnsetType = UNSET
    entry_names: dict[str, AuditEntryNames] | UnsetType = UNSET


class AuditRelatedItem(Struct):
    entry: AuditItem
    relation: Relation
    fields: list[str]
    movement: Movement | None
    other_side: dict[str, Any]


class AuditRelatedPage(Struct):
    items: list[AuditRelatedItem]
    next_cursor: str | None


class AuditLife(Struct):
    is_latest: bool
    entry_ids: list[str]


class AuditHistory(Struct):
    items: list[AuditItem]
    next_cursor: str | None
    state: RecordState
    ignored_parameters: list[str] | UnsetType = UNSET
    suggestions: dict[str, str] | UnsetType = UNSET
    related: AuditRelatedPage | UnsetType = UNSET
    related_error: str | UnsetType = UNSET
    names: AuditNames | UnsetType = UNSET
    lives: list[AuditLife] | UnsetType = UNSET
    entry_names: dict[str, AuditEntryNames] | UnsetType = UNSET


class AuditCount(Struct):
    count: int
    ignored_parameters: list[str] | UnsetType = UNSET
    suggestions: dict[str, str] | UnsetType = UNSET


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
    filters = parse_filters(request.params, DEFAULT_LIMIT)
    page = await read_page(request.reader, filters)
    suggestions = None if page.entries else await suggest_filters(request.reader, filters)
    names = await read_names(request.reader, page.entries, is_unbroken=has_every_newer_entry(filters))
    return AuditPage(
        *_paged(page),
        suggestions=suggestions or UNSET,
        names=names.for_api() or UNSET,
        entry_names=names.by_entry(page.entries) or UNSET,
    )


async def count(request: ControllerRequest) -> AuditCount:
    filters = parse_filters(request.params)
    total = await count_entries(request.reader, filters)
    suggestions = None if total else await suggest_filters(request.reader, filters)
    return AuditCount(total, suggestions=suggestions or UNSET)


async def history(request: ControllerRequest) -> AuditHistory:
    found = await read_history(request, DEFAULT_LIMIT)
    filters = AuditQueryFilters(model_name=found.model_name)
    suggestions = None if found.page.entries else await suggest_filters(request.reader, filters)
    related = await read_related(request, DEFAULT_LIMIT, "related_cursor", with_own=False)
    names = await read_history_names(request.reader, found, related.items if related else [])
    shown = [*Timeline.of_own(found.page, None).items, *(related.items if related else [])]
    return AuditHistory(
        *_paged(found.page),
        found.state,
        suggestions=suggestions or UNSET,
        related=_related_page(related) if related and not related.error else UNSET,
        related_error=related.error if related and related.error else UNSET,
        names=names.for_api() or UNSET,
        lives=_lives(names, shown, Reference(found.model_name, found.record_id)) or UNSET,
        entry_names=names.by_entry(one.entry for one in shown) or UNSET,
    )


def _lives(names: Names, shown: list[RelatedEntry], key: Reference) -> list[AuditLife]:
    """The page's entries by the record that they belong to. Empty if all belong to the latest."""
    lives: dict[Life, AuditLife] = {}
    for one in shown:
        if (record := record_of(names, one, key)) and (life := record.life):
            lives.setdefault(life, AuditLife(life.successor is None, [])).entry_ids.append(one.entry.id)
    return [] if all(life.is_latest for life in lives.values()) else [*lives.values()]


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
        for entry in await request.reader.query(filters)
    ]


def answer(request: ControllerRequest, content: T, parameters: list[Parameter]) -> Response[T]:
    """Return the response for `content`, which names whatever the query has besides `parameters`."""
    ignored = ignored_parameters(request, [parameter.name for parameter in parameters])
    if ignored and isinstance(content, AuditPage | AuditHistory | AuditCount):
        content.ignored_parameters = ignored
    return Response(content, headers=ignored_header(ignored))


def _paged(page: Page) -> tuple[list[AuditItem], str | None]:
    return [item(entry) for entry in page.entries], str(page.older) if page.older else None


def _related_page(related: Timeline) -> AuditRelatedPage:
    items = [
        AuditRelatedItem(item(one.entry), one.relation, list(one.fields), one.movement, one.other_side)
        for one in related.items
    ]
    return AuditRelatedPage(items, str(related.older) if related.older else None)


# What the API answers when it is asked to compare two moments.


class AuditRowDifference(Struct):
    model_name: str
    record_id: str
    relation: Relation
    movement: Movement | None
    changes: dict[str, dict[str, Any]]
    entry_ids: list[str]


class AuditComparison(Struct, kw_only=True):
    before: RecordState = field(name="from")
    after: RecordState = field(name="to")
    changed: list[str]
    unchanged: list[str]
    unknown: list[str]
    related: list[AuditRowDifference] | UnsetType = UNSET
    related_error: str | UnsetType = UNSET


async def compare(request: ControllerRequest) -> AuditComparison:
    read_record(request)
    if (before := await read_moment(request, "from")) is None:
        raise FilterError("from", "is needed. Give the id of an entry, or a time.")
    found = await read_comparison(request, before, await read_moment(request, "to"))
    related = await read_related_differences(request, found)
    rows = [
        AuditRowDifference(
            model_name=str(row.item.entry.model_name),
            record_id=str(row.item.entry.record_id),
            relation=row.item.relation,
            movement=row.item.movement,
            changes=row.changes,
            entry_ids=[entry.id for entry in row.entries],
        )
        for row in related.rows
    ]
    return AuditComparison(
        before=found.before.state,
        after=found.after.state,
        changed=found.fields("changed"),
        unchanged=found.fields("unchanged"),
        unknown=found.fields("unknown"),
        related=rows or UNSET,
        related_error=related.error or UNSET,
    )
