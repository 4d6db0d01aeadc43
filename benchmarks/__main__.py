import argparse
import os
import platform
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks import (
    actors,
    cliffs,
    documents,
    memory,
    reads,
    removing,
    requests,
    searches,
    tracking,
    tracking_sizes,
    undoing,
    upgrading,
    writes,
)
from benchmarks.harness import Bench
from tests.support.cluster import Cluster

sections: dict[str, Callable[..., None]] = {
    "writes": writes.run,
    "requests": requests.run,
    "tracking": tracking.run,
    "tracking-sqlite": tracking.run_on_sqlite,
    "documents": partial(documents.run, sqlite=False),
    "documents-sqlite": partial(documents.run, sqlite=True),
    "sizes": partial(tracking_sizes.run, sqlite=False),
    "sizes-sqlite": partial(tracking_sizes.run, sqlite=True),
    "million-rows": tracking_sizes.run_million_rows,
    "undoing": undoing.run,
    "cliffs": partial(cliffs.run, entries=100_000),
    "million-entries": partial(cliffs.run, entries=1_000_000),
    "removing": removing.run,
    "reads": reads.run,
    "actors": actors.run,
    "searches": searches.run,
    "migration": upgrading.run_migration,
    "tenants": upgrading.run_tenants,
    "memory": memory.run,
}
NAMES = tuple(sections)
# These sections take several minutes, so they run only when they are named.
USUAL = tuple(name for name in NAMES if name not in ("million-rows", "million-entries"))

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument(
    "--only", nargs="+", choices=NAMES, default=USUAL, help="reads also runs writes, for two ratios"
)
parser.add_argument("--ten-million", action="store_true", help="time the pages at 10,000,000 entries")
options = parser.parse_args()
sections["reads"] = partial(reads.run, largest=10_000_000 if options.ten_million else reads.SEARCHED)

with Cluster(durable=True) as cluster, tempfile.TemporaryDirectory() as folder:
    cluster.psql("ALTER SYSTEM SET shared_buffers = '2GB'; ALTER SYSTEM SET max_wal_size = '4GB'")
    cluster.stop("fast")
    cluster.start()
    version = cluster.psql("SHOW server_version").split()[0]
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, PostgreSQL {version}, fsync on")
    print(f"{'':<62} {'ours':>9} {'other':>9} {'':<6} {'ratio':>8}  target", flush=True)
    bench = Bench(cluster, Path(folder))
    for name in NAMES:
        if name in options.only or (name == "writes" and "reads" in options.only):
            with bench.stack:
                sections[name](bench)
