import colorsys
import csv
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from uuid import UUID

import pytest
import pytest_asyncio
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from litestar_audit import AuditAction, AuditEntry
from litestar_audit.recording.health import DeliveryHealth
from litestar_audit.repository.protocols import SealState
from tests.support.browser import chromium
from tests.web.harness import BASE, VIEWER, FakeAdmin, ThreeMethods, WithSeals, app_of, pages, serving

pytestmark = pytest.mark.asyncio(loop_scope="module")

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
MUG = {"model_name": "Product", "record_id": "mug", "actor_email": "support@example.com", "request_id": "r"}
CHANGES = {
    "price": {"old": "12.00", "new": "14.50"},
    "text": {"old": "An enamel mug that must be washed by hand", "new": "An enamel mug for the dishwasher"},
    "size": {"old": {"height": 80}, "new": {"height": 92}},
    "note": {"old": None, "new": ""},
    "token": {"old": 1, "new": 2},
}
PATHS = [
    "",
    "?start_date=soon",
    "?record_id=missing",
    "/entries/edit",
    "/entries/missing",
    "/history",
    "/history?model_name=Product&record_id=mug&entry_id=edit",
    "/overview?last_day=2026-03-05",
]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as launched:
        yield launched


async def filled(repository):
    for number, action in enumerate([*AuditAction, "invoice.approved", "audit.import"]):
        outcome = "denied" if action == "login" else "success"
        fields = {"model_name": "Order", "record_id": number, "actor_id": 5, "ip_address": "192.0.2.1"}
        await repository.log(
            AuditEntry(action, timestamp=NOON - timedelta(days=1), outcome=outcome, **fields)
        )
    first = {"price": {"old": None, "new": "12.00"}}
    await repository.log(AuditEntry("create", timestamp=NOON - timedelta(hours=1), changes=first, **MUG))
    await repository.log(AuditEntry("update", id="edit", timestamp=NOON, changes=CHANGES, **MUG))
    return repository


@asynccontextmanager
async def visiting(browser, app, **options):
    """A page at the list. Fails afterwards on a script error, a policy violation or a foreign request."""
    troubles = []
    async with serving(app) as address, await browser.new_context(base_url=address, **options) as context:
        page = await context.new_page()
        page.on("pageerror", troubles.append)
        page.on("console", lambda line: "Content Security Policy" in line.text and troubles.append(line.text))
        page.on("request", lambda request: request.url.startswith(address) or troubles.append(request.url))
        await page.goto(BASE)
        yield page
    assert troubles == []


async def follow(page, role, name):
    async with page.expect_navigation():
        await page.get_by_role(role, name=name, exact=True).last.click()


