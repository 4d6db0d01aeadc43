"""Writes to a tracked table, against the Django peers."""

from functools import partial

from benchmarks.harness import DJANGO_PYTHON, Bench, interleaved, report

PEERS = ("django-pghistory", "django-simple-history", "django-auditlog")
SAVES = 200
BULK = 20_000


def run(bench: Bench) -> None:
    with_piccolo(bench)
    with_sqlalchemy(bench)


def with_sqlalchemy(bench: Bench) -> None:
    for driver in ("asyncpg", "psycopg"):
        ours = bench.worker("sqlalchemy_shop", bench.database(f"tracking_{driver}"))
        ours("prepare", driver)
        times = interleaved(
            {name: partial(ours, "save_one", name, SAVES) for name in ("untracked", "tracked")}, 9
        )
        work = f"Saving a tracked row with SQLAlchemy on {driver}, against untracked"
        report(work, "µs", times["tracked"], times["untracked"], at_most=1.5)


def with_piccolo(bench: Bench) -> None:
    ours = bench.worker("piccolo_shop", bench.database("tracking"))
    django = bench.worker("django_shop", bench.database("django", migrated=False), DJANGO_PYTHON)
    ours("prepare", 10 * BULK)
    django("prepare", BULK)

    runs = {f"piccolo {name}": partial(ours, "save_one", name, SAVES) for name in ("untracked", "tracked")}
    runs |= {name: partial(django, "save_one", name, SAVES) for name in ("untracked", *PEERS)}
    times = interleaved(runs, 9)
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
