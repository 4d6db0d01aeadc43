"""What the pages and the API make of an id that has passed from one record to another."""

import pytest
import sqlalchemy as sa
from piccolo.columns import ForeignKey, Integer, Varchar

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditPlugin,
    AuditQueryFilters,
    Track,
    audit_context,
    pause_tracking,
)
from tests.support.tracked_models import tracked_models
from tests.support.tracked_shop import Shop
from tests.support.viewers import PATH, SCHEMA, client_with, run, tracks
from tests.web.harness import BASE, ThreeMethods, app_of, client_for, client_of, read

CLIENT = {"model_name": "Client", "record_id": 5}
HISTORY = f"{BASE}/history"


@pytest.fixture
async def shop(engine, store):
    """Client 5, Ann, has sale 1 with the line Kettle. Sale 2 is Bob's."""
    shop = Shop(engine, store)
    shop.client = client = await shop.create("Client", name=Varchar(), city=Varchar())
    shop.sale = sale = await shop.create("Sale", client=ForeignKey(client), refund=Integer())
    shop.line = line = await shop.create("Line", sale=ForeignKey(sale), name=Varchar())
    await shop.track(client, Track(sale, label=[sale.client.name]), line)
    await client.insert(client(id=5, name="Ann", city="Oslo"), client(id=6, name="Bob"))
    await sale.insert(sale(id=1, client=5), sale(id=2, client=6))
    await line.insert(line(id=1, sale=1, name="Kettle"))
    await shop.news()
    shop.pages = client_for(store)
    return shop


@pytest.fixture
async def reused(shop):
    """Ann's sale had a refund. Then she was deleted with it, and Newcomer got her id and the sale's."""
    client, sale = shop.client, shop.sale
    await sale.update({sale.refund: 30}).where(sale.id == 1)
    [shop.refund] = await shop.news()
    with audit_context(request_id="wrong"):
        await client.delete().where(client.id == 5)
    await client.insert(client(id=5, name="Newcomer", city="Bern"))
    await sale.insert(sale(id=1, client=5))
    await shop.news()
    return shop


def timeline(page):
    """The headings, and between them the model and movement of each entry."""
    return [
        item.one("h3").text if item.all("h3") else " ".join(item.text.split()[:2])
        for item in page.one(".timeline").children
        if not isinstance(item, str)
    ]


async def test_a_search_for_the_old_sales_refund_names_the_old_client(reused):
    page = await read(reused.pages, BASE, changed_field="refund", new_value="30")
    assert page.texts("tbody .at-record") == ["1 Ann"]
    assert (await read(reused.pages, page.link("Ann"))).one("h1").text == "Sale 1 Ann"
    entry = await read(reused.pages, f"{BASE}/entries/{reused.refund.id}")
    assert "Newcomer" not in entry.text
    assert (await read(reused.pages, entry.one(".actions").link("Record history"))).one(
        "h1"
    ).text == "Sale 1 Ann"


async def test_a_suggested_name_leads_to_the_record_that_has_it(reused):
    page = await read(reused.pages, BASE, q="newcomer")
    assert (
        (await read(reused.pages, page.one(".name-matches").link("Newcomer")))
        .one("h1")
        .text.endswith("Newcomer")
    )
    assert (await read(reused.pages, BASE, q="ann")).all(".name-matches") == []


async def test_a_history_sets_the_records_apart_each_with_its_own_children(reused):
    page = await read(reused.pages, HISTORY, **CLIENT)
    assert page.one("h1").text == "Client 5 Newcomer"
    lines = timeline(page)
    assert lines[:4] == [
        "The latest record with this id: Newcomer",
        "Added Sale",
        "Create No",
        "An earlier record with this id: Ann",
    ]
    assert sorted(lines[4:]) == ["Added Sale", "Create No", "Delete No", "Removed Sale", "Sale Ann"]


