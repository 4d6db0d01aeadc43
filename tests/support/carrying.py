"""A tracked table, and one way to use it through any of SQLAlchemy's drivers."""

from contextlib import asynccontextmanager

from sqlalchemy import create_engine, insert
from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from sqlalchemy.util import greenlet_spawn

from litestar_audit import audit_context
from litestar_audit.sqlalchemy import carry_actor
from tests.support.sqlalchemy_engines import async_engine_for, url_for

KINDS = {
    "asyncpg": "postgres",
    "psycopg_async": "postgres",
    "psycopg": "postgres",
    "psycopg2": "postgres",
    "aiosqlite": "sqlite",
    "pysqlite": "sqlite",
}
ASYNC = ["asyncpg", "psycopg_async", "aiosqlite"]
POSTGRES = [driver for driver, kind in KINDS.items() if kind == "postgres"]
SQLITE = [driver for driver, kind in KINDS.items() if kind == "sqlite"]


class Base(DeclarativeBase):
    pass


class Item(Base):
    __tablename__ = "item"
    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    stock: Mapped[int] = mapped_column(server_default="0")
    version: Mapped[int] = mapped_column(server_default="1")
    __mapper_args__ = {"version_id_col": version}


@asynccontextmanager
async def opened(database, driver, *, carries=True, **options):
    if driver in ASYNC:
        engine = async_engine_for(database, driver, **options)
    else:
        engine = create_engine(url_for(database, driver), **options)
    if carries:
        carry_actor(engine)
    try:
        yield engine
    finally:
        await on(engine, lambda sync: sync.dispose())


async def on(engine, work):
    """Return `work(sync_engine)`. An async engine runs it as its own methods do, in a greenlet."""
    if isinstance(engine, AsyncEngine):
        return await greenlet_spawn(work, engine.sync_engine)
    return work(engine)


def add(connection, name, actor=None):
    with audit_context(actor_id=actor):
        connection.execute(insert(Item).values(name=name))
