"""A dump leaves dropped columns out, so a restore gives the other columns new numbers."""

import pytest
from piccolo.columns import Varchar

from litestar_audit import AuditQueryFilters, PiccoloAuditRepository
from tests.support.databases import engine_for

pytestmark = pytest.mark.only("postgres")
SECRET = "sample-secret"
INSERT = f"INSERT INTO account VALUES ('ann', '{SECRET}', 'Oslo')"


@pytest.fixture
async def account(shop, database):
    database.outside(
        "CREATE TABLE account (nickname varchar, login varchar PRIMARY KEY, password varchar, city varchar)"
    )
    table = shop.declare("Account", login=Varchar(primary_key=True), password=Varchar(), city=Varchar())
    await shop.track(table)
    database.outside("ALTER TABLE account DROP nickname")
    return table


@pytest.fixture
def restore(database, make_database):
    def restore():
        copy = make_database("postgres", migrated=False)
        copy.outside(database.cluster.run("pg_dump", "-d", database.url))
        return copy

    return restore


async def created_in(copy):
    assert SECRET not in copy.outside("SELECT * FROM admin_audit_log")
    repository = PiccoloAuditRepository(engine_for(copy.url))
    [entry] = await repository.query(AuditQueryFilters(action="create"))
    return entry.record_id, {name: change["new"] for name, change in entry.changes.items()}


async def test_a_restored_table_keeps_its_key_and_its_values(shop, account, restore):
    await shop.track(account)
    copy = restore()
    copy.outside(INSERT)
    assert await created_in(copy) == ("ann", {"login": "ann", "password": "***", "city": "Oslo"})


@pytest.mark.parametrize(
    ("change", "record_id"),
    [
        ("", "ann"),
        ("ALTER TABLE account RENAME password TO word", "ann"),
        ("ALTER TABLE account DROP CONSTRAINT account_pkey", None),
    ],
)
async def test_a_secret_that_gets_the_keys_number_is_not_the_record_id(account, restore, change, record_id):
    copy = restore()
    copy.outside(f"{change}; {INSERT}")
    assert (await created_in(copy))[0] == record_id
