from datetime import UTC, datetime

import pytest
from piccolo.columns import Integer, Varchar
from piccolo.table import create_table_class
from sqlalchemy.exc import OperationalError

from litestar_audit import AuditQueryFilters, state_at, sync_tracking
from litestar_audit.core.masking import MASK
from tests.support.alembic_project import AlembicProject


def product_class(engine, tablename="product", **columns):
    options = {"db": engine, "tablename": tablename}
    return create_table_class("Product", class_kwargs=options, class_members=columns)


@pytest.fixture
async def project(database, engine, tmp_path):
    """Its table `product` is tracked, and has the row 1."""
    table = product_class(engine, name=Varchar(), stock=Integer(), note=Varchar())
    await table.create_table()
    await sync_tracking([table])
    await table.insert(table(name="Tea", stock=8))
    return AlembicProject(tmp_path, database)


async def newest(store):
    (entry,) = await store.query(AuditQueryFilters(limit=1))
    return entry


async def test_migrations_run_unchanged_and_every_write_between_them_is_logged(
    project, database, engine, store
):
    async def logged(assignment, table="product"):
        project.upgrade(f'op.execute("UPDATE {table} SET {assignment}")')
        entry = await newest(store)
        assert (entry.model_name, entry.record_id, entry.metadata["source"]) == ("Product", "1", "outside")
        return {name: change["new"] for name, change in entry.changes.items()}

    project.upgrade(
        "op.add_column('product', sa.Column('pin', sa.String))", downgrade="op.drop_column('product', 'pin')"
    )
    database.outside("UPDATE product SET pin = '1234'")
    assert (await newest(store)).changes == {"pin": {"old": MASK, "new": MASK}}
    project.downgrade()
    project.upgrade("op.get_bind().exec_driver_sql('alter table product drop note')")
    assert await logged("stock = 7") == {"stock": 7}
    project.upgrade("op.alter_column('product', 'name', new_column_name='title')")
    assert await logged("title = 'Green tea', stock = 6") == {"title": MASK, "stock": 6}
    project.upgrade("op.rename_table('product', 'article')", "op.drop_column('article', 'title')")
    assert await logged("stock = 5", "article") == {"stock": 5}

    await sync_tracking([product_class(engine, "article", stock=Integer())])
    assert (await state_at(store, "Product", 1)).values["stock"] == 5
    project.upgrade("op.drop_table('article')")
    assert await sync_tracking([], prune=True) == []


async def test_after_retyping_in_a_batch_nothing_false_is_vouched_for(kind, project, database, engine, store):
    before = datetime.now(UTC)
    project.upgrade(
        "with op.batch_alter_table('product') as batch:",
        "    batch.alter_column('stock', type_=sa.String(9))",
        "    batch.drop_column('note')",
        "op.execute(\"UPDATE product SET name = 'Mate', stock = 'many'\")",
    )
    between = datetime.now(UTC)
    await sync_tracking([product_class(engine, name=Varchar(), stock=Varchar())])

    assert (await state_at(store, "Product", 1, before)).values["name"] == "Tea"
    for moment in (between, None):
        known = (await state_at(store, "Product", 1, moment)).values
        assert known.items() <= {"id": 1, "name": "Mate", "stock": "many", "note": ""}.items()
    actions = [entry.action for entry in await store.query(AuditQueryFilters(limit=2))]
    gap = ["audit.tracking_started", "audit.tracking_stopped"]
    assert actions == (gap if kind == "sqlite" else ["audit.tracking_changed", "update"])
    database.outside("UPDATE product SET stock = 'few'")
    assert (await newest(store)).changes == {"stock": {"old": "many", "new": "few"}}


@pytest.mark.only("sqlite")
async def test_a_migration_that_fails_leaves_the_triggers_in_place(project, database, store):
    with pytest.raises(OperationalError, match="cannot drop PRIMARY KEY"):
        project.upgrade("op.drop_column('product', 'id')")
    database.outside("UPDATE product SET stock = 7")
    assert (await newest(store)).changes == {"stock": {"old": 8, "new": 7}}


@pytest.mark.only("sqlite")
async def test_a_trigger_that_a_migration_creates_fires_after_ours(project, database, store):
    trigger = "CREATE TRIGGER tag AFTER INSERT ON product BEGIN UPDATE product SET note = 1 WHERE id = 2; END"
    project.upgrade(f"op.execute({trigger!r})")
    database.outside("INSERT INTO product (name) VALUES ('Mate')")
    assert [e.action for e in await store.query(AuditQueryFilters(record_id="2"))] == ["update", "create"]


@pytest.mark.only("sqlite")
async def test_dropping_a_models_former_table_does_not_stop_its_tracking(project, engine, store):
    table = product_class(engine, "article", name=Varchar())
    await table.create_table()
    await sync_tracking([table])
    await table.insert(table(name="Mate"))
    project.upgrade("op.drop_table('product')")
    assert (await state_at(store, "Product", 1)).values["name"] == "Mate"
