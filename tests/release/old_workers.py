"""Runs the release's own code beside today's.

`stored/0.1.0/package.tar.xz` was made with `git archive 57c8f39 litestar_audit piccolo_migrations | xz -9e`.
"""

import json
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager

from tests.release.host import STORED
from tests.support.databases import ROOT


def unpack_release(folder):
    with tarfile.open(STORED / "package.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def restore(database, folder=STORED):
    """Fill an empty database with the one that a release wrote."""
    sql = (folder / database.kind / "database.sql").read_text("utf-8")
    # SQLite's dump has its tables in alphabetical order, so a row may come before its parent.
    database.outside(f"PRAGMA foreign_keys = 0; {sql}" if database.kind == "sqlite" else sql)
    return database


@contextmanager
def old_worker(package, url):
    """Gives a function that calls the methods of `old_worker.Worker` by name."""
    # The working directory comes first on the path, so the released package hides today's.
    with subprocess.Popen(
        [sys.executable, "-m", "tests.release.old_worker", url],
        cwd=package,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def call(name, *arguments):
            print(json.dumps([name, arguments]), file=process.stdin, flush=True)
            answer = process.stdout.readline()
            assert answer, f"The released worker failed in {name}."
            return json.loads(answer)

        try:
            assert os.path.samefile(call("package"), package)
            yield call
        finally:
            process.kill()
