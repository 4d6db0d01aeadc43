"""A table called admin_audit_log may be there already."""

import json
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, AuditStoreError, PiccoloAuditRepository
from litestar_audit.core.json_lines import from_record
from tests.support.databases import ROOT, engine_for

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
PEER = ROOT / ".venv-litestar-admin/bin/python"


def fill_with_litestar_admin(database):
    assert PEER.exists(), f"{PEER} is missing. `make test` builds it."
    if database.kind == "postgres":
        url = database.url.replace("postgresql:", "postgresql+asyncpg:")
    else:
        url = f"sqlite+aiosqlite:///{database.name}"
    script = Path(__file__).with_name("litestar_admin_log.py")
    done = subprocess.run([PEER, "-I", script, url], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [from_record(record) for record in json.loads(done.stdout)]


async def test_litestar_admins_rows_keep_their_ids_times_and_values(empty, database, audit_objects):
    updated, login, deleted = theirs = fill_with_litestar_admin(empty)
    empty.outside('CREATE VIEW times AS SELECT "timestamp" FROM admin_audit_log')
    store = PiccoloAuditRepository(engine_for(empty.url))
    for call in (store.query(), store.log(AuditEntry("login"))):
        with pytest.raises(AuditStoreError, match="litestar audit migrate"):
            await call

    empty.migrate("audit")

    assert await store.query() == theirs
    assert await store.query(AuditQueryFilters(start_date=NOON, end_date=NOON)) == [login]
    assert await store.query(AuditQueryFilters(actor_email="admin@", record_id="007")) == [updated]
    await store.log(updated)
    await store.log(ours := AuditEntry("logout", timestamp=NOON))
    assert await store.query() == [updated, ours, login, deleted]
    assert audit_objects(empty) == audit_objects(database)
    assert empty.outside("SELECT count(*) FROM times") == "4"


def test_an_unrelated_table_is_refused_untouched(empty, audit_objects):
    empty.outside(
        "CREATE TABLE admin_audit_log (id int, note text); INSERT INTO admin_audit_log VALUES (1, 'x')"
    )
    done = empty.command("piccolo", "migrations", "forwards", "audit")
    assert done.returncode == 1
    assert "Rename that table" in done.stderr
    assert audit_objects(empty) == ["admin_audit_log"]
    assert empty.outside("SELECT * FROM admin_audit_log") == "1|x"
    assert empty.outside("SELECT count(*) FROM migration") == "0"