async def test_a_foreign_key_links_to_the_history_of_its_own_record(reused):
    listed = await read(reused.pages, BASE, model_name="Sale")
    assert listed.link("Newcomer 5") == f"{HISTORY}?model_name=Client&record_id=5"
    page = await read(reused.pages, listed.link("Ann 5"))
    assert timeline(page)[0] == "An earlier record with this id: Ann"
    assert {"Removed Sale", "Delete No"} < {*timeline(page)}
    assert "Newcomer" not in page.text
    for way_out in ("Go to the latest one", "Newest"):
        assert (await read(reused.pages, page.link(way_out))).one("h1").text == "Client 5 Newcomer"


async def test_a_removed_line_keeps_its_name_when_another_sales_line_gets_its_id(shop):
    line = shop.line
    await line.delete(force=True)
    await line.insert(line(id=1, sale=2, name="Tray"))
    page = await read(shop.pages, HISTORY, model_name="Sale", record_id=1)
    assert page.texts(".related-to") == [
        f"{verb} Line Kettle 1 through sale" for verb in ("Removed", "Added")
    ]
    assert page.all(".life") == []


async def test_the_api_names_each_entry_and_leaves_a_key_of_two_records_out(reused):
    answer = (await reused.pages.get(f"{BASE}/api/entries")).json()
    assert list(answer)[-2:] == ["names", "entry_names"]
    assert answer["names"]["records"] == {
        "Client": {"6": "Bob"},
        "Line": {"1": "Kettle"},
        "Sale": {"2": "Bob"},
    }
    assert answer["names"]["values"] == {"Sale": {"client": {"6": "Bob"}}}
    by_entry = answer["entry_names"]
    assert by_entry[answer["items"][0]["id"]] == {
        "record": "Newcomer",
        "old": {},
        "new": {"client": "Newcomer"},
    }
    assert by_entry[reused.refund.id] == {"record": "Ann", "old": {}, "new": {}}


async def test_the_api_sorts_a_historys_entries_by_record(reused):
    answer = (await reused.pages.get(f"{BASE}/api/history", params=CLIENT)).json()
    assert [(life["is_latest"], len(life["entry_ids"])) for life in answer["lives"]] == [
        (True, 2),
        (False, 5),
    ]
    assert reused.refund.id in answer["lives"][1]["entry_ids"]
    assert len(answer["items"]) == await reused.store.count(AuditQueryFilters(**CLIENT)) == 3


async def test_a_comparison_starts_in_the_latest_record_and_warns_across_two(reused):
    page = await read(reused.pages, f"{BASE}/compare", **CLIENT)
    assert (page.all("#two-records"), page.one(".comparison h2").text[:8]) == ([], "0 fields")
    page = await read(reused.pages, f"{BASE}/compare", **CLIENT, **{"from": reused.refund.id})
    assert "two different records" in page.one("#two-records").text
    assert [text.rpartition(": ")[2] for text in page.texts(".comparison thead th")[1:]] == [
        "Ann",
        "Newcomer",
    ]


async def test_an_undo_preview_names_the_rows_that_would_come_back(reused):
    await reused.client.delete().where(reused.client.id == 5)
    config = AuditConfig(repository=reused.store, undo_guards=[lambda *_: None], seal_interval=None)
    page = await read(client_of(app_of(plugins=[AuditPlugin(config)])), f"{BASE}/undo", request_id="wrong")
    assert sorted(page.texts(".planned .record-name")) == ["Ann", "Ann", "Kettle"]
    assert "Newcomer" not in page.text


async def test_a_row_that_an_undo_brought_back_is_the_same_record(shop):
    client = shop.client
    with audit_context(request_id="wrong"):
        await client.delete().where(client.id == 5)
    await shop.store.undo(request_id="wrong")
    await client.update({client.name: "Ann Lee"}).where(client.id == 5)
    assert (await read(shop.pages, HISTORY, **CLIENT)).all(".life") == []
    assert (await read(shop.pages, BASE, **CLIENT)).texts("tbody .at-record") == ["5 Ann Lee"] * 4


async def test_an_entry_from_before_a_gap_has_the_name_that_was_logged_then(shop):
    client = shop.client
    with pause_tracking(reason="Reload"):
        await client.delete().where(client.id == 5)
        await client.insert(client(id=5, name="Newcomer"))
    await client.update({client.city: "Bern"}).where(client.id == 5)
    assert (await read(shop.pages, BASE, **CLIENT)).texts("tbody .at-record") == ["5 Newcomer", "5 Ann"]
    assert timeline(await read(shop.pages, HISTORY, **CLIENT, related="false")) == [
        "Update No",
        "The log",
        "Create No",
    ]


