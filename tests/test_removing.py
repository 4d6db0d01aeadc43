"""Follows docs/how-to/remove.md, and checks after each step that writes go on working."""

import json
import re
import sqlite3
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from litestar import Litestar
from piccolo.apps.user.tables import BaseUser
from piccolo_admin.endpoints import create_admin

from litestar_audit import sync_tracking
from litestar_audit.sealing.signing import SigningKey
from tests.support.admin import HASHED, PASSWORD
from tests.support.apps import running
from tests.support.databases import ROOT, Database
from tests.support.manual import section
from tests.support.project import piccolo_tutorial, sqlalchemy_tutorial
from tests.support.shop import Product

PAGE = "docs/how-to/remove.md"
TEXT = (ROOT / PAGE).read_text()
OBJECTS = {
    "postgres": """
        SELECT relname FROM pg_class UNION ALL SELECT proname FROM pg_proc
        UNION ALL SELECT typname FROM pg_type UNION ALL SELECT tgname FROM pg_trigger""",
    "sqlite": "SELECT name FROM sqlite_master",
}
REFUSED = (RuntimeError, sqlite3.Error)
INSERT = "INSERT INTO product (name, stock) VALUES ('Tea', 1)"


def block_with(text):
    [block] = [code for code in re.findall(r"^```\w+\n(.*?)^```", TEXT, re.DOTALL | re.M) if text in code]
    return block


def run_script(name, database):
    if database.kind == "postgres":
        database.outside(block_with(f"-- {name}.sql"))
    else:
        # -S hides every installed package.
        subprocess.run([sys.executable, "-S", "-c", block_with(f"# {name}.py"), database.name], check=True)


def our_objects(database):
    return [name for name in database.outside(OBJECTS[database.kind]).split() if "admin_audit" in name]


def rows_in(database, table):
    return int(database.outside(f"SELECT count(*) FROM {table}"))


def write_in_every_way(database):
    database.outside(f"{INSERT}; UPDATE product SET stock = 2; DELETE FROM product; {INSERT}")
    assert database.outside("SELECT name, stock FROM product") == "Tea|1"


@pytest.fixture
async def tracked(shop, database):
    await sync_tracking([Product])
    database.outside(INSERT)
    return database


def test_dropping_the_triggers_keeps_the_log_append_only(tracked):
    run_script("drop_triggers", tracked)
    write_in_every_way(tracked)
    actions = tracked.outside("SELECT action FROM admin_audit_log ORDER BY 1")
    assert actions.split() == ["audit.tracking_started", "create"]
    with pytest.raises(REFUSED, match="append-only"):
        tracked.outside("DELETE FROM admin_audit_log")


def test_dropping_the_log_leaves_nothing_even_while_tables_are_tracked(tracked):
    tracked.outside("CREATE TABLE admin_audit_notes (text text)")
    run_script("drop_log", tracked)
    write_in_every_way(tracked)
    assert {name.lstrip("_") for name in our_objects(tracked)} == {"admin_audit_notes"}


def test_writes_that_fail_for_want_of_the_log_work_once_the_triggers_are_dropped(tracked):
    tracked.outside("DROP TABLE admin_audit_log")
    with pytest.raises(REFUSED) as failure:
        tracked.outside(INSERT)
    assert any(line in str(failure.value) for line in block_with("no such table").splitlines())
    run_script("drop_triggers", tracked)
    write_in_every_way(tracked)
    run_script("drop_log", tracked)
    assert our_objects(tracked) == []


@pytest.mark.long
@pytest.mark.only("sqlite")
async def test_the_plain_mount_serves_the_admin(shop):
    await BaseUser(username="ann", password=HASHED, admin=True, active=True).save()
    names = {"__name__": __name__, "admin": create_admin([Product])}
    exec(block_with("@asgi"), names)
    async with running(Litestar([names["piccolo_admin"]])) as client:
        client.headers["x-csrftoken"] = (await client.get("/admin/")).cookies["csrftoken"]
        await client.post("/admin/public/login/", json={"username": "ann", "password": PASSWORD})
        await client.post("/admin/api/tables/product/", json={"name": "Tea", "stock": 1})
    assert await Product.select(Product.name) == [{"name": "Tea"}]


@pytest.fixture(scope="module")
def uninstalled(tmp_path_factory):
    """The programs of a virtual environment that has every package of the suite's, except ours."""
    folder = tmp_path_factory.mktemp("uninstalled")
    venv.create(folder, symlinks=True)
    [packages] = folder.glob("lib/*/site-packages")
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if "litestar_audit" not in package.name:
            (packages / package.name).symlink_to(package)
    probe = [folder / "bin/python", "-I", "-c", "import litestar_audit"]
    assert "ModuleNotFoundError" in subprocess.run(probe, capture_output=True, text=True).stderr
    return folder / "bin"


WITHOUT_THE_LOG = {r"from litestar_audit.*\n": "", r" +annotate_entry\(.*\n": ""}


