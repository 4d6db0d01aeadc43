"""A key that has passed to another row is never taken for the row that had it."""

from datetime import UTC, datetime

import pytest
import sqlalchemy as sa
from piccolo.columns import ForeignKey, Integer, OnDelete, Varchar
from piccolo.table import Table

from litestar_audit import AuditConflictError, Track, audit_context, pause_tracking, sync_tracking
from tests.support.undoing import moment
from tests.undo.conftest import FOLLOWS, LETS_GO, Tables, piccolo_execute, sqlalchemy_tables

NAMES = ["member", "customer", "purchase", "item", "voucher"]
SCHEMA = sa.MetaData()


def table(name, *columns):
    return sa.Table(name, SCHEMA, sa.Column("id", sa.Integer, primary_key=True), *columns)


sa.Table(
    "member",
    SCHEMA,
    sa.Column("login", sa.String, primary_key=True),
    sa.Column("team", sa.String),
    sa.Column("role", sa.String),
)
table("customer", sa.Column("name", sa.String, unique=True))
table(
    "purchase", sa.Column("customer", sa.ForeignKey("customer.id", **FOLLOWS)), sa.Column("total", sa.Integer)
)
table("item", sa.Column("purchase", sa.ForeignKey("purchase.id", **FOLLOWS)))
table(
    "voucher",
    sa.Column("purchase", sa.ForeignKey("purchase.id", **LETS_GO)),
    sa.Column("holder", sa.ForeignKey("customer.name", **LETS_GO)),
)
ROWS = """
    INSERT INTO member VALUES ('bob', 'a', 'admin'), ('robert', 'b', 'user');
    INSERT INTO customer VALUES (5, 'Ann'), (6, 'Cy');
    INSERT INTO purchase VALUES (36, 5, 10), (37, 5, 20);
    INSERT INTO item VALUES (1, 36), (2, 37)"""
DEMOTION = "UPDATE member SET role = 'user' WHERE login = 'bob'"
NEWCOMER = ["DELETE FROM customer WHERE id = 5", "INSERT INTO customer VALUES (5, 'Newcomer')"]


async def piccolo_tables(engine, store):
    class Member(Table, db=engine):
        login = Varchar(primary_key=True)
        team = Varchar()
        role = Varchar()

    class Customer(Table, db=engine):
        name = Varchar(unique=True)

    class Purchase(Table, db=engine):
        customer = ForeignKey(Customer)
        total = Integer()

    class Item(Table, db=engine):
        purchase = ForeignKey(Purchase)

    class Voucher(Table, db=engine):
        purchase = ForeignKey(Purchase, on_delete=OnDelete.set_null)
        holder = ForeignKey(Customer, target_column=Customer.name, on_delete=OnDelete.set_null)

    classes = [Member, Customer, Purchase, Item, Voucher]
    for made in classes:
        await made.create_table()
    await sync_tracking(
        Track(made, name=name, tenant="team" if made is Member else None)
        for made, name in zip(classes, NAMES, strict=True)
    )
    return Tables(store, piccolo_execute(Member), NAMES)


@pytest.fixture(params=["piccolo", "sqlalchemy"])
async def shop(request, database, engine, store, kind):
    if request.param == "sqlalchemy":
        tracks = [Track(SCHEMA.tables[name], tenant="team" if name == "member" else None) for name in NAMES]
        async with sqlalchemy_tables(database, SCHEMA, tracks) as made:
            await made.run(ROWS)
            yield made
        return
    if kind == "postgres":
        await engine.start_connection_pool(min_size=1, max_size=1)
    made = await piccolo_tables(engine, store)
    await made.run(ROWS)
    yield made
    await store.close()
    if kind == "postgres":
        await engine.close_connection_pool()


async def each(shop, statements):
    for statement in statements:
        await shop.run(statement)


async def restore_obstacles(shop, model_name, record_id, at):
    plan = await shop.restore(model_name, record_id, at=at, dry_run=True, partial=True)
    assert plan.rows == ()
    return [obstacle.kind for obstacle in plan.obstacles]


async def test_a_demotion_is_not_undone_on_the_user_who_took_the_login(shop):
    demotion = await shop.entry(DEMOTION)
    await shop.run("DELETE FROM member WHERE login = 'bob'")
    await shop.run("UPDATE member SET login = 'bob' WHERE login = 'robert'")
    assert await shop.obstacles(entry_id=demotion.id, partial=True) == [
        ("changed_since", "member", "bob", ())
    ]