async def test_each_record_that_had_an_id_between_gaps_keeps_its_last_logged_name(reused):
    client, sale = reused.client, reused.sale
    await client.update({client.name: "Nina"}).where(client.id == 5)
    await client.update({client.city: "Graz"}).where(client.id == 5)
    with pause_tracking(reason="Reload"):
        await client.update({client.name: "Unlogged"}).where(client.id == 5)
        await sale.update({sale.refund: 1}).where(sale.id == 1)
    shown = (await read(reused.pages, BASE, **CLIENT)).texts("tbody .at-record")
    assert shown == ["5 Nina"] * 3 + ["5 Ann"] * 2
    sales = await read(reused.pages, BASE, model_name="Sale", record_id=1, action="create")
    assert sales.texts("tbody .at-record") == ["1 Nina", "1 Ann"]


async def test_a_name_from_before_a_gap_is_withheld_once_masked_or_erased(shop):
    client = shop.client
    with pause_tracking(reason="Reload"):
        await client.update({client.city: "Graz"}, force=True)
    url = f"{BASE}/api/entries?model_name=Sale"
    await shop.store.erase_record("Client", 6)
    assert (await shop.pages.get(url)).json()["names"]["records"]["Client"] == {"5": "Ann"}
    await shop.track(Track(client, mask=[client.name]))
    assert "Ann" not in (await shop.pages.get(url)).text


async def test_a_key_in_an_entry_has_no_name_if_its_table_may_have_lost_its_triggers_by_then(
    shop, database, kind
):
    client, sale = shop.client, shop.sale
    await client.update({client.city: "Graz"}).where(client.id == 6)
    if kind == "postgres":
        database.outside("ALTER TABLE client DISABLE TRIGGER USER")
    else:
        triggers = await client.raw(
            "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'client'"
        )
        database.outside("; ".join(f'DROP TRIGGER "{trigger["name"]}"' for trigger in triggers))
    await client.delete().where(client.id == 5)
    await client.insert(client(id=5, name="Newcomer"))
    await shop.moment()
    await sale.insert(sale(id=3, client=5))
    await shop.moment()
    await shop.track(client)
    answer = (await shop.pages.get(f"{BASE}/api/entries?model_name=Sale&action=create")).json()
    names = {e["record_id"]: answer["entry_names"].get(e["id"], {}).get("new") for e in answer["items"]}
    assert (names["1"], names["3"] or None) == ({"client": "Ann"}, None)


async def test_a_key_that_was_filled_again_in_a_pause_is_not_named_after_the_deleted_row(shop):
    client, sale = shop.client, shop.sale
    await client.delete().where(client.id == 5)
    with pause_tracking(reason="Reload"):
        await client.insert(client(id=5, name="Newcomer"))
    await shop.moment()
    await sale.insert(sale(id=3, client=5))
    await sale.delete().where(sale.id == 3)
    answer = (await shop.pages.get(f"{BASE}/api/entries?model_name=Sale&record_id=3")).json()
    assert (len(answer["items"]), "Ann" in str(answer)) == (2, False)


async def test_a_truncated_rows_entries_are_not_named_after_the_next_row(shop, database, kind):
    database.outside("TRUNCATE line" if kind == "postgres" else "DELETE FROM line")
    await shop.line.insert(shop.line(id=1, sale=2, name="Tray"))
    shown = (await read(shop.pages, BASE, model_name="Line", action="create")).texts("tbody .at-record")
    assert shown == ["1 Tray", "1" if kind == "postgres" else "1 Kettle"]


async def test_a_change_of_key_links_to_the_record_that_left_the_id(shop):
    line = shop.line
    await line.update({line.id: 2}, force=True)
    await line.insert(line(id=1, sale=2, name="Tray"))
    page = await read(shop.pages, HISTORY, model_name="Line", record_id=2)
    earlier = await read(shop.pages, page.link("Line 1"))
    assert earlier.one(".life p").text.startswith("It got another id")
    assert "Tray" not in earlier.text


