import pytest
from litestar import Litestar, Request, post
from litestar.di import NamedDependency
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditPlugin,
    AuditQueryFilters,
    AuditRepository,
    AuditStoreError,
    DatabaseAuditLogger,
    Masking,
    PiccoloAuditRepository,
    annotate_entry,
    audit_context,
    sync_tracking,
)
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.apps import logged_in_as, running
from tests.support.databases import engine_for
from tests.support.sqlalchemy_engines import async_engine_for


class Base(DeclarativeBase):
    pass


class Team(Base):
    __tablename__ = "team"
    id: Mapped[int] = mapped_column(primary_key=True)
    motto: Mapped[str]


async def test_a_plugin_that_never_starts_still_names_the_actor(driver, app_database, async_engine):
    log = SQLAlchemyAuditRepository(async_engine, masking=Masking(add=["motto"]))
    with pytest.raises(AuditStoreError, match=r"Table team is missing.*alembic"):
        await sync_tracking([Team], repository=log)
    async with async_engine.begin() as connection:
        await connection.run_sync(Base.metadata.create_all)
    assert len(await sync_tracking([Team], repository=log)) == 1

    # One of the app's own commands makes the app and its engine, but runs no lifespan.
    engine = async_engine_for(app_database, driver)
    AuditPlugin(AuditConfig(repository=SQLAlchemyAuditRepository(engine), track=[Team]))
    with audit_context(actor_id="7"):
        async with AsyncSession(engine) as session:
            session.add(Team(id=1, motto="Onwards"))
            [entry] = await DatabaseAuditLogger(session).query(AuditQueryFilters(action="create"))
    await engine.dispose()
    assert (entry.model_name, entry.actor_id) == ("Team", "7")
    assert "motto" in entry.changes
    assert "Onwards" not in str(entry.changes)


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_a_model_needs_the_repository_of_its_own_orm(app_database):
    for repository in (None, PiccoloAuditRepository(engine_for(app_database.url))):
        with pytest.raises(AuditConfigError, match=r"repository=SQLAlchemyAuditRepository\(engine\)"):
            await sync_tracking([Team], repository=repository)


@pytest.mark.parametrize("driver", ["aiosqlite"])
@pytest.mark.parametrize("exists_at_import", [True, False])
async def test_a_swapped_engine_gets_the_entries_of_its_own_start(driver, make_database, exists_at_import):
    development, *for_tests = (make_database("sqlite") for _ in range(3))
    engines = {"app": async_engine_for(development, driver)} if exists_at_import else {}

    @post("/teams", audit=True)
    async def create_team() -> None:
        async with AsyncSession(engines["app"]) as session, session.begin():
            session.add(Team(motto="Onwards"))

    config = AuditConfig(repository=SQLAlchemyAuditRepository(lambda: engines["app"]), track=[Team])
    app = Litestar([create_team], middleware=[logged_in_as({"id": 7})], plugins=[AuditPlugin(config)])
    for database in for_tests:
        database.outside("CREATE TABLE team (id INTEGER PRIMARY KEY, motto TEXT)")
        engines["app"] = async_engine_for(database, driver)
        async with running(app) as client:
            await client.post("/teams")
        await engines["app"].dispose()
    written = "SELECT model_name, actor_id FROM admin_audit_log WHERE action = 'create'"
    assert [database.outside(written) for database in for_tests] == ["Team|7", "Team|7"]
    assert development.outside("SELECT count(*) FROM admin_audit_log") == "0"


async def test_a_function_that_gives_no_engine_stops_the_start():
    config = AuditConfig(repository=SQLAlchemyAuditRepository(lambda: None), track=[Team])
    with pytest.RaisesGroup(pytest.RaisesExc(TypeError, match="not NoneType"), allow_unwrapped=True):
        async with running(Litestar(plugins=[AuditPlugin(config)])):
            pass


@pytest.mark.parametrize("driver", ["aiosqlite", "asyncpg"])
async def test_a_disabled_plugin_leaves_installed_triggers_their_actor(
    driver, app_database, async_engine, log
):
    async with async_engine.begin() as connection:
        await connection.run_sync(Base.metadata.create_all)
    await sync_tracking([Team], repository=log)
    engine = async_engine_for(app_database, driver)

    @post("/teams")
    async def create_team() -> None:
        async with AsyncSession(engine) as session, session.begin():
            session.add(Team(motto="Onwards"))

    config = AuditConfig(repository=SQLAlchemyAuditRepository(engine), track=[Team], enabled=False)
    app = Litestar([create_team], middleware=[logged_in_as({"id": 7})], plugins=[AuditPlugin(config)])
    async with running(app) as client:
        await client.post("/teams")
    await engine.dispose()
    assert [entry.actor_id for entry in await log.query(AuditQueryFilters(action="create"))] == ["7"]


async def test_a_disabled_plugin_opens_no_connection(tmp_path):
    @post("/teams", audit=True)
    async def create_team(request: Request, audit_logger: NamedDependency[AuditRepository]) -> None:
        annotate_entry(request, record_id=1)
        await audit_logger.log(AuditEntry("team.founded"))

    repository = SQLAlchemyAuditRepository(create_async_engine(f"sqlite+aiosqlite:///{tmp_path}/log.sqlite"))
    config = AuditConfig(
        repository=repository, track=[Team], guards=[], fail_closed=True, spool_dir=tmp_path, enabled=False
    )
    async with running(Litestar([create_team], plugins=[AuditPlugin(config)])) as client:
        assert (await client.post("/teams")).status_code == 201
        assert (await client.get("/admin/audit")).status_code == 404
    assert list(tmp_path.iterdir()) == []
