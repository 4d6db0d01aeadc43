"""`state_at` allows for triggers that went unnoticed, and for a model that has moved to another table."""

import pytest
from piccolo.columns import Integer, Varchar

from litestar_audit import RecordState, Track, state_at, sync_tracking


def drop_triggers(database, kind, event=""):
    if kind == "postgres":
        names = database.outside("SELECT tgname FROM pg_trigger WHERE tgrelid = 'product'::regclass")
    else:
        names = database.outside("SELECT name FROM sqlite_master WHERE name GLOB 'admin_audit_track_*'")
    on = " ON product" if kind == "postgres" else ""
    database.outside(";".join(f"DROP TRIGGER {name}{on}" for name in names.split() if event in name.lower()))


@pytest.mark.parametrize(("event", "prune"), [("", False), ("update", False), ("update", True)])
async def test_nothing_is_vouched_for_since_the_triggers_last_worked(
    shop, product, database, kind, event, prune
):
    await product.insert(product(id=2, name="Coffee", stock=1))
    between_entries = await shop.moment()
    await product.update({product.stock: 2}).where(product.id == 2)
    _, last_entry = await shop.news()
    drop_triggers(database, kind, event)
    database.outside("UPDATE product SET stock = 3")
    unnoticed = await shop.moment()
    assert (await state_at(shop.store, "Product", 2, unnoticed)).values == {}
    await sync_tracking([] if prune else [product], prune=prune, repository=shop.store)

    for repository in (shop.store, shop.log):
        assert (await state_at(repository, "Product", 2, between_entries)).values["stock"] == 1
        assert (await state_at(repository, "Product", 2, last_entry)).values["stock"] == 2
        state = await state_at(repository, "Product", 2, unnoticed)
        assert state == RecordState(None, {}, ["id", "name", "stock"])


async def test_other_records_entries_show_how_long_the_triggers_worked(shop, product, database, kind):
    await product.insert(product(id=2, name="Coffee"))
    moment = await shop.moment()
    database.outside("""
        INSERT INTO product VALUES (3, 'Mate', 0); UPDATE product SET stock = 1 WHERE id = 3;
        DELETE FROM product WHERE id = 3""")
    drop_triggers(database, kind)
    await sync_tracking([product])
    assert (await state_at(shop.store, "Product", 2, moment)).complete


async def test_a_gap_that_a_change_of_settings_opens_takes_nothing_from_the_past(shop, product):
    await product.insert(product(id=2, name="Coffee"))
    moment = await shop.moment()
    await sync_tracking([Track(product, exclude=["stock"])])
    assert (await state_at(shop.store, "Product", 2, moment)).complete


@pytest.mark.parametrize("former_table", ["pruned", "renamed"])
async def test_a_model_that_has_moved_to_another_table_is_not_stopped(shop, product, former_table):
    moved = await shop.create("Product", tablename="product_v2", name=Varchar(), stock=Integer())
    renamed = [Track(product, name="OldProduct")] if former_table == "renamed" else []
    await sync_tracking([moved, *renamed], prune=former_table == "pruned")
    await moved.insert(moved(name="Coffee"))
    assert "audit.tracking_stopped" not in [entry.action for entry in await shop.news()]
    assert (await state_at(shop.store, "Product", 1, await shop.moment())).values["name"] == "Coffee"
