"""The spool, the archives and the exports that a release wrote go into a new log."""

import shutil

import pytest

from tests.release.host import (
    LOGS,
    RELEASES,
    STORED,
    app_with,
    archived_entries,
    audit,
    entries_in,
    json_lines,
    stored,
)
from tests.support.apps import eventually, running


@pytest.mark.parametrize("name", ["archive.jsonl", "export.jsonl"])
@pytest.mark.parametrize("release", RELEASES)
async def test_a_file_imports_whole(store, kind, release, name):
    path = stored(LOGS[release]) / kind / name
    lines = archived_entries(path.read_text())
    await audit("import", path, repository=store)
    imported = {entry["id"]: entry for entry in await entries_in(store, release)}
    assert len(lines) >= 2
    assert [imported[line["id"]] for line in lines] == lines


async def test_the_spool_is_replayed_at_start_up(store, tmp_path):
    spool = shutil.copytree(STORED / "spool", tmp_path / "spool")
    spool.chmod(0o700)
    lines = [line for path in sorted(spool.iterdir()) for line in json_lines(path.read_text())]
    async with running(app_with(repository=store, spool_dir=spool)):
        await eventually(lambda: not any(spool.glob("*.jsonl")))
    assert len(lines) == 2
    assert await entries_in(store) == lines[::-1]
