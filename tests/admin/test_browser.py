"""piccolo-admin's own login page, in Chromium, in a host with sessions and a CSRF check of its own."""

from contextlib import asynccontextmanager

import pytest
from litestar import Litestar
from litestar.config.csrf import CSRFConfig
from litestar.middleware.session.server_side import ServerSideSessionConfig
from litestar.security.session_auth import SessionAuth
from playwright.async_api import expect

from litestar_audit import AuditConfig, AuditPlugin
from litestar_audit.admin import mount_admin
from tests.support.admin import PASSWORD
from tests.support.apps import eventually
from tests.support.browser import chromium
from tests.web.harness import serving

LOGINS = "SELECT count(*) FROM admin_audit_log WHERE action = 'login'"
pytestmark = pytest.mark.only("sqlite")

# Milliseconds. A login hashes a password, which is slow on a busy machine.
PATIENCE = 30_000


@asynccontextmanager
async def browsing(app):
    async with app.lifespan(), serving(app) as address, chromium() as browser:
        yield await browser.new_page(base_url=address)


async def log_in(page, password=PASSWORD):
    await page.locator("[name=username]").fill("ann")
    await page.locator("[name=password]").fill(password)
    await page.locator("[data-uitest=login_button]").click()


async def test_a_login_leads_back_to_the_page_that_was_asked_for_but_not_to_another_site(admin, database):
    auth = SessionAuth(
        retrieve_user_handler=lambda *_: None, session_backend_config=ServerSideSessionConfig()
    )
    app = Litestar(
        [mount_admin(admin)],
        plugins=[AuditPlugin(AuditConfig(seal_interval=None))],
        on_app_init=[auth.on_app_init],
        csrf_config=CSRFConfig("x" * 32),
    )
    async with browsing(app) as page:
        # The admin is visited first, so that it is the mount that issues the CSRF token.
        await page.goto("/admin/")
        await page.goto("/admin/audit?action=delete")
        await log_in(page, "wrong")
        await expect(page.get_by_text("Problem logging in")).to_be_visible(timeout=PATIENCE)
        await log_in(page)
        await expect(page).to_have_url("/admin/audit?action=delete", timeout=PATIENCE)
        await expect(page.locator(".viewer")).to_have_text("ann@example.com")

        plain = await page.context.browser.new_page(base_url=page.url, java_script_enabled=False)
        await plain.goto("/admin/audit?action=login")
        for password in ("wrong", PASSWORD):
            await plain.locator("[name=username]").fill("ann")
            await plain.locator("[name=password]").fill(password)
            async with plain.expect_navigation():
                await plain.get_by_role("button", name="Login").click()
        await expect(plain).to_have_url("/admin/audit?action=login", timeout=PATIENCE)
        # A browser follows the redirect on its headers, perhaps before the entry is stored.
        await eventually(lambda: database.outside(LOGINS) == "4")
        await plain.reload()
        await expect(plain.locator(".entry .who")).to_have_text(["ann@example.com", "Tried ann"] * 2)

        # The same server under another name counts as another site.
        other_site = page.url.replace("127.0.0.1", "localhost").partition("?")[0]
        await page.goto(f"/admin/?audit_next={other_site}#/login")
        await log_in(page)
        await expect(page.get_by_role("link", name="Audit log").first).to_be_visible(timeout=PATIENCE)
        assert page.url.endswith(f"/admin/?audit_next={other_site}#/")
