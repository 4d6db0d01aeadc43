"""Writes to a tracked table, against the same writes untracked and against the peers."""

from functools import partial

from benchmarks.harness import DJANGO_PYTHON, Bench, interleaved, report
from tests.support.databases import ROOT

CONTINUUM_PYTHON = ROOT / ".venv-continuum/bin/python"
PEERS = ("django-pghistory", "django-simple-history", "django-auditlog")
SAVES = 200
SLOW_SAVES = 50
ROUNDS = 9
BULK = 20_000


def run(bench: Bench) -> None:
    with_piccolo(bench)
    for driver in ("asyncpg", "psycopg"):
        with_sqlalchemy(bench, driver)


def run_on_sqlite(bench: Bench) -> None:
    ours = bench.worker("piccolo_shop", bench.database("tracking", sqlite=True))
    ours("prepare", BULK)
    times = interleaved(
        {name: partial(ours, "save_one", name, SLOW_SAVES) for name in ("untracked", "tracked")}, ROUNDS
    )
    work = "Saving a tracked row on SQLite, against untracked"
    report(work, "µs", times["tracked"], times["untracked"], at_most=1.5)
    with_sqlalchemy(bench, "aiosqlite")


def with_sqlalchemy(bench: Bench, driver: str) -> None:
    sqlite = driver == "aiosqlite"
    ours = bench.worker("sqlalchemy_shop", bench.database(f"tracking_{driver}", sqlite=sqlite))
    peers_database = bench.database(f"continuum_{driver}", migrated=False, sqlite=sqlite)
    peer = bench.worker("continuum_shop", peers_database, CONTINUUM_PYTHON)
    for worker in (ours, peer):
        bench.stack.callback(worker, "close")
        worker("prepare", driver)
    ours("track")

    runs = {name: partial(ours, "save_one", name, SLOW_SAVES) for name in ("untracked", "tracked")}
    times = interleaved(runs | {"peer": partial(peer, "save_one", SLOW_SAVES)}, ROUNDS)
    assert peer("count_versions") > ROUNDS * SLOW_SAVES
    work = f"Saving a tracked row with SQLAlchemy on {driver}, against untracked"
    report(work, "µs", times["tracked"], times["untracked"], at_most=1.5)
    work = f"  against SQLAlchemy-Continuum, itself {times['peer'] / times['untracked']:.1f}x untracked"
    report(work, "µs", times["tracked"], times["peer"], faster=True, at_least=1)


def with_piccolo(bench: Bench) -> None:
    ours = bench.worker("piccolo_shop", bench.database("tracking"))
    django = bench.worker("django_shop", bench.database("django", migrated=False), DJANGO_PYTHON)
    ours("prepare", 10 * BULK)
    django("prepare", BULK)

    runs = {f"piccolo {name}": partial(ours, "save_one", name, SAVES) for name in ("untracked", "tracked")}
    runs |= {name: partial(django, "save_one", name, SAVES) for name in ("untracked", *PEERS)}
    times = interleaved(runs, ROUNDS)
    tracked = times["piccolo tracked"]
    report("Saving a tracked row, against untracked", "µs", tracked, times["piccolo untracked"], at_most=1.4)
    for peer in PEERS:
        work = f"  against {peer}, itself {times[peer] / times['untracked']:.1f}x its untracked"
        report(work, "µs", tracked, times[peer], faster=True, at_least=1)

    times = interleaved(
        {"ours": partial(ours, "update_many", BULK), "peer": partial(django, "update_many", BULK)}, 5
    )
    work = f"One UPDATE of {BULK:,} rows, against django-pghistory"
    report(work, "µs/row", times["ours"], times["peer"], faster=True, at_least=1)

    ours("reconnect")
    for _ in range(10):
        ours("update_many", 1)
    large = ours("update_many", 10 * BULK)
    report(f"  {10 * BULK:,} rows after single ones, against {BULK:,}", "µs/row", large, times["ours"])
    ours("reconnect")
    report(
        f"  {10 * BULK:,} rows first, against {BULK:,}",
        "µs/row",
        ours("update_many", 10 * BULK),
        times["ours"],
    )
    report("  single rows after that, against before", "µs", ours("save_one", "tracked", SAVES), tracked)
