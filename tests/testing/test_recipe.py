import re
import shutil

from tests.support.databases import ROOT

ON_SQLITE = 'AuditedSQLiteEngine("shop_test.sqlite")'


def test_the_manuals_recipe_for_an_app_that_tracks_tables_passes(kind, make_database, tmp_path):
    database = make_database(kind, migrated=False)
    shutil.copytree(ROOT / "sample_project/shop", tmp_path / "shop")
    page = (ROOT / "docs/testing.md").read_text()
    if kind == "postgres":
        page = page.replace(ON_SQLITE, f"AuditedPostgresEngine(config={{'dsn': {database.url!r}}})")
        page = page.replace("import AuditedSQLiteEngine", "import AuditedPostgresEngine")
    for name, code in re.findall(r"^```py\n# (\S+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        (tmp_path / name).write_text(code)
    done = database.command("pytest", "-q", "-p", "no:schemathesis", cwd=tmp_path, PYTHONPATH="")
    assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout + done.stderr
    assert (tmp_path / "shop_test.sqlite").exists() == (kind == "sqlite")
