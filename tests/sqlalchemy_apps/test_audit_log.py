from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from sqlalchemy import delete, func, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.ext.asyncio import AsyncSession

from litestar_audit import AuditEntry, PiccoloAuditRepository
from litestar_audit.core.columns import COLUMNS
from litestar_audit.sqlalchemy import AuditLog
from tests.support.databases import engine_for

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
TICK = timedelta(microseconds=1)
CHANGES = {"name": {"old": None, "new": "Zoë"}}


def test_the_model_has_every_column_of_the_log_and_a_metadata_of_its_own():
    assert [column.name for column in AuditLog.__table__.columns] == [*COLUMNS]
    assert [*AuditLog.__table__.metadata.tables] == ["admin_audit_log"]


async def test_selecting_gives_python_values_and_compares_times_exactly(app_database, async_engine):
    repository = PiccoloAuditRepository(engine_for(app_database.url))
    entry = AuditEntry("update", timestamp=NOON, model_name="User", changes=CHANGES, metadata={"n": 1})
    await repository.log(entry)
    for moment in (NOON - TICK, NOON + TICK):
        await repository.log(AuditEntry("login", timestamp=moment))

    async with AsyncSession(async_engine) as session:

        async def count(condition):
            return await session.scalar(select(func.count()).select_from(AuditLog).where(condition))

        row = await session.scalar(select(AuditLog).where(AuditLog.timestamp == NOON))
        assert (row.id, row.changes, row.metadata_, row.outcome) == (entry.id, CHANGES, {"n": 1}, "success")
        assert (row.timestamp, row.timestamp.tzinfo) == (NOON, UTC)
        assert await session.scalar(select(func.max(AuditLog.timestamp))) == NOON + TICK
        for noon in (NOON, NOON.astimezone(timezone(timedelta(hours=-7))), NOON.replace(tzinfo=None)):
            assert (await count(AuditLog.timestamp < noon), await count(AuditLog.timestamp >= noon)) == (1, 2)
        assert await count(AuditLog.timestamp.between(date(2026, 3, 5), date(2026, 3, 6))) == 3
        assert await count(AuditLog.changes.is_(None)) == 2
        assert await count(AuditLog.changes["name"]["new"].as_string() == "Zoë") == 1
        groups = (AuditLog.model_name, AuditLog.action)
        summary = select(*groups, func.count()).group_by(*groups).order_by(func.count().desc())
        assert (await session.execute(summary)).all() == [(None, "login", 2), ("User", "update", 1)]
        with pytest.raises(DBAPIError, match="litestar audit purge"):
            await session.execute(delete(AuditLog).where(AuditLog.timestamp < NOON))
