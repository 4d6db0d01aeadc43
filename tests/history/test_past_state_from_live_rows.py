"""`state_at` works back from the live row, but only as far as the log has seen every write."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from piccolo.columns import JSONB, Integer, Text, Varchar

from litestar_audit import (
    AuditEntry,
    PiccoloAuditRepository,
    RecordState,
    Track,
    pause_tracking,
    state_at,
)
from litestar_audit.history.coverage import REACH
from litestar_audit.history.past_state import state_in
from litestar_audit.repository.reader import Reader

TEA = {"id": 1, "name": "Tea"}


async def restock(shop, product, stock):
    """Write the stock, and return a moment just afterwards."""
    await product.update({product.stock: stock}, force=True)
    return await shop.moment()


async def values(shop, at=None, model="Product"):
    return (await state_at(shop.store, model, 1, at)).values


async def test_a_row_older_than_its_tracking_is_whole_once_it_has_an_entry(shop, product, engine):
    before_tracking, start = datetime(2020, 1, 1, tzinfo=UTC), await shop.moment()
    assert await state_at(shop.store, "Product", 1) == RecordState()
    await restock(shop, product, 9)
    assert await state_at(shop.store, "Product", 1) == RecordState(True, {**TEA, "stock": 9}, [], True)
    assert await values(shop, before_tracking) == {}
    async with engine.transaction():
        await product.update({product.id: 5, product.name: "Mate"}, force=True)
        assert await state_at(shop.store, "Product", 1, start) == RecordState(
            True, {**TEA, "stock": 8}, [], True
        )


async def test_masked_ignored_and_cut_values_and_erased_records_stay_unread(shop):
    person = await shop.create("Person", pin=Varchar(), note=Varchar(), bio=Text(), age=Integer())
    await person.insert(person(pin="sample-pin", note="sample-note", bio="x" * 70_000))
    await shop.track(Track(person, mask=["pin"], exclude=["note"]))
    await person.update({person.age: 1}, force=True)
    moment = await shop.moment()
    for at in (None, moment):
        expected = RecordState(True, {"id": 1, "age": 1, "pin": "***"}, ["bio"])
        assert await state_at(shop.store, "Person", 1, at) == expected
    await shop.store.erase_record("Person", 1)
    assert [await values(shop, at, "Person") for at in (None, moment)] == [{}, {}]


async def test_a_pause_or_a_purge_since_the_moment_cuts_it_off_from_the_row(shop, product):
    before_pause = await restock(shop, product, 9)
    with pause_tracking(reason="backfill"):
        await product.update({product.name: "Mate"}, force=True)
    before_purge = await restock(shop, product, 10)
    assert await values(shop, before_pause) == {"stock": 9}
    await product.update({product.name: "Cocoa"}, force=True)
    await shop.store.purge(before=await shop.moment())
    after_purge = await shop.moment()
    await restock(shop, product, 11)
    assert await values(shop, before_purge) == {}
    assert await values(shop, after_purge) == {"id": 1, "name": "Cocoa", "stock": 10}


async def test_an_entry_that_contradicts_the_row_leaves_the_past_in_doubt(shop, product):
    before = await restock(shop, product, 9)
    changes = {"name": {"old": "Mate", "new": "Cocoa"}}
    await shop.store.log(AuditEntry("update", model_name="Product", record_id=1, changes=changes))
    after = await shop.moment()
    assert [await values(shop, at) for at in (before, after)] == [{"stock": 9}, {"stock": 9}]
    await shop.store.log(AuditEntry("delete", model_name="Product", record_id=1))
    assert (await state_at(shop.store, "Product", 1, await shop.moment())).exists is None
    assert await values(shop) == {**TEA, "stock": 9}


async def test_a_new_column_costs_only_itself_and_a_replaced_one_is_unknown(shop, product):
    moment = await restock(shop, product, 9)
    await product.alter().add_column("shelf", Integer())
    await shop.track(shop.declare("Product", name=Varchar(), stock=Integer(), shelf=Integer()))
    assert await values(shop, moment) == {**TEA, "stock": 9}
    await product.alter().rename_column("name", "title")
    await product.alter().add_column("name", Varchar(default="other"))
    assert await values(shop, moment) == {"id": 1, "stock": 9}


async def test_parts_of_a_document_are_applied_to_a_whole_one(shop):
    page = await shop.create("Page", doc=JSONB())
    bulk = {f"key{n}": "x" * 1000 for n in range(40)}
    more = {f"more{n}": "y" * 1000 for n in range(30)}
    await page.insert(page(doc=bulk))
    await shop.track(page)
    past = [(await shop.moment(), bulk)]
    for document in (bulk | more, bulk | more | {"n": 1}, bulk | {"body": "z" * 70_000}, bulk | {"n": 2}):
        await page.update({page.doc: json.dumps(document)}, force=True)
        past.append((await shop.moment(), None if "body" in document else document))
    for moment, document in past:
        assert (await values(shop, moment, "Page")).get("doc") == document


@pytest.mark.only("sqlite")
async def test_the_row_is_not_used_beyond_reach(shop, product, database):
    start = await shop.moment()
    writes = "UPDATE product SET stock = stock + 1;" * REACH
    database.outside(f"BEGIN; {writes} UPDATE product SET name = 'Mate'; COMMIT")
    assert await values(shop, start) == {"stock": 8}
    assert (await state_at(shop.store, "Product", 1)).complete


async def test_a_limited_reader_learns_nothing_from_other_entries_or_rows(shop, product, engine):
    await product.update({product.name: "Mate"}, force=True)
    async with Reader(shop.store).snapshot() as whole:
        for limits, is_read in ((None, False), ({"name": "Tea"}, False), ({"name": "Mate"}, True)):
            limited = replace(whole, row_limits=lambda model, limits=limits: limits)
            state = await state_in(limited, "Product", 1)
            assert (state.exists, state.complete) == (True, is_read)

    class Hiding(PiccoloAuditRepository):
        async def query(self, filters=None):
            return await super().query(replace(filters, actor_id="nobody"))

    assert await state_at(Hiding(engine), "Product", 1) == RecordState()
