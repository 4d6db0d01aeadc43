import asyncio
from uuid import uuid4

import pytest
import sqlalchemy as sa
from litestar import Litestar
from piccolo.columns import ForeignKey, Integer, Varchar
from piccolo.engine.postgres import PostgresEngine
from piccolo.engine.sqlite import SQLiteEngine
from piccolo.table import Table

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditPlugin,
    AuditStoreError,
    Masking,
    Track,
    audit_context,
    sync_tracking,
)
from litestar_audit.piccolo.backend import backend_of
from litestar_audit.tables import AuditLog
from litestar_audit.tracking.sync import UNLISTED, TriggerSync
from tests.release.host import audit
from tests.support.databases import engine_for
from tests.support.tracked_models import tracked_models


class Owner(Table, db=SQLiteEngine(":memory:")):
    name = Varchar()


class Pet(Table, db=Owner._meta.db):
    name = Varchar()
    owner = ForeignKey(Owner)


def product_on(engine):
    class Product(Table, db=engine):
        name = Varchar()
        stock = Integer()

    return Product


async def pending(engine, *tables):
    return await TriggerSync([Track(table) for table in tables], backend_of(engine), Masking()).pending()


async def states(engine, *tables):
    return [step.state for step in await pending(engine, *tables)]


async def test_starting_changing_and_stopping_are_entries_and_a_repeat_does_nothing(shop, engine):
    product = await shop.create("Product", name=Varchar(), stock=Integer())
    assert await states(engine, product) == ["missing"]
    with audit_context(actor_id="deploy"):
        assert len(await sync_tracking([product])) == 1
    assert await sync_tracking([product]) == await states(engine, product) == []
    await sync_tracking([Track(product, mask=["name"])])
    assert await states(engine, product) == ["stale"]
    await sync_tracking([Track(product, exclude=["stock"])])
    await sync_tracking([], prune=True)
    await product.insert(product())

    started, masked, narrowed, stopped = entries = await shop.news()
    assert [(entry.action.removeprefix("audit.tracking_"), entry.model_name) for entry in entries] == [
        (action, "Product") for action in ("started", "changed", "changed", "stopped")
    ]
    assert (started.actor_id, started.metadata["recorded"]) == ("deploy", ["id", "name", "stock"])
    assert (masked.metadata["masked"], "writes_may_be_missing" in masked.metadata) == (["name"], False)
    assert (narrowed.metadata["ignored"], narrowed.metadata["writes_may_be_missing"]) == (["stock"], True)
    assert stopped.metadata["table"].endswith("product")


async def test_a_shorter_list_does_not_switch_off_other_tables(shop, product, engine):
    other = await shop.tracked("Other", n=Integer())
    assert await states(engine, other) == [UNLISTED]
    await product.delete(force=True)
    assert [entry.model_name for entry in await shop.news()] == ["Product"]


SWAP_IN_A_COPY = """
    CREATE TABLE copied (id INTEGER PRIMARY KEY, name VARCHAR(255), stock INTEGER);
    INSERT INTO copied SELECT id, name, stock FROM product;
    ALTER TABLE product RENAME TO product_old;
    ALTER TABLE copied RENAME TO product"""


async def test_after_a_copy_is_swapped_in_only_the_listed_table_logs(shop, product, database):
    database.outside(SWAP_IN_A_COPY)
    settings = {"repository": shop.store, "track": [product]}
    with pytest.raises(AssertionError, match="product_old are left on a renamed table"):
        await audit("check", **settings)
    assert "product_old: no longer tracked" in await audit("sync", **settings)
    assert "product_old" not in await audit("check", **settings)
    assert "audit.tracking_stopped" not in [entry.action for entry in await shop.news()]

    database.outside("DELETE FROM product_old; UPDATE product SET stock = 9")
    [update] = await shop.news()
    await shop.store.undo(entry_id=update.id)
    assert database.outside("SELECT stock FROM product") == "8"


async def test_after_a_copy_is_swapped_in_only_sqlalchemys_listed_table_logs(database):
    columns = sa.Column("name", sa.String(255)), sa.Column("stock", sa.Integer)
    table = sa.Table("product", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), *columns)
    async with tracked_models(database) as models:
        await models.track(table.metadata, table)
        database.outside(f"INSERT INTO product VALUES (1, 'Tea', 8); {SWAP_IN_A_COPY}")
        await models.track(table.metadata, table)
        database.outside("DELETE FROM product_old; UPDATE product SET stock = 9")
        assert await models.writes() == [("product", "update", "1", {"stock": (8, 9)})]


