import json

import pytest
from sqlalchemy import text

from litestar_audit import sync_tracking
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.carrying import KINDS, Base, Item, on, opened


@pytest.fixture(params=KINDS)
def driver(request):
    return request.param


@pytest.fixture
def app_database(driver, make_database):
    return make_database(KINDS[driver])


@pytest.fixture
async def carrying(app_database, driver):
    """An engine that carries the actor, on a database where `Item` is tracked."""
    async with opened(app_database, driver) as engine:
        await on(engine, Base.metadata.create_all)
        async with opened(app_database, "asyncpg" if app_database.cluster else "aiosqlite") as owner:
            await sync_tracking([Item], repository=SQLAlchemyAuditRepository(owner))
        yield engine


@pytest.fixture
def news(carrying, driver):
    """Gives the entries since its last call as (action, the item's name if it changed, actor)."""
    seen = set()
    order = "rowid" if KINDS[driver] == "sqlite" else "timestamp"

    def read(engine):
        with engine.connect() as connection:
            return connection.execute(
                text(f"""SELECT id, action, actor_id, CAST(changes AS TEXT) AS changes,
                                CAST(metadata AS TEXT) AS metadata
                         FROM admin_audit_log WHERE action <> 'audit.tracking_started' ORDER BY {order}""")
            ).all()

    def summary(row):
        name = json.loads(row.changes or "{}").get("name", {})
        actor = row.actor_id or json.loads(row.metadata or "{}").get("source")
        return row.action, name.get("new") or name.get("old"), actor

    async def news():
        rows = [row for row in await on(carrying, read) if row.id not in seen]
        seen.update(row.id for row in rows)
        return list(map(summary, rows))

    return news
