import random
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, PiccoloAuditRepository
from litestar_audit.db.entry_rows import to_row
from litestar_audit.repository import bulk_changes, folding
from litestar_audit.repository.database import internals
from litestar_audit.search import bulk_changes as sql
from litestar_audit.web.pages import list_page
from tests.web.harness import BASE, client_for, read, records

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


def change(record_id, milliseconds=0, action="update", **fields):
    fields = {"model_name": "Product", "actor_id": 1, "request_id": "big", **fields}
    moment = NOON + timedelta(milliseconds=milliseconds)
    return AuditEntry(action, timestamp=moment, record_id=record_id, **fields)


async def log_all(repository, entries):
    if isinstance(repository, PiccoloAuditRepository):
        rows = [to_row(entry.for_storage(repository.masking)) for entry in entries]
        await internals(repository).database.append(rows, join=False)
    else:
        for entry in entries:
            await repository.log(entry)


async def walk(client, url, direction):
    """The records of each page from `url` on, and the URL of the last page that had any."""
    pages, last = [], url
    while url:
        page = await read(client, url)
        if records(page):
            pages, last = [*pages, records(page)], url
        url = page.link(direction) or page.link(
            f"Look further {'back' if direction == 'Older' else 'forward'}"
        )
    return pages, last


async def test_a_large_request_takes_one_line_that_opens_to_its_entries(any_repository):
    await log_all(
        any_repository,
        [
            change("before", -1, request_id="small"),
            *(change(n, n) for n in range(120)),
            *(change(n, n, "delete", model_name="Review") for n in range(3)),
            change("other-user", 60, actor_id=2),
            change("no-user", 59, actor_id=None),
            change("impersonated", 58, metadata={"impersonator": 7}),
            change("denied", 57, outcome="denied"),
            change("after", 200, request_id="small"),
        ],
    )
    client = client_for(any_repository)
    page = await read(client)
    assert records(page) == [
        "after",
        "123 entries",
        "other-user",
        "no-user",
        "impersonated",
        "denied",
        "before",
    ]
    assert page.one(".total").text == "129 entries, newest first"
    assert page.link("Older") is None
    line = page.one(".bulk")
    assert line.one("summary").text == "Bulk change 120 × Update Product, 3 × Delete Review"
    assert records(await read(client, line.link("Show these entries"))) == [
        str(n) for n in range(119, 69, -1)
    ]
    assert records(await read(client, line.link("3 entries"))) == ["2", "1", "0"]

    assert records(await read(client, action="delete")) == ["2", "1", "0"]
    assert records(await read(client, end_date="2026-03-05T12:00:00.055", model_name="Product")) == [
        "56 entries",
        "before",
    ]
    assert records(await read(client, q="review")) == ["2", "1", "0"]
    found = await read(client, q="product actor:1 outcome:success")
    assert records(found) == ["after", "120 entries", "impersonated", "before"]
    assert found.one(".total").text == "123 matching entries, newest first"
    assert len(records(await read(client, q="request:big"))) == 50
    assert len(records(await read(client, bulk="open"))) == 50
    assert len(records(await read(client, (await read(client, offset=5)).link("Older")))) == 50
    assert "bulk: must be open" in (await read(client, status=400, bulk="x")).one("#problem").text
    assert len((await client.get(f"{BASE}/api/entries?limit=200")).json()["items"]) == 129
    assert len((await client.get(page.link("Export JSON Lines"))).text.splitlines()) == 129


async def test_a_statement_with_no_request_id_takes_one_line_for_each_role(any_repository):
    def outside(record_id, milliseconds, role):
        metadata = {"source": "outside", "database_role": role}
        return change(record_id, milliseconds, actor_id=None, request_id=None, metadata=metadata)

    entries = [outside(n, 1000 + n, "etl") for n in range(200)]
    await log_all(any_repository, [*entries, outside("dba", 1100, "dba"), outside("later", 90_000, "etl")])
    client = client_for(any_repository)
    page = await read(client)
    assert records(page) == ["later", "200 entries", "dba"]
    assert records(await read(client, page.link("200 entries")))[:2] == ["199", "198"]


@pytest.mark.parametrize(("seconds", "tied"), [(0, 3), (60, 3), (60, 20)])
async def test_paging_shows_each_line_once_in_both_directions(any_repository, monkeypatch, seconds, tied):
    monkeypatch.setattr(list_page, "PAGE_SECONDS", seconds)
    monkeypatch.setattr(folding, "COUNTING_SECONDS", 0)
    monkeypatch.setattr(bulk_changes, "_FEWEST_IN_A_REQUEST", 5)
    monkeypatch.setattr(sql, "STRIDE", 7)
    pick = random.Random(14).choice
    requests = ["oldest", *(pick(["a", "a", "b", "b", f"own{n}"]) for n in range(44))]
    await log_all(any_repository, [change(n, n // tied, request_id=id) for n, id in enumerate(requests)])
    expected = [
        f"{requests.count(id)} entries" if id in ("a", "b") else str(n)
        for n, id in reversed(list(enumerate(requests)))
        if id not in requests[n + 1 :]
    ]
    client = client_for(any_repository)
    down, last = await walk(client, f"{BASE}?limit=3", "Older")
    assert [record for page in down for record in page] == expected
    up, _ = await walk(client, last, "Newer")
    assert [record for page in reversed(up) for record in page] == expected


async def test_a_count_that_stopped_early_says_so(any_repository, monkeypatch):
    monkeypatch.setattr(sql, "MOST_COUNTED", 500)
    monkeypatch.setattr(folding, "MOST_READ", 500)
    await log_all(
        any_repository, [change("before", -1, request_id=None), *(change(n, n) for n in range(510))]
    )
    assert records(await read(client_for(any_repository))) == ["500+ entries", "before"]


async def test_a_hosts_own_list_still_gets_every_entry(memory_repository, tmp_path):
    (tmp_path / "list.html").write_text("{{ page.entries|length }} {{ page.older is not none }}")
    await log_all(memory_repository, [change(n, n) for n in range(60)])
    assert (await client_for(memory_repository, template_dir=tmp_path).get(BASE)).text == "50 True"
