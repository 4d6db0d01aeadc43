"""The host's migrations run unchanged, and writes keep working before the next sync."""

import pytest
from piccolo.columns import JSON, ForeignKey, Integer, Text, Varchar

from litestar_audit import Track, audit_context, sync_tracking

SECRET = "sample-secret"
HIDDEN = ("***", "***")
CONF = """
from piccolo.conf.apps import AppRegistry
from tests.support.piccolo_conf import DB

APP_REGISTRY = AppRegistry(apps=["litestar_audit.piccolo_app", "host_app"])
"""
APP = """
from pathlib import Path
from piccolo.conf.apps import AppConfig

APP_CONFIG = AppConfig("host", str(Path(__file__).with_name("migrations")), table_classes=[])
"""
MIGRATION = """
from piccolo.apps.migrations.auto.migration_manager import MigrationManager
from piccolo.columns import BigInt, Integer, Text, Varchar

ID = "{id}"

async def forwards():
    manager = MigrationManager(migration_id=ID, app_name="host")
    table = {{"table_class_name": "Product", "tablename": "product"}}
    {steps}
    return manager
"""
CREATE = [
    'manager.add_table("Product", tablename="product")',
    *(
        f'manager.add_column(**table, column_name="{n}", column_class=Varchar)'
        for n in ("name", "note", "hint")
    ),
    'manager.add_column(**table, column_name="stock", column_class=Integer)',
]
ALTER = [
    'manager.add_column(**table, column_name="recipe", column_class=Text, params={"secret": True})',
    'manager.rename_column(**table, old_column_name="hint", new_column_name="clue")',
    'manager.drop_column(**table, column_name="note")',
]
# Piccolo cannot change a column's type on SQLite.
RETYPE = [
    'manager.alter_column(**table, column_name="stock", column_class=BigInt, old_column_class=Integer)',
    'manager.alter_column(**table, column_name="name", params={"length": 500}, old_params={"length": 255})',
]


@pytest.mark.long
async def test_piccolo_migrations_add_rename_retype_and_drop_columns(shop, database, kind, tmp_path):
    (tmp_path / "host_conf.py").write_text(CONF)
    (tmp_path / "host_app.py").write_text(APP)
    (tmp_path / "migrations").mkdir()

    def migrate(number, steps):
        text = MIGRATION.format(id=f"2026-01-0{number}T00:00:00:000000", steps="\n    ".join(steps))
        (tmp_path / f"migrations/host_{number}.py").write_text(text)
        done = database.command(
            "piccolo", "migrations", "forwards", "host", cwd=tmp_path, PICCOLO_CONF="host_conf"
        )
        assert (done.returncode, "ok!" in done.stdout) == (0, True), done.stdout + done.stderr

    migrate(1, CREATE)
    before = shop.declare(
        "Product", name=Varchar(), note=Varchar(), hint=Varchar(secret=True), stock=Integer()
    )
    await shop.track(before)
    await before.insert(before(name="Tea"))
    await before.update({before.stock: 1}, force=True)
    await shop.news()

    migrate(2, ALTER + RETYPE * (kind == "postgres"))
    after = shop.declare(
        "Product", name=Varchar(), clue=Varchar(secret=True), stock=Integer(), recipe=Text(secret=True)
    )
    with audit_context(actor_id=1):
        await after.insert(after(name="Coffee", clue=SECRET, recipe=SECRET, stock=2))
        await after.update({after.name: "Mate", after.clue: SECRET}).where(after.id == 1)
        await after.delete().where(after.id == 2)
    created, updated, deleted = await shop.writes()
    stock = HIDDEN if kind == "postgres" else (None, 2)
    unknown = {"clue": HIDDEN, "recipe": HIDDEN}
    assert created == ("create", "2", {"id": (None, 2), "name": (None, "Coffee"), "stock": stock, **unknown})
    assert updated == ("update", "1", {"name": ("Tea", "Mate"), "clue": HIDDEN})
    assert (deleted[1], deleted[2]["name"]) == ("2", ("Coffee", None))
    assert database.outside("SELECT count(*) FROM admin_audit_log WHERE actor_id = '1'") == "3"

    await shop.track(after)
    await after.update({after.stock: 3, after.recipe: SECRET}, force=True)
    assert await shop.writes() == [("update", "1", {"stock": (1, 3), "recipe": HIDDEN})]
    assert SECRET not in await shop.raw_log()


