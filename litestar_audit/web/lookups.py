"""What the pages and the API share: their reads of the log, and the report of ignored parameters."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from urllib.parse import quote

from litestar.exceptions import NotFoundException

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditStoreError, FilterError
from litestar_audit.core.filter_parsing import parse_number
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.derived.summary import LONGEST_DAYS, AuditSummary
from litestar_audit.repository.paging import count_up_to, find_entry
from litestar_audit.repository.protocols import (
    SealCheck,
)
from litestar_audit.repository.reader import Reader
from litestar_audit.web.controller_request import ControllerRequest

logger = logging.getLogger("litestar_audit")

MAX_COUNTED = 10_000
SUMMARY_DAYS = 30


@dataclass(frozen=True)
class Total:
    """A number of entries. If it is not exact, counting stopped early and the true number is higher."""

    count: int
    is_exact: bool = True

    def __str__(self) -> str:
        return f"{self.count:,}{'' if self.is_exact else '+'}"


async def read_total(reader: Reader, filters: AuditQueryFilters) -> Total:
    """Count the matching entries, stopping past `MAX_COUNTED` so that a large log stays quick."""
    count = await count_up_to(reader, filters, MAX_COUNTED + 1)
    return Total(min(count, MAX_COUNTED), is_exact=count <= MAX_COUNTED)


async def read_entry(reader: Reader, entry_id: str) -> AuditEntry:
    """Return the entry with this id. Raises NotFoundException if the log has none."""
    # A repository escapes control characters in a filter, so an id with one could match another entry.
    entry = await find_entry(reader, entry_id) if entry_id.isprintable() else None
    if entry is None:
        raise NotFoundException(f"No entry has the id {entry_id[:80]!r}. It may have been purged.")
    return entry


async def read_seal_marks(reader: Reader, entries: Sequence[AuditEntry]) -> dict[str, Any]:
    """Return a page's `seals`, and its `erasures`, which a viewer that hides the seals has too."""
    seals = await reader.seal_state([entry.id for entry in entries])
    return {"seals": seals, "erasures": seals or await reader.erasures(entries)}


async def check_seal(reader: Reader, entry: AuditEntry) -> SealCheck | None:
    """Check `entry` against the last checkpoint. None if the repository cannot."""
    try:
        return await reader.check_seal(entry)
    except AuditStoreError:
        logger.exception("An entry's seal could not be checked.")
        return SealCheck("unchecked", cause="The database failed, or took too long.")


async def read_summary(request: ControllerRequest) -> AuditSummary:
    """Summarise the requested days. Raises NotFoundException if the repository has no `summary`."""
    if not request.reader.can("summary"):
        raise NotFoundException("This repository has no summary() method, so there is no overview.")
    days = parse_number("days", request.params.get("days"), SUMMARY_DAYS, 1, LONGEST_DAYS)
    text = request.params.get("last_day", "").strip()
    try:
        last_day = date.fromisoformat(text) if text else None
    except ValueError as error:
        raise FilterError("last_day", f"{text[:60]!r} is not a day. Write YYYY-MM-DD.") from error
    return await request.reader.summary(days=days, last_day=last_day)


# Names the query parameters that a route does not use, because a mistyped filter would match everything.
HEADER = "X-Ignored-Parameters"
# These keep a header within what proxies accept, whatever the query holds.
_MOST_NAMED = 10
_LONGEST_NAME = 40


def ignored_parameters(request: ControllerRequest, known: Collection[str]) -> list[str]:
    """Return the names that are not `known`, and as `name=value` the values that a later one replaced."""
    ignored = [
        f"{name}={text}" if name in known else name
        for name, text in request.connection.query_params.multi_items()
        if text.strip() and (name not in known or text != request.params.get(name, text))
    ]
    return sorted({text[:_LONGEST_NAME] for text in ignored})[:_MOST_NAMED]


def ignored_header(ignored: list[str]) -> dict[str, str]:
    """Return the header that lists ignored parameters, URL-encoded, or no header if there are none."""
    return {HEADER: ", ".join(quote(text, safe="=") for text in ignored)} if ignored else {}
