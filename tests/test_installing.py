"""Follows the manual in an empty folder, with the package installed in a clean environment."""

import os
import re
import subprocess
import sys

import httpx
import pytest

from litestar_audit import __version__
from litestar_audit.cli.group import audit
from tests.support.databases import ROOT, Database
from tests.support.manual import examples
from tests.support.project import Project
from tests.support.server import Server

ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
EXTRAS = ["admin", "sqlalchemy"]
IMPORT_ALL = """
import importlib, pkgutil, litestar_audit
for module in pkgutil.walk_packages(litestar_audit.__path__, "litestar_audit."):
    # The contract and the fixture need pytest, and only an engine on psycopg loads its connector.
    if not module.name.endswith((".testing.contract", ".testing.fixtures", ".psycopg_connector")):
        try:
            importlib.import_module(module.name)
        except ImportError as error:
            assert module.name in ("litestar_audit.admin", "litestar_audit.sqlalchemy"), (module.name, error)
            print(error)
"""


def run(*command, cwd=None, **variables):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def project_from(page, folder, which):
    folder.mkdir()
    for code in examples(page)[which]:
        (folder / re.match(r"# (\S+)", code)[1]).write_text(code)
    return folder


def assert_styled_page_shows(client, text):
    page = client.get("/admin/audit", headers={"accept": "text/html"}, follow_redirects=True)
    assert (page.status_code, text in page.text) == (200, True)
    styles = client.get(re.search(r'href="([^"]*\.css[^"]*)"', page.text)[1])
    assert (styles.headers["content-type"].startswith("text/css"), len(styles.text) > 1000) == (True, True)


def url_of(source, folder):
    """Where pip finds the package as a `wheel`, an `sdist` or in `git`, which has only what is committed."""
    if source == "git":
        # Older pips refuse a named requirement whose URL has no host.
        return ROOT.as_uri().replace("file://", "git+file://localhost")
    run(sys.executable, "-m", "build", "--no-isolation", f"--{source}", "-o", folder / "dist", ROOT)
    return next((folder / "dist").iterdir()).as_uri()


def new_environment(folder):
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    return folder / "venv/bin"


def install(programs, *requirements):
    run(
        sys.executable, "-m", "pip", "--python", programs / "python", "install", "--no-compile", *requirements
    )


def missing_extras(programs, folder):
    """Import every module, and return the extras that the ImportErrors ask for."""
    return re.findall(r"litestar-audit\[(\w+)]", run(programs / "python", "-c", IMPORT_ALL, cwd=folder))


@pytest.mark.timeout(400)
def test_a_stranger_gets_from_pip_install_to_the_page(tmp_path):
    url, programs = url_of("wheel", tmp_path), new_environment(tmp_path)
    install(programs, f"litestar-audit @ {url}", "litestar[jwt]", "uvicorn")
    assert any((tmp_path / "venv").glob("lib/*/site-packages/litestar_audit/py.typed"))
    folder = project_from(ROOT / "README.md", tmp_path / "api", slice(2))
    run(programs / "litestar", "audit", "migrate", cwd=folder)
    with Server("app:app", ENVIRONMENT, cwd=folder, python=programs / "python") as server:
        assert httpx.post(f"{server.url}/teams", trust_env=False).status_code == 201
    assert re.search(r"create .* /teams", run(programs / "litestar", "audit", "list", cwd=folder))

    tutorial = Project(tmp_path / "jwt", "docs/start/piccolo.md", programs)
    tutorial.set_up()
    with tutorial.server() as server, httpx.Client(base_url=server.url, trust_env=False) as client:
        tutorial.send_requests(server)
        assert_styled_page_shows(client, "March rent")
    assert re.search(r"update +Invoice +1 +admin@example.com +status", tutorial.run("litestar audit list"))
    assert missing_extras(programs, folder) == EXTRAS

    install(programs, f"litestar-audit[admin] @ {url}")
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


