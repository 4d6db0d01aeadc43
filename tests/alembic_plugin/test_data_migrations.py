import asyncio

import pytest
from alembic import command

from litestar_audit import AuditQueryFilters, audit_context, sync_tracking
from tests.support.alembic_project import AlembicProject

IMPORT = "from litestar_audit.sqlalchemy import attribute_migrations\n"
ONLINE = "        with context.begin_transaction()"


@pytest.fixture
async def project(database, engine, tmp_path):
    database.outside("CREATE TABLE team (id INTEGER PRIMARY KEY, motto TEXT)")
    await sync_tracking(["team"])
    project = AlembicProject(tmp_path, database)
    env = tmp_path / "migrations/env.py"
    env.write_text(IMPORT + env.read_text().replace(ONLINE, f"{ONLINE}, attribute_migrations(connection)"))
    return project


async def test_each_revisions_writes_are_its_own(project, store):
    for number in (1, 2):
        await asyncio.to_thread(
            project.upgrade,
            f"op.add_column('team', sa.Column('size{number}', sa.Integer))",
            f"op.execute('INSERT INTO team (id) VALUES ({number})')",
            downgrade=f"op.execute('DELETE FROM team WHERE id = {number}')",
        )
    await asyncio.to_thread(command.downgrade, project.config, "base")

    entries = [entry for entry in await store.query() if entry.record_id][::-1]
    first, second = (entry.metadata["revision"] for entry in entries[:2])
    assert first != second
    assert [(entry.actor_id, entry.metadata["direction"]) for entry in entries] == [
        (f"alembic:{first}", "upgrade"),
        (f"alembic:{second}", "upgrade"),
        (f"alembic:{second}", "downgrade"),
        (f"alembic:{first}", "downgrade"),
    ]
    assert len({entry.request_id for entry in entries}) == 4


@pytest.mark.only("sqlite")
async def test_a_block_around_the_migrations_names_the_actor(project, store):
    with audit_context(actor_id="deploy"):
        await asyncio.to_thread(project.upgrade, "op.execute('INSERT INTO team (id) VALUES (1)')")
    [entry] = await store.query(AuditQueryFilters(action="create"))
    assert (entry.actor_id, entry.metadata["direction"]) == ("deploy", "upgrade")
