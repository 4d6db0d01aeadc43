import asyncio

import pytest
from sqlalchemy import select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import create_async_engine

from litestar_audit import audit_context
from litestar_audit.sqlalchemy import carry_actor
from tests.support.carrying import Item, add, on
from tests.support.pooler import pgbouncer

ROUTINES = """
    CREATE FUNCTION make(n text) RETURNS void LANGUAGE sql AS $$ INSERT INTO item (name) VALUES (n) $$;
    CREATE PROCEDURE make_two(n text) LANGUAGE plpgsql
        AS $$ BEGIN PERFORM make(n || 1); COMMIT; PERFORM make(n || 2); END $$;
    CREATE VIEW hidden AS SELECT make('by a view')::text"""


@pytest.mark.parametrize("driver", ["asyncpg", "psycopg", "psycopg2"])
async def test_functions_procedures_and_scripts_carry_the_actor(carrying, app_database, driver, news):
    app_database.outside(ROUTINES)
    writes = [
        "SELECT make('function')",
        "WITH made AS (INSERT INTO item (name) VALUES ('with') RETURNING id) SELECT * FROM made",
        "CALL make_two('procedure ')",
        "SELECT make('script')" if driver == "asyncpg" else "SET LOCAL work_mem = 999; SELECT make('script')",
    ]

    def work(engine):
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            with audit_context(actor_id="ann"):
                for sql in writes:
                    connection.execute(text(sql))
                with pytest.raises(DBAPIError, match="duplicate key"):
                    connection.execute(text("CALL make_two('procedure ')"))
            connection.execute(text("SELECT * FROM hidden"))
            with pytest.raises(DBAPIError) as lost:
                connection.execute(text("SELECT pg_terminate_backend(pg_backend_pid())"))
            assert lost.value.connection_invalidated

    await on(carrying, work)
    names = ["function", "with", "procedure 1", "procedure 2", "script"]
    assert await news() == [*(("create", name, "ann") for name in names), ("create", "by a view", "outside")]


@pytest.mark.parametrize("driver", ["psycopg"])
async def test_the_actor_is_sent_only_before_a_write_and_only_when_it_is_new(carrying, tmp_path):
    with carrying.connect() as connection, (tmp_path / "trace").open("w") as trace:
        wire = connection.connection.driver_connection.pgconn
        wire.trace(trace.fileno())
        with audit_context(actor_id="reader"):
            connection.execute(select(Item))
        with audit_context(actor_id="writer"):
            for name in "abc":
                add(connection, name)
                connection.execute(select(Item))
        wire.untrace()
    sent = (tmp_path / "trace").read_text()
    assert (sent.count("SELECT set_config("), sent.count("reader")) == (1, 0)


@pytest.mark.parametrize("driver", ["psycopg_async"])
async def test_clients_that_share_the_servers_connections_keep_their_actors(carrying, app_database, news):
    async def write(engine, name):
        async with engine.begin() as connection:
            await connection.run_sync(add, name, name if engine is not plain else None)

    with pgbouncer(app_database) as url:
        url = url.replace("postgresql:", "postgresql+psycopg:")
        ours, plain = (create_async_engine(url, connect_args={"prepare_threshold": None}) for _ in range(2))
        carry_actor(ours)
        engines = {"t": ours, "a": ours.execution_options(isolation_level="AUTOCOMMIT"), "plain": plain}
        names = {f"{way} {number}": way for number in range(6) for way in engines}
        await asyncio.gather(*(write(engines[way], name) for name, way in names.items()))
        await asyncio.gather(ours.dispose(), plain.dispose())
    expected = [("create", name, "outside" if way == "plain" else name) for name, way in names.items()]
    assert sorted(await news()) == sorted(expected)
