"""Starts workers, interleaves their runs, and prints medians and ratios."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

from litestar_audit.sealing.signing import SigningKey
from tests.support.cluster import Cluster
from tests.support.databases import ROOT, Database

PEER_PYTHON = ROOT / ".venv-litestar-admin/bin/python"
DJANGO_PYTHON = ROOT / ".venv-django/bin/python"


class Bench:
    """Whatever a section starts ends with its `stack`."""

    def __init__(self, cluster: Cluster, folder: Path) -> None:
        self.cluster = cluster
        self.folder = folder
        self.stack = ExitStack()
        self.best_log_rate = 0.0
        self._key = SigningKey.generate().reveal()

    def database(self, name: str, *, migrated: bool = True, sqlite: bool = False) -> Database:
        if sqlite:
            database = Database(str(self.folder / f"{name}.sqlite"))
        else:
            self.cluster.psql(f"CREATE DATABASE {name}")
            database = Database(name, self.cluster)
            self.stack.callback(self.cluster.psql, f"DROP DATABASE {name} WITH (FORCE)")
        if migrated:
            database.migrate("audit")
        return database

    def environment(self, database: Database) -> dict[str, str]:
        return database.environment(LITESTAR_AUDIT_SIGNING_KEY=self._key)

    def worker(
        self, module: str, database: Database, python: str | Path = sys.executable
    ) -> Callable[..., Any]:
        process = subprocess.Popen(
            [python, "-m", f"benchmarks.workers.{module}"],
            env=self.environment(database),
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.stack.enter_context(process)

        def call(function: str, *arguments: Any) -> Any:
            print(json.dumps([function, arguments]), file=process.stdin, flush=True)
            if not (answer := process.stdout.readline()):
                raise RuntimeError(f"The worker {module} failed in {function}.")
            return json.loads(answer)

        return call


def interleaved(runs: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of each, after one round to warm up. The order turns around each round."""
    results: dict[str, list[float]] = {name: [] for name in runs}
    for turn in range(rounds + 1):
        for name in list(runs)[:: 1 if turn % 2 else -1]:
            results[name].append(runs[name]())
    return {name: median(values[1:]) for name, values in results.items()}


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def report(
    work: str,
    unit: str,
    ours: float,
    other: float,
    *,
    at_least: float = 0,
    at_most: float = 0,
    faster: bool = False,
) -> None:
    """The ratio is ours over the other's. With `faster`, the figures are times and it is the reverse."""
    ratio = other / ours if faster else ours / other
    target = f">= {at_least:g}x" if at_least else f"<= {at_most:g}x" if at_most else ""
    verdict = "MISSED" if ratio < at_least or (at_most and ratio > at_most) else ""
    cells = f"{figure(ours):>9} {figure(other):>9} {unit:<6} {figure(ratio):>7}x  {target:<9}"
    print(f"{work:<62} {cells} {verdict}".rstrip(), flush=True)
