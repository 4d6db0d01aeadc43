import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.core.search_language import TERMS
from litestar_audit.repository import paging
from litestar_audit.web.pages import list_page
from tests.web.harness import BASE, ThreeMethods, client_for, read, records

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


class Released(ThreeMethods):
    """Knows none of the filters that search."""

    async def query(self, filters):
        return await super().query(self._known(filters))

    async def count(self, filters=None):
        return await super().count(self._known(filters))

    def _known(self, filters):
        return replace(filters, search=None, changed_field=None, old_value=None, new_value=None)


async def fill(repository, statuses):
    for n, status in enumerate(statuses):
        changes = {"status": {"old": "placed", "new": status}}
        moment = NOON + timedelta(minutes=n)
        await repository.log(
            AuditEntry("update", timestamp=moment, model_name="Order", record_id=n, changes=changes)
        )


async def assert_all_routes_agree(repository):
    await fill(repository, ["paid", "Refunded in full", "paid"])
    client = client_for(repository)
    for query in (
        {"q": 'model:order "refunded in"'},
        {"search": "field:status -new:paid"},
        {"changed_field": "status", "old_value": "placed", "new_value": "Refunded in full"},
    ):
        page = await read(client, **query)
        assert (records(page), page.one(".total").text) == (["1"], "1 matching entry, newest first")
        assert (page.all("#ignored"), len(page.all(".chip"))) == ([], len(query))
        for name, text in query.items():
            assert page.one("#q" if name == "search" else f"#{name}")["value"] == text
        listed = (await client.get(f"{BASE}/api/entries", params=query)).json()
        assert [item["record_id"] for item in listed["items"]] == ["1"]
        assert "ignored_parameters" not in listed
        assert (await client.get(f"{BASE}/api/count", params=query)).json() == {"count": 1}
        assert json.loads((await client.get(page.link("Export JSON Lines"))).text)["record_id"] == "1"
    (export,) = await repository.query(AuditQueryFilters(action="export", limit=1))
    assert export.metadata["filters"] == query


async def test_the_page_the_api_and_the_export_find_the_same(any_repository):
    await assert_all_routes_agree(any_repository)


async def test_a_repository_that_ignores_searches_shows_only_what_matches():
    await assert_all_routes_agree(Released())


async def test_a_mistake_is_marked_in_the_search_and_the_help_names_every_term(memory_repository):
    client = client_for(memory_repository)
    page = await read(client, status=400, q="  gift feild:status <b>")
    assert "at character 6: feild: is not a term. Did you mean field:?" in page.one("#problem").text
    assert (page.one(".mistake").text, page.one("mark").text) == ("gift feild:status <b>", "feild:")
    assert page.one("#q")["aria-invalid"] == "true"
    assert [text.partition(":")[0] for text in page.texts(".search-help dt")] == list(TERMS)
    for path in ("api/entries", "api/count", "export"):
        refused = await client.get(f"{BASE}/{path}", params={"q": 'a "b'})
        assert (refused.status_code, refused.json()["extra"][0]["key"]) == (400, "q")


@pytest.mark.parametrize("view", ["", "&bulk=open"])
async def test_a_search_that_runs_out_of_time_says_how_far_it_looked(any_repository, monkeypatch, view):
    monkeypatch.setattr(list_page, "PAGE_SECONDS", 0)
    monkeypatch.setattr(paging, "BATCH", 3)
    monkeypatch.setattr(paging, "_FIRST_STRETCH", 3)
    await fill(any_repository, ["paid", "lost", *["paid"] * 4, "lost", *["paid"] * 6])
    client = client_for(any_repository)
    page = await read(client, f"{BASE}?q=lost{view}")
    assert page.one("#stopped").text.startswith(
        "Nothing found so far. This page looked back as far as 2026-03-05 12:"
    )
    assert (page.one(".total").text, page.all(".blank")) == ("Matching entries, newest first", [])
    found = []
    while url := page.link("Look further back"):
        page = await read(client, url)
        found += records(page)
        if records(page):
            assert page.one(".total").text == "At least 1 matching entry, newest first"
    assert found == ["6", "1"]
    listed = (await client.get(f"{BASE}/api/entries?q=lost")).json()
    assert ([item["record_id"] for item in listed["items"]], listed["next_cursor"]) == (found, None)


async def test_a_hosts_own_list_says_that_a_search_stopped(monkeypatch, tmp_path):
    monkeypatch.setattr(list_page, "PAGE_SECONDS", 0)
    monkeypatch.setattr(paging, "BATCH", 1)
    (tmp_path / "list.html").write_text('{% include "filters.html" %}')
    await fill(repository := ThreeMethods(), ["lost", "paid"])
    assert (await read(client_for(repository, template_dir=tmp_path), q="lost")).link("Look further back")


async def test_templates_that_know_nothing_of_searches_still_show_them(memory_repository, tmp_path):
    (tmp_path / "filters.html").write_text('{% for name in active %}{{ {"action": 1}[name] }}{% endfor %}')
    (tmp_path / "list.html").write_text('{% include "filters.html" %}{% include "empty_log.html" %}')
    client = client_for(memory_repository, template_dir=tmp_path)
    assert (await read(client, q="lost", changed_field="status")).one("h2").text == "No entries match"
