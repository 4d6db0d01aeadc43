import pytest
from piccolo.columns import ForeignKey, Integer, Varchar
from piccolo.table import Table

from litestar_audit import AuditStoreError, sync_tracking
from tests.web.harness import BASE, client_for, parsed, read

RECORD = {"model_name": "Basket", "record_id": 1}


@pytest.fixture
async def basket(engine):
    class Basket(Table, db=engine):
        note = Varchar()

    class Item(Table, db=engine):
        basket = ForeignKey(Basket)
        amount = Integer()

    class Label(Table, db=engine):
        name = Varchar()

    class BasketLabel(Table, db=engine):
        basket = ForeignKey(Basket)
        label = ForeignKey(Label)

    tables = [Basket, Item, Label, BasketLabel]
    for table in tables:
        await table.create_table()
    await sync_tracking(tables)
    for row in (Basket(), Item(basket=1), Label(name="<b>Urgent"), BasketLabel(basket=1, label=1)):
        await row.save()
    await Basket.update({Basket.note: "Ring twice"}, force=True)
    await BasketLabel.delete(force=True)


def cards(page):
    return page.texts(".timeline .card")


async def test_the_timeline_pages_through_own_and_related_entries_and_can_hide_them(basket, store):
    async with client_for(store) as client:
        first = await read(client, f"{BASE}/history", **RECORD, limit=3)
        removed, own, added = cards(first)
        assert removed.startswith("Removed <b>Urgent")
        assert "Ring twice" in own
        assert added.startswith("Added <b>Urgent")

        second = await read(client, first.link("Older"))
        assert [card.split()[:2] for card in cards(second)] == [["Added", "Item"], ["Create", "No"]]
        assert cards(await read(client, second.link("Newer")))[0].startswith("Removed")

        hidden = await read(client, first.link("Hide related entries"))
        assert len(cards(hidden)) == 2
        assert "related=false" in hidden.link("State after this")
        assert len(cards(await read(client, hidden.link("Show related entries")))) == 3


async def test_the_api_pages_related_entries_apart_from_the_records_own(basket, store):
    async with client_for(store) as client:

        async def get(**params):
            return await client.get(f"{BASE}/api/history", params={**RECORD, "limit": 2, **params})

        first = (await get()).json()
        assert [item["model_name"] for item in first["items"]] == ["Basket", "Basket"]
        removed, _ = first["related"]["items"]
        assert removed.pop("entry")["action"] == "delete"
        assert removed == {
            "relation": "link",
            "fields": ["basket"],
            "movement": "removed",
            "other_side": {"label": 1},
        }
        assert "<b>Urgent" in str(first["names"])

        second = (await get(related_cursor=first["related"]["next_cursor"])).json()
        assert [item["entry"]["model_name"] for item in second["related"]["items"]] == ["Item"]
        assert (second["items"], second["related"]["next_cursor"]) == (first["items"], None)
        assert "ignored_parameters" not in second

        assert "related" not in (await get(related="false")).json()
        for name in ("related", "related_cursor"):
            refused = await get(**{name: "nonsense"})
            assert (refused.status_code, refused.json()["extra"][0]["key"]) == (400, name)


@pytest.mark.only("sqlite")
async def test_the_records_own_entries_show_when_the_related_ones_cannot_be_read(basket, store, monkeypatch):
    async def fail(filters, *, with_own):
        raise AuditStoreError("The query took over 30 seconds.")

    monkeypatch.setattr(store, "related_entries", fail)
    async with client_for(store) as client:
        page = await client.get(f"{BASE}/history", params=RECORD)
        answer = (await client.get(f"{BASE}/api/history", params=RECORD)).json()
    assert len(cards(parsed(page.text))) == len(answer["items"]) == 2
    assert "took over 30 seconds" in page.text
    assert "related" not in answer
    assert "took over 30 seconds" in answer["related_error"]
