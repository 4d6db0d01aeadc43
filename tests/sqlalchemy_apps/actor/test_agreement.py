"""An engine that carries the actor must answer as a plain one does on a database without the log."""

import os
import random
from collections import Counter

import pytest
from sqlalchemy import delete, insert, select, text, update
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from litestar_audit import audit_context
from tests.support.carrying import KINDS, Base, Item, on, opened

STEPS = int(os.environ.get("AGREEMENT_STEPS", "80"))
ITEMS = Item.__table__
HOST_TRIGGERS = {
    "sqlite": [
        "CREATE TRIGGER noted AFTER UPDATE ON item BEGIN INSERT INTO note VALUES (new.name); END",
    ],
    "postgres": [
        """CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql
           AS $$ BEGIN INSERT INTO note VALUES (new.name); RETURN NULL; END $$""",
        "CREATE TRIGGER noted AFTER UPDATE ON item FOR EACH ROW EXECUTE FUNCTION noted()",
    ],
}
SHARED_SQL = [
    "INSERT INTO item (name) VALUES ('{a}'), ('{b}')",
    "INSERT INTO item (name) VALUES ('{a}') ON CONFLICT (name) DO UPDATE SET stock = item.stock + 1",
    "INSERT INTO item (name) VALUES ('{a}') ON CONFLICT DO NOTHING RETURNING id",
    "WITH n AS (SELECT {n} AS n) UPDATE item SET stock = stock + 1 WHERE id > (SELECT n FROM n)",
    "WITH n AS (SELECT '{a}' AS n) DELETE FROM item WHERE name IN (SELECT n FROM n) RETURNING id",
    "UPDATE item SET version = version + 1",
    "UPDATE nowhere SET stock = 1",
    "CREATE TABLE IF NOT EXISTS spare (id integer)",
    "DROP TABLE IF EXISTS spare",
]
OWN_SQL = {
    "sqlite": [
        "INSERT OR REPLACE INTO item (name) VALUES ('{a}') RETURNING id",
        "INSERT OR FAIL INTO item (name) VALUES ('{a}'), ('{b}')",
        "INSERT OR ROLLBACK INTO item (name) VALUES ('{a}')",
        "UPDATE item SET stock = changes() WHERE name = '{a}'",
    ],
    "postgres": [
        "WITH gone AS (DELETE FROM item WHERE name = '{a}' RETURNING id) SELECT count(*) FROM gone",
        "DO $$ BEGIN UPDATE item SET stock = {n}; COMMIT; END $$",
        "VACUUM",
        "/* a /* nested */ comment */ VACUUM item",
        "SELECT 1; UPDATE item SET stock = {n}",
        "BEGIN; UPDATE item SET stock = {n}; COMMIT",
    ],
}


def outcome(result):
    rows = sorted(map(tuple, result)) if result.returns_rows else None
    return rows, result.rowcount


def step(connection, chance, kind):
    a, b = chance.sample("abcdefghijkl", 2)
    n = chance.randrange(9)
    names = [{"name": a}, {"name": b}]

    def flush(*, is_stale):
        with Session(connection, join_transaction_mode="rollback_only") as session:
            item = session.scalars(select(Item).order_by(Item.name)).first() or Item(name=a)
            if is_stale:
                connection.execute(update(ITEMS).values(version=ITEMS.c.version + 1))
            item.stock = n + 100
            session.add_all([item, Item(name=a + b + str(n)), Item(name=b + str(n))])
            session.flush()
            return item.id, item.version

    def savepoint():
        with connection.begin_nested() as nested:
            connection.execute(insert(ITEMS).values(name=a))
            if n % 2:
                nested.rollback()

    def raw():
        sql = chance.choice(SHARED_SQL + OWN_SQL[kind]).format(a=a, b=b, n=n)
        return sql, outcome(connection.exec_driver_sql(sql))

    steps = [
        lambda: tuple(connection.execute(insert(ITEMS).values(name=a)).inserted_primary_key),
        lambda: outcome(connection.execute(insert(ITEMS), names)),
        lambda: outcome(connection.execute(insert(ITEMS).returning(ITEMS.c.id), names)),
        lambda: outcome(connection.execute(update(ITEMS).values(stock=n).returning(ITEMS.c.name))),
        lambda: outcome(connection.execute(delete(ITEMS).where(ITEMS.c.id % 3 == n % 3))),
        lambda: outcome(connection.execute(text("INSERT INTO item (name) VALUES (:name)"), names)),
        lambda: flush(is_stale=n < 4),
        savepoint,
        connection.commit,
        connection.commit,
        connection.rollback,
        *[raw] * 6,
    ]
    try:
        return chance.choice(steps)()
    except SQLAlchemyError as error:
        if n % 4:
            connection.rollback()
        message = str(getattr(error, "orig", "")).partition("\n")[0]
        # When an executemany of psycopg fails, timing decides whether it raises the cause or another error.
        if connection.dialect.driver == "psycopg" and getattr(error, "ismulti", False):
            return "executemany failed"
        return type(error).__name__, message


def driver_state(connection, kind):
    own = connection.connection.driver_connection
    if kind == "postgres":
        return own.is_in_transaction() if hasattr(own, "fetch") else own.info.transaction_status
    return own.in_transaction, connection.exec_driver_sql("SELECT last_insert_rowid(), changes()").one()


def run(engine, kind, isolation, seed):
    """What each step answers, and what the driver and another connection then see."""
    chance, seen = random.Random(seed), []
    with engine.connect() as connection, engine.connect() as other:
        connection.execution_options(isolation_level=isolation)
        if kind == "sqlite":
            connection.exec_driver_sql("PRAGMA synchronous = OFF")
        for number in range(STEPS):
            with audit_context(actor_id=number // 3):
                answer = step(connection, chance, kind)
            committed = other.execute(select(ITEMS, text("(SELECT count(*) FROM note)")).order_by("id")).all()
            other.rollback()
            seen.append((answer, driver_state(connection, kind), committed))
        connection.rollback()
        if isolation == "AUTOCOMMIT":
            connection.exec_driver_sql("VACUUM")
    return seen


@pytest.mark.filterwarnings("ignore:.*transaction already deassociated", "ignore:Dialect .* rowcount")
async def test_results_errors_and_transactions_are_those_of_a_plain_engine(
    carrying, driver, make_database, news
):
    kind = KINDS[driver]

    def prepare(engine):
        with engine.begin() as connection:
            Base.metadata.create_all(connection)
            for sql in ("CREATE TABLE note (name text)", *HOST_TRIGGERS[kind]):
                connection.exec_driver_sql(sql)

    def both_ways(engine):
        prepare(engine)
        usual = engine.dialect.default_isolation_level
        return [*run(engine, kind, usual, driver), *run(engine, kind, "AUTOCOMMIT", driver + " again")]

    async with opened(make_database(kind, migrated=False), driver, carries=False) as plain:
        expected = await on(plain, both_ways)
    for number, pair in enumerate(zip(await on(carrying, both_ways), expected, strict=True)):
        assert pair[0] == pair[1], f"step {number}"
    actions = Counter(action for action, _, actor in await news() if actor.isdigit())
    assert min(actions["create"], actions["update"], actions["delete"]) > 0
