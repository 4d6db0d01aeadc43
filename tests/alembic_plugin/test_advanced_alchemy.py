import asyncio
from pathlib import Path

from advanced_alchemy.alembic.commands import AlembicCommands
from advanced_alchemy.base import metadata_registry
from advanced_alchemy.config import AlembicAsyncConfig, SQLAlchemyAsyncConfig
from piccolo.columns import Varchar
from piccolo.table import Table as PiccoloTable
from sqlalchemy import Column, Integer, MetaData, String, Table

from litestar_audit import AuditQueryFilters, PiccoloAuditRepository, sync_tracking
from tests.support.databases import engine_for
from tests.support.sqlalchemy_engines import async_engine_for


async def test_its_async_template_migrates_a_tracked_table_beside_the_log(
    kind, make_database, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    database = make_database(kind, migrated=False)
    store = PiccoloAuditRepository(engine := engine_for(database.url))
    await store.migrate()
    config = SQLAlchemyAsyncConfig(
        engine_instance=async_engine_for(database, "aiosqlite" if kind == "sqlite" else "asyncpg"),
        alembic_config=AlembicAsyncConfig(script_location="migrations"),
        bind_key="teams",
    )
    commands = AlembicCommands(config)
    commands.init("migrations")

    def migrate_to(*names):
        metadata_registry.set("teams", metadata := MetaData())
        Table("team", metadata, Column("id", Integer, primary_key=True), *(Column(n, String) for n in names))
        script = commands.revision("Change the teams", autogenerate=True)
        commands.upgrade()
        commands.check()
        return Path(script.path).read_text()

    class Team(PiccoloTable, db=engine):
        name = Varchar()

    first = await asyncio.to_thread(migrate_to, "name", "motto")
    await sync_tracking([Team])
    second = await asyncio.to_thread(migrate_to, "name")
    assert "drop_column('motto')" in second
    assert [word for word in ("admin_audit", "'migration'") if word in first + second] == []
    await sync_tracking([Team])
    database.outside("INSERT INTO team VALUES (1, 'Otters')")
    (entry,) = await store.query(AuditQueryFilters(action="create"))
    assert entry.changes["name"]["new"] == "Otters"
