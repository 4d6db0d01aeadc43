"""Undo in models with `updated_at`, a version counter, a sentinel or an encrypted column."""

import pytest
from advanced_alchemy.base import CommonTableAttributes
from advanced_alchemy.mixins import AuditColumns, UUIDPrimaryKey
from advanced_alchemy.types import EncryptedString
from piccolo.columns import Integer, Timestamp
from piccolo.columns.defaults.timestamp import TimestampNow
from piccolo.table import Table
from sqlalchemy import JSON, select, text
from sqlalchemy.ext.asyncio import async_sessionmaker
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from sqlalchemy.orm.exc import StaleDataError

from litestar_audit import AuditQueryFilters, AuditUndoError, Track, audit_context, sync_tracking
from litestar_audit.core.ids import new_id
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.sqlalchemy_engines import async_engine_for
from tests.undo.test_app_schemas import trigger


class Base(CommonTableAttributes, DeclarativeBase):
    pass


class Project(UUIDPrimaryKey, AuditColumns, Base):
    name: Mapped[str] = mapped_column(default="Site")
    budget: Mapped[int] = mapped_column(default=10)
    version: Mapped[int] = mapped_column()
    __mapper_args__ = {"version_id_col": version}


class Hook(UUIDPrimaryKey, Base):
    signing: Mapped[str] = mapped_column(EncryptedString(key="k" * 32))


class Feed(UUIDPrimaryKey, AuditColumns, Base):
    settings: Mapped[dict] = mapped_column(JSON)


class App:
    def __init__(self, engine):
        self.sessions = async_sessionmaker(engine, expire_on_commit=False)
        self.repository = SQLAlchemyAuditRepository(engine)
        self.undo = self.repository.undo

    async def write(self, *, add=(), delete=(), sql=(), **project):
        """One request, whose id is returned."""
        with audit_context(request_id=(request_id := new_id())):
            async with self.sessions.begin() as session:
                session.add_all(add)
                for model in delete:
                    await session.delete(await session.scalar(select(model)))
                for statement in sql:
                    await session.execute(text(statement))
                for name, value in project.items():
                    with session.no_autoflush:
                        setattr(await session.scalar(select(Project)), name, value)
        return request_id

    async def read(self, model=Project):
        async with self.sessions() as session:
            return await session.scalar(select(model))


@pytest.fixture
async def app(database):
    engine = async_engine_for(database, "aiosqlite" if database.kind == "sqlite" else "asyncpg")
    async with engine.begin() as connection:
        await connection.run_sync(Base.metadata.create_all)
    made = App(engine)
    await sync_tracking([Project, Hook, Track(Feed, exclude=[Feed.updated_at])], repository=made.repository)
    yield made
    await made.repository.close()
    await engine.dispose()


async def test_a_later_edit_of_another_field_stays_and_the_version_goes_on(app):
    await app.write(add=[Project()])
    mistake = await app.write(budget=99)
    await app.write(name="Shop")
    stale = await app.read()

    await app.undo(request_id=mistake)

    now = await app.read()
    assert (now.name, now.budget, now.version, now.updated_at) == ("Shop", 10, 4, stale.updated_at)
    stale.budget = 5
    with pytest.raises(StaleDataError):
        await app.write(add=[stale])
    with pytest.raises(AuditUndoError, match="is back already"):
        await app.undo(request_id=mistake)


async def test_a_row_is_put_back_exactly_but_for_its_version(app):
    created = await app.write(add=[Project()])
    [entry], first = await app.repository.query(AuditQueryFilters(action="create")), await app.read()

    await app.undo(request_id=await app.write(budget=99))
    await app.undo(request_id=await app.write(delete=[Project]))

    assert (await app.read()).to_dict() == first.to_dict() | {"version": 3}
    with pytest.raises(AuditUndoError, match="it is back already"):
        await app.repository.restore("Project", first.id, at=entry)
    await app.undo(request_id=created)
    assert await app.read() is None


async def test_a_partial_undo_brings_back_only_rows_that_the_app_can_read(app):
    await app.write(add=[Hook(signing="s3cret"), Feed(settings={"url": "/feed", "token": "s3cret"})])
    mistake = await app.write(delete=[Hook, Feed])

    plan = await app.undo(request_id=mistake, partial=True)

    feed = await app.read(Feed)
    assert await app.read(Hook) is None
    assert (feed.settings, feed.updated_at > feed.created_at) == ({}, True)
    assert {(o.model_name, o.fields) for o in plan.left} == {
        ("Hook", ("signing",)),
        ("Feed", ("settings", "updated_at")),
    }


async def test_a_trigger_may_count_up_a_column_that_the_model_does_not_declare_as_a_version(app, kind):
    await app.write(add=[Project()])
    before = "BEFORE UPDATE ON project", "NEW.budget = OLD.budget + 1; RETURN NEW;"
    after = "AFTER UPDATE OF name ON project BEGIN UPDATE project SET budget = OLD.budget + 1; END"
    await app.write(sql=trigger(kind, "count_up", before, after))
    await sync_tracking([Project], repository=app.repository)

    plan = await app.undo(request_id=await app.write(name="Shop"))

    now = await app.read()
    assert (now.name, now.budget) == ("Site", 12)
    assert "set budget of Project" in plan.notes[-1]


@pytest.mark.only("sqlite")
async def test_piccolos_auto_update_is_no_conflict(engine, store):
    class Shelf(Table, db=engine):
        width, depth = Integer(), Integer()
        changed = Timestamp(auto_update=TimestampNow().python)

    await Shelf.create_table()
    await sync_tracking([Shelf])
    await Shelf.insert(Shelf())
    with audit_context(request_id="mistake"):
        await Shelf.update(width=1, force=True)
    await Shelf.update(depth=2, force=True)

    await store.undo(request_id="mistake")

    assert await Shelf.select(Shelf.width, Shelf.depth) == [{"width": 0, "depth": 2}]
