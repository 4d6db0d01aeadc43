import pytest
from sqlalchemy import text
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import Session

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditConflictError,
    AuditEntry,
    AuditPlugin,
    AuditQueryFilters,
    DatabaseAuditLogger,
    PiccoloAuditRepository,
)


async def actions(repository):
    return [entry.action for entry in await repository.query()]


async def test_entries_share_the_fate_of_the_sessions_transaction(async_engine, log):
    async with AsyncSession(async_engine) as session:
        logger = DatabaseAuditLogger(session)
        await logger.log(AuditEntry("undone", metadata={"price": 1.5, "password": "hunter2"}))
        [entry] = await logger.query(AuditQueryFilters(action="undone"))
        assert entry.metadata["price"] == 1.5
        assert "hunter2" not in str(entry.metadata)
        assert (await logger.count(), await log.count()) == (1, 0)
        await session.rollback()

        await logger.log(kept := AuditEntry("kept"))
        await logger.log(kept)
        with pytest.raises(AuditConflictError):
            await logger.log(AuditEntry("another", id=kept.id))
        savepoint = await session.begin_nested()
        await logger.log(AuditEntry("undone"))
        await savepoint.rollback()
        assert await session.scalar(text("SELECT count(*) FROM admin_audit_log")) == 1
        await session.commit()
    assert await actions(log) == ["kept"]

    async with AsyncSession(async_engine.execution_options(isolation_level="AUTOCOMMIT")) as session:
        await DatabaseAuditLogger(session).log(AuditEntry("at.once"))
        assert await actions(DatabaseAuditLogger(session)) == await actions(log) == ["at.once", "kept"]

    async with async_engine.connect() as connection:
        await connection.begin()
        async with AsyncSession(connection) as session:
            await DatabaseAuditLogger(session).log(AuditEntry("undone"))
            await session.commit()
        await connection.rollback()
    assert await log.seal() == 2
    assert (await log.verify()).ok


@pytest.mark.parametrize("driver", ["aiosqlite"])
async def test_a_subclass_takes_a_session_and_misuse_names_the_remedy(async_engine):
    class Ours(DatabaseAuditLogger):
        def __init__(self, session):
            super().__init__(session, query_timeout=5)

    async with AsyncSession(async_engine) as session:
        logger = Ours(session)
        assert isinstance(logger, PiccoloAuditRepository)
        await logger.log(AuditEntry("note"))
        assert await actions(logger) == ["note"]
        with pytest.raises(AuditConfigError, match="transaction"):
            await logger.seal()
        with pytest.raises(AuditConfigError, match=r"SQLAlchemyAuditRepository\(engine\)"):
            AuditPlugin(AuditConfig(repository=logger))
    with pytest.raises(AuditConfigError, match="bind=engine"):
        DatabaseAuditLogger(AsyncSession())
    for wrong in (Session(), async_engine):
        with pytest.raises(TypeError, match="pass an AsyncSession"):
            DatabaseAuditLogger(wrong)
