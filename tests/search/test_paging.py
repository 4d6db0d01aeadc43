"""Searches through `paging`: in stretches of time, and on repositories that know nothing of searching."""

import asyncio
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import (
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    AuditStoreError,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
)
from litestar_audit.repository import paging
from litestar_audit.repository.paging import count_entries, count_up_to, read_batches, read_entries, read_page
from litestar_audit.repository.reader import Reader

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
UNKNOWN = {"changed_field": None, "old_value": None, "new_value": None, "search": None}
ENTRIES = [
    AuditEntry(
        f"action{n % 2}",
        id=str(n),
        timestamp=NOON + timedelta(seconds=n // 3),
        model_name="Order",
        outcome="denied",
        changes={"note": {"old": None, "new": "zebra" if n in (0, 1, 2, 30, 59) else "horse"}},
    )
    for n in range(60)
]
ZEBRAS = ["59", "30", "2", "1", "0"]


class Unaware:
    """Drops the filters that the first release did not have."""

    async def query(self, filters):
        return await super().query(replace(filters, **UNKNOWN))

    async def count(self, filters):
        return await super().count(replace(filters, **UNKNOWN))


class UnawareRepository(Unaware, InMemoryAuditRepository):
    pass


class UnawareSubclass(Unaware, PiccoloAuditRepository):
    pass


def ids(entries):
    return [entry.id for entry in entries]


async def filled(repository):
    await asyncio.gather(*map(repository.log, ENTRIES))
    return repository


async def test_a_repository_that_ignores_the_search_gives_only_matches():
    repository = await filled(UnawareRepository())
    for filters in (AuditQueryFilters(search="ZEBRA outcome:denied"), AuditQueryFilters(new_value="zebra")):
        assert ids((await read_page(Reader(repository), filters)).entries) == ZEBRAS
        assert ids(await read_entries(Reader(repository), replace(filters, offset=1, limit=2))) == ["30", "2"]
        newer = replace(filters, cursor=AuditCursor.at(ENTRIES[0], newer=True), limit=2)
        assert ids(await read_entries(Reader(repository), newer)) == ["2", "1"]
        assert [
            id async for batch in read_batches(Reader(repository), filters, 7) for id in ids(batch)
        ] == ZEBRAS
        assert await count_entries(Reader(repository), newer) == 5
        assert [await count_up_to(Reader(repository), filters, most) for most in (3, 9)] == [3, 5]


@pytest.mark.only("sqlite")
async def test_a_subclass_that_drops_the_search_is_refused(engine):
    repository, filters = await filled(UnawareSubclass(engine)), AuditQueryFilters(search="zebra")
    for reading in (
        read_page(Reader(repository), filters),
        read_page(Reader(repository), filters, seconds=1),
        count_entries(Reader(repository), filters),
        count_up_to(Reader(repository), filters, 9),
    ):
        with pytest.raises(AuditStoreError, match=r"UnawareSubclass.query\(\) ignores"):
            await reading


@pytest.mark.parametrize("search", ["zebra", "-horse model:order", "zebra outcome:denied"])
async def test_a_search_that_runs_out_of_time_goes_on_where_it_stopped(repository, search, monkeypatch):
    monkeypatch.setattr(paging, "BATCH", 10)
    monkeypatch.setattr(paging, "_FIRST_STRETCH", 10)
    await filled(repository)
    for way, cursor in (
        ("older", None),
        ("newer", AuditCursor(NOON - timedelta(days=1), "gone", newer=True)),
    ):
        found, stops = [], []
        while True:
            page = await read_page(
                Reader(repository), AuditQueryFilters(search=search, limit=2, cursor=cursor), seconds=0
            )
            found = found + ids(page.entries) if way == "older" else ids(page.entries) + found
            stops += [page.searched_to] if page.searched_to else []
            if not (cursor := getattr(page, way) and str(getattr(page, way))):
                break
        assert found == ZEBRAS
        assert len(stops) >= 3
        assert stops == sorted(stops, reverse=way == "older")
    whole = await read_page(Reader(repository), AuditQueryFilters(search=search), seconds=60)
    assert (ids(whole.entries), whole.searched_to, whole.older) == (ZEBRAS, None, None)


async def test_an_erased_value_cannot_be_found(store):
    secret = {"changes": {"name": {"old": None, "new": "Zelda"}}, "metadata": {"note": "for Zelda"}}
    await store.log(AuditEntry("update", model_name="Customer", record_id=1, **secret))
    await store.log(AuditEntry("login", actor_email="zelda@example.com"))
    assert await store.count(AuditQueryFilters(search="zelda")) == 2
    await store.erase_record("Customer", 1)
    await store.erase_actor(actor_email="zelda@example.com")
    for search in ("zelda", "new:Zelda", "actor:zelda"):
        assert await store.query(AuditQueryFilters(search=search)) == []