@pytest.mark.only("postgres")
async def test_a_truncation_ends_a_life(shop):
    demotion = await shop.entry(DEMOTION)
    await each(shop, ["TRUNCATE member", "INSERT INTO member VALUES ('bob', 'b', 'user')"])
    assert await shop.obstacles(entry_id=demotion.id) == [("changed_since", "member", "bob", ())]


async def test_a_pause_leaves_a_life_in_doubt_even_once_its_entry_is_purged(shop):
    demotion = await shop.entry(DEMOTION)
    with pause_tracking(reason="merge"):
        await shop.run("DELETE FROM member; INSERT INTO member VALUES ('bob', 'b', 'user')")
    assert await shop.obstacles(entry_id=demotion.id) == [("entries_missing", "member", "bob", ())]
    await shop.repository.purge(before=datetime.now(UTC), action="audit.tracking_paused")
    assert await shop.obstacles(entry_id=demotion.id) == [("entries_missing", "member", "bob", ())]


async def test_an_order_does_not_come_back_to_the_customer_who_took_the_id(shop):
    deleted = await shop.run("DELETE FROM purchase WHERE id = 37")
    await each(shop, NEWCOMER)
    assert await shop.obstacles(request_id=deleted, partial=True) == [
        ("parent_missing", "purchase", "37", ("customer",))
    ]


async def test_a_foreign_key_to_a_unique_column_keeps_to_its_row(shop):
    await shop.run("INSERT INTO voucher VALUES (1, NULL, 'Ann')")
    deleted = await shop.run("DELETE FROM voucher")
    await each(
        shop, [f"UPDATE customer SET name = '{n}' WHERE id = {id}" for n, id in (("Bo", 5), ("Ann", 6))]
    )
    assert await shop.obstacles(request_id=deleted) == [("parent_missing", "voucher", "1", ("holder",))]


async def test_a_restore_to_an_earlier_life_leaves_the_newcomer_alone(shop):
    renamed = await shop.entry("UPDATE customer SET name = 'Anna' WHERE id = 5")
    await each(shop, NEWCOMER)
    [deleted] = await shop.entries(model_name="customer", action="delete")
    for at in (renamed, deleted):
        assert await restore_obstacles(shop, "customer", 5, at) == ["changed_since"]

    await shop.run("DELETE FROM customer WHERE id = 5")
    await shop.restore("customer", 5, at=renamed)
    await shop.undo(entry_id=renamed.id)
    assert await shop.rows("SELECT name FROM customer WHERE id = 5") == [("Ann",)]


async def test_a_restore_does_not_delete_a_row_that_was_under_another_key_then(shop):
    moved = await shop.run("UPDATE item SET id = 9 WHERE id = 1")
    meanwhile = await moment()
    await shop.undo(request_id=moved)
    assert await restore_obstacles(shop, "item", 1, meanwhile) == ["changed_since"]


async def test_a_request_is_undone_once_the_id_is_free_again(shop):
    before = await shop.contents()
    deleted = await shop.run("DELETE FROM customer WHERE id = 5")
    await each(shop, ["INSERT INTO purchase VALUES (37, 6, 99)", "DELETE FROM purchase WHERE id = 37"])
    await shop.undo(request_id=deleted)
    assert await shop.contents() == before


async def test_partial_brings_back_all_but_the_order_whose_id_is_taken(shop):
    await shop.run("INSERT INTO voucher VALUES (1, 37, 'Ann')")
    deleted = await shop.run("DELETE FROM customer WHERE id = 5")
    await shop.run("INSERT INTO purchase VALUES (37, 6, 99)")
    assert isinstance(await shop.refusal(request_id=deleted), AuditConflictError)

    plan = await shop.undo(request_id=deleted, partial=True)

    assert {(item.kind, item.model_name, item.record_id) for item in plan.left} == {
        ("key_taken", "purchase", "37"),
        ("parent_missing", "item", "2"),
        ("parent_missing", "voucher", "1"),
    }
    now = await shop.contents()
    assert now["purchase"] == [(36, 5, 10), (37, 6, 99)]
    assert (now["item"], now["voucher"]) == ([(1, 36)], [(1, None, "Ann")])

    await shop.run("DELETE FROM purchase WHERE id = 37")
    await shop.undo(request_id=deleted)
    assert await shop.rows(
        "SELECT total, item.id AS i, voucher.id AS v FROM purchase p, item, voucher "
        "WHERE item.purchase = p.id AND voucher.purchase = p.id"
    ) == [(20, 2, 1)]


