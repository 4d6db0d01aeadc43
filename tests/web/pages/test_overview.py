import re
from datetime import UTC, date, datetime, timedelta

import pytest

from litestar_audit import AuditEntry
from litestar_audit.derived.summary import AuditSummary, DayCount
from litestar_audit.web.pages.overview_page import lay_out
from tests.web.harness import BASE, client_for, read, records

OVERVIEW = f"{BASE}/overview"
LAST_DAY = datetime(2026, 3, 31, 23, 30, tzinfo=UTC)


async def fill(repository):
    support = {"actor_id": 1, "actor_email": "support@example.com"}
    for days, action, fields in [
        (30, "update", {"model_name": "Product", **support}),
        (29, "update", {"model_name": "Product", **support}),
        (2, "update", {"model_name": "Order", **support}),
        (2, "update", {"actor_id": 9}),
        (2, "delete", {"model_name": "Order", "actor_email": "billing@example.com"}),
        (1, "login", {"outcome": "denied", "metadata": {"username_tried": "root"}}),
        (1, "login", {"outcome": "denied", "metadata": {"username_tried": "guest"}}),
        (0, "login", {"outcome": "failure", "metadata": {"username_tried": "test"}}),
        (0, "read", {"outcome": "denied", "model_name": "AuditLog", **support}),
    ]:
        await repository.log(AuditEntry(action, timestamp=LAST_DAY - timedelta(days=days), **fields))


async def test_the_overview_counts_the_period(repository):
    await fill(repository)
    page = await read(client_for(repository), OVERVIEW, last_day="2026-03-31")
    assert page.texts(".tile") == [
        "Entries 8",
        "Updates 3",
        "Deletes 1",
        "Failed logins 2 denied 1 other",
        "All denials 3",
    ]
    assert page.texts(".actors li")[0] == "support@example.com 3"
    assert page.texts(".by-model tr")[1] == "Order Delete 1 Update 1 2"
    assert set(page.texts(".refusals .who")) == {
        "support@example.com",
        "Tried root",
        "Tried guest",
        "Tried test",
    }


async def test_every_figure_links_to_exactly_its_entries_in_any_zone(memory_repository):
    await fill(memory_repository)
    client = client_for(memory_repository)
    page = await read(client, OVERVIEW, last_day="2026-03-31", tz="Asia/Tokyo")
    figures = {(link["href"], int(link.one("b").text)) for link in page.all("main a") if link.all("b")}
    bars = {(link["href"], int(re.search(r"\d+$", link.text)[0])) for link in page.all(".chart a")}
    assert len(bars) == 6
    assert bars < figures
    for url, count in figures:
        assert len(records(await read(client, url))) == count, url


@pytest.mark.parametrize("outcome", ["denied", "failure"])
async def test_failed_logins_of_one_kind_are_one_figure(memory_repository, outcome):
    await memory_repository.log(AuditEntry("login", timestamp=LAST_DAY, outcome=outcome, record_id="it"))
    client = client_for(memory_repository)
    page = await read(client, OVERVIEW, last_day="2026-03-31")
    assert records(await read(client, page.link("Failed logins 1"))) == ["it"]


async def test_the_period_can_be_changed(memory_repository):
    await fill(memory_repository)
    client = client_for(memory_repository)
    page = await read(client, OVERVIEW, last_day="2026-03-31")
    assert (await read(client, page.link("7 days"))).texts(".tile")[0] == "Entries 7"
    assert (await read(client, page.link("90 days"))).texts(".tile")[0] == "Entries 9"


@pytest.mark.parametrize("last_day", ["", "0001-01-01", "9999-12-31"])
async def test_a_period_with_no_entries_says_so(memory_repository, last_day):
    assert (
        "Nothing was logged" in (await read(client_for(memory_repository), OVERVIEW, last_day=last_day)).text
    )


@pytest.mark.parametrize(("field", "value"), [("days", "0"), ("days", "367"), ("last_day", "03/05/2026")])
async def test_a_bad_period_names_the_field(memory_repository, field, value):
    page = await read(client_for(memory_repository), OVERVIEW, 400, **{field: value})
    assert page.one(".blank p").text.startswith(f"{field}: ")


def test_bars_are_stacked_to_scale_under_a_round_number():
    first, last = date(2026, 3, 1), date(2026, 3, 2)
    counts = [DayCount(last, "create", 10), DayCount(last, "update", 25)]
    chart = lay_out(AuditSummary(first, last, 35, counts, [], []), ["update", "create"])
    assert chart.grid == [(0, 100), (10, 75), (20, 50), (30, 25), (40, 0)]
    assert [[(part.action, part.y, part.height) for part in bar.segments] for bar in chart.bars] == [
        [],
        [("update", 37.5, 62.5), ("create", 12.5, 25)],
    ]


async def test_an_actors_count_agrees_with_their_list(repository):
    support, other = "support@example.com", "it.support@example.com"
    actors = [(None, support), (None, other), (1, support), (1, other), (1, None), ("job:nightly", None)]
    for count, (actor_id, email) in enumerate(actors, 1):
        for _ in range(count):
            await repository.log(AuditEntry("update", actor_id=actor_id, actor_email=email))
    client = client_for(repository)
    page = await read(client, OVERVIEW)
    assert page.texts(".actors li")[:2] == ["job:nightly 6", "User 1 5"]
    lists = [await read(client, link["href"]) for link in page.all(".actors a")]
    assert [len(records(listed)) for listed in lists] == [6, 5, 4, 3, 2, 1]
    assert lists[0].texts(".who")[0] == "job:nightly"
    paged = await read(client, q=f"email:{other}", limit=1)
    assert paged.one(".total").text == "6 matching entries, newest first"
