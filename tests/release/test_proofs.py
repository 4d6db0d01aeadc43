"""What a release sealed can be proved in a file, and 0.1.0 reads the new archives."""

import subprocess
import sys
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from litestar_audit import AuditQueryFilters, PiccoloAuditRepository
from litestar_audit.cli.verify_file import main
from tests.release.host import STORED, audit, entries_in, keys, stored
from tests.release.old_workers import restore, unpack_release
from tests.support.databases import engine_for

SIGNING_KEY, PUBLIC_KEY = keys()
APP = "from tests.release.host import app_with\n\napp = app_with()\n"


@pytest.fixture
async def released(kind, make_database):
    database = restore(make_database(kind, migrated=False))
    store = PiccoloAuditRepository(engine_for(database.url), signing_key=SIGNING_KEY)
    await store.migrate()
    await store.seal()
    return store


def verified(path, *options):
    result = CliRunner().invoke(main, [str(path), "--public-key", PUBLIC_KEY, *map(str, options)])
    assert result.exit_code == 0, result.output
    return result.output


async def test_a_released_log_is_exported_with_its_receipts_and_its_saved_checkpoints(
    released, kind, tmp_path
):
    path, saved = tmp_path / "proof.jsonl", STORED / kind / "checkpoints.txt"
    count, erased = await released.count(), (await released.verify()).erased
    await audit("export", "--format", "proof", "--checkpoint", saved, "--output", path, repository=released)
    output = verified(path, "--checkpoint", saved)
    assert erased > 0
    assert f"{count} entries proved, {erased} with an erased part" in output
    assert "same history" in output


@pytest.mark.parametrize("orm", ["piccolo", "sqlalchemy"])
@pytest.mark.parametrize(("name", "count"), [("proof.jsonl", 32), ("archive.jsonl", 2)])
def test_a_provable_file_of_0_2_verifies(orm, kind, name, count):
    assert f"{count} entries proved" in verified(stored("0.2.0") / orm / kind / name)


async def test_the_release_imports_a_provable_archive(released, make_database, tmp_path):
    archive, entries = tmp_path / "archive.jsonl", await entries_in(released, model_name="Customer")
    await released.purge(before=datetime.now(UTC), model_name="Customer", archive=archive)
    assert await released.count(AuditQueryFilters(model_name="Customer")) == 0
    assert f"{len(entries)} entries proved" in verified(archive)

    package, target = unpack_release(tmp_path / "package"), make_database("sqlite")
    (package / "app.py").write_text(APP)
    # The working directory comes first on the path, so the released package hides today's.
    command = [sys.executable, "-m", "litestar", "audit", "import", archive]
    done = subprocess.run(command, cwd=package, env=target.environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "verifies" not in done.stdout, "Only today's import checks a proof."
    assert await entries_in(PiccoloAuditRepository(engine_for(target.url)), model_name="Customer") == entries
