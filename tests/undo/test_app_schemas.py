"""Undo among the app's own triggers, deferred constraints and generated columns, and across gaps."""

import pytest
from sqlalchemy import Column, Computed, DateTime, Integer, MetaData, Table

from litestar_audit import AuditConflictError, pause_tracking, sync_tracking
from tests.undo.conftest import TRACKS

MEMO = Table(
    "memo",
    MetaData(),
    Column("id", Integer, primary_key=True),
    Column("total", Integer),
    Column("doubled", Integer, Computed("total * 2", persisted=True)),
    Column("updated_at", DateTime),
)


def trigger(kind, name, on_postgres, on_sqlite):
    if kind == "sqlite":
        return [f"DROP TRIGGER IF EXISTS {name}", f"CREATE TRIGGER {name} {on_sqlite}"]
    when, body = on_postgres
    return [
        f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} END $$",
        f"CREATE OR REPLACE TRIGGER {name} {when} FOR EACH ROW EXECUTE FUNCTION {name}()",
    ]


async def test_a_stamp_and_a_generated_column_are_left_to_the_database(tables, kind):
    await tables.run("""
        CREATE TABLE memo (id integer PRIMARY KEY, total integer,
            doubled integer GENERATED ALWAYS AS (total * 2) STORED, updated_at timestamp);
        INSERT INTO memo (id, total, updated_at) VALUES (1, 1, '2020-01-01 00:00:00.000000')""")
    await sync_tracking([*TRACKS, MEMO], repository=tables.repository)

    async def stamp_with(on_postgres, on_sqlite):
        before = ("BEFORE UPDATE ON memo", f"NEW.updated_at = {on_postgres}; RETURN NEW;")
        after = f"AFTER UPDATE ON memo BEGIN UPDATE memo SET updated_at = {on_sqlite} WHERE id = NEW.id; END"
        await tables.run(trigger(kind, "stamp", before, after))

    local = "now() AT TIME ZONE current_setting('TimeZone')", "CURRENT_TIMESTAMP"
    await stamp_with(*local)
    request = await tables.run("UPDATE memo SET total = 5")
    await stamp_with("now() + interval '1 hour'", "datetime('now', '+1 hour')")
    assert await tables.obstacles(request_id=request) == [("database_refused", "memo", "1", ("updated_at",))]
    await stamp_with(*local)

    plan = await tables.undo(request_id=request)

    assert "set updated_at of memo, as it does with each write" in plan.notes[-1]
    assert (await tables.entries(action="audit.undo"))[0].metadata["stamped"] == {"memo": ["updated_at"]}
    query = "SELECT total, doubled, updated_at > '2021-01-01' FROM memo"
    assert await tables.rows(query) == [(1, 2, True)]
    await tables.undo(request_id=await tables.run("DELETE FROM memo"))
    assert await tables.rows(query) == [(1, 2, True)]


async def test_a_constraint_that_fails_only_at_the_commit_is_a_conflict(tables, kind):
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    if kind == "postgres":
        await tables.run("UPDATE cart SET total = 10 WHERE id = 2")
        await tables.run("ALTER TABLE cart ADD EXCLUDE (total WITH =) DEFERRABLE")
        assert await tables.obstacles(request_id=request) == [("key_taken", None, None, ())]
        await tables.run("ALTER TABLE cart DROP CONSTRAINT cart_total_excl")
    await tables.run("CREATE TABLE trail (client integer REFERENCES client DEFERRABLE INITIALLY DEFERRED)")
    insert, when = "INSERT INTO trail VALUES (99);", "AFTER UPDATE ON cart"
    await tables.run(trigger(kind, "orphan", (when, f"{insert} RETURN NULL;"), f"{when} BEGIN {insert} END"))

    error = await tables.refusal(request_id=request)

    assert isinstance(error, AuditConflictError)
    assert [obstacle.kind for obstacle in error.plan.obstacles] == ["parent_missing"]
    assert [row.record_id for row in error.plan.rows] == ["1"]
    await tables.run("INSERT INTO client (id, name) VALUES (99, 'Late')")
    assert (await tables.undo(request_id=request)).applied


async def test_what_changed_in_a_gap_of_tracking_is_not_overwritten(tables):
    await tables.run("INSERT INTO account (login, password) VALUES ('ann', 'one')")
    changed = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    untouched = await tables.run("UPDATE cart SET total = 21 WHERE id = 2")
    created = await tables.run("INSERT INTO account (login, password) VALUES ('bob', 'one')")
    with pause_tracking(reason="backfill"):
        await tables.run("UPDATE cart SET total = 12 WHERE id = 1; UPDATE account SET password = 'two'")

    assert await tables.obstacles(request_id=changed) == [("changed_since", "cart", "1", ("total",))]
    assert await tables.obstacles(request_id=created) == [
        ("entries_missing", "account", "2", ("password",)),
        ("entries_missing", "account", "2", ()),
    ]
    # The pause may have given the id to another row with the same values.
    assert await tables.obstacles(request_id=untouched) == [("entries_missing", "cart", "2", ())]


@pytest.mark.only("postgres")
async def test_a_truncate_is_named_and_its_rows_are_not_brought_back(tables):
    earlier = await tables.run("UPDATE badge SET total = 2")
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1; TRUNCATE badge")
    assert [item[:2] for item in await tables.obstacles(request_id=earlier)] == [("changed_since", "badge")]
    assert await tables.obstacles(request_id=request) == [("entries_missing", "badge", None, ())]

    await tables.undo(request_id=request, partial=True)

    assert await tables.rows("SELECT total, (SELECT count(*) FROM badge) FROM cart WHERE id = 1") == [(10, 0)]
