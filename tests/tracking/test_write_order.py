"""A record's entries are in the order of its changes, and `state_at` vouches only for what is so."""

import json

import pytest
from piccolo.columns import JSON, JSONB, ForeignKey, Integer, OnDelete, Varchar

from litestar_audit import AuditQueryFilters, RecordState, Track, audit_context, state_at, sync_tracking
from litestar_audit.core.changes import PART_KEY, PART_MARK
from litestar_audit.core.entry import record_id_of

NUMBERING = "UPDATE invoice SET number = 'INV-' || NEW.id WHERE id = NEW.id;"
OWN_TRIGGER = {
    "sqlite": [f"CREATE TRIGGER numbering AFTER INSERT ON invoice BEGIN {NUMBERING} END"],
    "postgres": [
        "CREATE FUNCTION numbering() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$BEGIN {NUMBERING} RETURN NULL; END$$",
        "CREATE TRIGGER numbering AFTER INSERT ON invoice FOR EACH ROW EXECUTE FUNCTION numbering()",
    ],
}


async def history(shop, model, record_id):
    entries = await shop.store.query(AuditQueryFilters(model_name=model, record_id=record_id))
    return [entry.action for entry in reversed(entries)]


@pytest.mark.parametrize("made", ["before the sync", "after the sync", "outside"])
async def test_a_create_comes_before_what_the_apps_own_trigger_does_to_the_row(shop, database, kind, made):
    invoice = await shop.create("Invoice", number=Varchar())
    if made != "before the sync":
        await shop.track(invoice)
    for statement in OWN_TRIGGER[kind]:
        database.outside(statement) if made == "outside" else await shop.engine.run_ddl(statement)
    if made == "outside":
        await invoice.insert(invoice(id=9))
        assert (await state_at(shop.store, "Invoice", 9)).values["number"] == "INV-9"
    if made != "after the sync":
        await shop.track(invoice)
    await invoice.insert(invoice(id=1), invoice(id=2))
    for id in (1, 2):
        assert await history(shop, "Invoice", id) == ["create", "update"]
        assert (await state_at(shop.store, "Invoice", id)).values == {"id": id, "number": f"INV-{id}"}


@pytest.mark.only("postgres")
async def test_what_a_before_trigger_does_comes_first(shop, product, database):
    database.outside("""
        CREATE FUNCTION make_room() RETURNS trigger LANGUAGE plpgsql
            AS $$BEGIN DELETE FROM product WHERE id = NEW.id; RETURN NEW; END$$;
        CREATE TRIGGER make_room BEFORE INSERT ON product FOR EACH ROW EXECUTE FUNCTION make_room()""")
    await product.insert(product(id=1, name="Coffee"))
    assert await history(shop, "Product", 1) == ["delete", "create"]


async def test_a_row_that_cascades_update_and_delete_ends_in_its_delete(shop):
    user = await shop.create("Person", name=Varchar())
    post = await shop.tracked(
        "Post", author=ForeignKey(user), editor=ForeignKey(user, on_delete=OnDelete.set_null)
    )
    await user.insert(user(), user())
    await post.insert(post(author=1, editor=2), post(author=2, editor=1))
    await user.delete(force=True)
    for id in (1, 2):
        assert (await history(shop, "Post", id))[-1] == "delete"
        assert await state_at(shop.store, "Post", id) == RecordState(False)


async def test_the_state_has_only_the_columns_of_its_time(shop):
    old = await shop.tracked("Page", title=Varchar(), note=Varchar(), views=Integer())
    await old.insert(old(title="Home", note="draft", views=3))
    [created] = await shop.news()
    await old.alter().rename_column("title", "heading")
    await old.alter().drop_column("note")
    await old.alter().drop_column("views")
    await old.alter().add_column("views", Integer())
    await shop.track(shop.declare("Page", heading=Varchar(), views=Integer()))
    assert await state_at(shop.log, "Page", 1) == RecordState(True, {"id": 1}, ["views", "heading"], False)
    assert (await state_at(shop.store, "Page", 1, created)).values["title"] == "Home"


async def test_a_sync_logs_a_migration_that_only_drops_a_column(shop, product):
    await product.insert(product(name="Coffee"))
    await product.alter().drop_column("stock")
    await shop.track(shop.declare("Product", name=Varchar()))
    assert await state_at(shop.store, "Product", 2) == RecordState(
        True, {"id": 2, "name": "Coffee"}, [], True
    )


async def test_a_field_that_becomes_masked_is_masked_in_the_state(shop, product):
    await product.insert(product(name="Coffee"))
    await shop.track(Track(product, mask=["name"]))
    assert (await state_at(shop.store, "Product", 2)).values == {"id": 2, "name": "***", "stock": 0}


