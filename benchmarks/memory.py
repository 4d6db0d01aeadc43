"""The peak memory of the commands, at ten times the entries."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks import dataset
from benchmarks.harness import Bench, report
from tests.support.databases import ROOT, Database

SMALL = 10_000


def _peak(bench: Bench, database: Database, *arguments: str | Path) -> float:
    """In megabytes."""
    program = Path(sys.executable).with_name("litestar")
    command = [program, "--app", "benchmarks.workers.ours:app", "audit", *arguments]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=bench.environment(database), cwd=ROOT, **quiet) as process:
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, errors
    return usage.ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)


def _peaks(bench: Bench, count: int) -> dict[str, float]:
    source, copy = bench.database(f"source_{count}"), bench.database(f"copy_{count}")
    dataset.fill(source, count)
    file = bench.folder / f"{count}.jsonl"
    peaks = {
        "export": _peak(bench, source, "export", "-o", file),
        "import": _peak(bench, copy, "import", file),
    }
    _peak(bench, copy, "seal")
    peaks["verify"] = _peak(bench, copy, "verify")
    peaks["export with proof"] = _peak(bench, copy, "export", "--format", "proof", "-o", f"{file}.proof")
    peaks["purge"] = _peak(
        bench, copy, "purge", "--older-than", "1d", "--yes", "--archive", f"{file}.archive"
    )
    return peaks


def run(bench: Bench) -> None:
    small, large = _peaks(bench, SMALL), _peaks(bench, 10 * SMALL)
    for name in small:
        report(
            f"Peak memory of {name}, {10 * SMALL:,} against {SMALL:,}",
            "MB",
            large[name],
            small[name],
            at_most=1.2,
        )
