"""The bytes that a sealed entry takes, with all that is derived from it."""

from collections.abc import Iterable

from benchmarks.harness import report
from litestar_audit.db.database import LOG, TABLES
from tests.support.databases import Database


def bytes_of(database: Database, tables: Iterable[str]) -> int:
    """The size of these tables with their indexes."""
    names = ", ".join(f"'{table}'" for table in tables)
    if database.kind == "sqlite":
        sql = f"SELECT sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) WHERE tbl_name IN ({names})"
    else:
        sql = f"SELECT sum(pg_total_relation_size(name)) FROM unnest(ARRAY[{names}]) AS name"
    return int(database.outside(sql))


def report_parts(database: Database, entries: int, most: int) -> None:
    """On PostgreSQL. The parts add up to every table of the log."""
    rows = int(database.outside(f"SELECT pg_table_size('{LOG}')"))
    parts = {"the row": rows, "its indexes": bytes_of(database, [LOG]) - rows}
    parts |= {table: bytes_of(database, [table]) for table in TABLES if table != LOG}
    whole = sum(parts.values()) / entries
    report(f"A sealed entry of {entries:,}, with all derived data", "bytes", whole, most, at_most=1)
    for name, size in parts.items():
        print(f"  {name:<60} {size / entries:>9.1f}", flush=True)
