"""Paging, built on `query` and `count` alone so that it works with any repository.

A repository may ignore the filters that are newer than it is. So filters that a user gave reach a repository
only through this module, which checks what comes back.
"""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from litestar_audit.core.columns import FILTER_COLUMNS
from litestar_audit.core.entry import ACTIONS, AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.filter_parsing import closest_name
from litestar_audit.core.filters import SEARCH_HELP, AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.core.ids import new_id
from litestar_audit.core.matching import Equals, Since
from litestar_audit.repository.protocols import Queryable

if TYPE_CHECKING:
    from litestar_audit.repository.reader import Reader

BATCH = 500
# How long a page searches before it shows what it has. Naming and rendering the entries comes on top.
PAGE_SECONDS = 1.5
_FIRST_STRETCH = 5000
_RECENT_ENTRIES = 200
# A cursor whose entry is not in the log stands before all the entries of its timestamp.
_NO_ENTRY = "(searched to here)"
_MATCHES_NOTHING = AuditQueryFilters(search="record:1 record:2")
_TICK = timedelta(microseconds=1)
_ENDS_OF_TIME = (datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC))

_Query = Callable[[AuditQueryFilters], Awaitable[list[AuditEntry]]]


@dataclass(frozen=True)
class Page:
    entries: list[AuditEntry]
    older: AuditCursor | None
    newer: AuditCursor | None
    # How far a search had come when its time ran out. It is None if the page is complete.
    searched_to: datetime | None = None


class _Stretch(NamedTuple):
    """The matches in one part of the log, nearest first, and where the next part begins if there is one."""

    entries: list[AuditEntry]
    onward: AuditCursor | None


def is_search(filters: AuditQueryFilters) -> bool:
    """Whether the filters may need a reading of the whole log, and may be unknown to a repository."""
    return bool(Criteria(filters).conditions)


async def read_page(reader: "Reader", filters: AuditQueryFilters, *, seconds: float | None = None) -> Page:
    """One page of entries. With `seconds`, a search stops after about that long, and sets `searched_to`."""
    one_more, stopped_at = replace(filters, limit=filters.limit + 1), None
    # A cursor cannot carry what is left of an offset, so a search with an offset runs to its end.
    if seconds is None or filters.offset or not (is_search(filters) or _must_check(reader, filters)):
        found = await read_entries(reader, one_more)
    else:
        found, stopped_at = await _search_for(seconds, reader, one_more)
    more = len(found) > filters.limit
    if _goes_newer(filters):
        entries, has_older, has_newer = found[-filters.limit :], True, more
    else:
        entries, has_older, has_newer = found[: filters.limit], more, bool(filters.cursor or filters.offset)
    page = Page(
        entries,
        AuditCursor.at(entries[-1]) if entries and has_older else None,
        AuditCursor.at(entries[0], newer=True) if entries and has_newer else None,
    )
    if stopped_at is None:
        return page
    if stopped_at.newer:
        return replace(page, newer=stopped_at, searched_to=stopped_at.timestamp)
    return replace(page, older=stopped_at, searched_to=stopped_at.timestamp)


async def read_entries(reader: "Reader", filters: AuditQueryFilters) -> list[AuditEntry]:
    """What `query` should return, even if the repository ignores some of the filters."""
    if not _must_check(reader, filters):
        return await _query(reader, filters)
    found: list[AuditEntry] = []
    async for batch in read_batches(reader, filters):
        found += batch
        if len(found) >= filters.offset + filters.limit:
            break
    found = found[filters.offset : filters.offset + filters.limit]
    return found[::-1] if _goes_newer(filters) else found


async def count_entries(reader: "Reader", filters: AuditQueryFilters) -> int:
    """What `count` should return, even if the repository ignores some of the filters."""
    if await _can_count(reader, filters):
        return await reader.count(filters)
    return sum([len(batch) async for batch in read_batches(reader, replace(filters, cursor=None))])


