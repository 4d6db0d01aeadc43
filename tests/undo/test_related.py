import random
from itertools import count

import pytest
import sqlalchemy as sa

from litestar_audit import AuditEntry, AuditUndoError, Track, pause_tracking, sync_tracking, tenant_context
from litestar_audit.undo import related
from tests.support.undoing import moment
from tests.undo.conftest import FOLLOWS, LETS_GO, SCHEMA, sqlalchemy_tables
from tests.undo.test_random_requests import ROUNDS, statements

ON_SQLITE = pytest.mark.only("sqlite")
BOTH_WAYS = pytest.mark.parametrize("way", ["time", "delete"])


async def delete(tables, way="delete", script="DELETE FROM client WHERE id = 1", model="client", id=1):
    """Run the script, and return the `at` with which to bring the record back."""
    before = await moment()
    request = await tables.run(script)
    [entry] = await tables.entries(request_id=request, model_name=model, record_id=id, action="delete")
    return before if way == "time" else entry


def restore(tables, at, model="client", id=1, **options):
    return tables.restore(model, id, at=at, with_related=True, **options)


async def obstacles(tables, at, **options):
    before = await tables.contents()
    with pytest.raises(AuditUndoError) as raised:
        await restore(tables, at, **options)
    assert await tables.contents() == before
    return {(o.kind, o.model_name, o.record_id, o.option) for o in raised.value.plan.obstacles}


@BOTH_WAYS
async def test_a_record_comes_back_with_its_children_theirs_and_its_links(tables, way):
    before = await tables.contents()
    at = await delete(
        tables, way, "DELETE FROM client WHERE id = 1; INSERT INTO page (title) VALUES ('Stays')"
    )
    await tables.run("UPDATE line SET total = 33 WHERE id = 3")
    await tables.repository.seal()
    gone = await tables.contents()

    preview = await restore(tables, at, dry_run=True)
    assert await tables.contents() == gone
    plan = await restore(tables, at, expect=preview.digest)
    lines = [*before["line"][:2], (3, 3, 1, 33)]
    assert await tables.contents() == before | {"page": gone["page"], "line": lines}
    await tables.undo(request_id=plan.request_id)
    assert await tables.contents() == gone


@BOTH_WAYS
async def test_the_other_records_that_the_request_deleted_stay_deleted(piccolo_tables, way):
    tables = piccolo_tables
    await tables.run("""
        INSERT INTO client (id, name) VALUES (1, 'Acme'), (2, 'Bolt');
        INSERT INTO cart (id, client) VALUES (1, 1), (2, 2);
        INSERT INTO line (id, cart, parent) VALUES (1, 1, NULL), (2, 2, 1)""")
    before = await tables.contents()
    model = "ClientWithBestCart"
    await restore(tables, await delete(tables, way, "DELETE FROM client", model), model)
    assert await tables.contents() == {name: rows[:1] for name, rows in before.items()}


async def test_rows_that_the_app_deletes_first_come_back_with_the_delete(tables):
    before = await tables.contents()
    script = """UPDATE line SET parent = NULL; DELETE FROM line WHERE cart < 3;
        DELETE FROM cart WHERE client = 1; DELETE FROM client WHERE id = 1"""
    await restore(tables, await delete(tables, script=script))
    assert await tables.contents() == before


async def test_a_delete_without_a_request_brings_back_its_cascade(tables):
    before = await tables.contents()
    change = await tables.entry("UPDATE cart SET total = 11 WHERE id = 1")
    await moment()
    await tables._execute(["DELETE FROM client WHERE id = 1"])
    [entry] = await tables.entries(model_name="client", action="delete")
    assert entry.request_id is None
    await restore(tables, entry)
    await tables.undo(entry_id=change.id)
    assert await tables.contents() == before


async def test_a_living_record_gets_its_rows_as_they_were_and_keeps_newer_ones(tables):
    at = await moment()
    await tables.run("""
        UPDATE line SET total = 9; DELETE FROM line WHERE id = 2; INSERT INTO line VALUES (4, 1, NULL, 4)""")
    await restore(tables, at)
    assert await tables.rows("SELECT id, total FROM line ORDER BY id") == [(1, 1), (2, 2), (3, 9), (4, 4)]


@BOTH_WAYS
@ON_SQLITE
async def test_a_link_that_was_pointed_elsewhere_is_not_taken_back(tables, way):
    at = await delete(tables, way)
    await tables.run("UPDATE line SET parent = 3 WHERE id = 3")
    assert await obstacles(tables, at) == {("changed_since", "line", "3", "partial")}
    await restore(tables, at, partial=True)
    assert await tables.rows("SELECT id, parent FROM line ORDER BY id") == [(1, None), (2, 1), (3, 3)]


@BOTH_WAYS
@ON_SQLITE
async def test_a_link_that_went_to_another_tenant_is_not_taken_back(tables, way):
    await sync_tracking([Track(SCHEMA.tables["line"], tenant="total")], repository=tables.repository)
    at = await delete(tables, way)
    await tables.run("UPDATE line SET total = 7 WHERE id = 3")
    assert await obstacles(tables, at) == {("changed_since", "line", "3", "partial")}


