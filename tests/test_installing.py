"""Follows the manual in an empty folder, with the package installed in a clean environment."""

import os
import re
import subprocess
import sys

import httpx
import pytest

from tests.support.databases import ROOT
from tests.support.manual import examples
from tests.support.server import Server

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
IMPORT_ALL = """
import importlib, pkgutil, litestar_audit
for module in pkgutil.walk_packages(litestar_audit.__path__, "litestar_audit."):
    # The contract's tests need pytest.
    if module.name != "litestar_audit.testing.contract":
        try:
            importlib.import_module(module.name)
        except ImportError as error:
            assert module.name in ("litestar_audit.admin", "litestar_audit.sqlalchemy"), (module.name, error)
            print(error)
"""


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def project_from(page, folder, which=slice(None)):
    folder.mkdir()
    for code in examples(page)[which]:
        (folder / re.match(r"# (\S+)", code)[1]).write_text(code)
    return folder


def assert_styled_page_shows(client, text):
    page = client.get("/admin/audit", headers={"accept": "text/html"}, follow_redirects=True)
    assert (page.status_code, text in page.text) == (200, True)
    styles = client.get(re.search(r'href="([^"]*\.css[^"]*)"', page.text)[1])
    assert (styles.headers["content-type"].startswith("text/css"), len(styles.text) > 1000) == (True, True)


@pytest.mark.timeout(400)
@pytest.mark.parametrize("source", os.environ.get("INSTALL_FROM", "wheel").split())
def test_a_stranger_gets_from_pip_install_to_the_page(source, tmp_path):
    if source == "git":
        # Older pips refuse a named requirement whose URL has no host.
        url = ROOT.as_uri().replace("file://", "git+file://localhost")
    else:
        run(sys.executable, "-m", "build", "--no-isolation", f"--{source}", "-o", tmp_path / "dist", ROOT)
        url = next((tmp_path / "dist").iterdir()).as_uri()
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    programs = tmp_path / "venv/bin"
    install = (sys.executable, "-m", "pip", "--python", programs / "python", "install", "--no-compile")

    run(*install, f"litestar-audit @ {url}", "litestar[jwt]", "uvicorn")
    assert any((tmp_path / "venv").glob("lib/*/site-packages/litestar_audit/py.typed"))
    folder = project_from(ROOT / "README.md", tmp_path / "api", slice(2))
    run(programs / "litestar", "audit", "migrate", cwd=folder)
    with Server("app:app", ENVIRONMENT, cwd=folder, python=programs / "python") as server:
        assert httpx.post(f"{server.url}/teams", trust_env=False).status_code == 201
    assert re.search(r"create .* /teams", run(programs / "litestar", "audit", "list", cwd=folder))

    folder = project_from(ROOT / "docs/getting-started.md", tmp_path / "jwt")
    run(programs / "litestar", "audit", "migrate", cwd=folder)
    with (
        Server("app:app", ENVIRONMENT, cwd=folder, python=programs / "python") as server,
        httpx.Client(base_url=server.url, trust_env=False) as client,
    ):
        assert_styled_page_shows(client, "admin@example.com")
        assert client.delete("/invoices/42").status_code == 204
    assert re.search(
        r"delete +Invoice +42 +admin@example.com", run(programs / "litestar", "audit", "list", cwd=folder)
    )
    # Neither extra is installed, and nothing outside their packages needs them.
    assert re.findall(r"litestar-audit\[(\w+)]", run(programs / "python", "-c", IMPORT_ALL, cwd=folder)) == [
        "admin",
        "sqlalchemy",
    ]

    run(*install, f"litestar-audit[admin] @ {url}")
    folder = project_from(ROOT / "README.md", tmp_path / "admin", slice(2, None))
    run(programs / "piccolo", "migrations", "forwards", "all", cwd=folder)
    user = {"username": "ann", "password": "sample-password", "email": "ann@example.com"}
    user |= dict.fromkeys(("is_admin", "is_superuser", "is_active"), "true")
    run(
        programs / "piccolo",
        "user",
        "create",
        *(f"--{name}={value}" for name, value in user.items()),
        cwd=folder,
    )
    with (
        Server("app:app", ENVIRONMENT, cwd=folder, python=programs / "python") as server,
        httpx.Client(base_url=server.url, trust_env=False) as client,
    ):
        client.headers["x-csrftoken"] = client.get("/admin/").cookies["csrftoken"]
        client.post("/admin/public/login/", json=user)
        client.patch("/admin/api/tables/piccolo_user/1/", json={"first_name": "Sample name"})
        assert_styled_page_shows(client, "Sample name")
