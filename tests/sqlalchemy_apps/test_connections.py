import asyncio
import sqlite3
from uuid import uuid4

import aiosqlite
import asyncpg
import psycopg
import pytest
from litestar import Litestar, post
from sqlalchemy import AsyncAdaptedQueuePool, NullPool, event, make_url, text
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine

from litestar_audit import AuditConfig, AuditEntry, AuditPlugin, AuditStoreError, DatabaseAuditLogger
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.apps import eventually, running
from tests.support.pooler import pgbouncer
from tests.support.relay import relayed
from tests.support.sqlalchemy_engines import async_engine_for, url_for

on_postgres = pytest.mark.parametrize("driver", ["asyncpg", "psycopg"])


async def use(log, entries=1):
    """Writes, seals and reads, and returns the size of the verified log."""
    await asyncio.gather(*(log.log(AuditEntry("note", metadata={"n": 1.0})) for _ in range(entries)))
    await log.seal()
    assert (await log.query())[0].metadata == {"n": 1.0}
    await log.summary()
    report = await log.verify()
    assert report.ok
    return report.size


async def test_it_connects_through_the_engines_listeners_and_needs_none_of_its_pool(driver, app_database):
    pool = {"poolclass": AsyncAdaptedQueuePool, "pool_size": 1, "max_overflow": 0}
    engine = async_engine_for(app_database, driver, **pool, json_deserializer=len)
    log, seen = SQLAlchemyAuditRepository(engine), []
    async with engine.connect():
        for name in ("do_connect", "connect"):
            event.listen(engine.sync_engine, name, lambda *_, name=name: seen.append(name))
        assert await use(log) == 1
        assert await asyncio.to_thread(asyncio.run, use(log)) == 2
    assert seen[:2] == ["do_connect", "connect"]
    await engine.dispose()
    assert await use(log) == 3


async def test_it_connects_through_a_creator(driver, app_database):
    connect = {
        "asyncpg": asyncpg.connect,
        "psycopg": psycopg.AsyncConnection.connect,
        "aiosqlite": aiosqlite.connect,
    }[driver]
    url = f"{url_for(app_database, driver).drivername}://"
    engine = create_async_engine(url, async_creator=lambda: connect(app_database.url))
    assert await use(SQLAlchemyAuditRepository(engine)) == 1


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_sqlites_converters_change_nothing(driver, app_database):
    arguments = {"detect_types": sqlite3.PARSE_DECLTYPES | sqlite3.PARSE_COLNAMES}
    engine = async_engine_for(app_database, driver, connect_args=arguments)
    assert await use(SQLAlchemyAuditRepository(engine)) == 1


@on_postgres
async def test_a_listeners_settings_hold_and_dead_or_slow_connections_are_replaced(
    async_engine, app_database
):
    @event.listens_for(async_engine.sync_engine, "connect")
    def name_it(connection, record):
        connection.cursor().execute("SET application_name = 'shop'")

    log = SQLAlchemyAuditRepository(async_engine)
    await use(log)
    ours = "FROM pg_stat_activity WHERE application_name = 'shop' AND datname = current_database()"
    assert "t" in app_database.outside(f"SELECT pg_terminate_backend(pid, 5000) {ours}")
    assert await use(log) == 2
    async with async_engine.begin() as connection:
        await connection.execute(text("LOCK admin_audit_log"))
        with pytest.raises(AuditStoreError, match="raise query_timeout"):
            await SQLAlchemyAuditRepository(async_engine, query_timeout=0.05).count()
    assert await log.count() == 2


@on_postgres
async def test_entries_wait_in_the_spool_while_the_server_refuses_or_is_silent(
    driver, app_database, tmp_path
):
    @post("/note", audit_action="note")
    async def note() -> None: ...

    async with relayed(app_database) as relay:
        url = make_url(relay.engine.config["dsn"]).set(drivername=f"postgresql+{driver}")
        engine = create_async_engine(url)
        log = SQLAlchemyAuditRepository(engine)
        plugin = AuditPlugin(AuditConfig(repository=log, spool_dir=tmp_path / "spool", seal_interval=None))
        async with running(Litestar([note], plugins=[plugin], logging_config=None)) as client:
            relay.hang()
            with pytest.raises(AuditStoreError, match="raise query_timeout"):
                await SQLAlchemyAuditRepository(engine, query_timeout=0.05).count()
            relay.refuse()
            with pytest.raises(AuditStoreError, match="PostgreSQL failed") as refusal:
                await log.count()
            assert isinstance(refusal.value.__cause__, OSError | asyncpg.ConnectionDoesNotExistError)
            assert (await client.post("/note")).status_code == 201
            assert plugin.wiring.recorder.health().backlog == 1
            relay.heal()
            await eventually(log.count)


@on_postgres
async def test_sqlalchemys_own_settings_for_pgbouncer_suffice(driver, app_database):
    arguments = {
        "asyncpg": {"prepared_statement_name_func": lambda: f"s{uuid4().hex}"},
        "psycopg": {"prepare_threshold": None},
    }[driver]
    with pgbouncer(app_database) as pooled:
        url = make_url(pooled).set(drivername=f"postgresql+{driver}")
        engine = create_async_engine(url, poolclass=NullPool, connect_args=arguments)
        log = SQLAlchemyAuditRepository(engine)

        async def work():
            for _ in range(3):
                async with AsyncSession(engine) as session, session.begin():
                    await DatabaseAuditLogger(session).log(AuditEntry("joined"))
                await log.count()

        await asyncio.gather(*(work() for _ in range(4)))
        assert await use(log, entries=10) == 22
        await log.close()
