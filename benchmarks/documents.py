"""Writes to a tracked table whose rows hold a JSON document, on both databases."""

from functools import partial

from benchmarks.harness import Bench, interleaved, report

SAVES = 50
ROWS = 1000
SIZE = 2000
LARGE = 61_000


def run(bench: Bench, *, sqlite: bool) -> None:
    ours = bench.worker("document_shop", bench.database("documents", sqlite=sqlite))
    ours("prepare", ROWS)
    for secret in (False, True):
        kind = f"{'SQLite' if sqlite else 'PostgreSQL'}, {'a' if secret else 'no'} secret"
        saves = {
            name: partial(ours, "save_one", name, SAVES, SIZE, secret) for name in ("untracked", "tracked")
        }
        times = interleaved(saves, 9)
        work = f"Saving a 2 KB document, against untracked ({kind})"
        report(work, "µs", times["tracked"], times["untracked"], at_most=1.5)

        large = interleaved(
            {
                str(size): partial(ours, "save_one", "tracked", 3, size, secret)
                for size in (LARGE // 4, LARGE)
            },
            3,
        )
        work = "  one of 61 KB, against four of a quarter that size"
        report(work, "µs", large[str(LARGE)], 4 * large[str(LARGE // 4)], at_most=1.2)

        times = interleaved(
            {name: partial(ours, "update_all", name, SIZE, secret) for name in ("copied", "tracked")}, 3
        )
        work = f"  one UPDATE of {ROWS:,} rows, against a trigger that copies them"
        report(work, "µs/row", times["tracked"], times["copied"], at_most=30 if sqlite else 15)
