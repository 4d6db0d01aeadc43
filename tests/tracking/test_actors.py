"""Each write carries its own actor, and nobody else's."""

import asyncio
import sqlite3

import asyncpg
import pytest
from piccolo.columns import Integer
from piccolo.engine.sqlite import TransactionType
from piccolo.table import Table

from litestar_audit import AuditEntry, audit_context


def transaction(engine):
    return engine.transaction(*[TransactionType.immediate] * (engine.engine_type == "sqlite"))


async def restock(product, stock):
    await product.update({product.stock: stock}, force=True)


async def actors(shop):
    return {entry.changes["stock"]["new"]: entry.actor_id for entry in await shop.news()}


async def test_a_trigger_records_the_context_as_python_does(shop, product):
    odd = "a\"b\\c,{NULL}'é\0"
    context = {"actor_email": "NULL", "ip_address": "192.0.2.1", "user_agent": odd * 200}
    with audit_context(actor_id=odd, reason=odd, **context), audit_context(step=[1]):
        await restock(product, 1)
        expected = AuditEntry("update").for_storage()
    [entry] = await shop.news()
    for name in ("actor_id", "actor_email", "ip_address", "user_agent", "request_id", "metadata"):
        assert getattr(entry, name) == getattr(expected, name) is not None, name


async def test_fifty_users_on_a_pool_of_two_keep_their_own_actors(shop, product, engine):
    async def act(n):
        with audit_context(actor_id=n):
            if n % 3 == 0:
                async with transaction(engine):
                    await restock(product, n)
            elif n % 3 == 1:
                await product.raw("WITH one AS (SELECT 1) UPDATE product SET stock = {}", n)
            else:
                await restock(product, n)

    await asyncio.gather(*map(act, range(100, 150)))
    await asyncio.gather(restock(product, -1), restock(product, -2))
    assert await actors(shop) == {n: str(n) for n in range(100, 150)} | {-1: None, -2: None}


async def test_the_actor_can_change_inside_a_transaction_and_across_a_savepoint(shop, product, engine):
    async with engine.transaction() as open_transaction:
        with audit_context(actor_id="a"):
            await restock(product, 1)
        savepoint = await open_transaction.savepoint()
        with audit_context(actor_id="b"):
            await restock(product, 2)
            await savepoint.rollback_to()
            await restock(product, 3)
        await restock(product, 4)
    assert await actors(shop) == {1: "a", 3: "b", 4: None}


@pytest.mark.only("sqlite")
async def test_tasks_that_share_a_transaction_keep_their_own_actors(shop, product, engine):
    async def act(n):
        with audit_context(actor_id=n):
            await restock(product, n)

    async with engine.transaction():
        await asyncio.gather(*map(act, range(5)))
    assert await actors(shop) == {n: str(n) for n in range(5)}


