import pytest
from piccolo.columns import Varchar

from litestar_audit import AuditEntry, AuditQueryFilters, Track, audit_context
from litestar_audit.web.undo import routes as undo_page
from tests.support.undoing import submit
from tests.web.harness import BASE, read

HOSTILE = "<img src=x onerror=alert(1)>"


async def test_an_entry_is_undone_in_the_users_name_and_linked_from_both_sides(sales, visit):
    change = await sales.rename(HOSTILE)
    async with visit() as client:
        await sales.news()
        entry = await read(client, f"{BASE}/entries/{change.id}")
        preview = await read(client, entry.link("Undo this change"))
        assert preview.texts(".changes th") + preview.texts(".changes td") == [
            *("Field", "Now", "Afterwards", "name", HOSTILE, "Acme")
        ]
        assert "validation" in preview.one(".notes").text
        assert not preview.all("img")
        assert await sales.news() == []

        done = await submit(client, preview, reason="A slip")
        assert done.status_code == 303
        result = await read(client, done.headers["location"])

    assert await sales.client.select(sales.client.name) == [{"name": "Acme"}]
    written = await sales.news()
    assert sorted(entry.action for entry in written) == ["audit.undo", "update"]
    assert {(e.actor_id, e.actor_email, e.ip_address, e.metadata["reason"]) for e in written} == {
        ("7", "owner@example.com", "198.51.100.7", "A slip")
    }
    assert {f"{BASE}?request_id={entry.request_id}" for entry in written} == {done.headers["location"]}
    assert result.link("an earlier change") == f"{BASE}/entries/{change.id}"
    assert result.link("Undo this request")
    async with visit(undo_guards=None) as client:
        undo = await read(client, (await read(client, f"{BASE}/entries/{change.id}")).link("See the undo"))
        assert undo.link("an earlier change") == f"{BASE}/entries/{change.id}"
        for url in (BASE, f"{BASE}/history?model_name=Client&record_id=1"):
            page = await read(client, url)
            assert page.link("Undone")
            assert page.link("Undoes a change")


@pytest.mark.only("sqlite")
async def test_a_request_is_previewed_page_by_page_and_undone_whole(sales, visit, monkeypatch):
    monkeypatch.setattr(undo_page, "PAGE_ROWS", 2)
    before = [await table.select().order_by(table.id) for table in sales.tables]
    with audit_context(request_id="mistake"):
        await sales.client.delete(force=True)
    async with visit() as client:
        [deleted] = await sales.store.query(AuditQueryFilters(model_name="Client", action="delete"))
        url = (await read(client, request_id="mistake")).link("Undo this request")
        alone = await read(client, f"{BASE}/undo", entry_id=deleted.id)
        assert alone.link("Preview undoing the whole request") == url
        first = await read(client, url)
        assert first.texts(".planned h2")[0] == "Re-create Client 1 Acme"
        second = await read(client, first.link("Next rows"))
        assert sorted(first.texts(".tally li")) == ["Re-create 1 row of Client", "Re-create 2 rows of Sale"]
        assert sorted(first.texts(".planned h2") + second.texts(".planned h2")) == [
            *("Re-create Client 1 Acme", "Re-create Sale 1", "Re-create Sale 2")
        ]
        result = await read(client, (await submit(client, second)).headers["location"])
        assert (await read(client, result.link("an earlier request"))).link("See the undo")
    assert [await table.select().order_by(table.id) for table in sales.tables] == before


@pytest.mark.only("sqlite")
async def test_a_past_state_is_restored_only_as_it_was_previewed(sales, visit):
    change = await sales.rename("Bolt")
    await sales.rename("Cord")
    async with visit() as client:
        record = {"model_name": "Client", "record_id": 1}
        assert (await read(client, f"{BASE}/history", **record)).link("Restore this state") is None
        by_entry = await read(client, f"{BASE}/history", **record, entry_id=change.id)
        stale = await read(client, by_entry.link("Restore this state"))
        await sales.client.update({sales.client.city: "Rome"}, force=True)
        assert (await submit(client, stale)).status_code == 409
        assert await sales.client.select("name", "city") == [{"name": "Cord", "city": "Rome"}]

        by_time = await read(client, f"{BASE}/history", **record, at=change.timestamp.isoformat())
        done = await submit(client, await read(client, by_time.link("Restore this state")))
        assert "restored the record" in (await read(client, done.headers["location"])).one(".undo-link").text
    assert await sales.client.select("name", "city") == [{"name": "Bolt", "city": "Oslo"}]


@pytest.mark.only("sqlite")
async def test_a_conflict_links_to_the_later_entry_and_is_recorded(sales, visit):
    change = await sales.rename("Bolt")
    async with visit() as client:
        preview = await read(client, f"{BASE}/undo", entry_id=change.id)
        later = await sales.rename("Cord")
        await sales.news()
        assert (await submit(client, preview, reason="Too late")).status_code == 409
        [refusal] = await sales.news()
        blocked = await read(client, f"{BASE}/undo", entry_id=change.id)
        assert (await read(client, f"{BASE}/entries/{change.id}")).link("See the undo") is None

    assert blocked.link("See the later entry") == f"{BASE}/entries/{later.id}"
    assert not blocked.all("#apply")
    assert (refusal.action, refusal.outcome, refusal.actor_id) == ("audit.undo", "failure", "7")
    assert "changed_since" in refusal.metadata["obstacles"]
    assert (refusal.metadata["query"], refusal.metadata["reason"]) == ({"entry_id": change.id}, "Too late")


@pytest.mark.only("sqlite")
async def test_partial_and_any_origin_are_choices_that_the_user_must_make(sales, visit):
    account = await sales.create("Account", name=Varchar(), iban=Varchar())
    await account.insert(account(name="Old", iban="DE11"))
    sales.tables.append(Track(account, mask=[account.iban]))
    async with visit() as client:
        await account.update({account.name: "New", account.iban: "DE22"}, force=True)
        [masked] = await sales.store.query(AuditQueryFilters(model_name="Account", action="update"))
        city = {"city": {"old": "Rome", "new": "Oslo"}}
        await sales.store.log(logged := AuditEntry("update", model_name="Client", record_id=1, changes=city))

        for entry, option, words in ((masked, "partial", "iban"), (logged, "any_origin", "trigger")):
            offered = await read(client, f"{BASE}/undo", entry_id=entry.id)
            assert not offered.all("#apply")
            assert words in offered.one("#choices .obstacles").text
            assert [field["name"] for field in offered.all("#choices input")] == ["entry_id", option]
            chosen = await read(client, f"{BASE}/undo", entry_id=entry.id, **{option: "true"})
            assert "DE" not in chosen.text
            assert (await submit(client, chosen)).status_code == 303
    assert await account.select("name", "iban") == [{"name": "Old", "iban": "DE22"}]
    assert await sales.client.select("city") == [{"city": "Rome"}]


@pytest.mark.only("sqlite")
async def test_an_address_that_names_no_one_thing_gets_a_clear_error(visit):
    async with visit() as client:
        for query, status, words in (
            ("", 400, "one thing"),
            ("entry_id=a&request_id=b", 400, "one thing"),
            ("model_name=Client&record_id=1", 400, "a time or an entry"),
            ("model_name=Client&record_id=1&at=soon", 400, "at:"),
            ("model_name=Client&record_id=1&entry_id=gone", 400, "no entry"),
            ("request_id=set-up&partial=false", 400, "partial:"),
            ("entry_id=%00gone", 404, "Not found"),
        ):
            assert words in (await read(client, f"{BASE}/undo?{query}", status)).one(".blank").text
