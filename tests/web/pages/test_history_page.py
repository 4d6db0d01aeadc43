import json
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry
from litestar_audit.core.changes import PART_KEY, PART_MARK
from tests.web.harness import BASE, FakeAdmin, app_of, client_for, client_of, pages, read

HISTORY = f"{BASE}/history"
RECORD = {"model_name": "shop/Product", "record_id": "a/b?c"}


async def write(repository, day, action, **fields):
    changes = {name: {"old": old, "new": new} for name, (old, new) in fields.items()}
    timestamp = datetime(2026, 3, day, 12, tzinfo=UTC)
    await repository.log(AuditEntry(action, id=f"day{day}", timestamp=timestamp, changes=changes, **RECORD))


def state(page):
    return dict(zip(page.texts(".state dt"), page.texts(".state dd"), strict=True))


async def test_the_state_can_be_read_now_after_an_entry_or_at_a_time(any_repository):
    await write(any_repository, 1, "create", name=(None, "Mug"), price=(None, "12"))
    await write(any_repository, 3, "update", price=("12", "14"))
    await write(any_repository, 5, "update", name=("Mug", "Cup"))
    await any_repository.log(AuditEntry("delete", model_name="Other", record_id=RECORD["record_id"]))
    client = client_for(any_repository)
    now = await read(client, HISTORY, **RECORD)
    assert now.texts(".timeline .badge") == ["Update", "Update", "Create"]
    assert state(now) == {"name": "Cup", "price": "14"}
    assert now.all(".state .note") == []
    created = await read(client, now.all(".timeline li")[2].link("State after this"))
    assert state(created) == {"name": "Mug", "price": "12"}
    assert state(await read(client, created.link("Back to now"))) == state(now)
    assert state(await read(client, HISTORY, at="2026-03-03", **RECORD)) == {"name": "Mug", "price": "14"}
    assert (
        state(await read(client, HISTORY, at="2026-03-03 20:00", tz="Asia/Tokyo", **RECORD))["price"] == "12"
    )


async def test_a_record_is_said_not_to_exist_before_its_creation_and_after_its_deletion(memory_repository):
    await write(memory_repository, 2, "create", name=(None, "Mug"))
    await write(memory_repository, 4, "delete", name=("Mug", None))
    client = client_for(memory_repository)
    assert "does not exist now" in (await read(client, HISTORY, **RECORD)).one(".state").text
    assert "did not exist then" in (await read(client, HISTORY, at="2026-03-01", **RECORD)).one(".state").text


async def test_what_the_log_cannot_know_is_shown_as_unknown(memory_repository):
    await write(memory_repository, 1, "update", name=("Jug", "Mug"))
    await memory_repository.log(AuditEntry("update", timestamp=datetime(2026, 3, 2), **RECORD))
    await write(memory_repository, 3, "update", price=("12", "14"))
    page = await read(client_for(memory_repository), HISTORY, **RECORD)
    assert state(page) == {"price": "14", "name": "unknown"}
    assert "not listed is unknown" in page.one(".state .note").text
    # Below the fields of a wide row, the note would be out of sight.
    assert page.one(".state").text.endswith("unknown")


async def test_paging_the_timeline_keeps_the_chosen_state(memory_repository):
    for day in range(1, 6):
        await write(memory_repository, day, "update", price=(day - 1, day))
    client = client_for(memory_repository)
    first = await read(client, HISTORY, limit=2, entry_id="day4", **RECORD)
    second = await read(client, first.link("Older"))
    assert second.texts(".timeline .new") == ["3", "2"]
    assert state(second) == {"price": "4"}
    chosen = await read(client, second.link("State after this"))
    assert (chosen.texts(".timeline .new"), state(chosen)) == (["3", "2"], {"price": "3"})


async def test_a_record_with_no_entries_says_so_and_links_to_the_admin(memory_repository):
    client = client_of(app_of(pages(memory_repository), FakeAdmin().mount()))
    page = await read(client, HISTORY, model_name="Product", record_id="9")
    assert "No entries about this record" in page.text
    assert "cannot tell whether the record exists" in page.text
    assert page.link("Open in admin") == "/admin/#/product/9/"


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({"record_id": "1"}, "model_name"),
        ({"model_name": "Product"}, "record_id"),
        ({**RECORD, "tz": "Mars"}, "tz"),
    ],
)
async def test_an_unusable_lookup_marks_the_field_and_keeps_what_was_typed(memory_repository, query, field):
    page = await read(client_for(memory_repository), HISTORY, 400, **query)
    assert page.one(f"#{field}")["aria-invalid"] == "true"
    assert page.one("#record_id")["value"] == query.get("record_id", "")