async def test_a_table_that_another_process_may_list_under_the_same_name_needs_prune(shop, product, caplog):
    moved = await shop.create("Product", tablename="product_v2", name=Varchar())
    assert len(await sync_tracking([moved])) == 1
    assert "product are logging under the name of a listed table" in caplog.text
    with pytest.raises(AssertionError, match="sync --prune"):
        await audit("check", repository=shop.store, track=[moved])
    await sync_tracking([moved], prune=True)
    assert await states(shop.engine, moved) == []


async def test_a_new_model_name_ends_the_old_ones_history(shop, product):
    await sync_tracking([Track(product, name="Article")])
    assert [(entry.action, entry.model_name) for entry in await shop.news()] == [
        ("audit.tracking_stopped", "Product"),
        ("audit.tracking_started", "Article"),
    ]


async def test_triggers_that_were_tampered_with_are_found_mended_and_reported(shop, product, database, kind):
    if kind == "postgres":
        damage = {
            "DROP TRIGGER admin_audit_update ON product": "missing",
            "ALTER TABLE product DISABLE TRIGGER admin_audit_update": "disabled",
            "ALTER TABLE product ENABLE REPLICA TRIGGER admin_audit_update": "disabled",
            """CREATE FUNCTION silent() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
               CREATE OR REPLACE TRIGGER admin_audit_update AFTER UPDATE ON product
               EXECUTE FUNCTION silent()""": "stale",
        }
    else:
        damage = {
            "DROP TRIGGER {}": "missing",
            "DROP TRIGGER {0}; CREATE TRIGGER {0} AFTER UPDATE ON product BEGIN SELECT 1; END": "stale",
        }
    for sql, state in damage.items():
        if kind == "sqlite":
            sql = sql.format(
                database.outside("SELECT name FROM sqlite_master WHERE name GLOB '*track_UPDATE*'")
            )
        database.outside(sql)
        assert await states(shop.engine, product) == [state]
        await sync_tracking([product])
        await product.update({product.stock: product.stock + 1}, force=True)
        mended, written = await shop.news()
        assert (mended.metadata["triggers_were"], mended.metadata.get("writes_may_be_missing")) == (
            state,
            True,
        )
        assert written.action == "update"


async def test_workers_that_start_together_install_once(shop, database):
    await product_on(shop.engine).create_table()
    tables = [product_on(engine_for(database.url)) for _ in range(4)]
    changed = await asyncio.gather(*(sync_tracking([table]) for table in tables))
    assert sorted(map(len, changed)) == [0, 0, 0, 1]
    await tables[0].insert(tables[0]())
    assert [entry.action for entry in await shop.news()] == ["audit.tracking_started", "create"]


async def test_the_printed_sql_does_what_a_sync_does(shop, engine, database):
    product = await shop.create("Product", name=Varchar())
    [step] = await pending(engine, product)
    database.outside(";\n".join(["BEGIN", *step.statements, "COMMIT"]))
    assert await states(engine, product) == []
    await product.insert(product())
    assert [entry.action for entry in await shop.news()] == ["audit.tracking_started", "create"]


@pytest.mark.only("postgres")
async def test_a_role_without_ddl_rights_starts_once_the_owner_has_synced(shop, database):
    owners = product_on(shop.engine)
    await owners.create_table()
    app, clerk = (f"{name}_{uuid4().hex}" for name in ("app", "clerk"))
    database.outside(f"""
        CREATE ROLE {app} LOGIN; CREATE ROLE {clerk} LOGIN;
        GRANT SELECT, INSERT, UPDATE ON product, product_id_seq TO {app}, {clerk};
        GRANT SELECT, INSERT ON admin_audit_log TO {app}""")
    apps = product_on(engine_for(database.cluster.url(database.name, app)))
    with pytest.raises(AuditConfigError, match=r"are missing.*litestar audit sync --sql"):
        await sync_tracking([apps])

    await shop.track(owners)
    assert await sync_tracking([apps]) == []
    with audit_context(actor_id=1):
        await apps.insert(apps())
    database.outside(f"SET SESSION AUTHORIZATION {clerk}; UPDATE product SET stock = 1")
    assert [(entry.actor_id, entry.metadata) for entry in await shop.news()] == [
        ("1", None),
        (None, {"source": "outside", "database_role": clerk}),
    ]


@pytest.mark.only("postgres")
async def test_no_function_is_left_behind(shop, product, database):
    await shop.track(Track(product, mask=["name"]))
    count = "SELECT count(*) FROM pg_proc WHERE starts_with(proname, 'admin_audit_track')"
    assert database.outside(count) == "1"
    await shop.track(prune=True)
    assert database.outside(count) == "0"


async def test_a_plain_engine_is_refused_with_the_line_to_change(database, kind):
    plain = SQLiteEngine(database.name) if kind == "sqlite" else PostgresEngine({"dsn": database.url}, ())
    name = type(plain).__name__
    with pytest.raises(AuditConfigError, match=rf"`DB = {name}\(...\)` to `DB = Audited{name}\(...\)`"):
        await sync_tracking([product_on(plain)])


