"""Apart from carrying the actor, the audited engines behave as Piccolo's do."""

import asyncio
import inspect
import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from piccolo.columns import ForeignKey, Integer, Numeric, Timestamptz, Varchar
from piccolo.query.functions import Count, Upper
from piccolo.table import Table

from litestar_audit import audit_context
from tests.support.engines import ENGINES, make_engine

STATEMENTS = {
    "sqlite": [
        *("VACUUM", "PRAGMA journal_mode = WAL", "PRAGMA foreign_keys", "ANALYZE", "", "-- nothing"),
        *("EXPLAIN QUERY PLAN DELETE FROM item", "SELECT 1; SELECT 2", "ALTER TABLE absent ADD n"),
        "/* a /* b */ */ VACUUM",
        "INSERT OR ROLLBACK INTO item (name) VALUES ('Tea')",
        "ALTER TABLE item ADD extra INTEGER REFERENCES item",
        "ALTER TABLE item DROP absent",
    ],
    "postgres": [
        *("VACUUM item", "CREATE INDEX CONCURRENTLY by_price ON item (price)", "SHOW jit", "", "-- nothing"),
        "/* a /* b */ */ VACUUM",
        "SELECT 1; SELECT 2",
        "SELECT name FROM item ORDER BY id FOR UPDATE",
        "UPDATE item SET price = 3 RETURNING id, id, price + 1",
        "DELETE FROM item WHERE false RETURNING id",
        "CREATE TABLE written AS SELECT 'kept' AS name",
        "INSERT INTO item (name) SELECT name FROM written RETURNING name",
        "CREATE RULE keep AS ON DELETE TO item DO ALSO DELETE FROM written",
        "DELETE FROM item WHERE name = 'kept'",
        "INSERT INTO item (name) WITH gone AS (DELETE FROM written RETURNING name) SELECT * FROM gone",
        "DO $$ BEGIN COMMIT; END $$",
        # Last, because Piccolo's engine leaves this one's connection open, and its lock held.
        "UPDATE item SET name = $1 WHERE id = 1",
    ],
}


async def transcript(engine):
    """What each of a run of queries returns or raises."""

    class Item(Table, db=engine):
        name = Varchar(unique=True)
        price = Numeric(digits=(5, 2))
        at = Timestamptz(default=datetime(2026, 3, 5, tzinfo=UTC))
        parent = ForeignKey("self", null=True)

    atomic = engine.atomic()
    atomic.add(Item.insert(Item(name="Mate")), Item.insert(Item(name="Tea")))
    queries = [
        Item.create_table(),
        Item.insert(Item(name="Tea", price=Decimal("1.50")), Item(name="Coffee")).returning(
            *Item.all_columns()
        ),
        Item.insert(Item(name="Tea")),
        Item.insert(Item(name="Orphan", parent=99)),
        Item.insert(Item(name="Tea")).on_conflict(action="DO NOTHING"),
        Item.update({Item.name: Item.name + ""}, force=True),
        Item.update({Item.name: "it's {}"}).where(Item.id == 2).returning(Item.name, Item.at),
        Item.update({Item.price: 2}, force=True).freeze(),
        Item.select(Upper(Item.name), Count()).group_by(Item.name).order_by(Item.name),
        Item.delete().where(Item.id == 2).returning(Item.id),
        Item.raw("UPDATE item SET absent = 1"),
        atomic,
        *(Item.raw(statement) for statement in STATEMENTS[engine.engine_type]),
        Item.select().order_by(Item.id),
    ]
    answers = [(await asyncio.gather(query.run(), return_exceptions=True))[0] for query in queries]
    return [(str(n), type(answer), str(answer)) for n, answer in enumerate(answers)]


@pytest.mark.parametrize("migrated", [True, False])
async def test_results_and_errors_are_those_of_piccolos_engine(kind, make_database, migrated):
    plain, audited = (make_engine(engine, make_database(kind, migrated=migrated)) for engine in ENGINES[kind])
    with audit_context(actor_id=1):
        assert await transcript(audited) == await transcript(plain)


async def test_the_query_log_shows_the_users_statements_once(kind, make_database, capsys):
    printed = []
    for engine_class in ENGINES[kind]:
        engine = make_engine(engine_class, make_database(kind), log_queries=True, log_responses=True)

        class Item(Table, db=engine):
            n = Integer()

        await Item.create_table()
        await Item.insert(Item(n=1))
        await Item.raw("WITH one AS (SELECT 1) UPDATE item SET n = {}", 2)
        async with engine.transaction():
            await Item.delete(force=True)
        await Item.alter().add_column("m", Integer())
        printed.append(re.sub(r"Query \d+", "Query", capsys.readouterr().out))
    assert "UPDATE item SET n = 2" in printed[0]
    assert printed[1] == printed[0]


def test_the_arguments_are_those_of_piccolos_engines():
    for plain, audited in ENGINES.values():
        ours, theirs = (inspect.signature(engine).parameters.values() for engine in (audited, plain))
        assert [(p.name, p.default) for p in ours] == [(p.name, p.default) for p in theirs]


@pytest.mark.only("postgres")
async def test_a_read_is_one_statement_and_so_is_a_plain_write(shop, product, engine):
    statements = []

    async def listen(connection):
        connection.add_query_logger(lambda record: statements.append(record.query))

    await engine.close_connection_pool()
    await engine.start_connection_pool(min_size=1, max_size=1, init=listen)
    with audit_context(actor_id=1):
        await product.select(Upper(product.name)).where(product.id.is_in([1, 2]), product.name != "update")
        await product.update({product.stock: 1}, force=True)
    await asyncio.sleep(0)
    sent = [statement for statement in statements if "RESET ALL" not in statement]
    assert ["set_config" in statement for statement in sent] == [False, True]


@pytest.mark.only("sqlite")
async def test_a_read_does_not_wait_for_the_write_lock(product, engine):
    writer = await engine.get_connection()
    try:
        await writer.execute("BEGIN IMMEDIATE")
        with audit_context(actor_id=1):
            assert await product.count().where(product.name != "update") == 1
    finally:
        await writer.close()


@pytest.mark.only("postgres")
async def test_a_statement_with_the_most_arguments_that_postgres_takes_runs(shop, product):
    with audit_context(actor_id=1):
        await product.delete().where(product.id.is_in(list(range(32_767))))
    assert [entry.actor_id for entry in await shop.news()] == ["1"]
