import sqlite3
from contextlib import asynccontextmanager, suppress

import aiosqlite
import asyncpg
import psycopg
import pytest
from litestar import Litestar, post

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditPlugin,
    AuditQueryFilters,
    Masking,
    audit_context,
    audit_transaction,
    sync_tracking,
    tenant_context,
)
from tests.support.apps import logged_in_as, running

CONNECT = {
    "asyncpg": asyncpg.connect,
    "psycopg": psycopg.AsyncConnection.connect,
    "aiosqlite": aiosqlite.connect,
}


@pytest.fixture(params=CONNECT)
def driver(request):
    return request.param


@pytest.fixture
async def database(driver, make_database):
    database = make_database("sqlite" if driver == "aiosqlite" else "postgres")
    database.outside("CREATE TABLE invoice (id INTEGER PRIMARY KEY)")
    return database


@pytest.fixture
async def connection(driver, database, engine):
    await sync_tracking(["invoice"])
    connection = await CONNECT[driver](database.url)
    yield connection
    await connection.close()


@asynccontextmanager
async def transaction_on(connection):
    if isinstance(connection, aiosqlite.Connection):
        await connection.execute("BEGIN")
        yield
        await connection.commit()
    else:
        async with connection.transaction():
            yield


async def created(store):
    return (await store.query(AuditQueryFilters(action="create")))[::-1]


async def test_a_request_gets_one_entry_with_its_actor_and_its_diff(connection, store):
    @post("/invoices", audit_model="invoice")
    async def create() -> dict[str, int]:
        with tenant_context("acme"), audit_context(reason="it's 100% \\ $1", iban="XX00"):
            async with audit_transaction(connection, masking=Masking(add=["iban"])):
                await connection.execute("INSERT INTO invoice VALUES (1)")
        return {"id": 1}

    plugin = AuditPlugin(AuditConfig(track=["invoice"]))
    async with running(Litestar([create], middleware=[logged_in_as({"id": 7})], plugins=[plugin])) as client:
        assert (await client.post("/invoices")).status_code == 201
    [entry] = await created(store)
    assert (entry.actor_id, entry.tenant_id, entry.changes["id"]["new"]) == ("7", "acme", 1)
    assert (entry.metadata["reason"], entry.metadata["iban"]) == ("it's 100% \\ $1", "***")


async def test_the_actor_ends_with_a_block_inside_a_transaction(connection, store):
    async with transaction_on(connection):
        for number in (1, 2):
            with audit_context(actor_id="ann"), suppress(LookupError):
                async with audit_transaction(connection):
                    await connection.execute(f"INSERT INTO invoice VALUES ({number})")
                    if number == 2:
                        raise LookupError
        await connection.execute("INSERT INTO invoice VALUES (3)")
    assert [(entry.record_id, entry.actor_id) for entry in await created(store)] == [
        ("1", "ann"),
        ("3", None),
    ]


@pytest.mark.parametrize("driver", ["psycopg"])
async def test_nested_blocks_on_a_synchronous_connection_keep_their_actors(connection, database, store):
    with psycopg.connect(database.url) as plain, audit_context(actor_id="ann"), audit_transaction(plain):
        with audit_context(actor_id="bob"), audit_transaction(plain):
            plain.execute("INSERT INTO invoice VALUES (1)")
        plain.execute("INSERT INTO invoice VALUES (2)")
    assert [entry.actor_id for entry in await created(store)] == ["bob", "ann"]


@pytest.mark.parametrize("driver", ["asyncpg"])
async def test_a_pool_is_refused_but_not_its_connection(connection, database, store):
    async with asyncpg.create_pool(database.url, min_size=1) as pool:
        with pytest.raises(TypeError, match=r"one connection.*Pool"):
            audit_transaction(pool)
        with audit_context(actor_id="ann"):
            async with pool.acquire() as pooled, audit_transaction(pooled):
                await pooled.execute("INSERT INTO invoice VALUES (1)")
    assert [entry.actor_id for entry in await created(store)] == ["ann"]


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_sqlite_never_commits_the_actor_for_other_clients(connection, database):
    with audit_context(actor_id="ann"), pytest.raises(sqlite3.OperationalError, match="cannot commit"):
        async with audit_transaction(connection):
            await connection.commit()
    assert not connection.in_transaction
    assert database.outside("SELECT count(*) FROM admin_audit_context") == "0"


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_a_sqlite_connection_holds_one_actor_at_a_time(connection):
    async with audit_transaction(connection):
        with pytest.raises(AuditConfigError, match="Give each task its own"):
            async with audit_transaction(connection):
                pass
