"""A log in which most actors appear once a day at most: the email filter, and the overview's totals."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks import dataset, disk
from benchmarks.harness import Bench, interleaved, report
from litestar_audit.db.database import ACTOR_TOTALS, ADDRESSES, LOG
from tests.release.old_workers import old_worker, unpack_release
from tests.support.databases import Database

ACTORS = 270_000
ENTRIES = 1_000_000
_TOTALS = ("admin_audit_total", ACTOR_TOTALS)
# What the sealer of 0.1.0 stores for its overview.
_RELEASED_TOTALS = f"""
    INSERT INTO admin_audit_total
    SELECT 'actor', substr(CAST("timestamp" AS TEXT), 1, 10), actor_id, actor_email, count(*)
    FROM {LOG} GROUP BY 2, 3, 4"""


def run(bench: Bench, entries: int = ENTRIES) -> None:
    postgres, sqlite = bench.database("actors"), bench.database("actors", sqlite=True)
    dataset.fill(postgres, entries, actors=ACTORS)
    dataset.copy_to_sqlite(postgres, sqlite, after=entries * 3 // 5)
    release = unpack_release(bench.folder / "release_for_actors")
    for database in (postgres, sqlite):
        ours = bench.worker("ours", database)
        ours("seal_rate")
        _settle(database)
        count, actors = map(
            int, database.outside(f"SELECT count(*), count(DISTINCT actor_id) FROM {LOG}").split("|")
        )
        print(f"{actors:,} actors with {count:,} entries, on {database.kind}:")
        _emails(database, ours)
        report(
            "  the overview's totals, an entry",
            "bytes",
            disk.bytes_of(database, _TOTALS) / count,
            40,
            at_most=1,
        )
        addresses = disk.bytes_of(database, [ADDRESSES]) / actors
        print(f"  the table of addresses takes {addresses:.0f} bytes an actor")
        _overviews(database, ours, bench.stack.enter_context(old_worker(release, database.url)))


def _settle(database: Database) -> None:
    if database.kind == "postgres":
        database.outside("VACUUM ANALYZE; CHECKPOINT")


def _emails(database: Database, ours: Callable[..., Any]) -> None:
    rare = int(database.outside(f"SELECT count(*) FROM {LOG} WHERE actor_email = '{dataset.RARE_EMAIL}'"))
    for work, part, found, target in (
        ("part of a rare email", "Rare.Vis", rare, 3),
        ("part of an absent email", "no.such.body", 0, 3),
        ("part of a quarter of the emails", "@mail", 50, 0),
    ):
        runs = {
            "ours": partial(ours, "query", {"actor_email": part}, found),
            "scan": partial(ours, "email_scan", part, found),
        }
        times = interleaved(runs, 5)
        report(f"  {work}, against a scan", "ms", times["ours"], times["scan"], faster=True, at_least=target)


def _overviews(database: Database, ours: Callable[..., Any], released: Callable[..., Any]) -> None:
    in_utc = "SET timezone = UTC;" if database.kind == "postgres" else ""
    database.outside(in_utc + _RELEASED_TOTALS)
    _settle(database)
    for days, rounds in ((30, 5), (366, 1)):
        summaries: set[str] = set()
        workers = {"ours": ours, "released": released}
        times = interleaved(
            {name: partial(_overview, it, days, summaries) for name, it in workers.items()}, rounds
        )
        assert len(summaries) == 1, "The two versions give different overviews."
        report(
            f"  the overview of {days} days, against 0.1.0", "ms", times["ours"], times["released"], at_most=1
        )


def _overview(worker: Callable[..., Any], days: int, summaries: set[str]) -> float:
    taken, summary = worker("overview", days)
    summaries.add(summary)
    return float(taken)