@pytest.mark.parametrize("include", [None, ["title"]])
async def test_a_changed_key_ends_one_history_and_links_it_to_the_other(shop, include):
    page = await shop.create("Page", title=Varchar())
    await shop.track(Track(page, include=include))
    await page.insert(page(title="Home"))
    with audit_context(actor_id=7, reason="merge"):
        await page.update({page.id: 5}, force=True)
    _, ended, moved = await shop.news()
    assert [(e.action, e.record_id, e.actor_id, e.metadata) for e in (ended, moved)] == [
        ("key_change", "1", "7", {"reason": "merge", "new_record_id": "5"}),
        ("update", "5", "7", {"reason": "merge", "old_record_id": "1"}),
    ]
    assert await state_at(shop.store, "Page", 1) == RecordState(False)
    state = await state_at(shop.store, "Page", 5)
    assert (state.values["title"], state.complete) == ("Home", True)


@pytest.mark.only("postgres")
async def test_rows_that_exchange_their_keys_keep_their_own_values(shop, database):
    database.outside("CREATE TABLE seat (id integer PRIMARY KEY DEFERRABLE, name varchar)")
    await shop.track(shop.declare("Seat", name=Varchar()))
    database.outside("INSERT INTO seat VALUES (1, 'a'), (2, 'b'); UPDATE seat SET id = 3 - id")
    assert [(await state_at(shop.store, "Seat", id)).values for id in (1, 2)] == [
        {"id": 1, "name": "b"},
        {"id": 2, "name": "a"},
    ]


async def test_the_rows_of_a_composite_key_have_distinct_ids(shop, database):
    database.outside("CREATE TABLE member (team varchar, name varchar, n integer, PRIMARY KEY (team, name))")
    member = shop.declare("Member", team=Varchar(primary_key=True), name=Varchar(), n=Integer())
    await shop.track(member)
    keys = [("red", "ann"), ("a,b", "c"), ("a", "b,c"), ("", 'say "hi"'), ("é" * 200, "x" * 200)]
    for n, key in enumerate(keys):
        await member.raw("INSERT INTO member VALUES ({}, {}, {})", *key, n)
    ids = [entry.record_id for entry in await shop.news()]
    assert ids[:4] == ["red,ann", '"a,b",c', 'a,"b,c"', '"","say ""hi"""']
    assert ids == [record_id_of(key) for key in keys]

    await member.alter().rename_column("name", "login")
    await member.raw("UPDATE member SET login = 'bob' WHERE n = 0")
    assert [write[:2] for write in await shop.writes()] == [("key_change", "red,ann"), ("update", "red,bob")]


async def test_a_composite_key_with_a_secret_part_is_masked_and_has_no_state(shop, database):
    database.outside("CREATE TABLE login (id integer, token varchar, PRIMARY KEY (id, token))")
    await shop.track(shop.declare("Login"))
    database.outside("INSERT INTO login VALUES (1, 'sample')")
    assert [entry.record_id for entry in await shop.news()] == ["***"]
    assert await state_at(shop.store, "Login", "***") == RecordState()


@pytest.mark.only("postgres")
async def test_a_partitioned_table_keeps_its_serial_id_as_the_record_id(shop, database):
    database.outside("""
        CREATE TABLE sale (id serial, year integer, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
        CREATE TABLE sale_all PARTITION OF sale DEFAULT""")
    await shop.track(shop.declare("Sale", year=Integer()))
    database.outside("INSERT INTO sale (year) VALUES (2026)")
    assert [entry.record_id for entry in await shop.news()] == ["1"]


@pytest.mark.parametrize("column", [JSON, JSONB])
async def test_a_change_of_a_long_document_keeps_the_changed_keys_as_a_part(shop, column):
    page = await shop.tracked("Page", doc=column())
    before = {"body": "x" * 100_000, "same": [1], "state": "draft", "gone": None, "token": "sample-1"}
    after = {
        "body": before["body"],
        "same": [1],
        "state": {"at": 0.1 + 0.2},
        "new": True,
        "token": "sample-2",
    }
    await page.insert(page(doc=before))
    for document in (after, after | {"body": "short", "new": 0.1 + 0.2}):
        await page.update({page.doc: json.dumps(document)}, force=True)
    _, (_, _, first), (_, _, second) = await shop.writes()
    part = {PART_KEY: PART_MARK}
    assert first["doc"] == (
        {"state": "draft", "gone": None, "token": "***", **part},
        {"state": {"at": 0.1 + 0.2}, "new": True, "token": "***", **part},
    )
    was, now = second["doc"]
    assert (was["body"][:10], now) == ("…[cut from", {"body": "short", "new": 0.1 + 0.2, **part})
    assert await state_at(shop.log, "Page", 1) == RecordState(True, {"id": 1}, ["doc"], False)
    assert await sync_tracking([page]) == []