async def test_rows_that_are_back_already_are_skipped(shop):
    before = await shop.contents()
    deleted = await shop.run("DELETE FROM customer WHERE id = 5")
    [customer] = await shop.entries(model_name="customer", action="delete")
    await shop.undo(entry_id=customer.id)

    plan = await shop.undo(request_id=deleted)

    assert {row.model_name for row in plan.rows} == {"purchase", "item"}
    assert await shop.contents() == before
    assert "back already" in str(await shop.refusal(request_id=deleted))


async def test_only_our_own_undo_continues_a_life(shop):
    demotion = await shop.entry(DEMOTION)
    deleted = await shop.entry("DELETE FROM member WHERE login = 'bob'")
    await shop.run("INSERT INTO member VALUES ('bob', 'a', 'user')", undoes_entry=deleted.id)
    assert await shop.obstacles(entry_id=demotion.id) == [("changed_since", "member", "bob", ())]


async def test_erasing_who_undid_a_delete_does_not_let_the_row_come_back_twice(tables):
    deleted = await tables.entry("DELETE FROM line WHERE id = 3")
    with audit_context(actor_id="support"):
        await tables.undo(entry_id=deleted.id)
    await tables.run("UPDATE line SET id = 9 WHERE id = 3")
    assert await tables.obstacles(entry_id=deleted.id) == [("changed_since", "line", "3", ())]
    await tables.repository.erase_actor(actor_id="support")
    assert await tables.obstacles(entry_id=deleted.id) == [("entries_missing", "line", "3", ())]


async def test_retention_by_an_admin_who_was_erased_leaves_later_deletes_undoable(tables):
    before, cut_off = await tables.contents(), await moment()
    await tables.repository.seal()
    deleted = await tables.run("DELETE FROM cart WHERE id = 3")
    with audit_context(actor_id="admin"):
        assert await tables.repository.purge(before=cut_off) > 0
    await tables.repository.erase_actor(actor_id="admin")

    await tables.undo(request_id=deleted)
    assert await tables.contents() == before


@pytest.mark.only("sqlite")
async def test_a_long_request_gives_its_customer_no_row_of_the_next_one_with_that_key(shop):
    job = await shop.run("DELETE FROM customer WHERE id = 5")
    await shop.run("""INSERT INTO customer VALUES (5, 'Ann'); INSERT INTO purchase VALUES (40, 5, 1);
        INSERT INTO voucher VALUES (1, NULL, 'Ann')""")
    await shop.run("DELETE FROM purchase; DELETE FROM voucher", request_id=job)
    await shop.run("DELETE FROM customer WHERE id = 5")
    assert set(await shop.obstacles(request_id=job)) == {
        ("parent_missing", "purchase", "40", ("customer",)),
        ("parent_missing", "voucher", "1", ("holder",)),
    }


@pytest.mark.only("sqlite")
async def test_a_customer_gets_no_row_of_an_earlier_one_with_that_unique_value(shop):
    await shop.run("INSERT INTO voucher VALUES (1, NULL, 'Cy')")
    await shop.run("""DELETE FROM customer WHERE id = 6; INSERT INTO customer VALUES (7, 'Cy');
        DELETE FROM customer WHERE id = 7""")
    [deleted] = await shop.entries(model_name="customer", record_id=7, action="delete")
    plan = await shop.restore("customer", 7, at=deleted, with_related=True, dry_run=True)
    assert [(o.kind, o.model_name) for o in plan.obstacles] == [("parent_missing", "voucher")]


@pytest.mark.only("sqlite")
async def test_a_row_that_a_request_makes_before_an_undo_continues_no_life(tables):
    changed = await tables.entry("UPDATE line SET total = 4 WHERE id = 3")
    await tables.run("DELETE FROM line WHERE id = 3")
    other = await tables.entry("UPDATE badge SET total = 0")
    await tables.run("INSERT INTO line VALUES (3, 3, NULL, 4)", request_id="both")
    with audit_context(request_id="both"):
        await tables.undo(entry_id=other.id)
    assert await tables.obstacles(entry_id=changed.id) == [("changed_since", "line", "3", ())]
