"""Searches against litestar-admin, and whole pages against the same pages on a small log."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks import dataset, disk
from benchmarks.harness import PEER_PYTHON, Bench, interleaved, report
from tests.support.databases import Database

SMALL = 100_000
SEARCHED = 2_000_000
MOST_BYTES = 1105
# For each filter, a value that most entries have and one that few have.
FILTERS = (
    "",
    *("action=update", "action=export", "outcome=success", "outcome=denied"),
    *("actor_id=0", "actor_id=1900", "actor_email=example", "actor_email=user0@", "actor_email=rare"),
    *("model_name=Model0", "model_name=Model39", "record_id=0", "record_id=20"),
    *("ip_address=10.0.0.0", "ip_address=10.0.7.150", "request_id=00000100-0000-7000-8000-000000000000"),
    *("actor_id=0&action=update", "actor_id=0&action=export", "actor_email=user0@&action=delete"),
    *("model_name=Model0&record_id=0", "model_name=Model39&record_id=0"),
    *("model_name=Model0&action=update", "model_name=Model0&action=login"),
)


def run(bench: Bench, largest: int) -> None:
    small, small_worker = _filled(bench, SMALL)
    large, large_worker = _filled(bench, SEARCHED)
    seal_rate = large_worker("seal_rate")
    large.outside("VACUUM ANALYZE; CHECKPOINT")
    _search(bench, large, large_worker)
    if largest != SEARCHED:
        large, large_worker = _filled(bench, largest)
        seal_rate = large_worker("seal_rate")
    small_worker("seal_rate")
    rates = {"Sealing": (seal_rate, 1.5), "Verifying": (large_worker("verify_rate"), 3)}
    for work, (rate, target) in rates.items():
        against = bench.best_log_rate
        report(f"{work} {largest:,} entries, against our best log()", "/s", rate, against, at_least=target)
    for database in (small, large):
        database.outside("VACUUM ANALYZE; CHECKPOINT")
    disk.report_parts(large, largest, MOST_BYTES)
    _pages(small, small_worker, large, large_worker, largest)


def _filled(bench: Bench, count: int) -> tuple[Database, Callable[..., Any]]:
    database = bench.database(f"entries_{count}")
    dataset.fill(database, count)
    return database, bench.worker("ours", database)


def _search(bench: Bench, database: Database, ours: Callable[..., Any]) -> None:
    peer_database = bench.database("peer_entries", migrated=False)
    peer = bench.worker("peer", peer_database, PEER_PYTHON)
    peer("create_table")
    dataset.copy_to_peer(database, peer_database)
    deep = {"offset": SEARCHED // 2}
    place = database.outside(f"SELECT timestamp, id FROM admin_audit_log WHERE seq = {SEARCHED // 2 + 1}")
    for work, filters, our_filters, found, target in (
        ("Part of a rare email", {"actor_email": "Rare.Vis"}, None, 10, 50),
        ("Part of an absent email", {"actor_email": "nobody"}, None, 0, 50),
        ("A model and action with no entry", {"model_name": "Model0", "action": "login"}, None, 0, 50),
        ("A page 1,000,000 deep, ours by cursor", deep, {"after": place.split("|")}, 50, 50),
        ("A page 1,000,000 deep, both by offset", deep, None, 50, 1),
    ):
        runs = {"ours": partial(ours, "query", our_filters or filters, found)}
        times = interleaved({**runs, "peer": partial(peer, "query", filters, found)}, 5)
        report(f"{work}, in {SEARCHED:,}", "ms", times["ours"], times["peer"], faster=True, at_least=target)
    size = "SELECT pg_total_relation_size('admin_audit_log')"
    sizes = (int(each.outside(size)) / SEARCHED for each in (database, peer_database))
    report("Disk for an entry and its indexes, without its seal", "bytes", *sizes)


def _pages(small: Database, on_small: Any, large: Database, on_large: Any, count: int) -> None:
    def compare(path: str, large_path: str | None = None) -> tuple[float, float]:
        runs = {
            "large": partial(on_large, "page", large_path or path),
            "small": partial(on_small, "page", path),
        }
        times = interleaved(runs, 7)
        return times["large"], times["small"]

    month = small.outside("SELECT 'start_date=' || current_date - 200 || '&end_date=' || current_date - 170")
    lists = {query: compare(f"?{query}") for f in FILTERS for query in (f, f"{f}&{month}")}
    print(f"Pages at {count:,} entries, against {SMALL:,}:")
    report("  the list", "ms", *lists[""], at_most=2)
    ranked = sorted(lists, key=lambda query: lists[query][0] / lists[query][1])
    report(f"  the median of {len(lists)} filtered lists", "ms", *lists[ranked[len(ranked) // 2]], at_most=2)
    for query in [q for q in ranked[:-1] if lists[q][0] > 2 * lists[q][1]] + ranked[-1:]:
        rows = on_large("rows_shown", query), on_small("rows_shown", query)
        work = f"  {query.replace(month, 'a month')}, {rows[0]} rows against {rows[1]}"
        report(work, "ms", *lists[query], at_most=2)
        if rows[0] > rows[1]:
            report(
                "    with no more rows than that",
                "ms",
                *compare(f"?{query}&limit={max(1, rows[1])}"),
                at_most=2,
            )
    an_update = "SELECT id FROM admin_audit_log WHERE action = 'update' AND seq > 50000 ORDER BY seq LIMIT 1"
    report(
        "  an entry", "ms", *compare(*(f"/entries/{d.outside(an_update)}" for d in (small, large))), at_most=2
    )
    report(
        "  the busiest record's history", "ms", *compare("/history?model_name=Model0&record_id=0"), at_most=2
    )
    report("  the overview", "ms", *compare("/overview"), at_most=2)
