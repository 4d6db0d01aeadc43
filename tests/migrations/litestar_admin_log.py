"""Fills a database with the real litestar-admin, in its own environment, and prints what that reads back."""

import asyncio
import json
import sys
from datetime import UTC, datetime, timedelta

from litestar_admin.audit import AuditAction, AuditEntry, AuditQueryFilters
from litestar_admin.audit.database import DatabaseAuditLogger
from litestar_admin.audit.models import AuditLogBase
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
ENTRIES = [
    AuditEntry(action=AuditAction.LOGIN, timestamp=NOON),
    AuditEntry(
        action=AuditAction.UPDATE,
        timestamp=NOON + timedelta(microseconds=1),
        actor_id="1",
        actor_email="Admin@example.com",
        model_name="User",
        record_id="007",
        changes={"name": {"old": None, "new": "Zoë 🙂"}, "n": {"old": 1.5, "new": 2**70}},
        metadata={},
        ip_address="2001:db8::1",
        user_agent="Mozilla/5.0",
    ),
    AuditEntry(action=AuditAction.DELETE, timestamp=NOON - timedelta(seconds=0.5), metadata={"a": [True]}),
]


async def main(url):
    engine = create_async_engine(url)
    async with engine.begin() as connection:
        await connection.run_sync(AuditLogBase.metadata.create_all)
    async with AsyncSession(engine) as session:
        logger = DatabaseAuditLogger(session)
        for entry in ENTRIES:
            await logger.log(entry)
        await session.commit()
        print(json.dumps([entry.to_dict() for entry in await logger.query(AuditQueryFilters())]))
    await engine.dispose()


asyncio.run(main(sys.argv[1]))
