from datetime import UTC, datetime

import pytest
from piccolo.columns import ForeignKey, Integer, Varchar

from litestar_audit import AuditEntry
from litestar_audit.web import record_history
from tests.support.tracked_shop import Shop
from tests.web.harness import BASE, client_for, read

RECORD = {"model_name": "shop/Product", "record_id": "a/b?c"}
MARKUP = "<b>Cup</b>"


@pytest.fixture
async def client(memory_repository):
    for day, action, fields in (
        (1, "create", {"name": (None, "Mug"), "price": (None, 1), "size": (None, 3), "pin": ("***", "***")}),
        (3, "update", {"price": (1, True)}),
        (5, "update", {"name": ("Mug", MARKUP)}),
        (7, "update", {}),
        (9, "update", {"size": (3, 4)}),
    ):
        changes = {name: {"old": old, "new": new} for name, (old, new) in fields.items()} or None
        timestamp = datetime(2026, 3, day, 12, tzinfo=UTC)
        entry = AuditEntry(action, id=f"day{day}", timestamp=timestamp, changes=changes, **RECORD)
        await memory_repository.log(entry)
    return client_for(memory_repository)


def rows(page):
    return {row.one("th").text: row.texts("td") for row in page.all(".comparison tbody tr")}


async def test_the_page_marks_what_differs_and_says_what_is_unknown(client):
    history = await read(client, f"{BASE}/history", entry_id="day5", **RECORD)
    assert rows(await read(client, history.link("Compare with another moment"))) == {
        "size Differs": ["3", "4"],
        "name": [MARKUP, "unknown"],
        "price": ["true", "unknown"],
        "pin": ["masked", "unknown"],
    }
    page = await read(client, f"{BASE}/compare", to="day9", to_time="2026-03-05", **RECORD)
    assert page.one(".comparison h2").text == "2 fields differ, and 1 cannot be compared"
    assert (rows(page)["name Differs"], rows(page)["size"]) == (["Mug", MARKUP], ["3", "3"])
    refused = await read(client, f"{BASE}/compare", status=400, from_time="soon", **RECORD)
    assert "'soon' is neither" in refused.one("#problem").text


async def test_the_api_compares_entries_and_times(client):
    async def compare(before, after):
        return await client.get(f"{BASE}/api/compare", params={**RECORD, "from": before, "to": after})

    answer = (await compare("day1", "2026-03-03")).json()
    assert (answer["from"]["values"]["price"], answer["to"]["values"]["price"]) == (1, True)
    verdicts = [answer[key] for key in ("changed", "unchanged", "unknown")]
    assert verdicts == [["price"], ["name", "size"], ["pin"]]
    answer = (await compare("2026-01-01", "day1")).json()
    assert (answer["from"]["exists"], answer["changed"]) == (False, ["name", "price", "size", "pin"])
    assert [(await compare(*pair)).status_code for pair in (("", ""), ("day1", "day2"))] == [400, 400]


SALE = {"model_name": "Sale", "record_id": 1}


@pytest.fixture
async def sale(engine, store):
    """Sale 1 has the lines Kettle and Cup as of `filled`, and sale 2 has none."""
    shop = Shop(engine, store)
    table = await shop.create("Sale", note=Varchar())
    shop.line = line = await shop.create("Line", sale=ForeignKey(table), name=Varchar(), amount=Integer())
    await shop.track(table, line)
    await table.insert(table(), table())
    await line.insert(line(sale=1, name="Kettle", amount=1), line(sale=1, name="Cup", amount=1))
    shop.filled = (await shop.news())[-1].id
    return shop


async def differences(shop, before, after=""):
    query = {**SALE, "from": before, "to": after}
    answer = (await client_for(shop.store).get(f"{BASE}/api/compare", params=query)).json()
    return answer.get("related_error") or [
        (row["record_id"], row["movement"], row["changes"].get("amount")) for row in answer.get("related", [])
    ]


async def test_a_line_that_was_deleted_between_the_moments_shows_as_removed(sale):
    await sale.line.delete().where(sale.line.id == 1)
    page = await read(client_for(sale.store), f"{BASE}/compare", **SALE, **{"from": sale.filled})
    assert page.one(".comparison h2").text == "0 fields differ. 1 related row differs"
    assert page.texts(".related-rows .related-to") == ["Removed Line Kettle 1 through sale"]
    moments = [text.partition(" · ")[2] for text in page.texts("#from option")[1:-1]]
    assert moments == ["Delete Line Kettle", "Create Line Cup", "Create Line Kettle", "Create"]


async def test_a_lines_entries_add_up_in_either_direction(sale):
    line = sale.line
    for amount in (2, 3):
        await line.update({line.amount: amount}).where(line.id == 1)
    await line.update({line.sale: 2}).where(line.id == 2)
    await line.insert(line(id=3, sale=1, amount=7), line(id=4, sale=1))
    await line.delete().where(line.id == 4)
    last = (await sale.news())[-1].id
    assert await differences(sale, sale.filled) == [
        ("1", None, {"old": 1, "new": 3}),
        ("2", "moved_out", None),
        ("3", "added", {"old": None, "new": 7}),
    ]
    assert await differences(sale, last, sale.filled) == [
        ("1", None, {"old": 3, "new": 1}),
        ("2", "moved_in", None),
        ("3", "removed", {"old": 7, "new": None}),
    ]


async def test_a_moment_parts_the_entries_of_one_statement(sale):
    await sale.line.delete(force=True)
    first, second = await sale.news()
    assert [row[:2] for row in await differences(sale, sale.filled, first.id)] == [("1", "removed")]
    assert [row[:2] for row in await differences(sale, second.id, first.id)] == [("2", "added")]


async def test_a_line_whose_delete_was_undone_does_not_differ(sale):
    await sale.line.delete().where(sale.line.id == 1)
    await sale.store.undo(entry_id=(await sale.news())[0].id)
    assert await differences(sale, sale.filled) == []


@pytest.mark.only("sqlite")
async def test_too_many_related_entries_are_not_compared_in_part(sale, monkeypatch):
    monkeypatch.setattr(record_history, "MOST_COMPARED", 1)
    await sale.line.delete(force=True)
    assert "Choose closer ones" in await differences(sale, sale.filled)
