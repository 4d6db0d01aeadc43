import asyncio
from datetime import UTC, datetime
from pathlib import Path

from advanced_alchemy.alembic.commands import AlembicCommands
from advanced_alchemy.base import metadata_registry
from advanced_alchemy.config import AlembicAsyncConfig, SQLAlchemyAsyncConfig
from litestar import Litestar
from sqlalchemy import Column, Integer, MetaData, String, Table

from litestar_audit import AuditConfig, AuditPlugin, state_at
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.sqlalchemy_engines import async_engine_for


async def test_its_async_template_migrates_a_tracked_table_on_the_apps_own_engine(
    kind, make_database, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    database = make_database(kind, migrated=False)
    engine = async_engine_for(database, "aiosqlite" if kind == "sqlite" else "asyncpg")
    repository = SQLAlchemyAuditRepository(engine)
    await repository.migrate()
    alembic_config = AlembicAsyncConfig(script_location="migrations")
    commands = AlembicCommands(
        SQLAlchemyAsyncConfig(engine_instance=engine, alembic_config=alembic_config, bind_key="teams")
    )
    commands.init("migrations")

    def migrate_to(*names):
        metadata_registry.set("teams", metadata := MetaData())
        columns = (Column(name, String) for name in names)
        table = Table("team", metadata, Column("id", Integer, primary_key=True), *columns)
        script = commands.revision("Change the teams", autogenerate=True)
        commands.upgrade()
        commands.check()
        revision = Path(script.path).read_text()
        assert [word for word in ("admin_audit", "'migration'") if word in revision] == []
        return table

    async def start_app(table):
        app = Litestar(
            plugins=[AuditPlugin(AuditConfig(repository=repository, track=[table]))], logging_config=None
        )
        async with app.lifespan():
            await engine.dispose()

    async def known(at=None):
        return (await state_at(repository, "team", 1, at)).values

    await start_app(await asyncio.to_thread(migrate_to, "name", "motto"))
    database.outside("INSERT INTO team VALUES (1, 'Otters', 'Swim')")
    await start_app(await asyncio.to_thread(migrate_to, "name", "motto", "city"))
    table = await asyncio.to_thread(migrate_to, "name", "city")
    database.outside("UPDATE team SET name = 'Beavers'")
    before_the_start = datetime.now(UTC)
    await start_app(table)
    # On SQLite, dropping the column has rebuilt the table without its triggers.
    expected = None if kind == "sqlite" else "Beavers"
    assert [(await known(at)).get("name") for at in (before_the_start, None)] == [expected, "Beavers"]
    database.outside("UPDATE team SET name = 'Seals'")
    assert (await known())["name"] == "Seals"
