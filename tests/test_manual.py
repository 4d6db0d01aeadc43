import dataclasses
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from litestar import Litestar

import litestar_audit
from litestar_audit import AuditConfig, AuditMiddlewareConfig, AuditPlugin
from litestar_audit.cli.group import audit
from litestar_audit.core.masking import STEMS, WORDS
from tests.support.databases import ROOT
from tests.support.manual import MANUAL, PAGES, examples, section

CONFIGURATION = """
from piccolo.conf.apps import AppRegistry
from litestar_audit.engines import AuditedSQLiteEngine
DB = AuditedSQLiteEngine("shop.sqlite")
APP_REGISTRY = AppRegistry(["litestar_audit.piccolo_app", "piccolo_admin.piccolo_app", "shop.piccolo_app"])
"""
RUNNER = """
import ast, asyncio, inspect, sys
code = compile(open("page.py").read(), "page.py", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
if inspect.iscoroutine(result := eval(code)):
    asyncio.run(result)
"""


def run_in(folder, *command):
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "sample_project/shop", folder / "shop")
    (folder / "piccolo_conf.py").write_text(CONFIGURATION)
    run_in(folder, Path(sys.executable).with_name("piccolo"), "migrations", "forwards", "all")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_the_examples_run(page, project, tmp_path):
    shutil.copytree(project, tmp_path, dirs_exist_ok=True)
    (tmp_path / "page.py").write_text("\n".join(examples(page)))
    run_in(tmp_path, sys.executable, "-W", "error::DeprecationWarning", "-c", RUNNER)


def prose_of(page):
    """The page without its code blocks, in which a comment would look like a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def links_in(page):
    """Each relative link, as the path that it names and its anchor."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / target).resolve() if target else page, anchor) for target, anchor in links]


def anchors_in(page):
    """As GitHub makes them from the headings, without punctuation."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_link_leads_somewhere():
    broken = [
        f"{page.relative_to(ROOT)}: {target}#{anchor}"
        for page in PAGES
        for target, anchor in links_in(page)
        if not target.exists() or (anchor and anchor not in anchors_in(target))
    ]
    assert broken == []


def test_the_contents_list_every_page():
    contents = ROOT / "docs/index.md"
    assert set(MANUAL) - {target for target, _ in links_in(contents)} == {contents}


def test_every_page_that_the_package_names_exists():
    sources = "".join(path.read_text() for path in (ROOT / "litestar_audit").rglob("*.py"))
    named = re.findall(r"\bdocs/[\w/-]+\.md", sources)
    assert named
    assert [page for page in named if not (ROOT / page).is_file()] == []


@pytest.mark.parametrize("page", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_every_path_that_a_contributor_is_given_exists(page):
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.\w+)?)`", (ROOT / page).read_text())
    assert len(paths) > 20
    assert [p for p in paths if not (ROOT / p).exists() and not (ROOT / "litestar_audit" / p).exists()] == []


def test_the_manual_names_everything_public():
    pages = ("settings", "commands", "entries")
    text = "".join((ROOT / f"docs/reference/{page}.md").read_text() for page in pages)
    settings = [
        field.name for kind in (AuditConfig, AuditMiddlewareConfig) for field in dataclasses.fields(kind)
    ]
    options = [
        p.opts[0] for command in audit.commands.values() for p in command.params if p.opts[0][0] == "-"
    ]
    names = [*litestar_audit.__all__, *settings, *audit.commands, *options, *STEMS, *WORDS]
    assert [name for name in names if not re.search(f"`{name}[` ]", text)] == []


def test_the_reference_lists_exactly_the_routes():
    config = AuditConfig(undo_guards=[lambda connection, handler: None])
    app = Litestar(plugins=[AuditPlugin(config)], openapi_config=None)
    served = {re.sub("{.*}", "ID", route.path.removeprefix(config.path)) or "/" for route in app.routes}
    listed = set(re.findall(r"`(/[^`?]*)", section("docs/reference/pages.md", "## Routes")))
    assert listed - {config.path} == served


def test_the_manual_lists_exactly_the_templates():
    listed = re.findall(r"`(\w+\.html)`", section("docs/reference/pages.md", "## Templates"))
    assert set(listed) == {path.name for path in (ROOT / "litestar_audit/web/pages/templates").iterdir()}
