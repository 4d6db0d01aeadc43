"""The peak memory of the commands, at ten times the entries."""

import subprocess
import sys
from pathlib import Path

from benchmarks import dataset
from benchmarks.harness import Bench, report
from tests.support.databases import ROOT, Database

SMALL = 10_000
# A process's peak starts at its parent's size, which would hide the command's. So a small one starts it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def _peak(bench: Bench, database: Database, *arguments: str | Path) -> float:
    """In megabytes."""
    program = Path(sys.executable).with_name("litestar")
    command = [program, "--app", "benchmarks.workers.ours:app", "audit", *arguments]
    measured = [sys.executable, "-c", _MEASURE, *command]
    done = subprocess.run(measured, env=bench.environment(database), cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stderr
    return int(done.stdout) / (1024**2 if sys.platform == "darwin" else 1024)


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
