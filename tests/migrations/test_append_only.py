import sqlite3

import asyncpg
import pytest

from litestar_audit import AuditEntry
from litestar_audit.tables import AuditLog

REFUSAL = r"append-only.*litestar audit purge"
COLUMNS = 'admin_audit_log (id, "timestamp", action)'
EDITS = [
    "UPDATE admin_audit_log SET action = 'read'",
    "DELETE FROM admin_audit_log",
    f"INSERT INTO {COLUMNS} VALUES ('a', '2026-03-05', 'read') ON CONFLICT (id) DO UPDATE SET action = 'x'",
]
OWN_EDITS = {
    "postgres": ["TRUNCATE admin_audit_log"],
    "sqlite": [
        f"REPLACE INTO {COLUMNS} VALUES ('a', '2026-03-05', 'read')",
        "REPLACE INTO admin_audit_log (rowid, id, timestamp, action) VALUES (1, 'b', '2026-03-05', 'read')",
    ],
}


async def test_no_client_can_change_or_remove_an_entry(store, database, kind):
    await store.log(entry := AuditEntry("login", id="a"))
    for sql in EDITS + OWN_EDITS[kind]:
        with pytest.raises((RuntimeError, sqlite3.IntegrityError), match=REFUSAL):
            database.outside(sql)
    for query in (AuditLog.delete(force=True), AuditLog.update({AuditLog.action: "read"}, force=True)):
        with pytest.raises((asyncpg.RaiseError, sqlite3.IntegrityError), match=REFUSAL):
            await query
    assert await store.query() == [entry]


@pytest.mark.only("sqlite")
def test_a_context_row_cannot_be_left_for_other_writers(database):
    with pytest.raises(sqlite3.IntegrityError):
        database.outside("INSERT INTO admin_audit_context (actor_id) VALUES ('1')")
