"""One run of the demo on each database serves all the checks, because its start is slow."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.async_api import expect

from litestar_audit import AuditAction
from tests.support.browser import chromium
from tests.support.cluster import free_port
from tests.support.sample import LOGIN, SAMPLE, demo

# What is typed, the one link that is followed, and what one line of the page then says.
QUESTIONS = {
    "Who refunded Acme's order?": ("acme refunded", "Acme Café", ["SO-1001", "refunded", "support@"]),
    "Why was SO-1001 refunded?": ("SO-1001", "SO-1001 for Acme Café", ["Arrived broken"]),
    "Who took Fragile off the teapot?": ("teapot", "Teapot", ["Removed", "Fragile", "warehouse@"]),
    "Who changed the number of mugs in SO-1001?": ("so-1001", "SO-1001 for", ["Mug", "6", "warehouse@"]),
    "Where is the tray of SO-1002?": ("SO-1002", "SO-1002 for", ["Removed", "Tray", "warehouse@"]),
    "What did the deleted SO-1003 look like?": (
        "SO-1003",
        "SO-1003 for",
        ["Delete", "Corner Deli", "Standard post"],
    ),
    "Who changed Elm's bank details?": ("elm iban", "Elm Ltd", ["Update", "iban", "support@"]),
    "Who chose the express courier?": ("express", "Express courier", ["SO-1001", "support@"]),
    "Who raised all the prices?": ("field:price action:update", None, ["52", "Product", "admin@"]),
    "Who changed Ferry's email?": (
        "impersonator:*",
        None,
        ["support@example.com, acting as", "south@", "Ferry"],
    ),
    "Who tried to log in as root?": ("root", None, ["Denied", "203.0.113.9"]),
}
SHOPS = {
    "north": {"tenant_id": "1", "words": ["North shop", "north@", "Acme", "Corner", "Elm", "SO-1001"]},
    "south": {"tenant_id": "2", "words": ["South shop", "south@", "Bolt", "Dockside", "Ferry", "SO-1002"]},
}


@pytest.fixture
def environment(kind, make_database, tmp_path):
    on_postgres = {"DATABASE_URL": make_database(kind, migrated=False).url} if kind == "postgres" else {}
    return {**os.environ, "SAMPLE_DATA": str(tmp_path / "data"), "PORT": str(free_port()), **on_postgres}


def command(environment, program, *arguments):
    words = [Path(sys.executable).with_name(program), *arguments]
    return subprocess.run(
        words, cwd=SAMPLE, env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.only("sqlite")
async def test_the_demo_answers_support_staff_shows_an_edit_and_undoes_a_delete(environment):
    async with chromium() as browser, demo(environment) as client:
        page = await browser.new_page(base_url=str(client.base_url))
        await page.goto("/admin/audit")
        await page.locator("input[name=username]").fill(LOGIN["username"])
        await page.locator("input[name=password]").fill(LOGIN["password"])
        await page.locator("button[data-uitest=login_button]").click()
        await page.get_by_role("link", name="Audit log").wait_for()
        await page.goto("/admin/#/product/2/")
        await expect(page.locator("input[name=name]")).to_have_value("Kettle")
        await page.locator("input[name=name]").fill("Large kettle")
        async with page.expect_response(lambda response: response.request.method == "PATCH"):
            await page.get_by_role("button", name="Save").click()
        await page.goto("/admin/#/")
        await page.goto(await page.get_by_role("link", name="Audit log").evaluate("link => link.href"))
        for text in ("Update", "Product", "admin@example.com", "Kettle", "Large kettle"):
            await expect(page.locator(".entry").first).to_contain_text(text)
        for question, (search, link, answer) in QUESTIONS.items():
            lines = await ask(page, search, link)
            assert any(all(part in line for part in answer) for line in lines), (question, lines)
        await delete_a_customer_and_undo_it(page, client, Path(environment["SAMPLE_DATA"]))
        await each_shop_sees_only_its_own(page, client)
        await a_new_password_ends_a_managers_session(client, Path(environment["SAMPLE_DATA"]))


async def each_shop_sees_only_its_own(staff_page, client):
    everything = (await (await staff_page.request.get("/admin/audit/api/entries?limit=1000")).json())["items"]
    page = await staff_page.context.browser.new_page(base_url=str(client.base_url))
    for name, other_name in (("north", "south"), ("south", "north")):
        shop, other = SHOPS[name], SHOPS[other_name]
        await page.goto("/shop/login")
        await page.get_by_label("Username").fill(name)
        await page.get_by_label("Password").fill(LOGIN["password"])
        await page.get_by_role("button", name="Log in").click()
        await expect(page.locator(".entry").first).to_contain_text(f"{name}@example.com")
        await expect(page.locator(".shop-name")).to_have_css("color", "rgb(31, 99, 64)")
        await expect(page.locator("main")).to_contain_text(f"Someone else, acting as {name}@example.com")

        export = await (await page.request.get("/shop/audit/export?format=jsonl")).text()
        own = {entry["id"] for entry in everything if entry.get("tenant_id") == shop["tenant_id"]}
        assert own < {json.loads(line)["id"] for line in export.splitlines()}
        seen = export + await page.content()
        assert all(word in seen for word in shop["words"])
        assert not [word for word in other["words"] if word in seen]
        theirs = next(entry for entry in everything if entry.get("tenant_id") == other["tenant_id"])
        assert (await page.request.get(f"/shop/audit/entries/{theirs['id']}")).status == 404
        assert (await page.request.get("/admin/audit/api/entries")).status == 401
        assert (await page.request.get("/api/customers/export")).status == 403
        await page.get_by_role("button", name="Log out").click()
        await page.wait_for_url("/shop/login")
        assert (await page.request.get("/shop/audit/api/entries")).status == 401

    await client.post("/admin/public/login/", json={**LOGIN, "username": "south"})
    assert (await client.get("/admin/audit")).status_code == 403


async def a_new_password_ends_a_managers_session(client, data):
    await client.post("/shop/login", data={**LOGIN, "username": "north"})
    assert (await client.get("/shop/audit/api/count")).status_code == 200
    [path] = data.glob("*.sqlite")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE piccolo_user SET password = password || '0' WHERE username = 'north'")
    assert (await client.get("/shop/audit/api/count")).status_code == 401


async def delete_a_customer_and_undo_it(page, client, data):
    before = shop_rows(data)
    await page.goto("/admin/#/customer/1/")
    await expect(page.locator("input[name=name]")).to_have_value("Acme Café")
    page.once("dialog", lambda dialog: dialog.accept())
    await page.locator("[data-uitest=drop_down_button]").click()
    async with page.expect_response(lambda response: response.request.method == "DELETE"):
        await page.locator("[data-uitest=delete_row_button]").click()
    assert len(before - shop_rows(data)) == 5

    without_scripts = await page.context.browser.new_page(
        base_url=str(client.base_url),
        java_script_enabled=False,
        storage_state=await page.context.storage_state(),
    )
    await without_scripts.goto("/admin/audit?action=delete&model_name=Customer")
    await without_scripts.locator(".permalink").click()
    entry_url = without_scripts.url
    await without_scripts.get_by_role("link", name="Undo the whole request").click()
    await expect(without_scripts.locator(".planned")).to_contain_text("SO-1001 for Acme Café")

    client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
    await client.post("/admin/public/login/", json={**LOGIN, "username": "support"})
    for_support = (await client.get(entry_url)).text
    assert "Acme Café" in for_support
    assert "/undo" not in for_support
    assert "Only superusers may undo." in (await client.post(without_scripts.url)).text

    await without_scripts.get_by_label("Reason").fill("Deleted by mistake")
    await without_scripts.get_by_role("button", name="Undo: write 5 rows").click()
    await expect(without_scripts.locator(".undo-link")).to_contain_text("undid an earlier request")
    assert await without_scripts.locator(".entry .who").all_inner_texts() == ["admin@example.com"] * 6
    assert shop_rows(data) == before


def shop_rows(data):
    [path] = data.glob("*.sqlite")
    with closing(sqlite3.connect(path)) as connection:
        tables = ("customer", "bank_account", "shop_order", "order_line")
        return {(table, row) for table in tables for row in connection.execute(f"SELECT * FROM {table}")}


async def ask(page, search, link):
    """The text that can be seen of each entry, after one search and at most one click."""
    await page.goto(f"/admin/audit?{urlencode({'q': search})}")
    if link:
        async with page.expect_navigation():
            await page.locator(".name-matches, .entries").get_by_role("link", name=link).first.press("Enter")
    return await page.locator(".entry, .timeline > li").all_inner_texts()


@pytest.mark.only("postgres")
@pytest.mark.long
async def test_the_demo_has_whole_history_and_an_api_and_keeps_its_data(environment):
    async with demo(environment) as client:
        client.headers["authorization"] = (await client.post("/api/login", json=LOGIN)).headers[
            "authorization"
        ]
        assert (await client.patch("/api/products/1", json={"price": "9.90"})).status_code == 200
        assert (await client.delete("/api/products/2")).status_code == 204
        assert 2 not in [product["id"] for product in (await client.get("/api/products")).json()]
        assert (await client.post("/api/orders/2/refund")).status_code == 200
    async with demo(environment) as client:
        client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
        await client.post("/admin/public/login/", json=LOGIN)
        entries = (await client.get("/admin/audit/api/entries?limit=1000")).json()["items"]
        for model_name in ("Product", "Customer", "Order", "OrderLine"):
            await check_the_state_is_whole(client, model_name)
        assert "Acme Café" in (await client.get("/admin/audit", params={"q": "CAFÉ refunded"})).text
    told = [(entry["action"], entry["model_name"], entry["actor_email"]) for entry in entries[1:6]]
    steps = (
        ("order.refunded", "Order"),
        ("update", "Order"),
        ("soft_delete", "Product"),
        ("update", "Product"),
        ("login", None),
    )
    assert told == [(*step, "admin@example.com") for step in steps]
    assert entries[4]["changes"]["price"]["new"] == "9.90"
    history = [entry for entry in entries[6:] if not entry["action"].startswith("audit.")]
    assert all(entry["metadata"]["sample_data"] for entry in history)
    assert {entry["action"] for entry in history} >= set(AuditAction)
    key = (Path(environment["SAMPLE_DATA"]) / "public.key").read_text()
    assert "The log verifies" in command(environment, "litestar", "audit", "verify", "--public-key", key)
    assert "FAIL" not in command(environment, "litestar", "audit", "check")


async def check_the_state_is_whole(client, model_name):
    """The invented entries alone lead to what the live row holds."""
    record = {"model_name": model_name, "record_id": 3 if model_name == "Product" else 1}
    now = (await client.get("/admin/audit/api/history", params=record)).json()
    last = {**record, "entry_id": now["items"][0]["id"]}
    then = (await client.get("/admin/audit/api/history", params=last)).json()
    assert now["state"]["complete"], now["state"]
    assert then["state"] == now["state"]
