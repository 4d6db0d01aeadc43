import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import create_engine, delete, event, insert, select, text, update
from sqlalchemy.exc import IntegrityError
from sqlalchemy.ext.asyncio import AsyncEngine, async_sessionmaker
from sqlalchemy.orm import Session

from litestar_audit import AuditConfigError, Masking, audit_context, pause_tracking
from litestar_audit.sqlalchemy import carry_actor
from tests.support.carrying import ASYNC, Item, add, on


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


@pytest.mark.parametrize("driver", ASYNC)
async def test_a_streamed_write_has_its_actor_and_a_cancelled_one_leaves_none_behind(carrying, news):
    async with carrying.begin() as connection:
        statement = insert(Item).values(name="streamed").returning(Item.name)
        with audit_context(actor_id="ann"):
            # psycopg can stream only a SELECT.
            if carrying.driver == "psycopg":
                await connection.execute(statement)
            else:
                assert await (await connection.stream(statement)).all() == [("streamed",)]
    assert await news() == [("create", "streamed", "ann")]

    async def write(engine, name):
        async with engine.begin() as connection:
            started.set()
            await connection.run_sync(add, name, name)

    for number in range(8):
        started = asyncio.Event()
        engine = carrying.execution_options(isolation_level="AUTOCOMMIT") if number % 2 else carrying
        task = asyncio.create_task(write(engine, f"cancelled {number}"))
        await started.wait()
        for _ in range(number * 2):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled() or task.result() is None
        async with carrying.begin() as connection:
            await connection.run_sync(add, f"next {number}")
    entries = await news()
    assert [actor for _, name, actor in entries if name.startswith("next")] == [None] * 8
    assert all(actor == name for _, name, actor in entries if name.startswith("cancelled"))


@pytest.mark.parametrize("driver", ["asyncpg", "aiosqlite"])
async def test_a_pause_covers_the_flush_that_ends_a_session_and_no_other_task(carrying, news):
    sessions = async_sessionmaker(carrying)

    async def save(name):
        async with sessions.begin() as session:
            session.add(Item(name=name))

    with audit_context(actor_id="ann"):
        with pause_tracking(reason="seed data"):
            await save("paused")
            await asyncio.create_task(save("in another task"))
        async with sessions.begin() as session:
            with pause_tracking(reason="seed data"):
                session.add(Item(name="flushed later"))
    assert await news() == [
        ("audit.tracking_paused", None, "ann"),
        ("create", "in another task", "ann"),
        ("create", "flushed later", "ann"),
    ]


@pytest.mark.parametrize("driver", ["pysqlite"])
async def test_calling_again_keeps_the_masking_and_the_hosts_listeners_still_run(carrying, news):
    carry_actor(carrying, masking=Masking(add=["ticket"]))
    carry_actor(carrying.execution_options(logging_token="other"))
    seen = []
    event.listen(carrying, "do_execute", lambda cursor, sql, *_: seen.append(sql.split()[0]))
    with carrying.begin() as connection, audit_context(ticket="T-1"):
        add(connection, "a", "ann")
        metadata = connection.scalar(text("SELECT metadata FROM admin_audit_log WHERE action = 'create'"))
    assert (metadata, seen) == ('{"ticket":"***"}', ["INSERT", "SELECT"])
    assert await news() == [("create", "a", "ann")]


def test_what_is_no_engine_of_a_known_driver_is_refused():
    with pytest.raises(TypeError, match="was given a Session"):
        carry_actor(Session())
    engine = create_engine("sqlite://")
    engine.dialect.driver = "other"
    with pytest.raises(AuditConfigError, match=r"sqlite\+other cannot tell .* sqlite\+aiosqlite"):
        carry_actor(engine)
