"""Reads the entries of the rows that pointed at a record, for its page and for the API."""

import logging
from dataclasses import dataclass, field, replace
from typing import Self

from litestar_audit.core.errors import AuditStoreError, FilterError
from litestar_audit.core.filter_parsing import parse_filters
from litestar_audit.core.filters import AuditCursor
from litestar_audit.repository.paging import Page
from litestar_audit.repository.protocols import RelatedEntry, Relating
from litestar_audit.web.controller_request import ControllerRequest

logger = logging.getLogger("litestar_audit")


@dataclass(frozen=True)
class Timeline:
    """A page of entries around one record. If they could not be read, `error` says why."""

    items: list[RelatedEntry] = field(default_factory=list)
    older: AuditCursor | None = None
    newer: AuditCursor | None = None
    error: str | None = None

    @classmethod
    def of_own(cls, page: Page, error: str | None) -> Self:
        """The timeline that has only this page of the record's own entries."""
        return cls([RelatedEntry(entry, "own") for entry in page.entries], page.older, page.newer, error)


def wants_related(request: ControllerRequest) -> bool:
    """Whether the `related` parameter leaves related entries in."""
    text = request.params.get("related", "").strip().lower()
    if text not in ("", "true", "false"):
        raise FilterError("related", f"{text[:60]!r} is neither true nor false.")
    return text != "false"


async def read_related(
    request: ControllerRequest, default_limit: int, cursor_name: str, *, with_own: bool
) -> Timeline | None:
    """The page at the parameter `cursor_name`. None if it is not wanted, or the repository cannot tell."""
    if not (wants_related(request) and isinstance(request.repository, Relating)):
        return None
    cursor = _cursor(request, cursor_name)
    filters = parse_filters(request.given("model_name", "record_id", "limit"), default_limit)
    limit = filters.limit
    try:
        found = await request.repository.related_entries(
            replace(filters, cursor=cursor, limit=limit + 1), with_own=with_own
        )
    except AuditStoreError as error:
        # The record's own history has been read, and is worth showing by itself.
        logger.warning("The related entries of a record cannot be read: %s", error)
        return Timeline(error=str(error))
    if cursor and cursor.newer:
        items, has_older, has_newer = found[-limit:], True, len(found) > limit
    else:
        items, has_older, has_newer = found[:limit], len(found) > limit, cursor is not None
    return Timeline(
        items,
        older=AuditCursor.at(items[-1].entry) if items and has_older else None,
        newer=AuditCursor.at(items[0].entry, newer=True) if items and has_newer else None,
    )


def _cursor(request: ControllerRequest, name: str) -> AuditCursor | None:
    text = request.params.get(name, "").strip()
    try:
        return AuditCursor.parse(text) if text else None
    except FilterError as error:
        raise FilterError(name, error.problem) from error
