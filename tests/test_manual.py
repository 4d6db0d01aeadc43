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
from tests.support.manual import PAGES, examples, section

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


def anchor_of(heading):
    """As GitHub makes it, without punctuation."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.is_file(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in map(anchor_of, headings), (page.name, anchor)


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?]\((.*?)\)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert sorted(ROOT / page for page in ["README.md", *listed]) == sorted(PAGES)


def test_the_manual_names_everything_public():
    text = (ROOT / "docs/reference.md").read_text() + (ROOT / "docs/masking.md").read_text()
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
    listed = set(re.findall(r"`(/[^`?]*)", section("docs/reference.md", "## Routes")))
    assert listed - {config.path} == served


def test_the_manual_lists_exactly_the_templates():
    listed = re.findall(r"`(\w+\.html)`", (ROOT / "docs/templates.md").read_text())
    assert set(listed) == {path.name for path in (ROOT / "litestar_audit/web/pages/templates").iterdir()}
