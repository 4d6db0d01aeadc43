"""Tracking at unusual sizes. Each is set against a tenth of that size, done ten times."""

from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.harness import Bench, interleaved, report

MANY = 200
FEW = MANY // 10
ROWS = 1000
# The ratio that still counts as growing with the work, given the machine's noise.
LINEAR = 1.3


def run(bench: Bench, *, sqlite: bool) -> None:
    many_columns(bench, sqlite=sqlite)
    many_tables(bench, sqlite=sqlite)
    long_transaction(bench, 100_000, sqlite=sqlite)


def run_million_rows(bench: Bench) -> None:
    for sqlite in (False, True):
        long_transaction(bench, 1_000_000, sqlite=sqlite)


def many_columns(bench: Bench, *, sqlite: bool) -> None:
    shops = {size: _shop(bench, f"columns_{size}", 1, size, sqlite) for size in (FEW, MANY)}
    print(f"A table of {MANY} columns, against ten times one of {FEW} ({_name(sqlite)})")
    _compare("the first sync", "ms", {size: shop("sync") for size, shop in shops.items()})
    _compare("an update of one row", "µs", _medians(shops, "update", 20, 1))
    _compare(f"an update of {ROWS:,} rows", "µs/row", _medians(shops, "update", 1, ROWS))


def many_tables(bench: Bench, *, sqlite: bool) -> None:
    shops = {size: _shop(bench, f"tables_{size}", size, 10, sqlite) for size in (FEW, MANY)}
    print(f"{MANY} tracked tables, against ten times {FEW} ({_name(sqlite)})")
    _compare("the first sync", "ms", {size: shop("sync") for size, shop in shops.items()})
    _compare("a sync with nothing to do", "ms", _medians(shops, "sync"))
    for work, call in (("a read", ("read_one", 10)), ("an update", ("update", 10, 1))):
        times = _medians(shops, *call)
        report(f"  {work} of one row, against the same among {FEW}", "µs", times[MANY], times[FEW])


def long_transaction(bench: Bench, rows: int, *, sqlite: bool) -> None:
    ours = bench.worker("sqlalchemy_shop", bench.database(f"transaction_{rows}", sqlite=sqlite))
    bench.stack.callback(ours, "close")
    ours("prepare", "aiosqlite" if sqlite else "asyncpg")
    ours("add_rows", rows)
    ours("track")
    print(f"A transaction that updates {rows:,} rows, against {rows // 10:,} ({_name(sqlite)})")
    for one_by_one, work in ((False, "in one statement"), (True, "in a statement each")):
        small, large = (ours("update_in_one_transaction", size, one_by_one) for size in (rows // 10, rows))
        report(f"  {work}", "µs/row", large["time"], small["time"], at_most=LINEAR)
        report("    peak memory", "MB", large["memory"], small["memory"], at_most=10)


def _name(sqlite: bool) -> str:
    return "SQLite" if sqlite else "PostgreSQL"


def _shop(bench: Bench, name: str, tables: int, columns: int, sqlite: bool) -> Callable[..., Any]:
    shop = bench.worker("generated_shop", bench.database(name, sqlite=sqlite))
    shop("prepare", tables, columns, ROWS)
    return shop


def _medians(shops: dict[int, Callable[..., Any]], *call: Any) -> dict[int, float]:
    times = interleaved({str(size): partial(shop, *call) for size, shop in shops.items()}, 3)
    return {size: times[str(size)] for size in shops}


def _compare(work: str, unit: str, times: dict[int, float]) -> None:
    report(f"  {work}", unit, times[MANY], 10 * times[FEW], at_most=LINEAR)
