"""An app with a schema for each tenant changes the search path inside its transactions."""

import pytest

from litestar_audit import AuditConflictError, AuditEntry, PiccoloAuditRepository
from litestar_audit.engines import AuditedPostgresEngine

pytestmark = pytest.mark.only("postgres")


async def search_path(engine):
    [row] = await engine.run_ddl("SHOW search_path")
    return row["search_path"]


def repository_in(database, schema):
    config = {"dsn": database.url, "server_settings": {"search_path": schema}}
    return PiccoloAuditRepository(AuditedPostgresEngine(config=config, extensions=()))


@pytest.mark.parametrize("path", ["tenant", '"Odd, Name", tenant', "''"])
async def test_the_log_is_written_and_read_and_the_callers_path_stays(store, engine, path):
    async with engine.transaction():
        await engine.run_ddl(f"SET LOCAL search_path = {path}")
        before = await search_path(engine)
        await store.log(entry := AuditEntry("login"))
        assert await search_path(engine) == before
        with pytest.raises(AuditConflictError):
            await store.log(AuditEntry("logout", id=entry.id))
        assert (await store.query(), await store.count(), await search_path(engine)) == ([entry], 1, before)
    assert await store.query() == [entry]


async def test_the_entry_goes_to_the_schema_of_the_engines_own_path_or_to_the_tenants_own_log(
    store, database
):
    database.outside("CREATE SCHEMA app; CREATE SCHEMA tenant")
    app, tenant = repository_in(database, "app"), repository_in(database, "tenant")
    await app.migrate()

    async def log_as_tenant():
        async with app.engine.transaction():
            await app.engine.run_ddl("SET LOCAL search_path = tenant")
            await app.log(entry := AuditEntry("login"))
        return entry

    shared = await log_as_tenant()
    await tenant.migrate()
    own = await log_as_tenant()
    assert (await app.query(), await tenant.query(), await store.query()) == ([shared], [own], [])
