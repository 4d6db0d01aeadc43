import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.async_api import expect

from litestar_audit import AuditAction
from tests.support.browser import chromium
from tests.support.cluster import free_port
from tests.support.sample import LOGIN, SAMPLE, demo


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
async def test_an_edit_in_piccolo_admin_shows_on_the_audit_page(environment):
    async with chromium() as browser, demo(environment) as client:
        url = client.base_url
        page = await browser.new_page()
        await page.goto(f"{url}/admin/audit")
        await page.locator("input[name=username]").fill(LOGIN["username"])
        await page.locator("input[name=password]").fill(LOGIN["password"])
        await page.locator("button[data-uitest=login_button]").click()
        await page.get_by_role("link", name="Audit log").wait_for()
        await page.goto(f"{url}/admin/#/product/1/")
        await expect(page.locator("input[name=name]")).to_have_value("Teapot")
        await page.locator("input[name=name]").fill("Large teapot")
        async with page.expect_response(lambda response: response.request.method == "PATCH"):
            await page.get_by_role("button", name="Save").click()
        await page.goto(f"{url}/admin/#/")
        await page.goto(await page.get_by_role("link", name="Audit log").evaluate("link => link.href"))
        newest = page.locator(".entry").first
        for text in ("Update", "Product", "admin@example.com", "Teapot", "Large teapot"):
            await expect(newest).to_contain_text(text)


async def test_the_demo_has_history_and_an_api_and_keeps_its_data(environment):
    async with demo(environment) as client:
        client.headers["authorization"] = (await client.post("/api/login", json=LOGIN)).headers[
            "authorization"
        ]
        assert (await client.patch("/api/products/1", json={"price": "9.90"})).status_code == 200
        assert (await client.post("/api/orders/1/refund")).status_code == 200
    async with demo(environment) as client:
        client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
        await client.post("/admin/public/login/", json=LOGIN)
        entries = (await client.get("/admin/audit/api/entries?limit=1000")).json()["items"]
    told = [(entry["action"], entry["model_name"], entry["actor_email"]) for entry in entries[1:5]]
    steps = (("order.refunded", "Order"), ("update", "Order"), ("update", "Product"), ("login", None))
    assert told == [(*step, "admin@example.com") for step in steps]
    assert entries[3]["changes"]["price"]["new"] == "9.90"
    history = [entry for entry in entries[5:] if not entry["action"].startswith("audit.")]
    assert all(entry["metadata"]["sample_data"] for entry in history)
    assert {entry["action"] for entry in history} >= set(AuditAction)
    assert "The log verifies" in command(environment, "litestar", "audit", "verify")
    assert "FAIL" not in command(environment, "litestar", "audit", "check")
