"""Tracks SQLAlchemy's models in a test's database, and reads what the log gained."""

from contextlib import asynccontextmanager

from sqlalchemy.orm import Session

from litestar_audit import AuditQueryFilters, sync_tracking
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.sqlalchemy_engines import async_engine_for, sync_engine_for


class TrackedModels:
    def __init__(self, session, repository):
        self.session, self.repository = session, repository
        self._seen = set()

    async def track(self, metadata, *models):
        metadata.create_all(self.session.bind)
        changed = await sync_tracking(models, repository=self.repository)
        await self.writes()
        return changed

    async def writes(self):
        """Commit, and give the new entries as (model, action, record id, {field: (old, new)})."""
        self.session.commit()
        entries = await self.repository.query(AuditQueryFilters(limit=100_000))
        fresh = [entry for entry in reversed(entries) if entry.id not in self._seen]
        self._seen |= {entry.id for entry in fresh}
        return [
            (
                e.model_name,
                e.action,
                e.record_id,
                {n: (c["old"], c["new"]) for n, c in (e.changes or {}).items()},
            )
            for e in fresh
        ]


@asynccontextmanager
async def tracked_models(database):
    engine = async_engine_for(database, "aiosqlite" if database.kind == "sqlite" else "asyncpg")
    writer = sync_engine_for(database)
    with Session(writer, expire_on_commit=False) as session:
        yield TrackedModels(session, SQLAlchemyAuditRepository(engine))
    writer.dispose()
    await engine.dispose()
