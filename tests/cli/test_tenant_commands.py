"""The commands keep, filter and purge by an entry's tenant."""

import csv
import io

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.testing import clear_log
from tests.support.owner import tamper


@pytest.mark.only("sqlite")
async def test_a_tenant_is_exported_imported_sealed_and_purged(audit, store, database):
    for number, tenant in enumerate(("a", "b", None)):
        await store.log(AuditEntry("read", id=f"e{number}", tenant_id=tenant))
    entries, lines = await store.query(), (await audit("export", "--format", "jsonl")).stdout
    await clear_log(store)
    await audit("import", "-", input=lines)
    assert await store.query(AuditQueryFilters(action="read")) == entries
    table = (await audit("export", "--format", "csv", "--tenant", "b")).stdout
    assert [row["tenant_id"] for row in csv.DictReader(io.StringIO(table))] == ["b"]

    purge = ("purge", "--older-than", "0d", "--tenant")
    await audit(*purge, "", "--yes", exits=2)
    assert "delete 1 entry of the tenant a from" in (await audit(*purge, "a", "--dry-run")).stdout
    await audit(*purge, "a", "--yes")
    assert "1 purged" in (await audit("verify")).stdout
    tamper(database, "UPDATE admin_audit_log SET tenant_id = NULL WHERE id = 'e1'")
    assert "e1" in (await audit("verify", exits=1)).output