async def batches(
    log: Queryable, filters: AuditQueryFilters, size: int = BATCH
) -> AsyncIterator[list[AuditEntry]]:
    """Everything that matches, away from the filters' cursor: oldest first if it is a `newer` one."""
    async for batch in _matching(log.query, type(log).__name__, filters, size):
        yield batch


def read_batches(
    reader: "Reader", filters: AuditQueryFilters, size: int = BATCH
) -> AsyncIterator[list[AuditEntry]]:
    """Like `batches`, but a repository that should know every filter raises if it ignores one."""
    read = _matching if _must_check(reader, filters) else _unchecked_batches
    return read(partial(_query, reader), reader.store_name, filters, size)


async def _matching(
    query: _Query, store_name: str, filters: AuditQueryFilters, size: int
) -> AsyncIterator[list[AuditEntry]]:
    must_check, criteria = _may_be_ignored(filters), Criteria(filters)
    asked = _narrowed(filters) if must_check else filters
    async for batch in _unchecked_batches(query, store_name, asked, size):
        if matching := list(filter(criteria.matches, batch)) if must_check else batch:
            yield matching


async def _unchecked_batches(
    query: _Query, store_name: str, filters: AuditQueryFilters, size: int
) -> AsyncIterator[list[AuditEntry]]:
    filters = replace(filters, limit=size, offset=0)
    newer = _goes_newer(filters)
    while batch := await query(filters):
        batch = batch[::-1] if newer else batch
        cursor = AuditCursor.at(batch[-1], newer=newer)
        if cursor == filters.cursor:
            raise AuditStoreError(f"{store_name}.query() ignores filters.cursor.")
        yield batch
        if len(batch) < size:
            return
        filters = replace(filters, cursor=cursor)


async def find_entry(reader: "Reader", entry_id: str) -> AuditEntry | None:
    found = await reader.query(AuditQueryFilters(entry_id=entry_id, limit=1))
    if found and found[0].id != entry_id:
        raise AuditStoreError(f"{reader.store_name}.query() ignores filters.entry_id.")
    return found[0] if found else None


async def count_up_to(reader: "Reader", filters: AuditQueryFilters, most: int) -> int:
    if not await _can_count(reader, filters):
        return len(await read_entries(reader, replace(filters, cursor=None, offset=0, limit=most)))
    return await reader.count_up_to(filters, most)


def _must_check(reader: "Reader", filters: AuditQueryFilters) -> bool:
    return _may_be_ignored(filters) and not reader.can("search_reach")


def _may_be_ignored(filters: AuditQueryFilters) -> bool:
    return filters.tenant_id is not None or is_search(filters)


async def _query(reader: "Reader", filters: AuditQueryFilters) -> list[AuditEntry]:
    found = await reader.query(filters)
    # A subclass or a wrapper has `search_reach` from the repository inside it, and may still drop a filter.
    is_trusted = _may_be_ignored(filters) and reader.can("search_reach")
    if is_trusted and not all(map(Criteria(filters).matches, found)):
        names = ", ".join((*SEARCH_HELP, "tenant_id"))
        raise AuditStoreError(f"{reader.store_name}.query() ignores {names}.")
    return found


async def _can_count(reader: "Reader", filters: AuditQueryFilters) -> bool:
    """Whether the repository's count can be trusted: it must count as 0 what nothing matches."""
    if _must_check(reader, filters):
        return False
    if is_search(filters) and await reader.count(_MATCHES_NOTHING):
        return False
    return filters.tenant_id is None or not await reader.count(AuditQueryFilters(tenant_id=new_id()))


def _goes_newer(filters: AuditQueryFilters) -> bool:
    return isinstance(filters.cursor, AuditCursor) and filters.cursor.newer


