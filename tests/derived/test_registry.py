import pytest
from piccolo.columns import ForeignKey
from piccolo.table import Table

from litestar_audit import AuditEntry, AuditQueryFilters, sync_tracking
from litestar_audit.derived.kind import Builder
from litestar_audit.derived.registry import build
from litestar_audit.repository.database import internals


class Positions(Builder):
    def __init__(self, name, model_name=None):
        self.name, self.model_name, self.stored = name, model_name, []

    def derive(self, sealed):
        return [row.position for row in sealed]

    async def store(self, session, rows):
        self.stored += rows


async def test_each_builder_gets_each_seal_once_from_its_own_bookmark(store):
    early, late = Positions("early"), Positions("late", "Note")
    for kinds in ([early], [early, late], [early, late]):
        for model_name in ("Note", "Other"):
            await store.log(AuditEntry("update", model_name=model_name))
        await store.seal()
        await build(internals(store).database, kinds)
    assert (early.stored, late.stored) == ([1, 2, 3, 4, 5, 6], [1, 3, 5])


@pytest.mark.only("postgres")
async def test_the_migration_lets_a_role_with_the_released_grants_keep_the_index(
    engine, store, limited, database
):
    class Node(Table, db=engine):
        parent = ForeignKey("self")

    await Node.create_table()
    await sync_tracking([Node])
    # The role was made after the migration, so it has no rights on the new tables.
    assert await limited.seal() == 1
    database.outside("""DROP TABLE admin_audit_bookmark, admin_audit_reference, admin_audit_tenant_total;
        DELETE FROM migration WHERE app_name = 'audit' AND name LIKE '2026-12-22%'""")
    await Node.insert(Node(id=1), Node(id=2, parent=1))
    assert await limited.seal() == 2
    [child] = await limited.related_entries(AuditQueryFilters(model_name="Node", record_id=1))
    assert child.entry.record_id == "2"
    await store.migrate()
    await limited.seal()
    assert database.outside("SELECT position FROM admin_audit_reference") == "3"
