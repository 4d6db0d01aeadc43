"""A page costs the same in any size of log. The databases count what they read, so nothing is timed."""

import json
import sqlite3
from datetime import UTC, datetime, timedelta
from itertools import product

import asyncpg
import pytest

from litestar_audit import AuditCursor, AuditQueryFilters, PiccoloAuditRepository
from litestar_audit.engines import AuditedPostgresEngine, AuditedSQLiteEngine

ENTRIES = 30_000
START = datetime(2026, 1, 1, tzinfo=UTC)
TIMESTAMP = {
    "sqlite": "datetime('2026-01-01', n || ' minutes') || '+00:00'",
    "postgres": "timestamptz '2026-01-01 00:00+00' + n * interval '1 minute'",
}
# Each column has a value that fills most of the log, and one that only its oldest entries have.
FILL = f"""
    WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {ENTRIES})
    INSERT INTO admin_audit_log
        (id, "timestamp", action, actor_id, actor_email, model_name, record_id, ip_address,
         outcome, request_id, tenant_id)
    SELECT 'e' || n, {{timestamp}},
        CASE WHEN n < 40 THEN 'export' WHEN n % 3 = 0 THEN 'login' ELSE 'update' END,
        CASE WHEN n < 40 THEN 'rare' WHEN n % 7 = 0 THEN 'user' || n % 5 ELSE 'busy' END,
        CASE WHEN n < 40 THEN 'rare' WHEN n % 7 = 0 THEN 'user' || n % 5 ELSE 'busy' END || '@example.com',
        CASE WHEN n < 40 THEN 'Rare' WHEN n % 3 = 0 THEN NULL WHEN n % 11 = 0 THEN 'Order' ELSE 'Busy' END,
        CASE WHEN n < 40 THEN 'rare' WHEN n % 2 = 0 THEN 'busy' ELSE 'r' || n END,
        CASE WHEN n < 40 THEN '192.0.2.9' ELSE '192.0.2.1' END,
        CASE WHEN n < 40 THEN 'denied' WHEN n % 5 = 0 THEN 'failure' ELSE 'success' END,
        CASE WHEN n < 40 THEN 'rare' WHEN n % 2 = 0 THEN 'busy' ELSE 'q' || n END,
        CASE WHEN n % 1000 = 13 THEN 'rare' WHEN n % 4 = 1 THEN 'shop' || n % 101 ELSE 'busy' END
    FROM numbers"""
