import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import delete, insert, select, text, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.orm import Session

from litestar_audit import audit_context
from tests.support.carrying import Item, on


def add(connection, name, actor=None):
    with audit_context(actor_id=actor):
        connection.execute(insert(Item).values(name=name))


async def test_every_way_to_write_carries_its_own_actor(carrying, news):
    def flush(session):
        session.add_all([Item(name="a"), Item(name="b")])
        session.flush()

    ways = {
        "flush": flush,
        "executemany": lambda s: s.execute(insert(Item), [{"name": "c"}, {"name": "d"}]),
        "returning": lambda s: s.scalars(insert(Item).returning(Item), [{"name": "e"}, {"name": "f"}]).all(),
        "bulk": lambda s: s.execute(update(Item).where(Item.name == "a").values(name="g")),
        "core": lambda s: s.connection().execute(delete(Item.__table__).where(Item.name == "b")),
        "text": lambda s: s.execute(text("/* note */ delete from item where name = :n"), {"n": "c"}),
        "with": lambda s: s.execute(
            text("WITH n AS (SELECT 'd') DELETE FROM item WHERE name IN (SELECT * FROM n)")
        ),
        "driver": lambda s: s.connection().exec_driver_sql(
            "DELETE FROM item WHERE name LIKE 'e%'", execution_options={"no_parameters": True}
        ),
    }

    def work(engine):
        with Session(engine) as session:
            for actor, write in ways.items():
                with audit_context(actor_id=actor):
                    write(session)
            session.execute(text("DELETE FROM item WHERE name = 'f'"))
            session.commit()

    expected = [
        *[("create", name, "flush") for name in "ab"],
        *[("create", name, "executemany") for name in "cd"],
        *[("create", name, "returning") for name in "ef"],
        ("update", "g", "bulk"),
        ("delete", "b", "core"),
        ("delete", "c", "text"),
        ("delete", "d", "with"),
        ("delete", "e", "driver"),
        ("delete", "f", None),
    ]
    await on(carrying, work)
    assert await news() == expected

    await on(carrying, clear)
    await news()
    await on(carrying.execution_options(isolation_level="AUTOCOMMIT"), work)
    assert await news() == expected


def clear(engine):
    with engine.begin() as connection:
        connection.execute(delete(Item))


async def test_the_actor_survives_savepoints_and_failures_and_is_not_left_behind(carrying, news):
    def bare(connection, name):
        cursor = connection.connection.cursor()
        cursor.execute(f"INSERT INTO item (name) VALUES ('{name}')")
        cursor.close()
        connection.connection.commit()

    def work(engine):
        with engine.connect() as connection:
            add(connection, "a", "ann")
            savepoint = connection.begin_nested()
            add(connection, "undone", "bob")
            savepoint.rollback()
            add(connection, "b", "bob")
            with pytest.raises(IntegrityError), connection.begin_nested():
                add(connection, "a", "cat")
            add(connection, "c", "cat")
            connection.exec_driver_sql("SAVEPOINT by_hand")
            add(connection, "undone", "dan")
            connection.exec_driver_sql("ROLLBACK TO by_hand")
            add(connection, "d", "dan")
            connection.commit()
            with audit_context(actor_id="eve"):
                for name in "ef":
                    connection.execute(insert(Item).values(name=name))
                    connection.connection.commit()
                    connection.execute(select(Item))
            bare(connection, "g")
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            with pytest.raises(IntegrityError):
                add(connection, "a", "fay")
            bare(connection, "h")
            add(connection, "i", "gus")
            bare(connection, "j")

    await on(carrying, work)
    actors = ["ann", "bob", "cat", "dan", "eve", "eve", "outside", "outside", "gus", "outside"]
    assert await news() == [("create", *pair) for pair in zip("abcdefghij", actors, strict=True)]


async def test_concurrent_writers_keep_their_actors(carrying, news):
    def work(engine, name):
        with engine.begin() as connection:
            add(connection, name, name)

    names = [f"writer {number}" for number in range(12)]
    if isinstance(carrying, AsyncEngine):
        await asyncio.gather(*(on(carrying, lambda engine, n=name: work(engine, n)) for name in names[:6]))
        async with carrying.begin() as shared:
            await asyncio.gather(*(shared.run_sync(add, name, name) for name in names[6:]))
    else:
        with ThreadPoolExecutor(3) as threads:
            list(threads.map(lambda name: work(carrying, name), names))
    assert sorted(await news()) == sorted(("create", name, name) for name in names)