async def serious_findings(page):
    await page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    violations = (await Axe().run(page)).response["violations"]
    return [
        (page.url, found["id"], [node["html"] for node in found["nodes"][:3]])
        for found in violations
        if found["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize(("repository_class", "script"), [(WithSeals, True), (ThreeMethods, False)])
async def test_staff_page_filter_expand_trace_and_export(browser, repository_class, script):
    app = app_of(pages(await filled(repository_class())))
    async with visiting(browser, app, java_script_enabled=script) as page:
        shown = page.locator("td.at-record")
        await page.goto(f"{BASE}?limit=2")
        await follow(page, "link", "Older")
        await expect(shown).to_have_text(["13", "12"])
        await page.get_by_label("Action", exact=True).select_option("Update")
        await follow(page, "button", "Filter")
        await expect(shown).to_have_text(["mug", "2"])
        await page.go_back()
        await expect(page.get_by_label("Action", exact=True)).to_have_value("")
        await page.go_forward()

        async with page.expect_download() as started:
            await page.get_by_role("link", name="Export CSV").click()
        text = (await (await started.value).path()).read_text("utf-8-sig")
        assert [row["record_id"] for row in csv.DictReader(text.splitlines())] == ["mug", "2"]

        await expect(page.get_by_text("14.50")).to_be_hidden()
        await page.locator(".entry summary").first.press("Enter")
        await expect(page.get_by_text("14.50")).to_be_visible()
        await follow(page, "link", "Record history")
        await expect(page.locator(".state dd").first).to_have_text("14.50")
        await page.get_by_label("Go to a time").fill("2026-03-05 11:30Z")
        await follow(page, "button", "Show")
        await expect(page.locator(".state dd").first).to_have_text("12.00")

        await follow(page, "link", "Filter or export")
        await follow(page, "link", "Clear Filters")
        await expect(shown).to_have_count(17)


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.long
async def test_no_page_has_a_serious_accessibility_finding(browser, theme):
    repository = await filled(WithSeals())
    repository.seals = SealState({"edit": 3}, set(), 4, NOON)
    app = app_of(pages(repository, health=lambda: DeliveryHealth(backlog=2)), FakeAdmin().mount())
    async with visiting(browser, app, color_scheme=theme) as page:
        for path in PATHS:
            await page.goto(BASE + path)
            assert await serious_findings(page) == []
    async with visiting(
        browser, app_of(pages(repository, login_url="/in"), user=VIEWER), color_scheme=theme
    ) as page:
        await expect(page.locator("main")).to_have_css("text-align", "center")
        assert await serious_findings(page) == []


async def test_the_pages_fit_a_phone_and_a_laptop(browser):
    repository = await filled(WithSeals())
    names = dict.fromkeys(("actor_email", "model_name", "record_id", "user_agent"), "w" * 255)
    changes = {"w" * 255: {"old": "w" * 900, "new": {"w" * 99: 1}}}
    await repository.log(
        AuditEntry("w" * 50, id="wide", timestamp=NOON, outcome="denied", changes=changes, **names)
    )
    unassigned = {"responsible_team_id": {"old": str(UUID(int=1)), "new": None}}
    await repository.log(AuditEntry("update", timestamp=NOON, changes=unassigned))
    # Cards clip what overflows them, so the page's own width would not tell.
    too_wide = """[document.documentElement, ...document.querySelectorAll('.card')]
        .filter(box => box.scrollWidth > box.clientWidth).map(box => box.outerHTML.slice(0, 90))"""
    async with visiting(browser, app_of(pages(repository)), viewport={"width": 360, "height": 700}) as page:
        for path in [*PATHS, "/entries/wide", f"?model_name={'w' * 255}"]:
            await page.goto(BASE + path)
            await page.evaluate(
                "document.querySelectorAll('details').forEach(details => details.open = true)"
            )
            assert await page.evaluate(too_wide) == [], path
        await page.goto(f"{BASE}?q=enamel")
        await expect(page.locator(".entry")).to_be_in_viewport(ratio=1)
        await page.get_by_text("Dates and more filters").click()
        await expect(page.get_by_label("Model", exact=True)).to_be_visible()

        await page.set_viewport_size({"width": 1280, "height": 800})
        await page.goto(BASE)
        assert await page.evaluate("document.documentElement.scrollWidth") == 1280
        await page.goto(BASE + PATHS[-1])
        head, cell = [
            await page.locator(f".by-model {it}:last-child").first.bounding_box() for it in ("th", "td")
        ]
        assert head["x"] == cell["x"]


async def test_badges_have_the_promised_colours(browser):
    background = """badge => {
        const pen = document.createElement('canvas').getContext('2d');
        pen.fillStyle = getComputedStyle(badge).backgroundColor;
        pen.fillRect(0, 0, 1, 1);
        return [...pen.getImageData(0, 0, 1, 1).data.slice(0, 3)];
    }"""
    async with visiting(browser, app_of(pages(await filled(WithSeals())))) as page:
        colours = {}
        for name in ("Create", "Update", "Delete", "Login", "Logout", "Export"):
            pixel = await page.get_by_role("link", name=name, exact=True).first.evaluate(background)
            hue, saturation, _ = colorsys.rgb_to_hsv(*pixel)
            hues = {0: "red", 50: "yellow", 135: "green", 220: "blue", 270: "purple", 360: "red"}
            colours[name] = "gray" if saturation < 0.03 else hues[min(hues, key=lambda h: abs(h - 360 * hue))]
    assert list(colours.values()) == ["green", "blue", "red", "purple", "gray", "yellow"]


async def test_times_and_dates_follow_the_viewers_zone_unless_the_url_fixes_them(browser):
    app = app_of(pages(await filled(WithSeals())))
    async with visiting(browser, app, timezone_id="Asia/Tokyo") as page:
        newest = page.locator(".clock").first
        await expect(newest).to_have_text("2026-03-05 21:00:00")
        await expect(page.locator("footer")).to_contain_text("Times are in Asia/Tokyo")
        assert "tz=Asia%2FTokyo" in await page.get_by_role("link", name="Today").get_attribute("href")
        await page.get_by_text("Dates and more filters").click()
        await page.get_by_label("From (Asia/Tokyo)").fill("2026-03-05 20:30")
        await follow(page, "button", "Filter")
        assert page.url.endswith("?start_date=2026-03-05+20%3A30&tz=Asia%2FTokyo")
        await expect(page.locator(".entry")).to_have_count(1)

        await page.goto(f"{BASE}?start_date=2026-03-05")
        await expect(page.get_by_label("From (UTC)")).to_have_value("2026-03-05")
        await page.goto(f"{BASE}/compare?model_name=Product&record_id=mug")
        since = page.get_by_label("From", exact=True)
        await since.select_option("2026-03-05 21:00:00 · Update by support@example.com")
        await since.select_option("Now")
        await follow(page, "button", "Compare")
        await expect(page.locator(".comparison thead th")).to_have_text(["Field", "Now", "Now"])
        await page.goto(f"{BASE}?tz=America/Lima")
        await expect(newest).to_have_text("2026-03-05 07:00:00")


async def test_all_rows_expand_at_once_and_a_link_can_be_copied(browser):
    app = app_of(pages(await filled(WithSeals())))
    async with visiting(browser, app, permissions=["clipboard-read", "clipboard-write"]) as page:
        await page.get_by_role("button", name="Expand all").click()
        await expect(page.get_by_role("link", name="Open entry")).to_have_count(16)
        await page.goto(f"{BASE}/entries/edit")
        await page.get_by_role("link", name="Copy link").click()
        await expect(page.get_by_text("Copied")).to_be_visible()
        assert await page.evaluate("navigator.clipboard.readText()") == page.url


async def test_the_form_sends_back_a_name_with_invisible_characters_intact(browser, memory_repository):
    await memory_repository.log(AuditEntry("update", model_name=" A\u202eB  ", record_id="it"))
    await memory_repository.log(AuditEntry("update", model_name="AB", record_id="other"))
    async with visiting(browser, app_of(pages(memory_repository))) as page:
        await page.get_by_label("Model", exact=True).select_option(index=1)
        await follow(page, "button", "Filter")
        await expect(page.locator("td.at-record")).to_have_text(["it"])
