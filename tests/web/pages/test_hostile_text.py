import re
from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from litestar_audit import AuditEntry
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS
from litestar_audit.recording.health import DeliveryHealth
from tests.web.harness import BASE, BROWSER, client_for, parsed, read, records

MARKUP = "\"'><evil onx=1>{{7*7}}</title>"
HOSTILE = MARKUP + "\x1b\u202e\x85\x07"
SPELLED = MARKUP + "\\x1b\\u202e\\x85\\x07"
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")


def hostile_entry(action, entry_id, **fields):
    names = ("actor_id", "actor_email", "model_name", "record_id", "ip_address", "user_agent", "request_id")
    changes = {
        HOSTILE: {"old": f"{HOSTILE} before", "new": f"{HOSTILE} after {HOSTILE}"},
        "json": {"old": {HOSTILE: [HOSTILE]}, "new": {HOSTILE: [1], MARKUP: HOSTILE}},
        "plain": HOSTILE,
    }
    metadata = dict.fromkeys((HOSTILE, "path", "method", "database_role"), HOSTILE)
    values = {**dict.fromkeys(names, HOSTILE), "changes": changes, "metadata": metadata, **fields}
    return AuditEntry(action, id=entry_id, **values)


def assert_is_text(response):
    assert CONTROL.search(response.text) is None
    page = parsed(response.text)
    assert [e for e in page.walk() if e.tag == "evil" or "onx" in e.attributes] == []
    return page


async def test_markup_and_control_characters_stay_text_on_every_page(any_repository):
    nobody = {"actor_id": None, "actor_email": None, "changes": None}
    outside = {"source": "outside", "database_role": HOSTILE, "path": HOSTILE, "method": HOSTILE}
    for entry in (
        hostile_entry("login", "a", outcome="denied", metadata={"username_tried": HOSTILE}, **nobody),
        hostile_entry("delete", "b", metadata=outside, **nobody),
        hostile_entry("create", "c", changes={HOSTILE: {"old": None, "new": HOSTILE}}, actor_email=None),
        hostile_entry("update", "d"),
        hostile_entry(MARKUP, MARKUP, outcome="denied"),
    ):
        await any_repository.log(entry)
    health = DeliveryHealth(True, last_error=HOSTILE, last_failure_at=datetime.now(UTC))
    client = client_for(any_repository, user={"email": HOSTILE, "role": "admin"}, health=lambda: health)
    listed = await read(client)
    urls = [BASE, listed.link("Overview"), *(link["href"] for link in listed.all(".onward a"))]
    for url in set(filter(None, urls)):
        response = await client.get(url)
        assert response.status_code == 200, url
        assert assert_is_text(response).one("main").text.count(SPELLED) > 1, url


@pytest.mark.parametrize("path", ["", "/history", "/overview", "/entries", "/export"])
async def test_what_is_typed_in_a_url_stays_text(memory_repository, path):
    client = client_for(memory_repository)
    for name in (*FILTER_PARAMETERS, "bulk", "limit", "cursor", "at", "id", "days", "last_day", "format"):
        query = {"model_name": "Product", "record_id": "1", "format": "none", name: HOSTILE + "\0"}
        response = await client.get(BASE + path, params=query, headers=BROWSER)
        assert response.status_code in (200, 400, 404), name
        assert_is_text(response)


async def test_a_hostile_path_or_user_stays_text(memory_repository):
    assert_is_text(await client_for(memory_repository).get(f"{BASE}/entries/{quote(HOSTILE)}"))
    refusal = await client_for(memory_repository, user={"email": HOSTILE}).get(BASE, headers=BROWSER)
    assert SPELLED in assert_is_text(refusal).text


async def test_metadata_of_any_type_under_the_names_that_the_pages_read_is_shown(memory_repository):
    for value in (None, 0, True, [1], {"a": 1}):
        for name in ("username_tried", "source", "database_role", "path", "method", "sample_data", "items"):
            await memory_repository.log(
                AuditEntry("login", metadata={"source": "outside", "path": "/", name: value})
            )
    assert len(records(await read(client_for(memory_repository)))) == 35
