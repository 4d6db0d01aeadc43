"""An app with tenants, as it was written against 0.2.0 with each ORM. It uses public names alone."""

from contextlib import asynccontextmanager
from typing import Any

import sqlalchemy as sa
from piccolo.columns import JSONB, ForeignKey, Integer, Numeric, Varchar
from piccolo.table import Table, create_db_tables
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from litestar_audit import AuditQueryFilters, AuditViewer, PiccoloAuditRepository, Track
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.release.host import app_with
from tests.support.apps import running
from tests.support.databases import engine_for
from tests.support.sqlalchemy_engines import async_engine_for


def tracks_of(shop, customer, note):
    return [
        Track(shop, tenant="id", label=["name"]),
        Track(customer, tenant="shop", mask=["iban"], exclude=["visits"]),
        note,
    ]


class PiccoloShops:
    def __init__(self, database, **keys):
        engine = engine_for(database.url)

        class Shop(Table, db=engine):
            name = Varchar()

        class Customer(Table, db=engine):
            shop = ForeignKey(Shop)
            name = Varchar()
            balance = Numeric(digits=(8, 2))
            settings = JSONB()
            iban = Varchar()
            visits = Integer()

        class Note(Table, db=engine):
            customer = ForeignKey(Customer)
            text = Varchar()

        self.models = {"Shop": Shop, "Customer": Customer, "Note": Note}
        self.tracks = tracks_of(Shop, Customer, Note)
        self.store = PiccoloAuditRepository(engine, **keys)

    async def create_tables(self):
        await create_db_tables(*self.models.values())

    async def insert(self, model_name, **values):
        table = self.models[model_name]
        await table.insert(table(**values))

    async def update(self, model_name, key, **values):
        table = self.models[model_name]
        await table.update(**values).where(table.id == key)

    async def delete(self, model_name, key):
        table = self.models[model_name]
        await table.delete().where(table.id == key)

    async def aclose(self):
        await self.store.close()


class SQLAlchemyShops:
    def __init__(self, database, **keys):
        class Base(DeclarativeBase):
            id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)

        class Shop(Base):
            __tablename__ = "shop"
            name: Mapped[str]

        class Customer(Base):
            __tablename__ = "customer"
            shop: Mapped[int] = mapped_column(sa.ForeignKey(Shop.id))
            name: Mapped[str]
            balance = mapped_column(sa.Numeric(8, 2))
            settings: Mapped[Any] = mapped_column(sa.JSON)
            iban: Mapped[str]
            visits: Mapped[int] = mapped_column(default=0)

        class Note(Base):
            __tablename__ = "note"
            customer: Mapped[int] = mapped_column(sa.ForeignKey(Customer.id, ondelete="CASCADE"))
            text: Mapped[str]

        self.engine = async_engine_for(database, "aiosqlite" if database.kind == "sqlite" else "asyncpg")
        self.metadata = Base.metadata
        self.models = {"Shop": Shop, "Customer": Customer, "Note": Note}
        self.tracks = tracks_of(Shop, Customer, Note)
        self.store = SQLAlchemyAuditRepository(self.engine, **keys)

    async def create_tables(self):
        async with self.engine.begin() as connection:
            await connection.run_sync(self.metadata.create_all)

    async def insert(self, model_name, **values):
        await self._run(sa.insert(self.models[model_name]).values(values))

    async def update(self, model_name, key, **values):
        await self._run(sa.update(self.models[model_name]).filter_by(id=key).values(values))

    async def delete(self, model_name, key):
        await self._run(sa.delete(self.models[model_name]).filter_by(id=key))

    async def _run(self, statement):
        async with self.engine.begin() as connection:
            await connection.execute(statement)

    async def aclose(self):
        await self.store.close()
        await self.engine.dispose()


SHOPS = {"piccolo": PiccoloShops, "sqlalchemy": SQLAlchemyShops}


def anyone(connection, handler): ...


@asynccontextmanager
async def serving(shops):
    """A client of the app, in which staff may undo, and the first shop has a viewer at /shop/audit."""
    viewer = AuditViewer("/shop/audit", [anyone], lambda request: AuditQueryFilters(tenant_id=1))
    app = app_with(repository=shops.store, track=shops.tracks, viewers=[viewer], undo_guards=[anyone])
    async with running(app) as client:
        yield client
