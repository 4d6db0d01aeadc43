"""Removing or proving a few entries, in a log against one that is a twentieth of its size."""

from functools import partial

from benchmarks import dataset
from benchmarks.harness import Bench, interleaved, report

SMALL, LARGE = 20_000, 400_000
REMOVALS = ("purge", "erase_record", "erase_actor by id", "erase_actor by email")


def run(bench: Bench) -> None:
    workers = {}
    for name, entries in (("small", SMALL), ("large", LARGE)):
        database = bench.database(f"{name}_log")
        dataset.fill(database, entries)
        workers[name] = bench.worker("ours", database)
        workers[name]("seal_rate")
        database.outside("VACUUM ANALYZE; CHECKPOINT")
        stored = int(database.outside("SELECT pg_total_relation_size('admin_audit_subtree')"))
        print(f"Subtree hashes take {stored / entries:.1f} bytes for each of {entries:,} entries.")
    print(f"In a log of {LARGE:,} entries, against one of {SMALL:,}:")
    times = interleaved({name: partial(worker, "check_one", 200) for name, worker in workers.items()}, 21)
    report("  proving one entry", "ms", times["large"], times["small"], at_most=2)
    for work in REMOVALS:
        times = interleaved(
            {name: partial(worker, "remove_few", work) for name, worker in workers.items()}, 3
        )
        report(f"  {work}, three entries", "ms", times["large"], times["small"], at_most=2)
