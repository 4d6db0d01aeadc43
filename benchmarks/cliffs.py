"""Pages of logs that are extreme in one way, against the same pages of logs a tenth of the size."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from benchmarks.harness import Bench, interleaved, report

CHILDREN = 100_000
GROWTH = 10
ROUNDS = 3
_DEPOT = "model_name=Depot&record_id="
Works = dict[str, Callable[[], float]]


def _long_histories(shop: Callable[..., Any], size: int) -> Works:
    shop("add_parcels", 2, 1)
    first = shop("lengthen_history", "Depot", size)
    shop("lengthen_history", "Parcel", size)
    return {
        "its history and its state now": partial(shop, "page", f"/history?{_DEPOT}1"),
        "its first state, from the API": partial(shop, "page", f"/api/history?{_DEPOT}1&entry_id={first}"),
        "comparing that with now": partial(shop, "page", f"/compare?{_DEPOT}1&from={first}"),
        "planning to restore that": partial(shop, "plan_restore", "Depot", first),
        "planning to undo its first update": partial(shop, "plan_undo", first),
        "the history of the parent of such a record": partial(shop, "page", f"/history?{_DEPOT}2"),
    }


def _large_families(shop: Callable[..., Any], size: int) -> Works:
    shop("add_parcels", 1, size)
    shop("add_parcels", 2, size)
    return {
        "the parent's history": partial(shop, "page", f"/history?{_DEPOT}2"),
        "the same, under as many newer entries of other children": partial(
            shop, "page", f"/history?{_DEPOT}1"
        ),
    }


def _one_timestamp(shop: Callable[..., Any], size: int) -> Works:
    middle = shop("add_ties", size)
    return {
        "the newest entries, from the API": partial(shop, "page", "/api/entries"),
        "a page from their middle": partial(shop, "page", f"/api/entries?cursor={middle}"),
        "those of their model": partial(shop, "page", "/api/entries?model_name=Parcel"),
        "the list, which folds them": partial(shop, "page", "/"),
    }


def run(bench: Bench, *, entries: int) -> None:
    shapes = [
        ("A record with {:,} entries", _long_histories, entries),
        ("A parent with {:,} children", _large_families, CHILDREN),
        ("{:,} entries with one timestamp", _one_timestamp, entries),
    ]
    for sqlite, (title, fill, largest) in product((False, True), shapes):
        print(f"{title.format(largest)}, against a tenth, on {'SQLite' if sqlite else 'PostgreSQL'}:")
        with bench.stack:
            _compare(bench, fill, largest, sqlite=sqlite)


def _compare(bench: Bench, fill: Callable[..., Works], largest: int, *, sqlite: bool) -> None:
    shops, works = {}, {}
    for size in (largest // GROWTH, largest):
        database = bench.database(f"cliffs{fill.__name__}_{size}", migrated=False, sqlite=sqlite)
        shop = shops[size] = bench.worker("family_shop", database)
        shop("prepare")
        works[size] = fill(shop, size)
        shop("seal")
        if not sqlite:
            database.outside("VACUUM ANALYZE")
    for work in works[largest]:
        small, large = interleaved({str(size): own[work] for size, own in works.items()}, ROUNDS).values()
        report(f"  {work}", "ms", large, small, at_most=GROWTH)
    small, large = (shop("peak_megabytes") for shop in shops.values())
    report("  the most memory that the process held", "MB", large, small, at_most=GROWTH)