VALUES = {
    "action": ["update", "export", "absent"],
    "actor_id": ["busy", "rare", "absent"],
    "actor_email": ["BUSY", "rare", "absent", "@example"],
    "model_name": ["Busy", "Rare", "Absent"],
    "record_id": ["busy", "rare", "absent"],
    "ip_address": ["192.0.2.1", "192.0.2.9", "192.0.2.200"],
    "outcome": ["success", "failure", "denied"],
    "request_id": ["busy", "rare", "absent"],
    "entry_id": ["e5", "absent"],
    "tenant_id": ["busy", "rare", "absent"],
}
SEARCHES = [
    *("model:rare", "action:EXP*", "record:rare", "actor:rare@", "ip:192.0.2.9", "request:rare"),
    *("outcome:denied", "before:2026-01-01T00:40", "after:2030-01-01"),
]
PAIRS = [
    {"actor_id": "busy", "action": "update"},
    {"actor_id": "busy", "action": "export"},
    {"actor_id": "rare", "action": "update"},
    {"actor_email": "busy", "action": "export"},
    {"model_name": "Busy", "record_id": "busy"},
    {"model_name": "Busy", "record_id": "rare"},
    {"model_name": "Rare", "record_id": "busy"},
    {"model_name": "Busy", "action": "update"},
    {"model_name": "Busy", "action": "login"},
    {"model_name": "Rare", "action": "update"},
    *(
        {"tenant_id": tenant, **more}
        for tenant in ("busy", "rare")
        for more in (
            {"search": "-action:audit.*"},
            {"action": "update"},
            {"action": "export"},
            {"model_name": "Busy"},
            {"model_name": "Rare"},
            {"outcome": "failure"},
        )
    ),
]
MIDDLE = START + timedelta(minutes=ENTRIES // 2)
PLACES = [
    {},
    {"start_date": START, "end_date": START + timedelta(days=15)},
    {"cursor": AuditCursor(MIDDLE, f"e{ENTRIES // 2}"), "end_date": START + timedelta(days=60)},
    {"cursor": AuditCursor(MIDDLE, f"e{ENTRIES // 2}", newer=True)},
]
FILTERS = [{}, *({name: value} for name, values in VALUES.items() for value in values), *PAIRS]


class SQLiteMeter:
    """Counts the steps of SQLite's virtual machine, in tens. Passing over one row takes about ten."""

    def __init__(self, database):
        meter = self
        self.read = 0

        class Metered(sqlite3.Connection):
            def set_progress_handler(self, out_of_time, steps):
                def count():
                    meter.read += 1
                    return out_of_time()

                super().set_progress_handler(count, 10)

        self.engine = AuditedSQLiteEngine(database.name, factory=Metered)


class PostgresMeter:
    """Counts the rows that each scan of the log touches, by explaining each query before it runs."""

    def __init__(self, database):
        meter = self
        self.read = 0

        class Metered(asyncpg.Connection):
            async def fetch(self, sql, *args):
                if "admin_audit_log" in sql:
                    plan = await self.fetchval(f"EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) {sql}", *args)
                    meter.add(json.loads(plan)[0]["Plan"])
                return await super().fetch(sql, *args)

        config = {"dsn": database.url, "connection_class": Metered}
        self.engine = AuditedPostgresEngine(config=config, extensions=())

    def add(self, node):
        if node.get("Relation Name") == "admin_audit_log":
            self.read += (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]
            if "Index" in node["Node Type"] and node["Actual Loops"]:
                self.read += node["Actual Loops"]
        for child in node.get("Plans", ()):
            self.add(child)


async def test_no_filter_reads_more_than_a_sliver_of_a_skewed_log(database, kind):
    database.outside(FILL.format(timestamp=TIMESTAMP[kind]))
    costly = {}
    # The planners choose differently before and after they have statistics.
    for has_statistics in (False, True):
        if has_statistics:
            database.outside("ANALYZE")
        meter = SQLiteMeter(database) if kind == "sqlite" else PostgresMeter(database)
        store = PiccoloAuditRepository(meter.engine)

        async def cost(call, meter=meter):
            meter.read = 0
            await call
            return meter.read

        assert await cost(store.query(AuditQueryFilters(search="absent"))) >= ENTRIES
        for chosen, place in product(FILTERS, PLACES):
            filters = AuditQueryFilters(limit=10, **chosen, **place)
            read = await cost(store.query(filters))
            if "cursor" not in place:
                read = max(read, await cost(store.count_up_to(filters, 50)))
            if read > ENTRIES / 30:
                costly[str((has_statistics, chosen, list(place)))] = read
        for search in SEARCHES:
            filters = AuditQueryFilters(search=f"{search} zebra")
            read = max(await cost(store.query(filters)), await cost(store.search_reach(filters, 50)))
            if read > ENTRIES / 30:
                costly[str((has_statistics, search))] = read
        assert await cost(store.choices()) < 100
        for tenant in VALUES["tenant_id"]:
            within = AuditQueryFilters(tenant_id=tenant, search="-action:audit.*")
            assert await cost(store.choices(within)) < 100
        rare = AuditQueryFilters(tenant_id="rare")
        assert await cost(store.summary(last_day=MIDDLE.date(), within=rare)) < ENTRIES / 30
        await store.close()
    assert costly == {}


@pytest.mark.only("postgres")
def test_each_indexed_column_and_pair_leads_an_index(database):
    definitions = database.outside("SELECT indexdef FROM pg_indexes WHERE tablename = 'admin_audit_log'")
    singles = ['"timestamp"', "action", "actor_id", "actor_email", "model_name", "record_id", "ip_address"]
    for columns in [*singles, "actor_id, action", "model_name, record_id", '"timestamp", action']:
        assert f"btree ({columns}" in definitions
