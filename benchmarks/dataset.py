"""A year of skewed sample entries: 2,000 actors and 40 models, of which a few account for most."""

import csv
import sqlite3
from contextlib import closing

from tests.support.databases import Database

SHARED_COLUMNS = """id, "timestamp", action, actor_id, actor_email, model_name, record_id, changes, metadata,
    ip_address, user_agent"""
_COLUMNS = f"{SHARED_COLUMNS}, outcome, request_id"
RARE_EMAIL = "rare.visitor@example.org"

_ROWS = """
    SELECT lpad(to_hex(n), 8, '0') || substr(gen_random_uuid()::text, 9),
        now() - interval '365 days' * (1 - n / {count}.0),
        CASE WHEN kind < 0.55 THEN 'update' WHEN kind < 0.75 THEN 'create' WHEN kind < 0.90 THEN 'read'
             WHEN kind < 0.95 THEN 'login' WHEN kind < 0.998 THEN 'delete' ELSE 'export' END,
        actor,
        CASE WHEN n % ({count} / 10) = 7 THEN '{rare}' ELSE {email} END,
        CASE WHEN kind NOT BETWEEN 0.90 AND 0.95 THEN 'Model' || model END,
        CASE WHEN kind NOT BETWEEN 0.90 AND 0.95 THEN record END,
        CASE WHEN kind < 0.75 THEN format(
            '{{"price":{{"old":"12.00","new":"14.50"}},"stock":{{"old":%s,"new":%s}}}}', n % 90, n % 91
        )::json END,
        format('{{"method":"PATCH","path":"/admin/api/models/Model%s/%s"}}', model, record)::json,
        '10.' || actor / 62500 || '.' || actor / 250 % 250 || '.' || actor % 250,
        'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
        CASE WHEN fate < 0.01 THEN 'denied' WHEN fate < 0.015 THEN 'failure' ELSE 'success' END,
        lpad(to_hex(n / 2), 8, '0') || '-0000-7000-8000-000000000000'{tenant}
    FROM (
        SELECT n, random() AS kind, random() AS fate, {actor} AS actor,
            floor(40 * random() ^ 3)::integer AS model, floor(50000 * random() ^ 4)::integer AS record
        FROM generate_series(1, {count}) AS n
    ) AS drawn"""
_FEW_ACTORS = {"actor": "floor(2000 * random() ^ 4)::integer", "email": "'user' || actor || '@example.com'"}
# A tenth of the entries are those of 100 staff. The others' actors take turns, and so differ within a day.
_CUSTOMER = """
    CASE WHEN n % 10 = 0 THEN floor(100 * random() ^ 2) ELSE 100 + (n - n / 10) * 7919::bigint % {} END"""
# Random letters, which compress no better than real names.
_CUSTOMER_EMAIL = """
    translate(rtrim(encode(substr(sha256(actor::text::bytea), 1, 8 + actor % 3), 'base64'), '='),
        'ABCDEFGHIJKLMNOPQRSTUVWXYZ+/', 'abcdefghijklmnopqrstuvwxyz._')
    || '@' || (ARRAY['example.com', 'example.net', 'mail.example', 'post.example'])[1 + actor % 4]"""


def _load(database: Database, statement: str) -> None:
    """The indexes are built after the rows are in, since that is many times quicker."""
    listed = "FROM pg_indexes WHERE tablename = 'admin_audit_log' AND indexname NOT LIKE '%pkey'"
    drops = database.outside(f"SELECT 'DROP INDEX ' || indexname || ';' {listed}")
    creates = database.outside(f"SELECT indexdef || ';' {listed}")
    database.outside(
        f"SET maintenance_work_mem = '1GB'; {drops} {statement}; {creates} VACUUM ANALYZE; CHECKPOINT"
    )


def fill(database: Database, count: int, tenants: int = 0, *, actors: int = 0) -> None:
    """With `tenants`, each entry has one, and the largest has a tenth of all. `actors` replaces the 2,000."""
    many_actors = {"actor": f"({_CUSTOMER.format(actors - 100)})::integer", "email": _CUSTOMER_EMAIL}
    tenant = f", 'shop' || floor({tenants} * random() ^ 4)::integer" if tenants else ""
    rows = _ROWS.format(count=count, rare=RARE_EMAIL, tenant=tenant, **many_actors if actors else _FEW_ACTORS)
    columns = f"{_COLUMNS}, tenant_id" if tenants else _COLUMNS
    _load(database, f"SELECT setseed(0.5); INSERT INTO admin_audit_log ({columns}) {rows}")


def copy_tenant(database: Database, tenant: str, alone: Database) -> None:
    file, columns = database.cluster.folder / "entries.copy", f"{_COLUMNS}, tenant_id"
    rows = f"SELECT {columns} FROM admin_audit_log WHERE tenant_id = '{tenant}' ORDER BY seq"
    database.outside(f"COPY ({rows}) TO '{file}'")
    _load(alone, f"COPY admin_audit_log ({columns}) FROM '{file}'")
    file.unlink()


def copy_to_sqlite(database: Database, sqlite: Database, after: int) -> None:
    """Copy the entries that follow the first `after`."""
    file = database.cluster.folder / "entries.csv"
    as_stored = """replace(to_char("timestamp", 'YYYY-MM-DD HH24:MI:SS.US+00:00'), '.000000', '')"""
    rows = f"""SELECT {_COLUMNS.replace('"timestamp"', as_stored)} FROM admin_audit_log WHERE seq > {after}"""
    database.outside(f"SET timezone = UTC; COPY ({rows} ORDER BY seq) TO '{file}' (FORMAT csv)")
    values = ", ".join("nullif(?, '')" for _ in _COLUMNS.split(","))
    with closing(sqlite3.connect(sqlite.name)) as connection, connection, file.open(newline="") as lines:
        connection.execute("PRAGMA cache_size = -1000000")
        connection.executemany(
            f"INSERT INTO admin_audit_log ({_COLUMNS}) VALUES ({values})", csv.reader(lines)
        )
    file.unlink()


def copy_to_peer(database: Database, peer: Database) -> None:
    file = database.cluster.folder / "entries.copy"
    database.outside(f"COPY admin_audit_log ({SHARED_COLUMNS}) TO '{file}'")
    _load(peer, f"COPY admin_audit_log ({SHARED_COLUMNS}) FROM '{file}'")
    file.unlink()
