"""Follows docs/start/sqlalchemy.md from an empty folder to a diff in the browser, typing what it shows."""

import re

import pytest
from playwright.async_api import expect

from tests.support.browser import chromium
from tests.support.manual import section, write_files
from tests.support.project import sqlalchemy_tutorial


@pytest.mark.only("postgres")
async def test_the_manuals_app_shows_who_changed_a_team(kind, make_database, tmp_path):
    database = make_database(kind, migrated=False)
    project = sqlalchemy_tutorial(tmp_path, database)
    project.set_up()
    [migration] = tmp_path.glob("migrations/versions/*add_teams*.py")
    assert not re.search("""admin_audit|['"]migration['"]""", migration.read_text())

    with project.server() as server:
        project.send_requests(server)
        async with chromium() as browser:
            page = await browser.new_page()
            await page.goto(f"{server.url}/admin/audit")
            row = page.locator("tr.entry", has=page.get_by_role("link", name="Update", exact=True))
            await expect(row.locator(".who")).to_have_text("admin@example.com")
            await row.locator("summary").click()
            for diff in (r"plan\s*Free\s*Pro", r"budget\s*0.00\s*12.50", r'"seats": 5.*"seats": 20'):
                await expect(row.locator("table")).to_contain_text(re.compile(diff, re.DOTALL))
            # The summary of a new record does not repeat its id.
            await expect(page.locator(".gist", has_text="Red")).to_have_text(re.compile(r"^\s*name Red"))
        assert "Traceback" not in server.output()

    for heading in ("## Workers and scripts", "## In your own transaction"):
        write_files(section("docs/start/sqlalchemy.md", heading), tmp_path)
    assert "report.sent 1" in project.run("python -c 'import worker, report'")
    credited = database.outside("SELECT actor_id, action FROM admin_audit_log WHERE actor_id LIKE '%-job'")
    assert sorted(credited.split()) == ["billing-job|update", "report-job|report.sent"]


def test_the_manuals_recipe_for_testing_the_app_passes(kind, make_database, tmp_path):
    project = sqlalchemy_tutorial(tmp_path, make_database(kind, migrated=False))
    write_files(section("docs/how-to/test.md", "## With SQLAlchemy"), tmp_path)
    if kind == "postgres":
        project.environment["TEST_DATABASE_URL"] = project.environment.pop("DATABASE_URL")
    assert "2 passed" in project.run("pytest -q -p no:schemathesis")
    assert [file.name for file in tmp_path.glob("*.sqlite")] == ["app_test.sqlite"] * (kind == "sqlite")
