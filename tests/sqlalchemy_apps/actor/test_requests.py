from types import SimpleNamespace

import pytest
from advanced_alchemy.extensions.litestar import SQLAlchemyAsyncConfig, SQLAlchemyPlugin
from litestar import Litestar, Request, post

from litestar_audit import AuditConfig, AuditPlugin, audit_context
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.apps import logged_in_as, running
from tests.support.carrying import Item


@pytest.mark.parametrize("driver", ["asyncpg", "aiosqlite"])
async def test_a_commit_in_before_send_gives_one_entry_with_the_requests_actor(carrying, news):
    @post("/admin/api/models/Item")
    async def create(request: Request) -> None:
        name = request.query_params["name"]
        if name == "nothing":
            return
        db_session = alchemy.provide_session(request.app.state, request.scope)
        with audit_context(actor_id="importer"):
            db_session.add(Item(name=name))
            if name == "flushed":
                await db_session.flush()

    alchemy = SQLAlchemyAsyncConfig(engine_instance=carrying, before_send_handler="autocommit")
    audit = AuditConfig(repository=SQLAlchemyAuditRepository(carrying), track=[Item])
    app = Litestar(
        [create],
        middleware=[logged_in_as(SimpleNamespace(id="ann"))],
        plugins=[SQLAlchemyPlugin(alchemy), AuditPlugin(audit)],
    )
    async with running(app) as client:
        for name in ("pending", "flushed"):
            assert (await client.post("/admin/api/models/Item", params={"name": name})).status_code == 201
        assert await news() == [("create", "pending", "ann"), ("create", "flushed", "importer")]
        await client.post("/admin/api/models/Item", params={"name": "nothing"})
        assert await news() == [("create", None, "ann")]
