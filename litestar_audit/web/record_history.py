"""Reads one record's history, for its page and for the API."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_date_field, parse_filters
from litestar_audit.history.past_state import RecordState, state_at
from litestar_audit.repository.paging import Page, read_page
from litestar_audit.repository.protocols import AuditRepository, RelatedEntry
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import read_entry
from litestar_audit.web.names import Names, read_names


@dataclass(frozen=True)
class History:
    """A page of one record's entries, and the record's state at `at`. An `at` of None means now."""

    model_name: str
    record_id: str
    page: Page
    at: datetime | AuditEntry | None
    state: RecordState


async def read_history(request: ControllerRequest, default_limit: int) -> History:
    """A page of one record's entries, and its state after `entry_id`, at the time `at`, or now."""
    filters = parse_filters(request.given("model_name", "record_id", "cursor", "limit", "tz"), default_limit)
    model_name, record_id = filters.model_name, filters.record_id
    if model_name is None or record_id is None:
        raise FilterError("model_name" if model_name is None else "record_id", "is needed to find a record.")
    at: datetime | AuditEntry | None = parse_date_field("at", request.params, end_of_day=True)
    if (entry_id := parse_filters(request.given("entry_id")).entry_id) is not None:
        if at is not None:
            raise FilterError("at", "cannot be combined with entry_id. Give one of them.")
        at = await read_entry(request.repository, entry_id)
    page = await read_page(request.repository, filters)
    state = await state_at(request.repository, model_name, record_id, at)
    return History(model_name=model_name, record_id=record_id, page=page, at=at, state=state)


async def read_history_names(
    repository: AuditRepository, history: History, related: Sequence[RelatedEntry]
) -> Names:
    """The names for the record's entries and state, for `related`, and for the other sides of its links."""
    others = [(str(item.entry.model_name), item.other_side) for item in related if item.other_side]
    entries = [*history.page.entries, *(item.entry for item in related)]
    return await read_names(repository, entries, states=[(history.model_name, history.state.values), *others])