@BOTH_WAYS
async def test_only_the_rows_of_that_life_of_the_key_come_back(tables, way):
    await tables.run("DELETE FROM client WHERE id = 1")
    await tables.run("INSERT INTO client (id, name) VALUES (1, 'New'); INSERT INTO cart VALUES (1, 1, 5)")
    before = await tables.contents()
    at = await delete(tables, way)
    await tables.run("INSERT INTO cart VALUES (1, 2, 6); DELETE FROM cart WHERE id = 1")
    await restore(tables, at)
    assert await tables.contents() == before


@BOTH_WAYS
@ON_SQLITE
async def test_a_newcomer_with_the_key_gets_none_of_the_rows(tables, way):
    at = await delete(tables, way)
    await tables.run("INSERT INTO client (id, name) VALUES (1, 'New')")
    assert await obstacles(tables, at)
    assert await obstacles(tables, at, partial=True)


@ON_SQLITE
async def test_a_row_that_an_earlier_record_left_behind_is_not_restored_with_the_newcomer(tables, database):
    database.outside("PRAGMA foreign_keys = 0; DELETE FROM client WHERE id = 2")
    await tables.run("INSERT INTO client (id, name) VALUES (2, 'New')")
    at = await delete(tables, "time", "DELETE FROM client WHERE id = 2", id=2)
    plan = await restore(tables, at, id=2)
    assert [(row.model_name, row.record_id) for row in plan.rows] == [("client", "2")]
    assert any("earlier client" in note for note in plan.notes)


async def test_a_row_that_came_back_and_was_changed_is_restored_to_the_time(tables):
    before, at = await tables.contents(), await moment()
    await tables.undo(request_id=await tables.run("DELETE FROM cart WHERE id = 1"))
    await tables.run("UPDATE cart SET total = 0 WHERE id = 1; DELETE FROM client WHERE id = 1")
    await restore(tables, at)
    assert await tables.contents() == before


@BOTH_WAYS
async def test_an_erased_row_stays_out_and_is_not_named(tables, way):
    at = await delete(tables, way)
    await tables.repository.erase_record("line", 2)
    assert await obstacles(tables, at) == {("value_missing", "line", None, "partial")}
    await restore(tables, at, partial=True)
    assert await tables.rows("SELECT id FROM line ORDER BY id") == [(1,), (3,)]


@BOTH_WAYS
@ON_SQLITE
async def test_a_purge_of_the_childrens_entries_is_an_obstacle(tables, way):
    at = await delete(tables, way)
    await tables.repository.purge(before=await moment(), model_name="badge")
    assert ("entries_missing", "badge", None, "partial") in await obstacles(tables, at)


async def test_a_pause_is_an_obstacle_only_before_the_delete(tables):
    earlier = await moment()
    with pause_tracking(reason="import"):
        await tables.run("DELETE FROM badge")
    at = await delete(tables, "time")
    await moment()
    with pause_tracking(reason="import"):
        await tables.run("INSERT INTO badge VALUES (2, 'late', 0)")
    assert await obstacles(tables, earlier) == {("entries_missing", "badge", None, "partial")}
    await restore(tables, at)


@ON_SQLITE
async def test_a_masked_foreign_key_is_an_obstacle(tables):
    await sync_tracking([Track(SCHEMA.tables["cart"], mask=["client"])], repository=tables.repository)
    assert ("entries_missing", "cart", None, "partial") in await obstacles(tables, await delete(tables))


@ON_SQLITE
async def test_a_masked_value_and_an_untracked_child_need_partial(tables):
    await tables.run("INSERT INTO account (login, password) VALUES ('ann', 'hunter2')")
    at = await delete(tables, script="DELETE FROM account", model="account")
    found = await obstacles(tables, at, model="account")
    assert {kind for kind, *_ in found} == {"value_missing", "untracked_cascade"}
    assert "hunter2" not in repr(await restore(tables, at, "account", partial=True))


@ON_SQLITE
async def test_a_row_that_only_the_app_has_logged_is_not_believed(tables):
    at = await delete(tables, "time")
    old = {"id": 9, "client": 1, "total": 0}
    changes = {name: {"old": value, "new": None} for name, value in old.items()}
    await tables.repository.log(AuditEntry("delete", model_name="cart", record_id=9, changes=changes))
    assert await obstacles(tables, at) == {("unmarked", "cart", "9", "any_origin")}


@ON_SQLITE
async def test_a_key_that_the_request_deleted_twice_is_refused(tables):
    script = (
        "DELETE FROM cart WHERE id = 1; INSERT INTO cart VALUES (1, 1, 5); DELETE FROM client WHERE id = 1"
    )
    assert ("not_undoable", "cart", "1", None) in await obstacles(tables, await delete(tables, script=script))


