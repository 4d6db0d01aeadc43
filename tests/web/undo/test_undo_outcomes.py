"""What the pages offer first, and what they say once an undo has run or has not."""

import asyncio
from urllib.parse import parse_qs, urlsplit

import pytest
from litestar import Litestar
from piccolo.columns import Timestamp, Varchar
from piccolo.columns.defaults.timestamp import TimestampNow
from playwright.async_api import expect

from litestar_audit import AuditConfig, AuditPlugin, AuditQueryFilters, Track, audit_context
from tests.support.apps import logged_in_as, running
from tests.support.browser import chromium
from tests.support.undoing import OWNER, submit, superusers_only
from tests.web.harness import BASE, BROWSER, read, serving

ON_SQLITE = pytest.mark.only("sqlite")
RESTORE = "Restore Client with its related rows"


def app_of(sales, *middleware, **config):
    config = AuditConfig(
        repository=sales.store,
        track=sales.tables,
        undo_guards=[superusers_only],
        seal_interval=None,
        **config,
    )
    return Litestar(plugins=[AuditPlugin(config)], middleware=middleware, logging_config=None)


async def delete_acme(sales):
    """Delete the client with its sales, in a request that also adds a client. Returns the deletes."""
    with audit_context(request_id="mistake"):
        await sales.client.insert(sales.client(name="Bolt"))
        await sales.client.delete().where(sales.client.id == 1)
    return await sales.store.query(AuditQueryFilters(action="delete"))


async def undone(client, url=f"{BASE}/undo", **query):
    """Confirm a preview, and return the page that follows."""
    done = await submit(client, await read(client, url, **query))
    return await read(client, done.headers["location"])


def first_button(page):
    return page.one(".actions").all("a")[0]


async def test_the_first_button_for_a_cascade_brings_back_the_record_with_its_rows(sales, visit):
    deletes = await delete_acme(sales)
    histories = [f"{BASE}/history?model_name={model}&record_id=1" for model in ("Client", "Sale")]
    urls = [*(f"{BASE}/entries/{entry.id}" for entry in deletes), *histories, f"{BASE}?request_id=mistake"]
    async with visit() as client:
        buttons = [first_button(await read(client, url)) for url in urls]
        assert {button.text for button in buttons} == {RESTORE}
        lines = (await read(client)).all(".restore")
        assert len(lines) == len(deletes)
        for link in [*buttons, *lines]:
            preview = await read(client, link["href"])
            assert preview.texts(".table-name") == ["Client 1 row", "Sale 2 rows"]
        assert preview.link("Preview undoing the whole request")
        await submit(client, preview)
        assert all([(await read(client, url)).link(RESTORE) is None for url in urls])
    assert await sales.sale.select(sales.sale.client.name) == [{"client.name": "Acme"}] * 2
    assert await sales.client.count() == 2


@ON_SQLITE
async def test_the_line_of_a_large_cascade_leads_to_its_restore(sales, visit):
    await sales.sale.insert(*(sales.sale(client=1) for _ in range(150)))
    with audit_context(request_id="mistake"):
        await sales.client.delete(force=True)
    async with visit() as client:
        preview = await read(client, (await read(client)).one(".bulk .restore")["href"])
    assert preview.texts(".table-name") == ["Client 1 row", "Sale 152 rows"]


@ON_SQLITE
async def test_a_delete_that_took_nothing_with_it_gets_the_plain_button(sales, visit):
    with audit_context(request_id="slip"):
        await sales.sale.delete().where(sales.sale.id == 1)
    [entry] = await sales.news()
    async with visit() as client:
        assert first_button(await read(client, f"{BASE}/entries/{entry.id}")).text == "Undo this change"
        history = await read(client, f"{BASE}/history", model_name="Sale", record_id=1)
        assert first_button(history).text == "Undo the delete"


@ON_SQLITE
async def test_a_double_click_in_a_browser_ends_on_the_result(sales):
    deletes = await delete_acme(sales)
    app = app_of(sales, logged_in_as(OWNER))
    async with running(app), serving(app) as address, chromium() as browser:
        page = await browser.new_page(base_url=address)
        await page.goto(f"{BASE}/undo?entry_id={deletes[0].id}&with_related=true")

        # Whether a browser sends the form twice depends on timing, so it is made certain here.
        async def send_twice(route):
            await route.fetch(max_redirects=0)
            await route.continue_()

        await page.route("**/undo?*", send_twice, times=1)
        await page.locator("#apply button").dblclick()
        await expect(page.locator(".undo-link")).to_contain_text("This request restored a record")
    undos = await sales.store.query(AuditQueryFilters(action="audit.undo"))
    assert [entry.outcome for entry in undos] == ["success"]


