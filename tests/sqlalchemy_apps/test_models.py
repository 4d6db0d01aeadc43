"""Each way of declaring a model in SQLAlchemy can be tracked."""

from decimal import Decimal
from uuid import UUID

import pytest
import sqlalchemy as sa
from advanced_alchemy.base import CommonTableAttributes
from advanced_alchemy.mixins import UUIDPrimaryKey
from advanced_alchemy.types import GUID, EncryptedString, EncryptedText, PasswordHash
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import (
    DeclarativeBase,
    Mapped,
    MappedAsDataclass,
    column_property,
    mapped_column,
    registry,
    relationship,
    synonym,
)

from litestar_audit import AuditConfigError, Track, sync_tracking
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from litestar_audit.tracking.track import as_tracks, describe
from tests.support.sqlalchemy_engines import async_engine_for
from tests.support.tracked_models import tracked_models

HIDDEN = ("***", "***")


class Base(DeclarativeBase):
    pass


class Sealed(sa.TypeDecorator):
    impl = EncryptedText
    cache_ok = True


membership = sa.Table(
    "membership",
    Base.metadata,
    sa.Column("team_id", sa.ForeignKey("team.id")),
    sa.Column("member_id", sa.ForeignKey("member.id")),
    sa.Column("role", sa.String),
)
visit = sa.Table("visit", Base.metadata, *(sa.Column(name, sa.String) for name in ("page", "day", "address")))


class Team(CommonTableAttributes, UUIDPrimaryKey, Base):
    __tablename__ = "team"
    motto: Mapped[str | None] = mapped_column(EncryptedString(key="sample"))
    diary: Mapped[str | None] = mapped_column(Sealed(key="sample"))
    members: Mapped[list["Member"]] = relationship(secondary=membership)


class Member(MappedAsDataclass, Base):
    __tablename__ = "member"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column("FullName", deferred=True)
    iban: Mapped[str] = mapped_column("account")
    password: Mapped[str] = mapped_column("pw")
    team_id: Mapped[UUID | None] = mapped_column(GUID, sa.ForeignKey("team.id"))
    double: Mapped[int] = mapped_column(sa.Computed("id * 2", persisted=True), init=False)


Member.shout = column_property(Member.__table__.c.FullName + "!")
Member.bank = synonym("iban")
Member.number = hybrid_property(lambda self: self.iban)


class Line:
    pass


line = sa.Table(
    "line",
    Base.metadata,
    sa.Column("shop", sa.String),
    sa.Column("n", sa.Integer),
    sa.Column("total", sa.Numeric(9, 2)),
)
registry().map_imperatively(Line, line, primary_key=[line.c.n, line.c.shop], properties={"sum": line.c.total})


@pytest.fixture
async def models(database):
    async with tracked_models(database) as models:
        yield models


async def test_classes_and_tables_are_logged_by_attribute_and_without_secrets(models):
    listed = [Team, Track(Member, mask=[Member.iban]), membership, Line, Track(visit, mask=[visit.c.address])]
    await models.track(Base.metadata, *listed)
    assert await models.track(Base.metadata, *listed) == []

    team = Team(motto="plain", diary="plain")
    models.session.add(team)
    [(_, _, id, _)] = await models.writes()
    assert id == str(team.id)
    team.members.append(Member(7, "Ann", "XX00", "hunter2", team.id))
    team.motto = team.diary = "other"
    member = {"id": (None, 7), "name": (None, "Ann"), "team_id": (None, id), "double": (None, 14)}
    link = {"team_id": (None, id), "member_id": (None, 7), "role": (None, None)}
    assert sorted(await models.writes()) == [
        ("Member", "create", "7", {**member, "iban": HIDDEN, "password": HIDDEN}),
        ("Team", "update", id, {"motto": HIDDEN, "diary": HIDDEN}),
        ("membership", "create", f"{id},7", link),
    ]

    models.session.delete(team)
    models.session.execute(sa.update(Member).values(team_id=None).execution_options(autoflush=False))
    assert (await models.writes())[-1] == (
        "Team",
        "delete",
        id,
        {"id": (id, None), "motto": HIDDEN, "diary": HIDDEN},
    )

    models.session.execute(sa.insert(Line), [{"shop": "a,b", "n": 1, "sum": Decimal("2.50")}])
    models.session.execute(visit.insert().values(page="/", day="Monday", address="hidden"))
    assert await models.writes() == [
        ("Line", "create", '1,"a,b"', {"shop": (None, "a,b"), "n": (None, 1), "sum": (None, "2.50")}),
        ("visit", "create", "/,Monday", {"page": (None, "/"), "day": (None, "Monday"), "address": HIDDEN}),
    ]