async def test_a_secret_that_takes_another_columns_name_stays_masked(shop):
    table = await shop.tracked("Account", note=Varchar(), hint=Varchar(secret=True), a=Varchar())
    await table.alter().drop_column("note")
    await table.alter().rename_column("hint", "note")
    await table.raw("INSERT INTO account (note) VALUES ({})", SECRET)
    assert (await shop.writes())[0][2]["note"] == HIDDEN


async def test_a_column_that_the_class_lacks_is_masked_or_ignored(shop, database):
    page = await shop.create("Page", title=Varchar(), extra=Varchar())
    post = await shop.create("Post", title=Varchar(), extra=Varchar())
    await shop.track(shop.declare("Page", title=Varchar()), Track(shop.declare("Post"), include=["id"]))
    for table in (page, post):
        await table.insert(table(title="Home", extra=SECRET))
    assert [changes for _, _, changes in await shop.writes()] == [
        {"id": (None, 1), "title": (None, "Home"), "extra": HIDDEN},
        {"id": (None, 1)},
    ]


async def test_a_renamed_key_and_a_renamed_table_are_still_recorded(shop, product):
    await product.alter().rename_column("id", "number")
    await product.alter().rename_table("article")
    await product.raw("UPDATE article SET stock = 9")
    assert await shop.writes() == [("update", "1", {"stock": (8, 9)})]

    article = shop.declare("Article", number=Integer(primary_key=True), name=Varchar(), stock=Integer())
    await shop.track(article)
    await article.delete(force=True)
    assert [(entry.model_name, entry.record_id) for entry in await shop.news()] == [("Article", "1")]


async def test_a_failed_alteration_leaves_the_triggers_in_place(shop, product):
    with pytest.raises(Exception, match="absent"):
        await product.alter().drop_column("absent")
    assert await sync_tracking([product]) == []


@pytest.mark.only("sqlite")
async def test_a_column_can_be_dropped_however_the_statement_is_written(shop):
    table = await shop.tracked("Sample", a=JSON(), b=Text(), c=Text(), d=Text())
    for statement in (
        "/* ALTER TABLE other */ alter table main.[SAMPLE] drop column a",
        'ALTER TABLE -- why\n"sample" DROP b',
        "ALTER/**/TABLE `sample` DROP c",
    ):
        await table.raw(statement)
    await table.raw("INSERT INTO sample (d) VALUES ('kept')")
    assert await shop.writes() == [("create", "1", {"id": (None, 1), "d": (None, "kept")})]


@pytest.mark.only("sqlite")
async def test_a_column_that_an_outside_client_adds_is_reported_as_a_gap(shop, product, database):
    database.outside("ALTER TABLE product ADD note; UPDATE product SET note = 'unseen'")
    await sync_tracking([product])
    [entry] = await shop.news()
    assert (entry.metadata["masked"], entry.metadata["writes_may_be_missing"]) == (["note"], True)


@pytest.mark.only("sqlite")
async def test_dropping_a_parent_table_records_the_cascade_with_its_actor(shop, product):
    review = await shop.tracked("Review", product=ForeignKey(product))
    await review.insert(review(product=1))
    await shop.news()
    with audit_context(actor_id=1):
        await product.alter().drop_table()
    assert [(e.model_name, e.action, e.actor_id) for e in await shop.news()] == [("Review", "delete", "1")]


@pytest.mark.only("postgres")
async def test_a_retyped_or_dropped_key_does_not_stop_writes(shop, product, database):
    database.outside("""
        UPDATE product SET stock = 1;
        ALTER TABLE product ALTER id TYPE bigint;
        UPDATE product SET stock = 2;
        ALTER TABLE product DROP id;
        UPDATE product SET stock = 3""")
    assert [(id, changes["stock"][1]) for _, id, changes in await shop.writes()] == [
        ("1", 1),
        ("1", 2),
        (None, 3),
    ]
