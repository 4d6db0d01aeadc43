"""Paging, built on `query` and `count` alone so that it works with any repository."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repositories.protocols import AuditRepository, Browsable

BATCH = 500


@dataclass(frozen=True)
class Page:
    entries: list[AuditEntry]
    older: AuditCursor | None
    newer: AuditCursor | None


async def read_page(repository: AuditRepository, filters: AuditQueryFilters) -> Page:
    found = await repository.query(replace(filters, limit=filters.limit + 1))
    more = len(found) > filters.limit
    if isinstance(filters.cursor, AuditCursor) and filters.cursor.newer:
        entries, has_older, has_newer = found[-filters.limit :], True, more
    else:
        entries, has_older, has_newer = found[: filters.limit], more, bool(filters.cursor or filters.offset)
    return Page(
        entries,
        AuditCursor.at(entries[-1]) if entries and has_older else None,
        AuditCursor.at(entries[0], newer=True) if entries and has_newer else None,
    )


async def batches(
    repository: AuditRepository, filters: AuditQueryFilters, size: int = BATCH
) -> AsyncIterator[list[AuditEntry]]:
    """Everything that matches, away from the filters' cursor: oldest first if it is a `newer` one."""
    filters = replace(filters, limit=size, offset=0)
    newer = isinstance(filters.cursor, AuditCursor) and filters.cursor.newer
    while batch := await repository.query(filters):
        batch = batch[::-1] if newer else batch
        cursor = AuditCursor.at(batch[-1], newer=newer)
        if cursor == filters.cursor:
            raise AuditStoreError(f"{type(repository).__name__}.query() ignores filters.cursor.")
        yield batch
        if len(batch) < size:
            return
        filters = replace(filters, cursor=cursor)


async def find_entry(repository: AuditRepository, entry_id: str) -> AuditEntry | None:
    found = await repository.query(AuditQueryFilters(entry_id=entry_id, limit=1))
    if found and found[0].id != entry_id:
        raise AuditStoreError(f"{type(repository).__name__}.query() ignores filters.entry_id.")
    return found[0] if found else None


async def count_up_to(repository: AuditRepository, filters: AuditQueryFilters, most: int) -> int:
    if isinstance(repository, Browsable):
        return await repository.count_up_to(filters, most)
    if await repository.query(replace(filters, cursor=None, offset=most - 1, limit=1)):
        return most
    return await repository.count(filters)