@BOTH_WAYS
@ON_SQLITE
async def test_too_many_rows_are_refused_with_the_limit(tables, way, monkeypatch):
    monkeypatch.setattr(related, "MOST_WRITES", 3)
    at = await delete(tables, way)
    [obstacle] = (await restore(tables, at, dry_run=True)).obstacles
    assert (obstacle.kind, obstacle.message[:16]) == ("too_large", "More than 3 rows")


async def test_random_deletes_are_restored_exactly(tables):
    chance, numbers, restored = random.Random(3), count(1000, 1000), 0
    for round in range(ROUNDS):
        await tables.run([sql for _ in range(10) for sql in statements(chance, numbers, has_badges=True)])
        await tables.run(f"INSERT INTO client (id, name) VALUES ({(new := next(numbers))}, 'n{new}')")
        before = await tables.contents()
        model = chance.choice([name for name in ("client", "cart") if before[name]])
        id = chance.choice(before[model])[0]
        at = await delete(
            tables, ["time", "delete"][round % 2], f"DELETE FROM {model} WHERE id = {id}", model, id
        )
        restored += len((await restore(tables, at, model, id)).rows)
        assert await tables.contents() == before
    assert restored > ROUNDS


async def test_the_rest_comes_back_after_the_record_has_come_back_alone(tables):
    before = await tables.contents()
    entry = await delete(tables, script="DELETE FROM cart WHERE id = 1", model="cart")
    await tables.undo(entry_id=entry.id)
    await restore(tables, entry, "cart")
    assert await tables.contents() == before


async def test_the_rest_of_the_request_can_be_undone_afterwards(tables):
    before = await tables.contents()
    entry = await delete(tables, script="DELETE FROM client")
    await restore(tables, entry)
    await tables.undo(request_id=entry.request_id)
    assert await tables.contents() == before


@ON_SQLITE
@BOTH_WAYS
async def test_a_purge_of_another_tenant_is_no_obstacle(tables, way):
    before = await tables.contents()
    with tenant_context("a"):
        at = await delete(tables, way)
    await tables.repository.purge(before=await moment(), tenant_id="b")
    await restore(tables, at)
    assert await tables.contents() == before


async def delete_without_request(tables):
    await moment()
    await tables._execute(["DELETE FROM client WHERE id = 1"])
    return (await tables.entries(model_name="client", action="delete"))[0]


@ON_SQLITE
async def test_a_record_that_sql_deletes_again_at_once_comes_back_again(tables):
    await restore(tables, await delete_without_request(tables))
    await tables.run("UPDATE cart SET total = 0")
    before = await tables.contents()
    await restore(tables, await delete_without_request(tables))
    assert await tables.contents() == before


@ON_SQLITE
async def test_a_delete_without_a_request_gets_no_row_of_the_next_record_with_its_key(tables):
    before, entry = await tables.contents(), await delete_without_request(tables)
    await tables.run("INSERT INTO client (id, name) VALUES (1, 'New'); INSERT INTO cart VALUES (8, 1, 5)")
    await delete_without_request(tables)
    await restore(tables, entry)
    assert await tables.contents() == before


@BOTH_WAYS
@ON_SQLITE
async def test_a_link_that_was_deleted_since_is_not_taken_for_the_row_with_its_id(tables, way):
    at = await delete(tables, way)
    await tables.run("DELETE FROM line WHERE id = 3; INSERT INTO line VALUES (3, 3, NULL, 9)")
    await restore(tables, at)
    assert await tables.rows("SELECT id, parent FROM line ORDER BY id") == [(1, None), (2, 1), (3, None)]


@BOTH_WAYS
async def test_composite_keys_unique_columns_and_defaults_are_followed(database, way):
    schema = sa.MetaData()

    def table(name, *columns):
        return sa.Table(name, schema, sa.Column("id", sa.Integer, primary_key=True), *columns)

    table("client", sa.Column("code", sa.String, unique=True))
    table("card", sa.Column("code", sa.ForeignKey("client.code", **FOLLOWS), primary_key=True))
    table(
        "stamp",
        sa.Column("card", sa.Integer),
        sa.Column("code", sa.String),
        sa.Column("payer", sa.ForeignKey("client.id", ondelete="SET DEFAULT"), server_default="2"),
        sa.ForeignKeyConstraint(["card", "code"], ["card.id", "card.code"], **LETS_GO),
    )
    async with sqlalchemy_tables(database, schema, list(schema.tables.values())) as tables:
        await tables.run("""
            INSERT INTO client VALUES (1, 'A'), (2, 'B'); INSERT INTO card VALUES (1, 'A'), (1, 'B');
            INSERT INTO stamp VALUES (1, 1, 'A', 2), (2, 1, 'B', 1)""")
        before = await tables.contents()
        await restore(tables, await delete(tables, way))
        assert await tables.contents() == before


@ON_SQLITE
async def test_a_row_that_was_changed_deleted_and_brought_back_is_restored_to_the_time(tables):
    before, at = await tables.contents(), await moment()
    await tables.run("UPDATE cart SET total = 0 WHERE id = 1")
    await restore(tables, await delete(tables))
    await restore(tables, at)
    assert await tables.contents() == before
