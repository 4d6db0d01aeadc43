"""Follows docs/sqlalchemy.md from an empty folder to a diff in the browser, typing what it shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.support.browser import chromium
from tests.support.databases import ROOT
from tests.support.manual import section, write_files
from tests.support.server import Server
from tests.support.sqlalchemy_engines import url_for

TUTORIAL = section("docs/sqlalchemy.md", "## From an empty folder")


class Project:
    """A folder with the page's files, and a shell in it."""

    def __init__(self, folder, database):
        self.folder = folder
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = {**os.environ, "PATH": path, "PYTHONPATH": "", "no_proxy": "127.0.0.1"}
        if database.kind == "postgres":
            url = url_for(database, "asyncpg")
            self.environment["DATABASE_URL"] = url.render_as_string(hide_password=False)
        write_files(TUTORIAL, folder)

    def run(self, script):
        done = subprocess.run(
            ["sh", "-ec", script], cwd=self.folder, env=self.environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.mark.only("postgres")
async def test_the_manuals_app_shows_who_changed_a_team(kind, make_database, tmp_path):
    database = make_database(kind, migrated=False)
    project = Project(tmp_path, database)
    *set_up, last = re.findall(r"^\$ (litestar .*)", TUTORIAL, re.MULTILINE)
    assert last == "litestar run"
    project.run("\n".join(set_up))
    [migration] = tmp_path.glob("migrations/versions/*add_teams*.py")
    assert not re.search("""admin_audit|['"]migration['"]""", migration.read_text())

    with Server("app:app", project.environment, cwd=tmp_path) as server:
        [requests] = re.findall(r"^```sh\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE)
        project.run(requests.replace("http://127.0.0.1:8000", server.url))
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
        write_files(section("docs/sqlalchemy.md", heading), tmp_path)
    assert "report.sent 1" in project.run("python -c 'import worker, report'")
    credited = database.outside("SELECT actor_id, action FROM admin_audit_log WHERE actor_id LIKE '%-job'")
    assert sorted(credited.split()) == ["billing-job|update", "report-job|report.sent"]


def test_the_manuals_recipe_for_testing_the_app_passes(kind, make_database, tmp_path):
    project = Project(tmp_path, make_database(kind, migrated=False))
    write_files((ROOT / "docs/testing-sqlalchemy.md").read_text(), tmp_path)
    if kind == "postgres":
        project.environment["TEST_DATABASE_URL"] = project.environment.pop("DATABASE_URL")
    assert "2 passed" in project.run("pytest -q -p no:schemathesis")
    assert [file.name for file in tmp_path.glob("*.sqlite")] == ["app_test.sqlite"] * (kind == "sqlite")
