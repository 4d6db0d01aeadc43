import asyncio
import enum
import logging

import pytest
import sqlalchemy as sa
from piccolo.columns import Array, ForeignKey, Integer, Varchar
from piccolo.columns.readable import Readable
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditEntry, AuditQueryFilters, PiccoloAuditRepository, Track, audit_context
from litestar_audit.db.postgres import PostgresSession
from litestar_audit.db.sqlite import SQLiteSession
from litestar_audit.repository import reader
from litestar_audit.repository.database import internals
from litestar_audit.repository.reader import Reader
from litestar_audit.web.names import FieldName, read_names
from tests.support.tracked_models import tracked_models
from tests.support.tracked_shop import Shop
from tests.web.harness import BASE, ThreeMethods, client_for, read

HOSTILE = '<img src=x onerror=alert(1)>"{{7*7}}\u202e\n%s'


class Status(enum.IntEnum):
    placed = 1
    paid_back = 2


class Colour(enum.StrEnum):
    dark_red = "dark_red"
    blue = "b"


@pytest.fixture
async def sales(engine, store):
    """Clients 1 and 2 are older than the tracking, and sale 1 has moved from the first to the second."""
    shop = Shop(engine, store)
    shop.client = client = await shop.create("Client", name=Varchar(), iban=Varchar())
    shop.sale = sale = await shop.create(
        "Sale",
        client=ForeignKey(client),
        status=Integer(choices=Status, default=1),
        colours=Array(Varchar(), choices=Colour),
    )
    sale.get_readable = lambda: Readable("#%s of %s (%s)", [sale.id, sale.client.name, sale.client.iban])
    await client.insert(client(name="Acme", iban="DE11"), client(name="Bolt", iban="DE22"))
    await shop.track(Track(client, mask=[client.iban]), sale)
    await sale.insert(sale(client=1, colours=["dark_red", "b"]))
    await sale.update({sale.client: 2, sale.status: 2}, force=True)
    return shop


async def names_in(repository):
    return await read_names(Reader(repository), await repository.query(AuditQueryFilters(limit=1000)))


async def test_every_page_and_the_api_show_names_and_labels(sales):
    client, (_, update) = client_for(sales.store), await sales.news()
    history = f"{BASE}/history?model_name=Sale&record_id=1"

    for url in (BASE, f"{BASE}/entries/{update.id}", history):
        page = await read(client, url)
        assert "#1 of Bolt (…)" in page.texts(".record-name"), url
        assert page.texts(".changes td")[:4] == ["Acme 1", "Bolt 2", "Placed 1", "Paid Back 2"], url
        assert page.link("Acme 1") == f"{BASE}/history?model_name=Client&record_id=1"
        assert "status" in page.link("status")
        assert "DE22" not in page.text
    assert "Bolt 2" in page.texts(".state dd")
    for url in (f"{BASE}/api/entries", history.replace("/history", "/api/history")):
        assert (await client.get(url)).json()["names"] == {
            "records": {"Client": {"1": "Acme", "2": "Bolt"}, "Sale": {"1": "#1 of Bolt (…)"}},
            "values": {
                "Sale": {
                    "client": {"1": "Acme", "2": "Bolt"},
                    "status": {"1": "Placed", "2": "Paid Back"},
                    "colours": {"dark_red": "Dark Red", "b": "Blue"},
                }
            },
        }


async def test_a_deleted_record_keeps_its_last_name_and_an_erased_one_has_none(sales):
    client = sales.client
    await client.update({client.name: "Acme Ltd"}).where(client.id == 1)
    await client.delete().where(client.id == 1)
    await client.update({client.name: "Bolt Ltd"}).where(client.id == 2)
    await sales.store.erase_record("Client", 2)

    names = await names_in(sales.store)
    assert names.field("Sale", "client", 1) == FieldName("Acme Ltd", "Client", "1")
    assert names.field("Sale", "client", 2) == FieldName(None, "Client", "2")
    assert names.record("Sale", 1) == "#1 of … (…)"

    await client.delete().where(client.id == 2)
    await client.insert(client(id=1, name="Newcomer"))
    names = await names_in(sales.store)
    deletes = await sales.store.query(AuditQueryFilters(action="delete", model_name="Client"))
    assert [names.subject(entry) for entry in deletes] == [None, "Acme Ltd"]
    [create] = await sales.store.query(AuditQueryFilters(action="create", model_name="Client"))
    assert (names.subject(create), names.record("Client", 1)) == ("Newcomer", None)

    await sales.track(Track(client, mask=["name"], label=["name"]))
    names = await names_in(sales.store)
    assert [*map(names.subject, (create, *deletes))] == [None] * 3


async def test_an_erased_row_that_had_no_entries_has_no_name(sales):
    store = sales.store
    assert await store.erase_record("Client", 1, dry_run=True) == 0
    with audit_context(actor_id="clerk", reason="request 1"):
        assert [await store.erase_record("Client", key) for key in (2, 2, 99)] == [0, 0, 0]
    assert [entry.record_id for entry in await store.query(AuditQueryFilters(action="audit.erase"))] == ["2"]
    await store.erase_actor(actor_id="clerk")

    names = await names_in(store)
    assert [names.field("Sale", "client", key).text for key in (1, 2)] == ["Acme", None]
    assert "Bolt" not in (await read(client_for(store), f"{BASE}/history?model_name=Client&record_id=2")).text


