import enum
import uuid

import sqlalchemy as sa
from piccolo.columns import ForeignKey, Integer, Varchar
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from litestar_audit import AuditEntry, Track
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.repository.reader import Reader
from litestar_audit.web.pages.name_matches import read_name_matches
from tests.support.tracked_models import tracked_models
from tests.support.tracked_shop import Shop
from tests.web.harness import BASE, client_for, read, records


async def test_a_search_offers_the_records_that_it_names_and_no_hidden_ones(engine, store, monkeypatch):
    shop = Shop(engine, store)
    client = await shop.create("Client", name=Varchar(), iban=Varchar())
    sale = await shop.create("Sale", client=ForeignKey(client))
    names = ("Große <b>Straße", "Straße 100%", "Erased Straße", "Unused Straße")
    await client.insert(*(client(name=name, iban="DE11") for name in names))
    await shop.track(Track(client, mask=[client.iban], label=[client.name, client.iban]), sale)
    await sale.insert(*(sale(client=key) for key in (1, 2, 3)))
    await client.update({client.iban: "DE33"}).where(client.id == 3)
    await store.erase_record("Client", 3)

    async def found(search):
        matches = await read_name_matches(Reader(store), search)
        assert not matches.failed
        return [record.record_id for record in matches.records]

    assert await found("STRASSE") == ["2", "1"]
    assert await found("grosse strasse refunded") == ["1"]
    assert await found("0%") == ["2"]
    for search in ("DE11", "erased", "unused", "-strasse", "new:strasse", "s_r", "'--"):
        assert await found(search) == [], search
    page = await read(client_for(store), f"{BASE}?q=grosse")
    assert page.link("Große <b>Straße …") == f"{BASE}/history?model_name=Client&record_id=1"

    async def too_slow(reader, words):
        raise AuditStoreError("The query took too long.")

    monkeypatch.setattr(Reader, "records_named", too_slow)
    assert "Not all names could be searched" in (await read(client_for(store), f"{BASE}?q=grosse")).text


async def test_a_name_is_found_as_people_type_it(engine, store):
    shop = Shop(engine, store)
    client = await shop.create("Client", name=Varchar())
    await shop.track(client)
    names = ("José Müller", "Jose Smith", "CAFÉ", "O'Brien", "D\u2019Arcy", "Łukasz Søren", "İpek", "Йога")
    await client.insert(*(client(name=name) for name in names))
    searches = ("Jose Muller", "josé smith", "cafe", "O\u2019Brien", "d'arcy", "lukasz soren", "ipek", "йога")
    for search, name in zip(searches, names, strict=True):
        matches = await read_name_matches(Reader(store), search)
        assert [(record.name, record.search) for record in matches.records] == [(name, None)]


async def test_the_rest_of_a_search_goes_on_in_the_named_records_history(engine, store):
    shop = Shop(engine, store)
    client = await shop.create("Client", name=Varchar())
    status = enum.IntEnum("Status", ["placed", "refunded"])
    sale = await shop.create("Sale", client=ForeignKey(client), status=Integer(choices=status, default=1))
    await shop.track(client, sale)
    await client.insert(client(name="Acme"))
    await sale.insert(sale(client=1))
    await sale.update({sale.status: 2}, force=True)
    await store.log(AuditEntry("client.refunded", model_name="Client", record_id=1))
    await sale.insert(*(sale(client=1) for _ in range(26)))
    browser = client_for(store)
    found = await read(browser, q="Acme refunded")
    history = await read(browser, found.link("Acme"))
    assert history.texts(".timeline .event .badge") == ["client.refunded", "Update"]
    assert "For a record's other changes" in (await read(browser, q="Acme")).one(".name-matches").text


async def test_a_search_offers_the_action_that_it_names(memory_repository):
    await memory_repository.log(AuditEntry("order.refunded", record_id="it"))
    await memory_repository.log(AuditEntry("order.paid", record_id="other"))
    client = client_for(memory_repository)
    for search in ("order.refunded", "Refunded"):
        found = await read(client, q=search)
        assert found.texts(".name-matches a") == ["order.refunded"]
        assert records(await read(client, found.link("order.refunded"))) == ["it"]


async def test_a_search_with_an_operator_gets_a_hint(memory_repository):
    client = client_for(memory_repository)
    assert (
        (await read(client, q="mug OR cup")).one("#operator").text.startswith("OR was searched for as a word")
    )
    assert (await read(client, q='mug "OR" cup')).all("#operator") == []


class Base(DeclarativeBase):
    pass


class Plan(enum.IntEnum):
    free = 1
    pay_monthly = 2


membership = sa.Table(
    "membership",
    Base.metadata,
    sa.Column("team_id", sa.ForeignKey("team.id"), primary_key=True),
    sa.Column("person_id", sa.ForeignKey("person.id"), primary_key=True),
)


class Person(Base):
    __tablename__ = "person"
    id: Mapped[uuid.UUID] = mapped_column(primary_key=True, default=uuid.uuid4)
    first_name: Mapped[str]
    last_name: Mapped[str | None]


class Team(Base):
    __tablename__ = "team"
    id: Mapped[uuid.UUID] = mapped_column(primary_key=True, default=uuid.uuid4)
    name: Mapped[str]
    plan: Mapped[Plan] = mapped_column(default=Plan.free)
    members: Mapped[list[Person]] = relationship(secondary=membership)


async def test_a_name_leads_to_an_association_table_with_uuid_keys(database):
    async with tracked_models(database) as models:
        await models.track(Base.metadata, Team, Person, membership)
        team = Team(name="Night shift", members=[Person(first_name="Sample", last_name="Member")])
        models.session.add(team)
        await models.writes()
        team.members, team.plan = [], Plan.pay_monthly
        await models.writes()
        client = client_for(models.repository)

        found = await read(client, f"{BASE}?q=sample+member+removed")
        history = await read(client, found.link("Sample Member"))
        assert history.texts(".related-to")[0].startswith("Removed Night shift")
        found = await read(client, f"{BASE}?q=%22pay+monthly%22")
        assert (await read(client, found.link("Pay Monthly"))).texts(".record-name") == ["Night shift"]
