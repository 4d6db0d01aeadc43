"""litestar-admin, on the database that DATABASE_URL names, with a commit for each entry."""

import asyncio
import os
from typing import Any

from litestar import Litestar
from litestar.middleware import DefineMiddleware
from litestar_admin.audit import AuditAction, AuditEntry, AuditMiddleware, AuditQueryFilters
from litestar_admin.audit.database import DatabaseAuditLogger
from litestar_admin.audit.models import AuditLog
from sqlalchemy.ext.asyncio import async_sessionmaker, create_async_engine

from benchmarks.workers.routes import ROUTES
from benchmarks.workers.shared import calls_a_second, entry_fields, milliseconds, serve

URL = os.environ["DATABASE_URL"]
if URL.startswith("postgresql:"):
    engine = create_async_engine(URL.replace(":", "+asyncpg:", 1), pool_size=20, pool_timeout=300)
else:
    engine = create_async_engine(f"sqlite+aiosqlite:///{URL}", connect_args={"timeout": 60})
sessions = async_sessionmaker(engine)


class CommittingLogger:
    async def log(self, entry: AuditEntry) -> None:
        async with sessions.begin() as session:
            await DatabaseAuditLogger(session).log(entry)


logger = CommittingLogger()
app = Litestar(ROUTES, middleware=[DefineMiddleware(AuditMiddleware, logger=logger)], logging_config=None)


async def create_table() -> None:
    async with engine.begin() as connection:
        await connection.run_sync(AuditLog.__table__.create)


async def log_rate(callers: int, seconds: float) -> float:
    def log(n: int) -> Any:
        return logger.log(AuditEntry(action=AuditAction.UPDATE, **entry_fields(n)))

    return await calls_a_second(log, callers, seconds)


async def query(filters: dict[str, Any], expected: int) -> float:
    if "action" in filters:
        filters["action"] = AuditAction(filters["action"])
    async with sessions() as session:
        found = asyncio.ensure_future(
            DatabaseAuditLogger(session).query(AuditQueryFilters(limit=50, **filters))
        )
        taken = await milliseconds(found)
    assert len(found.result()) == expected, filters
    return taken


if __name__ == "__main__":
    serve(globals())
