import csv
import json
import re

import httpx
import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, AuditStoreError
from litestar_audit.repository.paging import BATCH
from tests.web.harness import (
    BASE,
    REMEDY,
    Failing,
    ThreeMethods,
    app_of,
    client_for,
    pages,
    read,
    serving,
)

EXPORT = f"{BASE}/export"


async def test_the_button_exports_all_that_the_filters_match_and_is_an_entry(any_repository):
    for number in range(3):
        await any_repository.log(AuditEntry("update", record_id=number))
    await any_repository.log(AuditEntry("delete"))
    client = client_for(any_repository)
    first = await read(client, action="update", limit=1)
    response = await client.get((await read(client, first.link("Older"))).link("Export CSV"))
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    assert re.fullmatch(r'attachment; filename="audit-log-\w+\.csv"', response.headers["content-disposition"])
    rows = csv.DictReader(response.content.decode("utf-8-sig").splitlines())
    assert [row["record_id"] for row in rows] == ["2", "1", "0"]
    (entry,) = await any_repository.query(AuditQueryFilters(action="export"))
    assert (entry.model_name, entry.actor_email) == ("AuditLog", "security@example.com")
    assert entry.metadata == {"format": "csv", "filters": {"action": "update"}}


async def test_an_export_does_not_hold_its_own_entry(memory_repository):
    await memory_repository.log(AuditEntry("update"))
    response = await client_for(memory_repository).get(f"{EXPORT}?format=JSONL")
    assert [json.loads(line) for line in response.text.splitlines()] == [
        memory_repository.entries[0].to_dict()
    ]


async def test_nothing_is_exported_unless_that_can_be_logged(memory_repository):
    class ReadOnly(ThreeMethods):
        async def query(self, filters):
            return [AuditEntry("update", record_id="confidential")]

        async def log(self, entry):
            raise AuditStoreError("The database is read-only.")

    response = await client_for(ReadOnly(), record=memory_repository.log).get(EXPORT)
    assert (response.status_code, response.json()["detail"]) == (503, "The database is read-only.")


@pytest.mark.parametrize(("query", "field"), [("format=xlsx", "format"), ("end_date=soon", "end_date")])
async def test_a_bad_request_names_the_field_and_is_no_export(memory_repository, query, field):
    response = await client_for(memory_repository).get(f"{EXPORT}?{query}")
    assert (response.status_code, response.json()["extra"][0]["key"]) == (400, field)
    assert memory_repository.entries == []


async def test_a_failure_midway_breaks_the_download():
    repository = Failing(after=1)
    for _ in range(BATCH + 1):
        await repository.log(AuditEntry("update"))
    lines = []

    async def download(url):
        async with httpx.AsyncClient(trust_env=False) as client, client.stream("GET", url) as response:
            async for line in response.aiter_lines():
                lines.append(line)

    async with serving(app_of(pages(repository))) as address:
        with pytest.raises(httpx.RemoteProtocolError):
            await download(f"{address}{EXPORT}?format=jsonl")
    assert json.loads(lines[-1]) == {"incomplete": REMEDY}