@pytest.mark.parametrize(
    ("query", "field"),
    [({"at": "yesterday"}, "at"), ({"at": "2026-03-01", "entry_id": "day1"}, "at"), ({"q": '"open'}, "q")],
)
async def test_a_mistake_in_a_form_of_the_history_is_marked_there(memory_repository, query, field):
    await write(memory_repository, 1, "create", name=(None, "Mug"))
    page = await read(client_for(memory_repository), HISTORY, 400, **RECORD, **query)
    assert (page.one(f"#{field}")["aria-invalid"], page.one(f"#{field}")["value"]) == ("true", query[field])
    assert page.one("#problem").text.startswith(f"{field}: ")
    assert page.texts(".timeline .badge") == ["Create"]


async def test_a_search_of_a_history_goes_on_from_page_to_page(memory_repository):
    for day, name in enumerate(("Mug", "Cup", "Jug", "Pot"), 1):
        await write(memory_repository, day, "update", name=("Old", name))
    client = client_for(memory_repository)
    first = await read(client, HISTORY, q="mug", limit=2, **RECORD)
    assert first.one(".searched").text.startswith("0 matches in 2 entries. Older entries are searched")
    assert (await read(client, first.link("Older"))).texts(".timeline .new") == ["Mug"]
    assert len((await read(client, first.link("Show the whole history"))).all(".timeline .new")) == 4


async def test_the_two_histories_of_a_changed_key_link_to_each_other(any_repository):
    await write(any_repository, 1, "create", name=(None, "Mug"))
    await any_repository.log(AuditEntry("key_change", metadata={"new_record_id": "<b>"}, **RECORD))
    moved = {**RECORD, "record_id": "<b>", "metadata": {"old_record_id": RECORD["record_id"]}}
    await any_repository.log(AuditEntry("update", changes={}, **moved))
    client = client_for(any_repository)
    old = await read(client, HISTORY, **RECORD)
    assert old.texts(".state .note") == ["The record does not exist now."]
    new = await read(client, old.link("shop/Product <b>"))
    assert state(new) == {"name": "Mug"}
    back = await read(client, new.link("shop/Product a/b?c"))
    assert back.texts(".timeline .badge") == ["Key changed", "Create"]


async def test_a_part_of_a_document_is_shown_as_a_part_and_is_not_the_state(any_repository):
    parts = tuple({"stage": stage, PART_KEY: PART_MARK} for stage in ("draft", "live"))
    await write(any_repository, 1, "update", doc=parts)
    page = await read(client_for(any_repository), HISTORY, **RECORD)
    assert page.texts(".changes .value") == ['{"stage": "draft"}', '{"stage": "live"}']
    assert page.texts(".changes .tag") == ["Only the changed keys"] * 2
    assert state(page) == {"doc": "unknown"}


@pytest.mark.parametrize(
    ("typed", "seconds"),
    [
        ("2026-03-05 10:08", ["26", "15"]),
        ("2026-03-05T10:08", ["26", "15"]),
        ("2026-03-05 10:08 UTC", ["26", "15"]),
        ("2026-03-05 10:08:26", ["26", "15"]),
        ("2026-03-05 10:08:25", ["15"]),
        ("2026-03-05 10:08:26.1", ["15"]),
        ("2026-03-05T10:08:26+00:00", ["15"]),
        ("Now", ["60", "26", "15"]),
    ],
)
async def test_a_typed_time_covers_its_whole_minute_or_second(memory_repository, typed, seconds):
    for second in (15, 26, 60):
        at = datetime(2026, 3, 5, 10, 8, tzinfo=UTC) + timedelta(seconds=second + 0.5)
        changes = {"second": {"old": None, "new": second}}
        await memory_repository.log(
            AuditEntry("update", id=str(second), timestamp=at, changes=changes, **RECORD)
        )
    client = client_for(memory_repository)
    listed = await read(client, end_date=typed, range="7d" if typed != "Now" else "")
    assert [link["href"].rpartition("/")[2] for link in listed.all(".permalink")] == seconds
    assert "Range" not in listed.one(".chips").text
    exported = await client.get(listed.link("Export JSON Lines"))
    assert [json.loads(line)["id"] for line in exported.text.splitlines()] == seconds
    assert state(await read(client, HISTORY, at=typed, **RECORD)) == {"second": seconds[0]}
    compared = await read(client, f"{BASE}/compare", from_time=typed, **RECORD)
    assert compared.texts(".comparison td")[0] == seconds[0]
    exact = await client.get(f"{BASE}/api/count", params={"end_date": "2026-03-05 10:08:26"})
    assert exact.json() == {"count": 1}
