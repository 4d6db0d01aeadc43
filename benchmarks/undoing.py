"""Undoing a large request, against the request itself."""

from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from benchmarks.harness import Bench, interleaved, report

ROWS = 10_000
ROUNDS = 3


def run(bench: Bench) -> None:
    ours = bench.worker("piccolo_shop", bench.database("undoing"))
    ours("prepare", 2 * ROWS)
    for action in ("update", "delete", "insert"):
        # The first round only warms up.
        _, *rounds = (ours("write_and_undo", action, ROWS, True) for _ in range(ROUNDS + 1))
        undo, request = (median(times[name] for times in rounds) for name in ("undo", "request"))
        report(
            f"Undoing one {action.upper()} of {ROWS:,} rows, against itself", "ms", undo, request, at_most=5
        )
    times = interleaved(
        {"sealed": partial(_undo, ours, True), "unsealed": partial(_undo, ours, False)}, ROUNDS
    )
    report(
        "Undoing the UPDATE once sealed, and so checked, against unsealed",
        "ms",
        times["sealed"],
        times["unsealed"],
    )


def _undo(worker: Callable[..., Any], sealed: bool) -> float:
    return float(worker("write_and_undo", "update", ROWS, sealed)["undo"])
