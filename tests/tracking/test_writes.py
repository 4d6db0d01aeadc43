"""Each way of writing to a tracked table gives one entry a row."""

import sqlite3
import subprocess
from datetime import UTC, datetime
from itertools import pairwise
from uuid import UUID

import asyncpg
import pytest
from piccolo.columns import M2M, ForeignKey, Integer, OnDelete, Text, Varchar

from litestar_audit import (
    AuditConfigError,
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    Track,
    audit_context,
    state_at,
)

REFUSED = (sqlite3.IntegrityError, asyncpg.IntegrityConstraintViolationError, asyncpg.RaiseError)


async def test_a_create_has_the_new_values_an_update_the_changes_and_a_delete_the_last(shop, product):
    before = datetime.now(UTC)
    row = product(name="Coffee", stock=1)
    await row.save()
    row.stock = 2
    await row.save()
    await row.remove()
    entries = await shop.store.query(AuditQueryFilters(start_date=before, end_date=datetime.now(UTC)))

    assert await shop.writes() == [
        ("create", "2", {"id": (None, 2), "name": (None, "Coffee"), "stock": (None, 1)}),
        ("update", "2", {"stock": (1, 2)}),
        ("delete", "2", {"id": (2, None), "name": ("Coffee", None), "stock": (2, None)}),
    ]
    assert [(e.model_name, e.outcome, UUID(e.id).version) for e in entries] == [("Product", "success", 7)] * 3


async def test_a_computed_update_of_a_row_older_than_the_tracking_has_both_values(shop, product):
    await product.update({product.stock: product.stock + 1}, force=True)
    assert await shop.writes() == [("update", "1", {"stock": (8, 9)})]


async def test_saving_some_columns_records_only_those(shop, product):
    row = await product.objects().first()
    row.name, row.stock = "Coffee", 0
    await row.save([product.name])
    assert await shop.writes() == [("update", "1", {"name": ("Tea", "Coffee")})]


async def test_what_is_not_committed_leaves_no_entry(shop, product, engine):
    with pytest.raises(REFUSED):
        await product.insert(product(name="Coffee"), product(name="Tea"))
    async with engine.transaction() as transaction:
        await product.delete(force=True)
        await transaction.rollback()
    async with engine.transaction() as transaction:
        savepoint = await transaction.savepoint()
        await product.update({product.stock: 0}, force=True)
        await savepoint.rollback_to()
        await product.update({product.stock: 5}, force=True)
    assert await shop.writes() == [("update", "1", {"stock": (8, 5)})]


async def test_a_change_whose_entry_cannot_be_stored_is_not_made(product, database, kind):
    database.outside(
        "ALTER TABLE admin_audit_log ADD CHECK (action <> 'delete')"
        if kind == "postgres"
        else "CREATE TRIGGER refuse BEFORE INSERT ON admin_audit_log BEGIN SELECT RAISE(ABORT, 'no'); END"
    )
    with pytest.raises(REFUSED):
        await product.delete(force=True)
    assert await product.count() == 1


async def test_one_update_of_three_rows_gives_three_entries_from_any_client(shop, product, database, kind):
    await product.insert(product(name="Coffee", stock=8), product(name="Cocoa", stock=8))
    await shop.news()
    with audit_context(actor_id=1):
        await product.update({product.stock: 9}, force=True)
        await product.raw("UPDATE product SET stock = {}", 10)
        if kind == "postgres":
            database.outside("UPDATE product SET stock = 11")
        else:
            subprocess.run(["sqlite3", database.name, "UPDATE product SET stock = 11"], check=True)

    entries = await shop.news()
    assert sorted((e.changes["stock"]["new"], e.record_id, e.actor_id) for e in entries) == [
        (stock, record_id, actor) for stock, actor in ((9, "1"), (10, "1"), (11, None)) for record_id in "123"
    ]
    role = {"database_role": "postgres"} if kind == "postgres" else {}
    assert [e.metadata for e in entries] == [None] * 6 + [{"source": "outside", **role}] * 3


async def test_entries_of_triggers_and_of_python_are_in_write_order_and_can_be_paged(shop, product, database):
    for n in range(10):
        await shop.store.log(AuditEntry("read", metadata={"n": n}))
        await product.update({product.stock: 100 + n}, force=True)
    database.outside("".join(f"UPDATE product SET stock = {200 + n};" for n in range(20)))
    entries = await shop.news()
    assert [e.changes["stock"]["new"] if e.changes else e.metadata["n"] for e in entries] == [
        *(value for n in range(10) for value in (n, 100 + n)),
        *range(200, 220),
    ]
    for older, entry in pairwise(entries):
        assert await shop.store.query(AuditQueryFilters(cursor=AuditCursor.at(entry), limit=1)) == [older]