PICCOLO_APP = """
from litestar import Litestar
from piccolo.columns import Varchar
from piccolo.table import Table
from litestar_audit import AuditConfig, AuditPlugin, PiccoloAuditRepository
from litestar_audit.engines import AuditedSQLiteEngine

engine = AuditedSQLiteEngine("app.sqlite")

class Team(Table, db=engine):
    name = Varchar()

app = Litestar(plugins=[AuditPlugin(AuditConfig(repository=PiccoloAuditRepository(engine), track=[Team]))])
"""
SQLALCHEMY_APP = """
from litestar import Litestar
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from litestar_audit import AuditConfig, AuditPlugin
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository

class Base(DeclarativeBase): ...

class Team(Base):
    __tablename__ = "team"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]

repository = SQLAlchemyAuditRepository(create_async_engine("sqlite+aiosqlite:///app.sqlite"))
app = Litestar(plugins=[AuditPlugin(AuditConfig(repository=repository, track=[Team]))])
"""


@pytest.mark.long
@pytest.mark.timeout(400)
@pytest.mark.parametrize("extra", [None, *EXTRAS])
@pytest.mark.parametrize("source", os.environ.get("INSTALL_FROM", "wheel").split())
def test_each_install_imports_migrates_and_runs_every_command(source, extra, tmp_path):
    programs = new_environment(tmp_path)
    install(programs, f"litestar-audit{f'[{extra}]' if extra else ''} @ {url_of(source, tmp_path)}")
    assert missing_extras(programs, tmp_path) == [other for other in EXTRAS if other != extra]
    assert any(tmp_path.glob(f"venv/lib/*/site-packages/litestar_audit-{__version__}.dist-info"))

    (tmp_path / "app.py").write_text(SQLALCHEMY_APP if extra == "sqlalchemy" else PICCOLO_APP)
    database = Database(str(tmp_path / "app.sqlite"))
    database.outside("CREATE TABLE team (id INTEGER PRIMARY KEY, name VARCHAR NOT NULL)")
    keys, commands_run = {}, set()

    def command(name, *arguments):
        commands_run.add(name)
        return run(programs / "litestar", "audit", name, *arguments, cwd=tmp_path, **keys)

    def new_keys():
        return dict(re.findall(r"^(LITESTAR_\w+)=(.*)", command("keygen"), re.MULTILINE))

    keys |= new_keys()
    public_key = keys["LITESTAR_AUDIT_PUBLIC_KEYS"]
    assert command("migrate").count("Ran migration") == 2
    assert public_key in command("public-key")
    assert "team: triggers installed." in command("sync")
    assert "/admin/audit/export" in command("routes")
    database.outside("INSERT INTO team VALUES (1, 'Red'); UPDATE team SET name = 'Blue'")
    assert re.search("update +Team +1", command("list"))
    update = database.outside("SELECT id FROM admin_audit_log WHERE action = 'update'")
    command("undo", "--entry-id", update, "--yes")
    assert database.outside("SELECT name FROM team") == "Red"

    command("seal")
    assert update in command("tail")
    (tmp_path / "saved").write_text(command("checkpoint"))
    command("export", "--format", "proof", "--output", "log.jsonl")
    proved = run(programs / "litestar-audit-verify", tmp_path / "log.jsonl", "--public-key", public_key)
    assert "The export verifies" in proved
    command("import", "log.jsonl", "--dry-run")

    keys["LITESTAR_AUDIT_SIGNING_KEY"] = new_keys()["LITESTAR_AUDIT_SIGNING_KEY"]
    command("erase", "--model", "Team", "--record-id", "1", "--yes")
    command("purge", "--before", "2999-01-01", "--action", "update", "--yes")
    assert database.outside("SELECT action, changes FROM admin_audit_log WHERE record_id = '1'") == "create|"
    assert "+retired+" in command("retire-key", public_key)
    assert "The log verifies" in command("verify", "--checkpoint", "saved")
    assert "FAIL" not in command("check")
    assert commands_run == set(audit.commands)