@pytest.mark.only("postgres")
async def test_tables_of_one_name_in_two_schemas_are_told_apart(models, database):
    database.outside('CREATE SCHEMA "Sales"')
    metadata = sa.MetaData()
    plain, sales = (
        sa.Table("order", metadata, sa.Column("id", sa.Integer, primary_key=True), schema=schema)
        for schema in (None, "Sales")
    )
    await models.track(metadata, plain, Track(sales, name="Sale"))

    models.session.execute(sales.insert().values(id=1))

    assert await models.writes() == [("Sale", "create", "1", {"id": (None, 1)})]


@pytest.mark.parametrize("driver", ["asyncpg", "aiosqlite"])
async def test_a_table_that_the_engine_writes_in_another_schema_is_refused(app_database, driver):
    app_database.outside("CREATE TABLE visit (page text, day text, address text)")
    engine = async_engine_for(
        app_database, driver, execution_options={"schema_translate_map": {None: "acme"}}
    )

    with pytest.raises(AuditConfigError, match="schema_translate_map"):
        await sync_tracking([visit], repository=SQLAlchemyAuditRepository(engine))


@pytest.mark.parametrize(
    "column",
    [Member.iban, Member.bank, Member.number, Member.__table__.c.account, "iban", "account"],
    ids=["attribute", "synonym", "hybrid", "core column", "attribute name", "column name"],
)
def test_a_column_may_be_given_in_any_of_its_names(column):
    assert [field.name for field in describe(Track(Member, mask=[column])).fields if field.masked] == ["iban"]


@pytest.mark.parametrize(
    "type",
    [
        PasswordHash(backend=None),
        sa.ARRAY(EncryptedString(key="sample")),
        sa.String().with_variant(EncryptedString(key="sample"), "sqlite"),
        sa.PickleType(),
    ],
    ids=["hash", "array", "variant", "pickle"],
)
def test_a_secret_type_is_found_wherever_it_is(type):
    table = sa.Table("t", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), sa.Column("x", type))
    assert [field.secret for field in describe(Track(table)).fields] == [False, True]


def test_foreign_keys_may_loop_or_lead_out_of_the_metadata():
    table = sa.Table(
        "node",
        sa.MetaData(),
        sa.Column("id", sa.Integer, sa.ForeignKey("node.id", ondelete="cascade"), primary_key=True),
        sa.Column("other", sa.Integer, sa.ForeignKey("elsewhere.id")),
    )
    looped, outside = (field.foreign_key for field in describe(Track(table)).fields)
    assert (looped.table, looped.target.name, looped.on_delete, outside) == ("node", "id", "CASCADE", None)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Track(Base), "mapped class or Table"),
        (lambda: Track(Team()), "mapped class or Table"),
        (lambda: Track(Team, mask=[Member.id]), "Team has no column Member.id"),
        (lambda: Track(Team, mask=[Team.members]), "Team has no column Team.members"),
        (lambda: Track(Member, mask=[Member.shout]), "Member has no column Member.shout"),
        (lambda: Track(Member, include=Member.iban), "a list of columns"),
        (lambda: as_tracks([Team, Team.__table__]), "twice"),
        (lambda: as_tracks(membership), "takes a list"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(mistake, message):
    with pytest.raises(AuditConfigError, match=message):
        mistake()