@ON_SQLITE
async def test_the_preview_of_what_is_undone_says_who_did_it(sales, visit):
    await delete_acme(sales)
    async with visit() as client:
        stale = await read(client, f"{BASE}/undo", request_id="mistake")
        await undone(client, request_id="mistake")
        preview = await read(client, f"{BASE}/undo", request_id="mistake")
        late = await submit(client, stale)
    assert preview.one("#already").text.startswith("Already undone by owner@example.com at 20")
    assert not preview.all("#obstacles") + preview.all(".planned")
    assert (late.status_code, "Already undone" in late.text) == (409, True)


@ON_SQLITE
async def test_an_entry_whose_undo_was_undone_says_that_it_holds(sales, visit):
    change = await sales.rename("Bolt")
    async with visit() as client:
        result = await undone(client, entry_id=change.id)
        assert (await read(client, f"{BASE}/entries/{change.id}")).link("Undo this change") is None
        await undone(client, result.link("Undo this request"))
        entry = await read(client, f"{BASE}/entries/{change.id}")
    assert entry.one(".undo-link").text.startswith("This change holds")
    assert entry.link("Undo this change")


@ON_SQLITE
async def test_only_updates_with_a_value_to_put_back_are_offered_and_a_partial_undo_says_what_it_left(
    sales, visit
):
    stamp = Timestamp(auto_update=TimestampNow().python)
    account = await sales.create("Account", name=Varchar(), password=Varchar(), updated=stamp)
    await account.insert(account(name="Ann", password="a"))
    sales.tables.append(Track(account))
    async with visit() as client:
        await account.update({account.password: "b"}, force=True)
        await account.update({account.name: "Ann"}, force=True)
        await account.update({account.name: "Bea", account.password: "c"}, force=True)
        both, *empty = await sales.store.query(AuditQueryFilters(model_name="Account", action="update"))
        assert [(await read(client, f"{BASE}/entries/{e.id}")).link("Undo this change") for e in empty] == [
            None
        ] * 2
        await undone(client, entry_id=both.id, partial="true")
        notice = (await read(client, f"{BASE}/entries/{both.id}")).one(".undo-link").text
    assert notice.startswith("This was undone in part")
    assert "Not put back: password of Account." in notice


@ON_SQLITE
async def test_a_form_sent_after_the_login_ended_leads_back_to_its_preview(sales, visit):
    change = await sales.rename("Bolt")
    async with visit() as client:
        preview = await read(client, f"{BASE}/undo", entry_id=change.id)
    async with running(app_of(sales, login_url="/login?next={next}")) as client:
        refused = await submit(client, preview, headers=BROWSER)
    [back] = parse_qs(urlsplit(refused.headers["location"]).query)["next"]
    async with visit() as client:
        again = await read(client, back)
        assert again.one("#logged-out").text.startswith("Nothing was undone")
        assert (await submit(client, again)).status_code == 303
    assert await sales.client.select("name") == [{"name": "Acme"}]


@ON_SQLITE
async def test_an_undos_own_entry_names_what_was_undone(sales, visit):
    await delete_acme(sales)
    change = await sales.rename("<b>Cord</b>")
    async with visit() as client:
        await undone(client, entry_id=change.id)
        [undo] = await sales.store.query(AuditQueryFilters(action="audit.undo"))
        page = await read(client, f"{BASE}/entries/{undo.id}")
    assert page.one("h1").text == "Undo of a change to Client 2 Bolt"
    assert page.one("title").text.startswith("Undo of a change to Client 2 Bolt")
    assert page.one(".actions").link("Record history") is None


async def test_a_form_that_is_sent_twice_at_once_leads_twice_to_the_one_result(sales, visit):
    deletes = await delete_acme(sales)
    async with visit() as client:
        preview = await read(client, f"{BASE}/undo", entry_id=deletes[0].id, with_related="true")
        answers = await asyncio.gather(submit(client, preview), submit(client, preview))
    [undo] = await sales.store.query(AuditQueryFilters(action="audit.undo"))
    assert [answer.headers.get("location") for answer in answers] == [
        f"{BASE}?request_id={undo.request_id}"
    ] * 2
