import pytest
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditPlugin,
    AuditQueryFilters,
    AuditStoreError,
    DatabaseAuditLogger,
    Masking,
    PiccoloAuditRepository,
    audit_context,
    sync_tracking,
)
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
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
