"""What a viewer makes of the tracked tables: names, related history, state and bulk changes."""

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from tests.support.tracked_models import tracked_models
from tests.support.viewers import PATH, SCHEMA, client_with, run, tracks, viewer
from tests.web.harness import read

MINE = "/mine"


@pytest.fixture
async def models(database):
    async with tracked_models(database) as models:
        SCHEMA.create_all(models.session.bind)
        run(
            models,
            "INSERT INTO customer VALUES (1, 'acme', 'Ann Smith', 'Oslo'), (2, 'globex', 'Cy Smith', 'Bern')",
        )
        await models.track(SCHEMA, *tracks())
        yield models


async def history(client, model_name, record_id, path=PATH, **query):
    query = {"model_name": model_name, "record_id": record_id, **query}
    return (await client.get(f"{path}/api/history", params=query)).json()


async def test_a_tenant_gets_names_related_history_and_whole_state_from_its_own_rows(models):
    run(
        models,
        """INSERT INTO product VALUES (1, 'Lamp', 5);
           UPDATE customer SET city = 'Bergen';
           INSERT INTO sale VALUES (1, 'acme', 'Ours', 1, 1), (2, 'globex', 'Theirs', 1, 1);
           INSERT INTO sale VALUES (3, 'acme', 'Across', 2, 1);
           DELETE FROM sale WHERE id = 3""",
    )
    price = {"price": {"old": 4, "new": 5}}
    for model_name in ("product", "customer"):
        entry = AuditEntry("update", actor_id=7, model_name=model_name, record_id=1, tenant_id="acme")
        entry.changes = price if model_name == "product" else {}
        await models.repository.log(entry)
    mine = viewer(lambda _: AuditQueryFilters(tenant_id="acme", actor_id=7), MINE)
    async with client_with(models.repository, viewer(), mine) as client:
        found = await history(client, "customer", 1)
        assert found["state"]["values"] == {"id": 1, "org": "acme", "name": "Ann Smith", "city": "Bergen"}
        assert found["state"]["complete"]
        assert [item["entry"]["record_id"] for item in found["related"]["items"]] == ["1"]
        names = (await client.get(f"{PATH}/api/entries")).json()["names"]["records"]
        assert names == {"customer": {"1": "Ann Smith"}, "sale": {"1": "Ours", "3": "Across"}}
        matches = (await read(client, PATH, q="smith")).text
        assert ("Ann Smith" in matches, "Cy Smith" in matches) == (True, False)

        # Others may have written to a shared row, or to a row of which the scope has only one user's writes.
        nothing = {"exists": None, "values": {}, "unknown": [], "complete": False, "soft_deleted": None}
        assert (await history(client, "product", 1))["state"] == nothing
        found = await history(client, "customer", 1, MINE)
        assert (len(found["items"]), found["state"], found["related"]["items"]) == (1, nothing, [])
        assert "names" not in found


async def test_a_row_that_moved_shows_each_tenant_only_its_own_time(models):
    run(models, "UPDATE customer SET name = 'Cy Jones' WHERE id = 2")
    [renamed] = await models.repository.query(AuditQueryFilters(action="update"))
    run(models, "UPDATE customer SET org = 'acme', city = 'Oslo' WHERE id = 2")
    run(models, "UPDATE customer SET name = 'Cy Later' WHERE id = 2")
    former = viewer(lambda _: AuditQueryFilters(tenant_id="globex"), "/former", show_metadata=True)
    async with client_with(models.repository, viewer(show_metadata=True), former) as client:
        now = await history(client, "customer", 2)
        assert now["state"]["values"]["name"] == "Cy Later"
        assert not any(text in str(now) for text in ("globex", "Bern", "Cy Smith"))
        earlier = await history(client, "customer", 2, at=renamed.timestamp.isoformat())
        assert earlier["state"]["values"] == {}
        left = await history(client, "customer", 2, "/former")
        assert left["items"]
        assert not any(text in str(left) for text in ("acme", "Oslo", "Cy Later"))


async def test_a_bulk_change_counts_only_the_entries_in_the_scope(models):
    run(
        models,
        """WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n WHERE i < 599)
           INSERT INTO customer
           SELECT i, CASE WHEN i % 2 = 0 THEN 'acme' ELSE 'globex' END, 'A', 'B' FROM n""",
    )
    entries = await models.repository.query(AuditQueryFilters(action="create", limit=500))
    async with client_with(models.repository) as client:
        page = await read(client, PATH)
    assert page.one(".total").text == "250 entries, newest first"
    # Entries without a request are grouped by the minute, which may have ended during the statement.
    if len({entry.timestamp.minute for entry in entries}) == 1:
        assert "250" in page.one("tbody").text
        assert not page.link("Older")


@pytest.mark.only("sqlite")
async def test_no_state_is_claimed_for_the_time_before_a_table_had_its_tenant_column(models):
    await models.track(SCHEMA, *SCHEMA.tables.values())
    run(models, "UPDATE customer SET city = 'Bergen' WHERE id = 1")
    [unowned] = await models.repository.query(AuditQueryFilters(action="update"))
    run(models, "UPDATE customer SET city = 'Rome' WHERE id = 1")
    await models.track(SCHEMA, *tracks())
    run(models, "UPDATE customer SET name = 'Ann Jones' WHERE id = 1")
    async with client_with(models.repository) as client:
        assert (await history(client, "customer", 1, at=unowned.timestamp.isoformat()))["state"][
            "values"
        ] == {}
        found = await history(client, "customer", 1)
        after = await history(client, "customer", 1, entry_id=found["items"][0]["id"])
    assert after["state"] == found["state"]
    assert found["state"]["values"]["city"] == "Rome"


async def test_a_row_that_moved_away_is_not_said_to_have_ceased_to_exist(models):
    run(models, "UPDATE customer SET org = 'globex' WHERE id = 1")
    async with client_with(models.repository) as client:
        page = await read(client, f"{PATH}/history", model_name="customer", record_id=1)
    assert page.texts(".state .note") == [
        "The record is not here now: it was deleted, or has moved elsewhere."
    ]