async def test_a_write_cancelled_at_any_step_leaves_no_actor_behind(shop, product, engine, database):
    async def act(n):
        with audit_context(actor_id=n):
            await product.raw("WITH one AS (SELECT 1) UPDATE product SET stock = {}", n)
            await restock(product, n + 1000)

    async def cancel_after(steps, n):
        task = asyncio.create_task(act(n))
        for _ in range(steps):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        return task.cancelled() or task.result()

    cancelled = []
    for n in range(100, 130):
        cancelled.append(await cancel_after((n - 100) ** 2 // 2, n))
        await restock(product, -n)
    assert any(cancelled)
    database.outside("UPDATE product SET stock = 0")
    found = await actors(shop)
    assert found == {stock: str(stock % 1000) if stock > 0 else None for stock in found}
    assert found.keys() >= {0, *range(-129, -99)}


@pytest.mark.only("sqlite")
async def test_a_transaction_can_commit_after_one_of_its_writes_was_cancelled(
    shop, product, engine, database
):
    async with engine.transaction():
        for steps in range(1, 40):
            with audit_context(actor_id=steps):
                task = asyncio.create_task(restock(product, steps + 100))
            while not task.done():
                for _ in range(steps):
                    await asyncio.sleep(0)
                task.cancel()
    database.outside("UPDATE product SET stock = 0")
    found = await actors(shop)
    assert found == {stock: str(stock - 100) if stock else None for stock in found}


async def test_a_failed_write_leaves_no_actor_behind(shop, product, database):
    with audit_context(actor_id=1), pytest.raises((sqlite3.IntegrityError, asyncpg.UniqueViolationError)):
        await product.insert(product(name="Tea"))
    await restock(product, 1)
    database.outside("UPDATE product SET stock = 2")
    assert await actors(shop) == {1: None, 2: None}


async def test_writes_in_disguise_carry_the_actor(shop, product, kind, database):
    statements = [
        "/* SELECT */ -- SELECT\n update product set stock = 0",
        "UPDATE product SET stock = 1;",
        "UPDATE product SET stock = 2 -- why",
        "WITH n AS (SELECT '--') UPDATE product SET stock = 3",
    ]
    if kind == "postgres":
        database.outside("""
            CREATE FUNCTION restock(n int) RETURNS int LANGUAGE sql
                AS 'UPDATE product SET stock = n RETURNING n';
            CREATE FUNCTION "Count"(n int) RETURNS int AS 'SELECT restock(n)' LANGUAGE sql;
            CREATE PROCEDURE restocking(n int) AS 'SELECT restock(n)' LANGUAGE sql""")
        statements += [
            "SELECT restock(4)",
            'SELECT * FROM public."Count" (5)',
            "CALL restocking(6)",
            "DO $$ BEGIN PERFORM restock(7); END $$",
            "EXPLAIN ANALYZE UPDATE product SET stock = 8",
            "WITH w AS (UPDATE product SET stock = 9 RETURNING id) SELECT * FROM w",
            "/* a /* nested */ SELECT */ UPDATE product SET stock = 10",
            "CREATE TABLE copied AS SELECT restock(11)",
        ]
    else:
        statements += [
            "WITH [it's] AS (SELECT 1) UPDATE product SET stock = 4 WHERE name <> 'x'",
            "WITH `it's` AS (SELECT 1) UPDATE product SET stock = 5 WHERE name <> 'x'",
        ]
    with audit_context(actor_id=1):
        for statement in statements:
            await product.raw(statement)
    assert await actors(shop) == dict.fromkeys(range(len(statements)), "1")


async def test_a_write_made_by_the_apps_own_trigger_carries_the_actor(shop, product, database, kind):
    sale = await shop.create("Sale", n=Integer())
    body = "UPDATE product SET stock = stock - NEW.n;"
    database.outside(
        f"""CREATE FUNCTION sell() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {body} RETURN NEW; END';
            CREATE TRIGGER sell BEFORE INSERT ON sale FOR EACH ROW EXECUTE FUNCTION sell()"""
        if kind == "postgres"
        else f"CREATE TRIGGER sell BEFORE INSERT ON sale BEGIN {body} END"
    )
    with audit_context(actor_id=1):
        await sale.insert(sale(n=1))
        await sale.raw("INSERT INTO sale (n) VALUES (1)")
    assert await actors(shop) == {7: "1", 6: "1"}


async def test_run_sync_carries_the_actor_from_a_thread_without_a_loop(shop, product, engine, kind):
    def job():
        with audit_context(actor_id="job"):
            product.update({product.stock: 1}, force=True).run_sync()

    await asyncio.to_thread(job)
    with audit_context(actor_id="lost"):
        product.update({product.stock: 2}, force=True).run_sync()
    assert await actors(shop) == {1: "job", 2: None}


@pytest.mark.only("postgres")
async def test_a_procedure_that_commits_keeps_its_actor_unless_a_pooler_is_in_between(
    shop, product, engine, database, bounced
):
    database.outside("""CREATE PROCEDURE sell() LANGUAGE plpgsql AS 'BEGIN
        UPDATE product SET stock = stock - 1; COMMIT; UPDATE product SET stock = stock - 1; END'""")
    async with engine.transaction() as ended:
        await ended.commit()
        with audit_context(actor_id=1):
            await product.raw("CALL sell()")
        await ended.connection.execute("UPDATE product SET stock = 5")
    with audit_context(actor_id=2):
        await bounced.run_ddl("CALL sell()")
        await bounced.run_ddl("DO $$ BEGIN UPDATE product SET stock = 2; END $$")
    assert await actors(shop) == {7: "1", 6: "1", 5: None, 4: None, 3: None, 2: "2"}


async def test_a_write_that_is_read_in_batches_carries_the_actor(shop, product):
    await product.insert(product(name="Coffee", stock=0))
    await shop.news()
    with audit_context(actor_id=1):
        query = product.raw("UPDATE product SET stock = id + {} RETURNING stock", 10)
        async with await query.batch(batch_size=1) as batches:
            read = [rows async for rows in batches]
    assert read == [[{"stock": 11}], [{"stock": 12}]]
    assert await actors(shop) == {11: "1", 12: "1"}


@pytest.mark.only("postgres")
async def test_actors_stay_apart_behind_pgbouncer_in_transaction_mode(shop, product, bounced):
    class Product(Table, db=bounced):
        stock = Integer()

    async def act(n):
        with audit_context(actor_id=n if n % 4 else None):
            await restock(Product, n)
            await Product.raw("WITH one AS (SELECT 1) UPDATE product SET stock = {}", -n)

    await asyncio.gather(*map(act, range(100, 130)))
    assert await actors(shop) == {
        sign * n: str(n) if n % 4 else None for n in range(100, 130) for sign in (1, -1)
    }
