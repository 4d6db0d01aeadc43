from datetime import UTC, datetime

import pytest

from litestar_audit import AuditEntry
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