def _narrowed(filters: AuditQueryFilters) -> AuditQueryFilters:
    """Repeat as simple filters, which every repository knows, the terms that can be said that way."""
    simple: dict[str, Any] = {}
    for condition in Criteria(filters).conditions:
        if isinstance(condition, Since):
            simple["end_date" if condition.negated else "start_date"] = condition.moment
        elif isinstance(condition, Equals) and not condition.negated and condition.column in FILTER_COLUMNS:
            simple[condition.column] = condition.text
    return replace(filters, **{name: it for name, it in simple.items() if getattr(filters, name) is None})


async def _search_for(seconds: float, reader: "Reader", filters: AuditQueryFilters) -> _Stretch:
    """Search until the page is full, the log ends or the time is up. The entries are newest first."""
    deadline = time.monotonic() + seconds
    found: list[AuditEntry] = []
    stopped_at = None
    if reader.can("search_reach"):
        stretches = _searched_stretches(reader, filters, deadline)
    else:
        stretches = _checked_stretches(reader, filters)
    async for entries, onward in stretches:
        found += entries
        if len(found) >= filters.limit:
            break
        if time.monotonic() >= deadline:
            stopped_at = onward
            break
    found = found[: filters.limit]
    return _Stretch(found[::-1] if _goes_newer(filters) else found, stopped_at)


async def _checked_stretches(reader: "Reader", filters: AuditQueryFilters) -> AsyncIterator[_Stretch]:
    # The repository gets only the simple filters, because a search of its own could not be stopped in time.
    unset: dict[str, Any] = dict.fromkeys(SEARCH_HELP)
    criteria = Criteria(filters)
    simple = replace(_narrowed(filters), **unset)
    async for batch in _unchecked_batches(reader.query, reader.store_name, simple, BATCH):
        onward = AuditCursor.at(batch[-1], newer=_goes_newer(filters)) if len(batch) == BATCH else None
        yield _Stretch(list(filter(criteria.matches, batch)), onward)


async def _searched_stretches(
    reader: "Reader", filters: AuditQueryFilters, deadline: float
) -> AsyncIterator[_Stretch]:
    newer, size = _goes_newer(filters), _FIRST_STRETCH
    while True:
        began = time.monotonic()
        edge = await reader.search_reach(filters, size)
        if edge is None or edge == _ENDS_OF_TIME[newer]:
            stretch, onward = filters, None
        elif newer:
            stretch, onward = replace(filters, end_date=edge), AuditCursor(edge + _TICK, _NO_ENTRY, newer)
        else:
            stretch, onward = replace(filters, start_date=edge), AuditCursor(edge - _TICK, _NO_ENTRY)
        entries = await _query(reader, stretch)
        yield _Stretch(entries[::-1] if newer else entries, onward)
        if onward is None:
            return
        filters = replace(filters, cursor=onward)
        # The next stretch is sized for a part of the time that is left, since its entries may be larger.
        now = time.monotonic()
        growth = min(4, max((deadline - now) / 2, 0.1) / max(now - began, 0.001))
        size = max(_FIRST_STRETCH, int(size * growth))


async def suggest_filters(reader: "Reader", filters: AuditQueryFilters) -> dict[str, str]:
    """Return the nearest value in the log for a `model_name` or an `action` that no entry has.

    For `product`, that is `{"model_name": "Product"}`. A repository that cannot list its actions and models
    is judged by its newest entries.
    """
    if filters.model_name is None and filters.action is None:
        return {}
    if choices := await reader.choices():
        actions, models = choices
    else:
        recent = await reader.query(AuditQueryFilters(limit=_RECENT_ENTRIES))
        actions = [str(entry.action) for entry in recent]
        models = [entry.model_name for entry in recent if entry.model_name is not None]
    suggestions = {}
    # A built-in action is no mistake, even if no entry has it yet.
    for name, given, known in (
        ("action", filters.action, [*actions, *ACTIONS]),
        ("model_name", filters.model_name, models),
    ):
        if given is not None and given not in known and (closest := closest_name(given, known)):
            suggestions[name] = closest
    return suggestions
