"""Searches for words and values, against the plain `ILIKE` scan that one would write by hand."""

from functools import partial

from benchmarks import dataset
from benchmarks.harness import Bench, interleaved, report
from benchmarks.reads import SEARCHED

# What each search is, its text, the word of the scan, how many entries it finds, and its target.
SEARCHES = (
    ("A rare word", "visitor", "visitor", 10, 1),
    ("An absent word in Cyrillic", "жизнь", "жизнь", 0, 0),
    ("An absent number", "987654", "987654", 0, 0),
    ("An absent word in one model", "model:Model39 zebra", "zebra", 0, 0),
)


def run(bench: Bench) -> None:
    database = bench.database("searched")
    dataset.fill(database, SEARCHED)
    ours = bench.worker("ours", database)
    for work, search, word, found, target in SEARCHES:
        runs = {
            "ours": partial(ours, "query", {"search": search}, found),
            "scan": partial(ours, "ilike_scan", word, found),
        }
        times = interleaved(runs, 3 if target else 1)
        report(f"{work} in {SEARCHED:,}, against ILIKE", "ms", times["ours"], times["scan"], at_most=target)
    slowest = max(ours("bounded_search", search) for search in ("zebra", "price", "-example"))
    report("The slowest search for a page, against two seconds", "ms", slowest, 2000, at_most=1)
