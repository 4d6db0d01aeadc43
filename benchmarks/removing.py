"""Removing or proving a few entries, in a log against one that is a twentieth of its size."""

import csv
import sqlite3
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

from benchmarks import dataset
from benchmarks.harness import Bench, interleaved, report
from litestar_audit.core.columns import COLUMNS
from litestar_audit.db.postgres import PostgresDatabase
from tests.support.databases import Database

SIZES = {"small": 20_000, "large": 400_000}
REMOVALS = ("purge", "erase_record", "erase_actor by id", "erase_actor by email")
# Every login has the name that it tried, and one of 20 staff made a hundredth of the other entries.
_NAME_PEOPLE = """
    SET litestar_audit.removing = 'on';
    UPDATE admin_audit_log SET metadata = CASE
        WHEN action = 'login' THEN json_build_object('username_tried', actor_email)
        ELSE json_build_object('impersonator', json_build_object('id', 'staff' || seq / 100 % 20)) END
    WHERE action = 'login' OR seq % 100 = 0"""


def _copy_to_sqlite(source: Database, target: Database) -> None:
    file = source.cluster.folder / "entries.csv"
    rows = f"SELECT {PostgresDatabase.entry_columns} FROM admin_audit_log l ORDER BY seq"
    source.outside(f"COPY ({rows}) TO '{file}' CSV")
    insert = f"INSERT INTO admin_audit_log ({', '.join(COLUMNS)}) VALUES ({', '.join('?' * len(COLUMNS))})"
    with file.open(newline="") as text, closing(sqlite3.connect(target.name)) as connection, connection:
        connection.execute("PRAGMA cache_size = -500000")
        connection.executemany(insert, ([cell or None for cell in row] for row in csv.reader(text)))
    file.unlink()


def _compare(databases: Mapping[str, Database], workers: Mapping[str, Callable[..., Any]]) -> None:
    times = interleaved({name: partial(worker, "check_one", 200) for name, worker in workers.items()}, 21)
    report("  proving one entry", "ms", times["large"], times["small"], at_most=2)
    for work in REMOVALS:
        times = interleaved(
            {name: partial(worker, "remove_few", work) for name, worker in workers.items()}, 5
        )
        report(f"  {work}, three entries", "ms", times["large"], times["small"], at_most=2)

    def with_new_samples(name: str) -> float:
        """These entries are newer than the planner's samples, so the run is made to distrust them."""
        databases[name].outside("DELETE FROM admin_audit_bookmark WHERE name = 'statistics'")
        return workers[name]("remove_few", "erase_actor by id")

    if databases["large"].kind == "postgres":
        times = interleaved({name: partial(with_new_samples, name) for name in workers}, 5)
        report("  erase_actor by id, where ANALYZE must run", "ms", times["large"], times["small"], at_most=2)


def run(bench: Bench) -> None:
    logs: dict[str, dict[str, Database]] = {"PostgreSQL": {}, "SQLite": {}}
    for name, entries in SIZES.items():
        database = logs["PostgreSQL"][name] = bench.database(f"{name}_log")
        dataset.fill(database, entries)
        database.outside(_NAME_PEOPLE)
        logs["SQLite"][name] = bench.database(f"{name}_log", sqlite=True)
        _copy_to_sqlite(database, logs["SQLite"][name])
    for kind, databases in logs.items():
        workers = {name: bench.worker("ours", database) for name, database in databases.items()}
        for name, worker in workers.items():
            worker("seal_rate")
            if kind == "PostgreSQL":
                databases[name].outside("VACUUM ANALYZE; CHECKPOINT")
        print(f"On {kind}, in a log of {SIZES['large']:,} entries, against one of {SIZES['small']:,}:")
        _compare(databases, workers)
    for table in ("admin_audit_subtree", "admin_audit_mention"):
        stored = int(logs["PostgreSQL"]["large"].outside(f"SELECT pg_total_relation_size('{table}')"))
        print(f"On PostgreSQL, {table} takes {stored / SIZES['large']:.1f} bytes an entry.")
