"""Retakes the manual's pictures from the sample project: `python -m tests.support.screenshots`."""

import asyncio
import os
import sys
import tempfile
from pathlib import Path

import httpx

from tests.support.browser import chromium
from tests.support.cluster import free_port
from tests.support.databases import ROOT
from tests.support.sample import LOGIN, demo

EDIT = {
    "price": "24.50",
    "description": "A sample teapot. It ships in 2 days, in a wooden box.",
}


async def main(folder):
    with tempfile.TemporaryDirectory() as data:
        environment = {**os.environ, "SAMPLE_DATA": data, "PORT": str(free_port())}
        async with demo(environment) as client, chromium() as browser:
            client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
            client.headers["user-agent"] = "Sample browser"
            await client.post("/admin/public/login/", json={"username": "root", "password": "guess"})
            await client.post("/admin/public/login/", json=LOGIN)
            await client.patch("/admin/api/tables/bank_account/2/", json={"iban": "XX00SAMPLE"})
            await client.delete("/admin/api/tables/order_line/9/")
            await client.patch("/admin/api/tables/product/1/", json=EDIT)
            await client.patch("/admin/api/tables/shop_order/2/", json={"customer": 4, "delivery": 2})
            await asyncio.sleep(6)
            page = await browser.new_page(viewport={"width": 1280, "height": 960})
            url = str(httpx.URL(client.base_url).join("/admin/audit"))
            await page.context.add_cookies([{"name": "id", "value": client.cookies["id"], "url": url}])
            await page.goto(url)
            await page.locator(".entry summary").first.click()
            await page.screenshot(path=folder / "list.png")
            await page.goto(f"{url}/history?model_name=Order&record_id=1")
            await page.screenshot(path=folder / "history.png")
            await page.emulate_media(color_scheme="dark")
            await page.goto(f"{url}/overview")
            await page.screenshot(path=folder / "overview.png")


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs/images"))
