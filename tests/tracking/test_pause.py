"""`pause_tracking` leaves out one task's writes, and never without a trace."""

import asyncio

import pytest
from piccolo.columns import Integer

from litestar_audit import RecordState, audit_context, pause_tracking, state_at
from litestar_audit.tracking.trigger_context import PAUSED

PAUSE = "audit.tracking_paused"


def restock(product, stock, id=1):
    return product.update({product.stock: stock}).where(product.id == id)


async def actions(shop):
    return [entry.action for entry in await shop.news()]


async def test_each_table_gets_one_entry_that_says_who_paused_it_and_why(shop, product, engine, kind):
    other, untouched = await shop.tracked("Other", n=Integer()), await shop.tracked("Untouched", n=Integer())
    async with engine.transaction():
        with audit_context(actor_id="seeder", token="sample"), pause_tracking(reason="seed data"):
            await product.insert(product(name="Coffee"), product(name="Cocoa"))
            await restock(product, 1)
            await product.delete().where(product.id == 2)
            await other.insert(other())
            await untouched.delete(force=True)
    role = {"database_role": "postgres"} if kind == "postgres" else {}
    assert [(e.action, e.model_name, e.record_id, e.actor_id, e.metadata) for e in await shop.news()] == [
        (PAUSE, model, None, "seeder", {"token": "***", "reason": "seed data", **role})
        for model in ("Product", "Other")
    ]
    assert await product.count() == 2


async def test_state_at_treats_a_pause_as_a_gap(shop, product):
    await product.insert(product(name="Coffee", stock=1))
    with pause_tracking(reason="backfill"):
        await restock(product, 2, id=2)
    assert await state_at(shop.log, "Product", 2) == RecordState(None, {}, ["id", "name", "stock"])
    await restock(product, 3, id=2)
    assert await state_at(shop.log, "Product", 2) == RecordState(True, {"stock": 3}, ["id", "name"])


async def test_a_pause_is_logged_again_only_if_its_row_has_had_an_entry_since(shop, product, engine):
    await product.insert(product(name="Coffee"))
    await shop.news()
    async with engine.transaction():
        with audit_context(actor_id=1):
            for stock, recorded_id in ((1, 2), (2, 1), (3, 2)):
                with pause_tracking(reason="backfill"):
                    await restock(product, stock)
                await restock(product, 10 * stock, id=recorded_id)
    assert await actions(shop) == [PAUSE, "update", "update", PAUSE, "update"]
    assert (await state_at(shop.log, "Product", 1)).values == {}


async def test_no_other_task_is_paused_and_nothing_after_the_block(shop, product):
    async def write(stock):
        await restock(product, stock)

    earlier = asyncio.create_task(write(1))
    with pause_tracking(reason="seed data"):
        await earlier
        await asyncio.create_task(write(2))
        later = asyncio.create_task(write(3))
    await later
    with pytest.raises(KeyError), pause_tracking(reason="seed data"):
        raise KeyError
    await write(4)
    assert [changes["stock"][1] for _, _, changes in await shop.writes()] == [1, 2, 3, 4]


@pytest.mark.only("sqlite")
async def test_a_block_outside_an_event_loop_covers_run_sync(shop, product):
    def script():
        with pause_tracking(reason="seed data"):
            restock(product, 1).run_sync()
            restock(product, 2).run_sync()

    await asyncio.to_thread(script)
    await asyncio.to_thread(script)
    assert await actions(shop) == [PAUSE, PAUSE]


async def test_a_pause_that_is_rolled_back_to_a_savepoint_is_logged_by_the_next_write(shop, product, engine):
    async with engine.transaction() as transaction:
        with pause_tracking(reason="backfill"):
            savepoint = await transaction.savepoint()
            await restock(product, 1)
            await savepoint.rollback_to()
            await restock(product, 2)
    assert await actions(shop) == [PAUSE]


@pytest.mark.only("postgres")
async def test_a_client_that_sets_the_pause_itself_leaves_an_entry_in_each_transaction(
    shop, product, database
):
    context = f"""ARRAY[NULL, NULL, NULL, NULL, NULL, '{PAUSED} "reason": "none"}}']::text"""
    database.outside(f"""
        SELECT set_config('litestar_audit.context', {context}, false);
        BEGIN; UPDATE product SET stock = 1; UPDATE product SET stock = 2; COMMIT;
        UPDATE product SET stock = 3""")
    assert [(entry.action, entry.metadata["database_role"]) for entry in await shop.news()] == [
        (PAUSE, "postgres")
    ] * 2


@pytest.mark.only("sqlite")
async def test_no_key_of_audit_context_pauses_tracking(shop, product):
    with audit_context(**{"audit.paused": True, "reason": "none"}):
        await restock(product, 1)
    assert await actions(shop) == ["update"]


@pytest.mark.parametrize("reason", ["", " ", None])
def test_a_pause_needs_a_reason(reason):
    with pytest.raises(ValueError, match="needs a reason"), pause_tracking(reason=reason):
        pass