async def test_the_number_of_queries_does_not_grow_with_the_rows(sales, kind, monkeypatch):
    session_class = PostgresSession if kind == "postgres" else SQLiteSession
    fetch, statements = session_class.fetch, []

    async def counted(self, sql, *args):
        statements.append(sql)
        return await fetch(self, sql, *args)

    async def count():
        entries = await sales.store.query(AuditQueryFilters(limit=1000))
        await read_names(Reader(sales.store), entries)
        statements.clear()
        await read_names(Reader(sales.store), entries)
        return sum("SELECT" in sql for sql in statements)

    monkeypatch.setattr(session_class, "fetch", counted)
    few = await count()
    await sales.client.insert(*(sales.client(name=f"Client {n}") for n in range(100)))
    await sales.sale.insert(*(sales.sale(client=n) for n in range(1, 101)))

    assert await count() == few == 10
    assert (await names_in(sales.store)).record("Sale", 101) == "#101 of Client 97 (…)"


@pytest.mark.only("postgres")
async def test_a_locked_table_costs_the_page_only_its_names(sales, monkeypatch, caplog):
    monkeypatch.setattr(reader, "NAMING_SECONDS", 0.1)
    async with internals(sales.store).database.write() as session:
        await session.fetch("LOCK client")
        with caplog.at_level(logging.ERROR):
            page = await asyncio.wait_for(read(client_for(PiccoloAuditRepository(sales.engine))), 10)

    assert page.texts(".changes td")[:4] == ["1", "2", "Placed 1", "Paid Back 2"]
    assert "names of records could not be read" in caplog.text


@pytest.mark.only("sqlite")
async def test_names_stay_text_and_are_shortened(sales):
    await sales.client.update({sales.client.name: HOSTILE + "x" * 200}, force=True)
    [sale] = await sales.store.query(AuditQueryFilters(model_name="Sale", limit=1))

    for url in (BASE, f"{BASE}/entries/{sale.id}", f"{BASE}/history?model_name=Sale&record_id=1"):
        page = await read(client_for(sales.store), url)
        name = page.texts(".reference .name")[0]
        assert name.startswith('<img src=x onerror=alert(1)>"{{7*7}}\\u202e\\n%s')
        assert (name[-2:], len(name) < 130, page.all("img")) == ("x…", True, [])
        assert "\u202e" not in str([page.text, *(element.attributes for element in page.walk())])


async def test_sqlalchemys_inherited_joining_and_self_pointing_models_are_named(database):
    class Base(DeclarativeBase):
        pass

    class Person(Base):
        __tablename__ = "person"
        id: Mapped[int] = mapped_column(primary_key=True)
        nick: Mapped[str]

    class Pilot(Person):
        __tablename__ = "pilot"
        id: Mapped[int] = mapped_column(sa.ForeignKey("person.id"), primary_key=True)
        status: Mapped[Status]

    class Team(Base):
        __tablename__ = "team"
        id: Mapped[int] = mapped_column(primary_key=True)
        code: Mapped[str] = mapped_column(unique=True)
        title: Mapped[str]
        parent: Mapped[int | None] = mapped_column(sa.ForeignKey("team.id"))

    seat = sa.Table(
        "seat",
        Base.metadata,
        sa.Column("person", sa.ForeignKey("person.id"), primary_key=True),
        sa.Column("team", sa.ForeignKey("team.code"), primary_key=True),
    )
    async with tracked_models(database) as models:
        tracks = Track(Pilot, label=[Pilot.nick]), Track(Team, label=[Team.title, Team.parent]), seat
        await models.track(Base.metadata, *tracks)
        models.session.add_all([Pilot(id=1, nick="Ace", status=Status.paid_back)])
        models.session.add_all(
            [Team(id=5, code="R", title="Red"), Team(id=6, code="L", title="Up", parent=6)]
        )
        models.session.flush()
        models.session.execute(seat.insert().values(person=1, team="R"))
        await models.writes()
        names = await names_in(models.repository)

    assert names.for_api().records == {
        "Person": {"1": "Ace"},
        "Pilot": {"1": "Ace"},
        "Team": {"5": "Red", "6": "Up Up Up 6"},
        "seat": {"1,R": "Ace · Red"},
    }
    assert names.field("seat", "team", "R") == FieldName("Red", "Team", "5")
    assert names.field("Pilot", "status", 2) == FieldName("Paid Back")


async def test_a_store_with_three_methods_names_records_from_the_pages_entries():
    store = ThreeMethods()
    for record_id, field, old, new in (
        (1, "title", None, "A"),
        (1, "title", "A", "B"),
        (2, "name", "***", "***"),
    ):
        changes = {field: {"old": old, "new": new}}
        await store.log(AuditEntry("update", model_name="Post", record_id=record_id, changes=changes))

    assert (await read(client_for(store))).texts("tbody .at-record") == ["2", "1 B", "1 B"]