async def test_a_unique_value_is_named_only_after_the_row_that_held_it(database):
    schema = sa.MetaData()
    code = sa.Column("code", sa.String, unique=True)
    team = sa.Table(
        "team", schema, sa.Column("id", sa.Integer, primary_key=True), sa.Column("name", sa.String), code
    )
    seat = sa.Table(
        "seat", schema, sa.Column("id", sa.Integer, primary_key=True), sa.Column("team", sa.ForeignKey(code))
    )
    async with tracked_models(database) as models:
        await models.track(schema, team, seat)
        run(
            models,
            """INSERT INTO team VALUES (1, 'Red', 'A'), (2, 'Blue', 'B');
               INSERT INTO seat VALUES (1, 'A'), (2, 'B'); DELETE FROM seat""",
        )
        database.outside("DELETE FROM team WHERE id = 2")
        database.outside("UPDATE team SET code = 'B'; INSERT INTO team VALUES (3, 'Green', 'A')")
        database.outside("INSERT INTO seat VALUES (3, 'A'), (4, 'B')")
        answer = (await client_for(models.repository).get(f"{BASE}/api/entries?model_name=seat")).json()
    assert [names["new"] for names in answer["entry_names"].values()] == [{"team": "Red"}, {"team": "Green"}]
    assert "names" not in answer


async def test_a_viewer_names_each_of_its_records_and_learns_nothing_of_anothers(database):
    async with tracked_models(database) as models:
        await models.track(SCHEMA, *tracks())
        run(
            models,
            """INSERT INTO customer VALUES (1, 'acme', 'Ann', 'Oslo'); DELETE FROM customer;
               INSERT INTO customer VALUES (1, 'globex', 'Cy', 'Bern')""",
        )
        async with client_with(models.repository) as client:
            url = f"{PATH}/history?model_name=customer&record_id=1"
            page = await read(client, url)
            assert (page.one("h1").text, page.all(".life")) == ("customer 1 Ann", [])
            run(models, "DELETE FROM customer; INSERT INTO customer VALUES (1, 'acme', 'Di', 'Rome')")
            assert (await read(client, PATH)).texts("tbody .at-record") == ["1 Di", "1 Ann", "1 Ann"]
            assert [text.rpartition(": ")[2] for text in (await read(client, url)).texts(".life h3")] == [
                "Di",
                "Ann",
            ]


@pytest.fixture
async def posts():
    """A store with three methods. Post 1 was Draft, was deleted, and is now Essay."""
    store = ThreeMethods()
    for action, field, old, new in (
        ("create", "title", None, "Draft"),
        ("update", "views", 0, 1),
        ("delete", "title", "Draft", None),
        ("create", "views", None, 0),
        ("update", "title", "", "Essay"),
        ("update", "views", 0, 2),
    ):
        changes = {field: {"old": old, "new": new}}
        await store.log(AuditEntry(action, model_name="Post", record_id=1, changes=changes))
    return store


async def test_a_store_with_three_methods_names_each_entry_from_its_own_record(posts):
    client = client_for(posts)
    page = await read(client)
    assert page.texts("tbody .at-record") == ["1 Essay"] * 3 + ["1 Draft"] * 3
    assert (await read(client, BASE, action="update")).texts("tbody .at-record") == [
        "1 Essay",
        "1 Essay",
        "1",
    ]
    assert len((await read(client, page.link("Essay"))).all(".life")) == 2
    assert "Essay" not in (await read(client, page.link("Draft"))).text


async def test_a_store_with_three_methods_lends_no_name_across_a_pause(posts):
    await posts.log(AuditEntry("audit.tracking_paused", model_name="Post"))
    await posts.log(
        AuditEntry("update", model_name="Post", record_id=1, changes={"views": {"old": 0, "new": 1}})
    )
    page = await read(client_for(posts), BASE, record_id=1)
    assert page.texts("tbody .at-record")[:2] == ["1", "1 Essay"]
