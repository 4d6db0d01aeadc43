import shutil

from tests.support.databases import ROOT
from tests.support.manual import section, write_files

ON_SQLITE = 'AuditedSQLiteEngine("shop_test.sqlite")'


def test_the_manuals_recipe_for_an_app_that_tracks_tables_passes(kind, make_database, tmp_path):
    database = make_database(kind, migrated=False)
    shutil.copytree(ROOT / "sample_project/shop", tmp_path / "shop")
    page = section("docs/how-to/test.md", "## With Piccolo")
    if kind == "postgres":
        page = page.replace(ON_SQLITE, f"AuditedPostgresEngine(config={{'dsn': {database.url!r}}})")
        page = page.replace("import AuditedSQLiteEngine", "import AuditedPostgresEngine")
    write_files(page, tmp_path)
    done = database.command("pytest", "-q", "-p", "no:schemathesis", cwd=tmp_path, PYTHONPATH="")
    assert (done.returncode, "3 passed" in done.stdout) == (0, True), done.stdout + done.stderr
    assert (tmp_path / "shop_test.sqlite").exists() == (kind == "sqlite")
