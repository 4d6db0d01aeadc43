"""The spool, the archives and the exports that the release wrote go into a new log."""

import shutil

import pytest

from tests.release.host import STORED, app_with, audit, entries_in, json_lines
from tests.support.apps import eventually, running


@pytest.mark.parametrize("name", ["archive.jsonl", "export.jsonl"])
async def test_a_file_imports_whole(store, kind, name):
    lines = json_lines((STORED / kind / name).read_text())
    await audit("import", STORED / kind / name, repository=store)
    stored = {entry["id"]: entry for entry in await entries_in(store)}
    assert len(lines) >= 2
    assert [stored[line["id"]] for line in lines] == lines


async def test_the_spool_is_replayed_at_start_up(store, tmp_path):
    spool = shutil.copytree(STORED / "spool", tmp_path / "spool")
    spool.chmod(0o700)
    lines = [line for path in sorted(spool.iterdir()) for line in json_lines(path.read_text())]
    async with running(app_with(repository=store, spool_dir=spool)):
        await eventually(lambda: not any(spool.glob("*.jsonl")))
    assert len(lines) == 2
    assert await entries_in(store) == lines[::-1]
