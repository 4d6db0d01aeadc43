import pytest

from litestar_audit import AuditUndoError
from litestar_audit.sealing.signing import PUBLIC_KEYS_VARIABLE, SigningKey
from tests.support.owner import tamper


async def test_an_altered_entry_is_neither_undone_nor_restored_from(tables, database, monkeypatch):
    altered = await tables.entry("UPDATE client SET city = 'Bern' WHERE id = 1")
    sound = await tables.entry("UPDATE client SET city = 'Pisa' WHERE id = 2")
    created = (await tables.entries(model_name="client", record_id=1))[-1]
    await tables.repository.seal()
    changes = '{"city": {"old": "Forged", "new": "Bern"}}'
    tamper(database, f"UPDATE admin_audit_log SET changes = '{changes}' WHERE id = '{altered.id}'")

    options = {"any_origin": True, "partial": True}
    for target in ({"entry_id": altered.id}, {"request_id": altered.request_id}):
        assert await tables.obstacles(**target, **options) == [("altered", "client", "1", ())]
    with pytest.raises(AuditUndoError, match=f"Entry {altered.id} was altered after it was sealed"):
        await tables.restore("client", 1, at=created, **options)

    monkeypatch.setenv(PUBLIC_KEYS_VARIABLE, str(SigningKey.generate().public))
    preview = await tables.undo(entry_id=sound.id, dry_run=True)
    assert [(o.kind, o.option) for o in preview.obstacles] == [("unchecked", "any_origin")]
    monkeypatch.delenv(PUBLIC_KEYS_VARIABLE)
    await tables.undo(entry_id=sound.id)
    assert await tables.rows("SELECT city FROM client ORDER BY id") == [("Bern",), ("Rome",)]
