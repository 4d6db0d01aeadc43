from dataclasses import replace
from datetime import UTC, datetime

import pytest

from litestar_audit import (
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    AuditStoreError,
    InMemoryAuditRepository,
)
from litestar_audit.repository.paging import batches, count_up_to, find_entry, read_page
from litestar_audit.repository.reader import Reader

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


class Plain:
    """A store with the three methods alone, which can overlook some filters."""

    def __init__(self, inner, **overlooked):
        self.inner, self.overlooked = inner, overlooked
        self.log, self.count = inner.log, inner.count

    async def query(self, filters):
        return await self.inner.query(replace(filters, **self.overlooked))


@pytest.fixture
async def memory():
    memory = InMemoryAuditRepository()
    for entry_id in "abcde":
        await memory.log(AuditEntry("read", id=entry_id, timestamp=NOON))
    return memory


def ids(entries):
    return "".join(entry.id for entry in entries)


async def test_pages_hold_still_while_entries_arrive(memory):
    first = await read_page(Reader(memory), AuditQueryFilters(limit=2))
    assert (ids(first.entries), first.newer) == ("ed", None)
    await memory.log(AuditEntry("read", id="f", timestamp=NOON))

    second = await read_page(Reader(memory), AuditQueryFilters(limit=2, cursor=first.older))
    last = await read_page(Reader(memory), AuditQueryFilters(limit=2, cursor=second.older))
    assert (ids(second.entries), ids(last.entries), last.older) == ("cb", "a", None)

    back = await read_page(Reader(memory), AuditQueryFilters(limit=2, cursor=second.newer))
    top = await read_page(Reader(memory), AuditQueryFilters(limit=2, cursor=back.newer))
    assert (ids(back.entries), ids(top.entries), top.newer) == ("ed", "f", None)


async def test_batches_walk_either_way(memory):
    assert [ids(batch) async for batch in batches(memory, AuditQueryFilters(), 2)] == ["ed", "cb", "a"]
    from_start = AuditQueryFilters(cursor=AuditCursor(NOON, "-", newer=True))
    assert [ids(batch) async for batch in batches(memory, from_start, 2)] == ["ab", "cd", "e"]


async def test_a_store_that_ignores_a_filter_is_reported(memory):
    with pytest.raises(AuditStoreError, match=r"ignores filters\.cursor"):
        [batch async for batch in batches(Plain(memory, cursor=None), AuditQueryFilters(), 2)]
    with pytest.raises(AuditStoreError, match=r"ignores filters\.entry_id"):
        await find_entry(Reader(Plain(memory, entry_id=None)), "a")


async def test_an_entry_is_found_by_its_id(memory):
    assert (await find_entry(Reader(memory), "c")).id == "c"
    assert await find_entry(Reader(memory), "z") is None


async def test_a_capped_count_needs_only_the_three_methods(memory):
    assert [await count_up_to(Reader(Plain(memory)), AuditQueryFilters(), most) for most in (4, 5, 6)] == [
        4,
        5,
        5,
    ]
