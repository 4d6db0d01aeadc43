"""A writer's longest wait during the second migration, and one tenant's reads among many tenants."""

import asyncio
import time
from functools import partial
from typing import Any

from benchmarks import dataset
from benchmarks.harness import Bench, interleaved, report
from litestar_audit import PiccoloAuditRepository
from tests.release.old_workers import old_worker, restore, unpack_release
from tests.support.databases import Database, engine_for

ENTRIES = 2_000_000
TENANTS = 10_000


def run_migration(bench: Bench, entries: int = ENTRIES) -> None:
    database = restore(bench.database("released", migrated=False))
    dataset.fill(database, entries)
    old = bench.stack.enter_context(old_worker(unpack_release(bench.folder / "release"), database.url))
    old("start_writing")
    time.sleep(3)
    usual = max(old("stop_writing"))
    old("start_writing")
    start = time.perf_counter()
    asyncio.run(PiccoloAuditRepository(engine_for(database.url)).migrate())
    seconds, longest = time.perf_counter() - start, max(old("stop_writing"))
    report(
        f"A writer's longest wait, migrating {entries:,}, against 1 s", "ms", longest * 1000, 1000, at_most=1
    )
    print(f"The migration took {seconds:.1f} s. Before it, the longest wait was {usual * 1000:.1f} ms.")
    print(f"The tenants' indexes take {_index_bytes(database):,} bytes in this log without tenants.")


def run_tenants(bench: Bench, entries: int = ENTRIES) -> None:
    among = bench.database("tenants")
    dataset.fill(among, entries, tenants=TENANTS)
    on_among = _sealed(bench, among)
    totals = int(among.outside("SELECT pg_total_relation_size('admin_audit_tenant_total')"))
    print(
        f"Bytes for an entry: {_index_bytes(among) / entries:.0f} in the tenants' indexes, "
        f"{totals / entries:.1f} in their totals"
    )
    for size, order in (("smallest", "ASC"), ("largest", "DESC")):
        tenant, count = among.outside(
            f"SELECT tenant_id, count(*) FROM admin_audit_log GROUP BY 1 ORDER BY 2 {order}, 1 LIMIT 1"
        ).split("|")
        alone = bench.database(f"{size}_tenant")
        dataset.copy_tenant(among, tenant, alone)
        workers = {"among": on_among, "alone": _sealed(bench, alone)}
        print(
            f"The {size} of {TENANTS:,} tenants, with {int(count):,} of {entries:,} entries, against alone:"
        )
        for work in ("list", "overview", "page", "count", "choices", "year"):
            runs = {name: partial(worker, "read_tenant", tenant, work) for name, worker in workers.items()}
            times = interleaved(runs, 21)
            report(f"  {work}", "ms", times["among"], times["alone"], at_most=2)


def _sealed(bench: Bench, database: Database) -> Any:
    worker = bench.worker("ours", database)
    worker("seal_rate")
    database.outside("VACUUM ANALYZE; CHECKPOINT")
    return worker


def _index_bytes(database: Database) -> int:
    sql = "SELECT sum(pg_relation_size(oid)) FROM pg_class WHERE relname LIKE 'admin_audit_log_tenant%'"
    return int(database.outside(sql))
