"""Reads the log as lines, where a bulk change is one line.

A bulk change stands at the place of its newest matching entry, and its other entries are left out. That
depends on the filters and never on the page, so paging in either direction shows each line once.
"""

import time
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.filters import SEARCH_HELP, AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.repository.bulk_changes import BulkChange, ChangeKind, EntryGroup
from litestar_audit.repository.paging import BATCH, Page, is_search, read_batches
from litestar_audit.repository.reader import Reader

# The most entries that are fetched to count one bulk change, where the repository cannot count them.
MOST_READ = 10_000
# A search may use up all the time, and the bulk changes among what it found must still be counted.
COUNTING_SECONDS = 0.3

ReadPage = Callable[[AuditQueryFilters], Awaitable[Page]]


class Line(NamedTuple):
    """An entry, or the bulk change whose newest entry it is."""

    entry: AuditEntry
    bulk: BulkChange | None = None


@dataclass(frozen=True)
class Lines:
    """A page of lines, newest first. If time ran out before it was full, `stopped_at` says where."""

    lines: list[Line]
    older: AuditCursor | None
    newer: AuditCursor | None
    stopped_at: AuditCursor | None = None


def unfolded(page: Page, filters: AuditQueryFilters) -> Lines:
    """Return `page`, which was read with `filters`, with a line for each entry."""
    onward = page.newer if _goes_newer(filters) else page.older
    lines = [Line(entry) for entry in page.entries]
    return Lines(lines, page.older, page.newer, stopped_at=onward if page.searched_to else None)


def _goes_newer(filters: AuditQueryFilters) -> bool:
    return isinstance(filters.cursor, AuditCursor) and filters.cursor.newer


def _has_bulk_change(entries: Sequence[AuditEntry]) -> bool:
    sizes = Counter(filter(None, map(EntryGroup.of, entries)))
    return any(size >= group.fewest for group, size in sizes.items())


class Folder:
    """Reads one page of lines. `deadline` is a value of `time.monotonic`, and `read` should heed it too."""

    def __init__(self, reader: Reader, filters: AuditQueryFilters, read: ReadPage, deadline: float) -> None:
        self._reader = reader
        self._filters = filters
        self._read = read
        self._deadline = deadline
        self._is_newer = _goes_newer(filters)
        # A group is searched in Python, and only in part, as a search of a whole group could take any time.
        unset: dict[str, Any] = dict.fromkeys(SEARCH_HELP)
        self._without_search = replace(filters, **unset)
        self._is_large: dict[EntryGroup, bool] = {}
        self._changes: dict[EntryGroup, BulkChange | None] = {}

    async def fold(self, first: Page) -> Lines:
        """Return the page of lines that begins with `first`, the page of entries for the same filters."""
        is_all = not (self._filters.cursor or first.older)
        if is_all and not _has_bulk_change(first.entries):
            return unfolded(first, self._filters)
        lines: list[Line] = []
        entries, onward = self._in_reading_order(first)
        while True:
            passing: dict[EntryGroup, BulkChange] = {}
            await self._find_large_groups(entries)
            for before, entry in zip([None, *entries], entries, strict=False):
                group = EntryGroup.of(entry)
                if before and self._needs_counting(group) and self._is_late(COUNTING_SECONDS):
                    return self._page(lines, self._at(before), is_stopped=True)
                bulk = await self._bulk_change(group)
                if bulk is not None and bulk.newest.id != entry.id:
                    passing[bulk.group] = bulk
                elif len(lines) == self._filters.limit:
                    return self._page(lines, self._at(lines[-1].entry))
                else:
                    lines.append(Line(entry, bulk))
            # After a bulk change, all that follows may belong to it, and the next page would be empty.
            if onward is None or (len(lines) == self._filters.limit and not any(self._changes.values())):
                return self._page(lines, onward)
            if self._is_late():
                return self._page(lines, onward, is_stopped=True)
            filters = replace(self._filters, cursor=onward)
            entries, onward = await self._read_on(filters, list(passing.values()))

    async def _read_on(
        self, filters: AuditQueryFilters, passing: Sequence[BulkChange]
    ) -> tuple[list[AuditEntry], AuditCursor | None]:
        """Read the next entries, and pass quickly over those of the bulk changes in `passing`."""
        if passing and self._reader.can("bulk_changes"):
            return await self._reader.read_past(filters, passing)
        page = await self._read(replace(filters, limit=max(filters.limit, BATCH)) if passing else filters)
        entries, onward = self._in_reading_order(page)
        if entries and onward == filters.cursor:
            raise AuditStoreError(f"{self._reader.store_name}.query() ignores filters.cursor.")
        return entries, onward

    def _is_late(self, grace: float = 0) -> bool:
        return time.monotonic() >= self._deadline + grace

    def _at(self, entry: AuditEntry) -> AuditCursor:
        return AuditCursor.at(entry, newer=self._is_newer)

    def _in_reading_order(self, page: Page) -> tuple[list[AuditEntry], AuditCursor | None]:
        return (page.entries[::-1], page.newer) if self._is_newer else (page.entries, page.older)

    def _page(self, lines: list[Line], onward: AuditCursor | None, *, is_stopped: bool = False) -> Lines:
        back = None
        if lines and self._filters.cursor:
            back = AuditCursor.at(lines[0].entry, newer=not self._is_newer)
        stopped_at = onward if is_stopped else None
        if self._is_newer:
            return Lines(lines[::-1], older=back, newer=onward, stopped_at=stopped_at)
        return Lines(lines, older=onward, newer=back, stopped_at=stopped_at)

    async def _find_large_groups(self, entries: Sequence[AuditEntry]) -> None:
        groups = list(set(filter(None, map(EntryGroup.of, entries))) - self._is_large.keys())
        if groups and self._reader.can("bulk_changes"):
            large = await self._reader.large_groups(self._without_search, groups)
            self._is_large.update({group: group in large for group in groups})
            return
        for group in groups:
            last_needed = replace(group.narrow(self._without_search), offset=group.fewest - 1, limit=1)
            self._is_large[group] = bool(await self._reader.query(last_needed))

    def _needs_counting(self, group: EntryGroup | None) -> bool:
        return group is not None and self._is_large[group] and group not in self._changes

    async def _bulk_change(self, group: EntryGroup | None) -> BulkChange | None:
        if group is None:
            return None
        if self._needs_counting(group):
            if self._reader.can("bulk_changes") and not is_search(self._filters):
                change = await self._reader.bulk_change(self._filters, group)
            else:
                change = await self._count_by_reading(group)
            self._changes[group] = change if change and change.count >= group.fewest else None
        return self._changes.get(group)

    async def _count_by_reading(self, group: EntryGroup) -> BulkChange | None:
        criteria, kinds = Criteria(self._filters), Counter[ChangeKind]()
        newest = oldest = None
        read, is_exact = 0, True
        async for batch in read_batches(self._reader, group.narrow(self._without_search)):
            if read >= MOST_READ:
                is_exact = False
                break
            read += len(batch)
            for entry in batch:
                if EntryGroup.of(entry) == group and criteria.matches(entry):
                    newest, oldest = newest or entry, entry
                    kinds[ChangeKind(str(entry.model_name), str(entry.action))] += 1
        return BulkChange(group, newest, oldest.timestamp, kinds, is_exact) if newest and oldest else None