async def test_a_log_in_another_database_is_refused_with_the_line_to_change(engine, kind, make_database):
    elsewhere = product_on(engine_for(make_database(kind).url))
    with pytest.raises(AuditConfigError, match=r"another database.*repository=PiccoloAuditRepository"):
        TriggerSync([Track(elsewhere)], backend_of(engine), Masking())


async def test_what_is_not_migrated_names_the_command(engine, kind, make_database):
    with pytest.raises(AuditStoreError, match=r"product is missing.*migrations forwards all"):
        await sync_tracking([product_on(engine)])
    with pytest.raises(AuditStoreError, match="litestar audit migrate"):
        await sync_tracking([product_on(engine_for(make_database(kind, migrated=False).url))])


async def test_syncing_inside_a_transaction_is_refused_only_if_triggers_must_change(shop, product, engine):
    async with engine.transaction() as transaction:
        await product.delete(force=True)
        assert await sync_tracking([product]) == []
        async with Litestar(
            plugins=[AuditPlugin(AuditConfig(track=[product], seal_interval=None))]
        ).lifespan():
            assert await product.count() == 0
        with pytest.raises(AuditConfigError, match="Sync outside"):
            await sync_tracking([Track(product, mask=["name"])])
        await transaction.rollback()
    assert await shop.news() == []


@pytest.mark.parametrize("option", ["include", "exclude", "mask"])
async def test_a_name_that_neither_the_class_nor_the_database_has_is_refused(product, option):
    with pytest.raises(AuditConfigError, match=r"no column 'nmae'\. Choose from: id, name, stock"):
        await sync_tracking([Track(product, **{option: ["nmae"]})])


async def test_a_track_can_name_a_column_that_only_the_database_has(shop):
    page = await shop.create("Page", title=Varchar(), views=Integer(), token=Varchar())
    narrow = shop.declare("Page", title=Varchar())
    await shop.track(Track(narrow, exclude=["views", "token"]))
    await page.insert(page(title="Home"))
    await page.update({page.views: 1}, force=True)
    assert await shop.writes() == [("create", "1", {"id": (None, 1), "title": (None, "Home")})]
    await shop.track(Track(narrow, include=["views", "token"]))
    await page.update({page.views: 2, page.token: "sample", page.title: "Away"}, force=True)
    assert await shop.writes() == [("update", "1", {"views": (1, 2), "token": ("***", "***")})]


@pytest.mark.only("postgres")
async def test_a_table_of_a_tracked_name_in_another_schema_is_named_until_it_is_tracked(
    shop, product, database
):
    database.outside("CREATE SCHEMA acme; CREATE TABLE acme.product (LIKE product INCLUDING ALL)")
    sync = TriggerSync([Track(product)], backend_of(shop.engine), Masking())
    assert await sync.untracked_namesakes() == ["acme.product"]
    checked = await audit("check", repository=shop.store, track=[product])
    assert "warn  acme.product has the name of a tracked table" in checked

    class AcmeProduct(product, tablename="product", schema="acme", db=shop.engine): ...

    await shop.track(product, AcmeProduct)
    assert await sync.untracked_namesakes() == []
    database.outside("SET search_path = acme; INSERT INTO product (name) VALUES ('Tea')")
    assert [entry.model_name for entry in await shop.news()] == ["AcmeProduct"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (lambda: [Track(Pet, exclude=[Owner.name])], "Owner.name is not a column of Pet"),
        (lambda: [Track(Pet, include=[Pet.owner.name])], "is not a column of Pet"),
        (lambda: [Track(Pet, mask="name")], "a list of columns"),
        (lambda: [Track(Pet, include=Pet.name)], "a list of columns"),
        (lambda: [Track(Pet, mask=(name for name in ["name"]))], "a list of columns"),
        (lambda: [Track(Pet, name="")], "printable characters"),
        (lambda: [dict], "a Piccolo table class"),
        (lambda: "pet", "takes a list"),
        (lambda: [Track("pet", mask=[Pet.name])], "give its columns as strings"),
        (lambda: ["admin_audit_log"], "cannot track itself"),
        (lambda: [AuditLog], "cannot track itself"),
        (lambda: Pet, "takes a list"),
        (lambda: [Pet, Track(Pet, name="Again")], "twice"),
        (lambda: [Pet, Track(Owner, name="Pet")], "both called Pet"),
    ],
)
async def test_a_wrong_setting_says_what_to_write(tables, message):
    with pytest.raises(AuditConfigError, match=message):
        await sync_tracking(tables())