class PiccoloApp:
    table = "invoice"
    start = staticmethod(piccolo_tutorial)

    def take_out_of_code(self, project):
        engine = {r"litestar_audit\.engines": "piccolo.engine", "Audited": ""}
        project.edit("piccolo_conf.py", {**engine, '"litestar_audit.piccolo_app"': ""})
        plugin = {r"(?s)config = AuditConfig.*?\n\)\n": "", r"AuditPlugin\(config\)": ""}
        project.edit("app.py", WITHOUT_THE_LOG | plugin)

    def keep_the_log(self, project):
        assert "failed" not in project.run("python -m piccolo.main migrations forwards all")

    def forget_the_migrations(self, project, database):
        database.outside(re.search("`(DELETE FROM migration.*?)`", TEXT)[1])
        assert rows_in(database, "migration") == 0


class SQLAlchemyApp:
    table = "team"
    start = staticmethod(sqlalchemy_tutorial)

    def take_out_of_code(self, project):
        project.edit("routes.py", WITHOUT_THE_LOG)
        plugin = {r"(?s)config = AuditConfig.*AuditPlugin\(config\)": "", ", audit]": "]"}
        project.edit("app.py", {r"from litestar_audit.*\n": "", **plugin})

    def keep_the_log(self, project):
        assert "drop_table('admin_audit_log')" in self.autogenerate(project)
        project.edit(
            "migrations/env.py",
            {
                r"context\.configure\(": "context.configure(include_name=include_name,",
                "def run_migrations_offline": block_with("def include_name") + r"\g<0>",
            },
        )
        assert self.autogenerate(project) == ""

    def forget_the_migrations(self, project, database):
        database.outside(re.search("`(DROP TABLE migration)`", TEXT)[1])
        project.edit("migrations/env.py", {"include_name=include_name,": ""})
        assert self.autogenerate(project) == ""

    def autogenerate(self, project):
        """The text of the revision that Alembic proposes. With no change, advanced-alchemy writes none."""
        project.run("python -m litestar database make-migrations --no-prompt -m Proposed")
        text = ""
        for revision in project.folder.glob("migrations/versions/*proposed*.py"):
            text += revision.read_text()
            revision.unlink()
        return text


@pytest.fixture(params=[PiccoloApp(), SQLAlchemyApp()], ids=["piccolo", "sqlalchemy"])
def app(request):
    return request.param


@pytest.fixture
def app_database(kind, make_database, tmp_path):
    return make_database(kind, migrated=False) if kind == "postgres" else Database(f"{tmp_path}/app.sqlite")


@pytest.fixture
def project(app, app_database, tmp_path):
    project = app.start(tmp_path, app_database)
    key = SigningKey.generate("sample")
    project.environment |= {"LITESTAR_AUDIT_SIGNING_KEY": key.reveal(), "PUBLIC_KEY": str(key.public)}
    project.set_up()
    return project


@pytest.fixture
def use_app(app, project, app_database):
    """Serves the app and sends the tutorial's requests. Checks that they have added a row."""
    uses = 0

    def use():
        nonlocal uses
        with project.server() as server:
            project.send_requests(server)
        uses += 1
        assert rows_in(app_database, app.table) == uses

    return use


def recorded_creations(app, database):
    return rows_in(database, f"admin_audit_log WHERE action = 'create' AND lower(model_name) = '{app.table}'")


def commands_under(heading):
    return "\n".join(re.findall(r"^\$ (.*)", section(PAGE, heading), re.MULTILINE))


@pytest.mark.long
def test_a_tutorials_app_writes_after_each_step(app, project, app_database, use_app, uninstalled):
    use_app()
    project.edit("app.py", {r"track=\[(Invoice|Team.*\))]": "track=[]"})
    assert f"{app.table}: no longer tracked." in project.run(commands_under("## Stop tracking"))
    use_app()
    assert recorded_creations(app, app_database) == 1

    before = app_database.outside("SELECT id FROM admin_audit_log").split()
    assert "The export verifies" in project.run(commands_under("## Save the log"))
    saved = [json.loads(line) for line in (project.folder / "audit.jsonl").read_text().splitlines()]
    assert {entry["id"] for entry in saved} >= {*before}
    assert "audit.tracking_stopped" in [entry["action"] for entry in saved]

    app.take_out_of_code(project)
    project.activate(uninstalled)
    kept = rows_in(app_database, "admin_audit_log")
    app.keep_the_log(project)
    use_app()
    assert rows_in(app_database, "admin_audit_log") == kept

    run_script("drop_log", app_database)
    app.forget_the_migrations(project, app_database)
    use_app()
    assert our_objects(app_database) == []


@pytest.mark.long
def test_triggers_that_outlive_the_package_can_be_dropped(app, project, app_database, use_app, uninstalled):
    use_app()
    app.take_out_of_code(project)
    project.activate(uninstalled)
    use_app()
    assert recorded_creations(app, app_database) == 2

    run_script("drop_triggers", app_database)
    use_app()
    assert recorded_creations(app, app_database) == 2
