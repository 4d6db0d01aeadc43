import httpx
import pytest
from litestar import Litestar, patch
from litestar.params import JSONBody
from piccolo.columns import Varchar
from piccolo.table import Table

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    AuditStoreError,
    Track,
    sync_tracking,
)
from tests.support.apps import logged_in_as, running

TRACKED = [
    Track("account", mask=["iban"]),
    Track("invoice", exclude=["note"], tenant="org", soft_delete="void", label=["ref"]),
    "line",
]
HIDDEN = {"old": "***", "new": "***"}


@pytest.fixture
def tables(database):
    database.outside("""
        CREATE TABLE account (iban TEXT PRIMARY KEY, holder TEXT);
        CREATE TABLE invoice (
            id INTEGER PRIMARY KEY, ref TEXT, org TEXT, total NUMERIC(8, 2), details JSON, note TEXT,
            void BOOLEAN NOT NULL DEFAULT false, payer TEXT REFERENCES account);
        CREATE TABLE line (invoice INTEGER REFERENCES invoice ON DELETE CASCADE, item TEXT);
        INSERT INTO account VALUES ('XX00', 'Ann')""")


async def newest(store, model_name):
    [entry] = await store.query(AuditQueryFilters(model_name=model_name, limit=1))
    return entry


async def test_the_database_describes_the_table(tables, database, store):
    await sync_tracking(TRACKED)
    database.outside("""
        INSERT INTO invoice VALUES (1, 'A-1', 'acme', 9.5, '{"token": "t", "n": 1}', 'n', false, 'XX00');
        INSERT INTO line VALUES (1, 'Tea')""")
    entry = await newest(store, "invoice")
    assert (entry.record_id, entry.tenant_id) == ("1", "acme")
    assert {name: change["new"] for name, change in entry.changes.items()} == {
        "id": 1,
        "ref": "A-1",
        "org": "acme",
        "total": "9.50",
        "details": {"token": "***", "n": 1},
        "void": False,
        "payer": "***",
    }
    related = await store.related_entries(AuditQueryFilters(model_name="invoice", record_id=1))
    assert [one.entry.model_name for one in related] == ["line"]
    assert await sync_tracking(TRACKED) == []


async def test_its_writes_can_be_undone(tables, database, store):
    database.outside("INSERT INTO invoice (id, total) VALUES (1, 9.5)")
    await sync_tracking(TRACKED)
    database.outside("UPDATE invoice SET total = 3, void = true")
    entry = await newest(store, "invoice")
    assert entry.action == "soft_delete"
    await store.undo(entry_id=entry.id)
    assert database.outside("SELECT id FROM invoice WHERE total = 9.5 AND NOT void") == "1"


async def test_a_key_to_a_models_secret_is_masked(tables, database, engine, store):
    class Account(Table, db=engine):
        iban = Varchar(primary_key=True, secret=True)

    await sync_tracking(["invoice", Account])
    database.outside("INSERT INTO invoice (id, payer) VALUES (1, 'XX00')")
    assert (await newest(store, "invoice")).changes["payer"] == HIDDEN


@pytest.mark.only("postgres")
async def test_a_name_may_have_a_schema(database, store):
    database.outside('CREATE SCHEMA billing; CREATE TABLE billing."Run" (id int PRIMARY KEY, tags text[])')
    await sync_tracking(["billing.Run"])
    database.outside("""INSERT INTO billing."Run" VALUES (1, '{a,b}')""")
    assert (await newest(store, "Run")).changes["tags"]["new"] == ["a", "b"]


async def test_a_wrong_name_is_refused(tables, kind, engine):
    with pytest.raises(AuditStoreError, match="Table bill is missing"):
        await sync_tracking(["bill"])
    for setting in ({"mask": ["ibna"]}, {"tenant": "ibna"}, {"label": ["ibna"]}):
        with pytest.raises(AuditConfigError, match=r"no column 'ibna'\. Choose from: iban, holder"):
            await sync_tracking([Track("account", **setting)])
    with pytest.raises(AuditConfigError, match="twice"):
        await sync_tracking(["line", Track("LINE" if kind == "sqlite" else "public.line", name="Again")])


@pytest.mark.only("sqlite")
async def test_a_requests_entry_hides_what_the_triggers_hide(tables, store):
    @patch("/invoices/{id:int}", audit_model="invoice")
    async def edit(data: JSONBody[dict[str, str]]) -> None: ...

    config = AuditConfig(track=TRACKED, middleware=AuditMiddlewareConfig(include_request_body=True))
    async with running(Litestar([edit], plugins=[AuditPlugin(config)])) as client:
        await client.patch("/invoices/1", json={"payer": "XX00", "note": "private", "ref": "A-2"})
    stored = str(await newest(store, "invoice"))
    assert [word for word in ("XX00", "private", "A-2") if word in stored] == ["A-2"]


@pytest.mark.only("sqlite")
async def test_a_requests_values_are_left_out_until_a_sync_has_read_the_columns(tables, store):
    @patch("/invoices/{id:int}", audit_model="invoice")
    async def edit(data: JSONBody[dict[str, str]]) -> None: ...

    config = AuditConfig(track=TRACKED, middleware=AuditMiddlewareConfig(include_request_body=True))
    transport = httpx.ASGITransport(Litestar([edit], plugins=[AuditPlugin(config)]))
    async with httpx.AsyncClient(transport=transport, base_url="http://testserver") as client:
        await client.patch("/invoices/1?payer=XX00", json={"payer": "XX00"})
    entry = await newest(store, "invoice")
    assert (entry.metadata["method"], "XX00" in str(entry)) == ("PATCH", False)


@pytest.mark.only("sqlite")
async def test_the_pages_name_its_records(tables, database, engine):
    app = Litestar(
        middleware=[logged_in_as({"id": 1, "role": "admin"})],
        plugins=[AuditPlugin(AuditConfig(track=TRACKED))],
    )
    database.outside("INSERT INTO invoice (id, ref) VALUES (1, 'Spring order')")
    async with running(app) as client:
        database.outside("UPDATE invoice SET total = 3")
        assert "Spring order" in (await client.get("/admin/audit")).text
