"""Very deep documents, very wide rows, and rows that somebody else has locked."""

import asyncio

import asyncpg
import pytest
import sqlalchemy as sa

from litestar_audit import AuditEntry, AuditStoreError, AuditUndoError, sync_tracking


def nested(depth, leaf):
    return "[" * depth + str(leaf) + "]" * depth


async def test_a_document_at_the_limit_of_nesting_is_put_back(tables):
    await tables.run(f"INSERT INTO page (settings) VALUES ('{nested(63, 1)}')")
    await tables.undo(request_id=await tables.run(f"UPDATE page SET settings = '{nested(63, 2)}'"))
    await tables.undo(request_id=await tables.run("DELETE FROM page"))
    assert await tables.rows("SELECT CAST(settings AS text) FROM page") == [(nested(63, 1),)]


@pytest.mark.parametrize("depth", [64, 500])
async def test_a_deeper_document_is_refused_with_the_limit(tables, depth):
    created = await tables.entry(f"INSERT INTO page (title, settings) VALUES ('a', '{nested(depth, 1)}')")
    for script in (f"UPDATE page SET title = 'b', settings = '{nested(depth, 2)}'", "DELETE FROM page"):
        [obstacle] = (await tables.refusal(request_id=await tables.run(script))).plan.obstacles[:1]
        assert (obstacle.kind, obstacle.fields) == ("value_missing", ("settings",))
        assert "63 levels" in obstacle.message
        with pytest.raises(AuditUndoError, match="63 levels"):
            await tables.restore("page", 1, at=created)

    await tables.undo(
        request_id=await tables.run(f"INSERT INTO page VALUES (9, '', '', '{nested(depth, 1)}')")
    )
    assert await tables.rows("SELECT id FROM page") == []


async def test_nine_hundred_changed_fields_are_put_back(tables):
    names = [f"c{number}" for number in range(900)]
    columns = (sa.Column(name, sa.SmallInteger) for name in names)
    wide = sa.Table("wide", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), *columns)
    declared = ", ".join(f"{name} smallint DEFAULT {number}" for number, name in enumerate(names))
    await tables.run(
        f"CREATE TABLE wide (id integer PRIMARY KEY, {declared}); INSERT INTO wide (id) VALUES (1)"
    )
    await sync_tracking([wide], repository=tables.repository)

    changed = ", ".join(f"{name} = -1" for name in names)
    await tables.undo(request_id=await tables.run(f"UPDATE wide SET {changed}"))
    await tables.undo(request_id=await tables.run("DELETE FROM wide"))

    assert await tables.rows("SELECT * FROM wide") == [(1, *range(900))]


@pytest.mark.only("postgres")
async def test_undos_that_wait_for_a_locked_row_leave_logging_free(tables, database):
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    tables.repository.query_timeout = 1
    host = await asyncpg.connect(database.url)
    await host.execute("BEGIN; SELECT FROM cart FOR UPDATE")

    undos = [asyncio.create_task(tables.undo(request_id=request)) for _ in range(5)]
    while not await host.fetchval(
        "SELECT count(*) FROM pg_locks WHERE NOT granted AND locktype <> 'advisory'"
    ):
        assert not any(undo.done() for undo in undos)
    await tables.repository.log(AuditEntry("login"))
    assert not any(undo.done() for undo in undos)

    for undo in undos:
        with pytest.raises(AuditStoreError, match="Another transaction holds a lock"):
            await undo
    await host.close()
    assert (await tables.undo(request_id=request)).applied