async def test_an_update_of_nothing_or_of_ignored_columns_gives_no_entry(shop):
    page = await shop.create("Page", title=Varchar(), views=Integer())
    post = await shop.create("Post", title=Varchar(), views=Integer())
    await shop.track(Track(page, exclude=[page.views]), Track(post, include=["title"], name="Article"))
    for table in (page, post):
        await table.insert(table(title="Home"))
        await table.update({table.title: "Home"}, force=True)
        await table.update({table.views: 1}, force=True)
        await table.delete().where(table.id == 99)
    entries = await shop.news()
    assert [(e.model_name, list(e.changes)) for e in entries] == [
        ("Page", ["id", "title"]),
        ("Article", ["title"]),
    ]


async def test_a_table_with_every_column_ignored_still_shows_creates_and_deletes(shop):
    page = await shop.create("Page", title=Varchar())
    await shop.track(Track(page, include=[]))
    await page.insert(page(title="Home"))
    await page.update({page.title: "Away"}, force=True)
    await page.delete(force=True)
    assert await shop.writes() == [("create", "1", {}), ("delete", "1", {})]


async def test_cascades_give_an_entry_for_each_row_with_the_actor(shop, product):
    review = await shop.create("Review", product=ForeignKey(product), text=Text())
    advert = await shop.create("Advert", product=ForeignKey(product, on_delete=OnDelete.set_null))
    await review.insert(review(product=1, text="good"), review(product=1, text="weak"))
    await advert.insert(advert(product=1))
    await shop.track(review, advert)
    with audit_context(actor_id=7):
        await product.delete(force=True)

    entries = await shop.news()
    assert {e.actor_id for e in entries} == {"7"}
    assert sorted((e.model_name, e.action, [c["old"] for c in e.changes.values()]) for e in entries) == [
        ("Advert", "update", [1]),
        ("Product", "delete", [1, "Tea", 8]),
        ("Review", "delete", [1, 1, "good"]),
        ("Review", "delete", [2, 1, "weak"]),
    ]


async def test_cascades_within_one_table_are_recorded_once_each(shop):
    node = await shop.create("Node", parent=ForeignKey("self", null=True))
    await node.insert(node(parent=None), node(parent=1), node(parent=2), node(parent=3))
    await shop.track(node)
    await node.update({node.id: 10}).where(node.id == 1)
    assert sorted(await shop.writes()) == [
        ("key_change", "1", {}),
        ("update", "10", {"id": (1, 10)}),
        ("update", "2", {"parent": (1, 10)}),
    ]
    await node.delete().where(node.id == 10)
    assert sorted(record_id for _, record_id, _ in await shop.writes()) == ["10", "2", "3", "4"]


async def test_a_joining_table_records_links(shop, product):
    tag = await shop.create("Tag", name=Varchar())
    link = await shop.tracked("Link", product=ForeignKey(product), tag=ForeignKey(tag))
    tagged = shop.declare(
        "Product", name=Varchar(), stock=Integer(), tags=M2M(link, [link.product, link.tag])
    )
    link.product._foreign_key_meta.references = tagged
    tea, green = await tagged.objects().first(), tag(name="green")
    await tea.add_m2m(green, m2m=tagged.tags)
    await tea.remove_m2m(green, m2m=tagged.tags)
    assert [(action, changes["tag"]) for action, _, changes in await shop.writes()] == [
        ("create", (None, 1)),
        ("delete", (1, None)),
    ]


async def test_an_upsert_records_what_became_of_each_row(shop, product):
    rows = product(id=7, name="Tea", stock=1), product(id=8, name="Coffee", stock=2)
    await product.insert(*rows).on_conflict(target=product.name, action="DO UPDATE", values=[product.stock])
    await product.insert(product(name="Tea")).on_conflict(action="DO NOTHING")
    assert sorted((action, id, changes["stock"]) for action, id, changes in await shop.writes()) == [
        ("create", "8", (None, 2)),
        ("update", "1", (8, 1)),
    ]


async def test_changed_keys_are_recorded_under_the_new_ids(shop, product):
    await product.insert(product(name="Coffee", stock=1))
    await shop.news()
    await product.raw("UPDATE product SET id = 20 - id, stock = stock + 1")
    assert sorted(await shop.writes()) == [
        ("key_change", "1", {}),
        ("key_change", "2", {}),
        ("update", "18", {"id": (2, 18), "stock": (1, 2)}),
        ("update", "19", {"id": (1, 19), "stock": (8, 9)}),
    ]


