import pytest
from sqlalchemy import event, text
from sqlalchemy.dialects.sqlite import insert
from sqlalchemy.exc import IntegrityError

from litestar_audit import audit_context
from tests.support.carrying import SQLITE, Base, Item, add, on, opened

pytestmark = pytest.mark.parametrize("driver", SQLITE)


async def test_replace_and_upserts_are_recorded_and_a_column_can_be_dropped(carrying, news):
    def work(engine):
        with engine.begin() as connection, audit_context(actor_id="ann"):
            add(connection, "a")
            connection.execute(insert(Item).prefix_with("OR REPLACE").values(id=7, name="a"))
            assert connection.scalar(text("PRAGMA recursive_triggers")) == 0
            connection.execute(insert(Item).values(name="a").on_conflict_do_update(set_={"name": "b"}))
            connection.execute(text("ALTER TABLE item DROP COLUMN stock"))
            connection.execute(text("DELETE FROM item"))

    await on(carrying, work)
    writes = [("create", "a"), ("delete", "a"), ("create", "a"), ("update", "b"), ("delete", "b")]
    assert await news() == [(*write, "ann") for write in writes]


async def test_a_host_that_begins_its_own_transactions_and_has_foreign_keys_on(carrying, news):
    def work(engine):
        @event.listens_for(engine, "connect")
        def connect(connection, _):
            connection.isolation_level = None
            connection.cursor().execute("PRAGMA foreign_keys = ON")

        engine.dispose()
        with engine.connect() as connection:
            add(connection, "a", "ann")
            connection.execute(text("CREATE TABLE part (item REFERENCES item DEFERRABLE INITIALLY DEFERRED)"))
            for returning in ("", " RETURNING item"):
                with pytest.raises(IntegrityError, match="FOREIGN KEY"):
                    connection.execute(text(f"INSERT INTO part VALUES (9){returning}")).all()
            unread = connection.execute(text("UPDATE item SET name = 'b' RETURNING name"))
            assert unread.all() == [("b",)]
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
        with engine.connect() as connection:
            with connection.begin_nested():
                add(connection, "undone", "bob")
            connection.rollback()
            add(connection, "c", "bob")
            connection.commit()

    await on(carrying, work)
    assert await news() == [("create", "a", "ann"), ("update", "b", None), ("create", "c", "bob")]


async def test_a_database_without_the_log_is_written_as_usual(make_database, driver):
    def work(engine):
        Base.metadata.create_all(engine)
        with engine.connect() as connection:
            add(connection, "undone", "ann")
            connection.rollback()
            add(connection, "kept", "ann")
            connection.commit()

    database = make_database("sqlite", migrated=False)
    async with opened(database, driver) as engine:
        await on(engine, work)
    assert database.outside("SELECT name FROM item") == "kept"


@pytest.mark.parametrize("isolation", ["SERIALIZABLE", "AUTOCOMMIT"])
async def test_a_query_that_is_still_being_read_survives_the_writes_beside_it(carrying, isolation):
    # The second half opens its table only when the first has been read.
    query = text("SELECT name FROM item UNION ALL SELECT name FROM item")

    def work(engine):
        with engine.begin() as connection:
            for name in "abcdefgh":
                add(connection, name)
        engine.dispose()
        read = []
        with engine.connect().execution_options(isolation_level=isolation) as connection:
            for name in connection.scalars(query, execution_options={"yield_per": 1}):
                read.append(name)
                connection.execute(text("UPDATE item SET stock = stock + 1"))
                connection.execute(text("UPDATE item SET stock = 0 RETURNING id")).all()
                if isolation != "AUTOCOMMIT":
                    connection.begin_nested().rollback()
        return "".join(read)

    assert await on(carrying, work) == "abcdefgh" * 2
