"""Undoing a large request, against the request itself."""

from statistics import median

from benchmarks.harness import Bench, report

ROWS = 10_000
ROUNDS = 3


def run(bench: Bench) -> None:
    ours = bench.worker("piccolo_shop", bench.database("undoing"))
    ours("prepare", 2 * ROWS)
    for action in ("update", "delete", "insert"):
        # The first round only warms up.
        _, *rounds = (ours("write_and_undo", action, ROWS) for _ in range(ROUNDS + 1))
        undo, request = (median(times[name] for times in rounds) for name in ("undo", "request"))
        report(
            f"Undoing one {action.upper()} of {ROWS:,} rows, against itself", "ms", undo, request, at_most=5
        )