@pytest.mark.only("sqlite")
async def test_replace_records_the_row_that_it_removes(shop, product, engine):
    await product.raw("INSERT OR REPLACE INTO product VALUES (2, 'Tea', 1)")
    async with engine.transaction():
        await product.raw("REPLACE INTO product VALUES (3, 'Tea', 2)")
    assert [write[:2] for write in await shop.writes()] == [
        *(("delete", "1"), ("create", "2")),
        *(("delete", "2"), ("create", "3")),
    ]


@pytest.mark.only("sqlite")
async def test_a_table_whose_constraint_deletes_rows_unseen_is_refused(shop, database):
    database.outside("CREATE TABLE tag (id INTEGER PRIMARY KEY, name VARCHAR UNIQUE ON CONFLICT REPLACE)")
    with pytest.raises(AuditConfigError, match="ON CONFLICT REPLACE"):
        await shop.track(shop.declare("Tag", name=Varchar()))


@pytest.mark.only("sqlite")
async def test_a_conflict_clause_does_not_change_how_the_entry_is_written(shop, product):
    await product.raw("INSERT OR IGNORE INTO product VALUES (2, 'Tea', 1), (3, 'Coffee', 1)")
    with pytest.raises(REFUSED):
        await product.raw("INSERT OR FAIL INTO product VALUES (4, 'Cocoa', 1), (5, 'Tea', 1)")
    assert [id for _, id, _ in await shop.writes()] == ["3", "4"]
    assert await product.select(product.id).order_by(product.id).output(as_list=True) == [1, 3, 4]


@pytest.mark.only("postgres")
async def test_truncate_is_one_bulk_delete(shop, product):
    await product.update({product.stock: 9}, force=True)
    await shop.news()
    with audit_context(actor_id=7, reason="reset"):
        await product.raw("TRUNCATE product")
    [entry] = await shop.news()
    assert (entry.action, entry.model_name, entry.actor_id) == ("bulk_delete", "Product", "7")
    assert entry.metadata == {"reason": "reset", "truncated": True}
    assert (await state_at(shop.store, "Product", 1)).exists is False


@pytest.mark.only("postgres")
async def test_copy_and_merge_are_recorded(shop, product, database):
    database.outside("COPY product FROM STDIN;\n2\tCoffee\t1\n\\.\n")
    await product.raw("""
        MERGE INTO product USING (VALUES (1), (2), (3)) AS given(id) ON product.id = given.id
        WHEN MATCHED AND given.id = 1 THEN UPDATE SET stock = 0
        WHEN MATCHED THEN DELETE
        WHEN NOT MATCHED THEN INSERT VALUES (3, 'Cocoa', 3)""")
    assert sorted((action, id, changes["stock"]) for action, id, changes in await shop.writes()) == [
        ("create", "2", (None, 1)),
        ("create", "3", (None, 3)),
        ("delete", "2", (1, None)),
        ("update", "1", (8, 0)),
    ]


@pytest.mark.only("postgres")
async def test_rows_that_move_between_partitions_keep_their_own_old_values(shop, database):
    database.outside("""
        CREATE TABLE sale (id integer, year integer) PARTITION BY LIST (year);
        CREATE TABLE sale_old PARTITION OF sale FOR VALUES IN (1, 2);
        CREATE TABLE sale_new PARTITION OF sale DEFAULT;
        INSERT INTO sale VALUES (1, 2), (2, 1), (3, 2), (4, 3)""")
    sale = shop.declare("Sale", year=Integer())
    with pytest.raises(AuditConfigError, match="Track sale instead"):
        await shop.track(shop.declare("SaleOld", year=Integer()))
    await shop.track(sale)
    await sale.update({sale.year: sale.year + 1}, force=True)
    assert sorted((id, changes) for _, id, changes in await shop.writes()) == [
        (id, {"year": (year, year + 1)}) for id, year in zip("1234", (2, 1, 2, 3), strict=True)
    ]


async def test_a_bulk_update_after_small_ones_pairs_every_row(shop, product, engine, database):
    for stock in range(8):
        await product.update({product.stock: stock}, force=True)
    await product.raw("""
        WITH RECURSIVE numbers(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < 3000)
        INSERT INTO product SELECT n, 'p' || n, n FROM numbers""")
    await product.update({product.stock: product.stock * -1}).where(product.id > 1)
    entries = await shop.store.query(AuditQueryFilters(action="update", limit=2999))
    assert {e.record_id: e.changes for e in entries} == {
        str(n): {"stock": {"old": n, "new": -n}} for n in range(2, 3001)
    }
