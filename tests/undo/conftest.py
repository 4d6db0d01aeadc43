from contextlib import asynccontextmanager

import pytest
from piccolo import columns
from piccolo.table import Table as PiccoloTable
from sqlalchemy import (
    JSON,
    Column,
    ForeignKey,
    Integer,
    MetaData,
    String,
    Table,
    event,
    text,
)

from litestar_audit import AuditQueryFilters, AuditUndoError, Track, audit_context, sync_tracking
from litestar_audit.core.ids import new_id
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.support.sqlalchemy_engines import async_engine_for

FOLLOWS = {"onupdate": "CASCADE", "ondelete": "CASCADE"}
LETS_GO = {"onupdate": "CASCADE", "ondelete": "SET NULL"}
SCHEMA = MetaData()


def table(name, *columns):
    return Table(name, SCHEMA, Column("id", Integer, primary_key=True), *columns)


table(
    "client",
    Column("name", String, nullable=False, unique=True),
    Column("city", String),
    Column("best_cart", ForeignKey("cart.id", use_alter=True, name="best_cart", **LETS_GO)),
)
table("cart", Column("client", ForeignKey("client.id", **FOLLOWS), nullable=False), Column("total", Integer))
table(
    "line",
    Column("cart", ForeignKey("cart.id", **FOLLOWS), nullable=False),
    Column("parent", ForeignKey("line.id", **LETS_GO)),
    Column("total", Integer),
)
Table(
    "badge",
    SCHEMA,
    Column("client", ForeignKey("client.id", **FOLLOWS), primary_key=True),
    Column("kind", String, primary_key=True),
    Column("total", Integer),
)
table(
    "account",
    Column("login", String),
    Column("password", String(100), nullable=False, server_default=""),
    Column("remarks", String),
    Column("settings", JSON),
)
table("visit", Column("account", ForeignKey("account.id", **FOLLOWS)))
table("page", Column("title", String), Column("body", String), Column("settings", JSON))
table("ring", Column("next", ForeignKey("ring.id", **FOLLOWS), nullable=False))
TRACKS = [
    *(SCHEMA.tables[name] for name in ("client", "cart", "line", "badge", "page", "ring")),
    Track(SCHEMA.tables["account"], exclude=["remarks"]),
]


class Tables:
    """Tables that a test writes to in SQL. `execute` runs statements in one transaction."""

    def __init__(self, repository, execute, names):
        self.repository, self._execute, self._names = repository, execute, names
        self.undo, self.restore = repository.undo, repository.restore

    async def run(self, script, **context):
        """Run the statements as one request, and return its id."""
        context.setdefault("request_id", new_id())
        with audit_context(**context):
            await self._execute(script.split(";") if isinstance(script, str) else script)
        return context["request_id"]

    async def entry(self, script):
        """Run a statement, and return its newest entry."""
        return (await self.entries(request_id=await self.run(script)))[0]

    async def entries(self, **filters):
        return await self.repository.query(AuditQueryFilters(limit=1000, **filters))

    async def rows(self, query):
        return await self._execute([query])

    async def contents(self):
        return {name: await self.rows(f"SELECT * FROM {name} ORDER BY 1, 2") for name in self._names}

    async def refusal(self, **arguments):
        """The error of an undo that must be refused, and change nothing."""
        before = await self.contents(), await self.repository.count()
        with pytest.raises(AuditUndoError) as raised:
            await self.undo(**arguments)
        assert (await self.contents(), await self.repository.count()) == before
        return raised.value

    async def obstacles(self, **arguments):
        """Those of a refused undo, as (kind, model, record id, fields)."""
        plan = (await self.refusal(**arguments)).plan
        return [(o.kind, o.model_name, o.record_id, o.fields) for o in plan.obstacles]


def piccolo_execute(table):
    """The `execute` of `Tables`, on the engine of a Piccolo table."""

    async def execute(statements):
        async with table._meta.db.transaction():
            for statement in statements:
                rows = await table.raw(statement)
        return [tuple(row.values()) for row in rows]

    return execute


@asynccontextmanager
async def sqlalchemy_tables(database, schema=SCHEMA, tracks=TRACKS):
    engine = async_engine_for(database, "aiosqlite" if database.kind == "sqlite" else "asyncpg")
    if database.kind == "sqlite":
        event.listen(engine.sync_engine, "connect", lambda raw, _: raw.execute("PRAGMA foreign_keys = 1"))

    async def execute(statements):
        async with engine.begin() as connection:
            for statement in statements:
                result = await connection.execute(text(statement.replace(":", r"\:")))
            return [tuple(row) for row in result] if result.returns_rows else []

    repository = SQLAlchemyAuditRepository(engine)
    async with engine.begin() as connection:
        await connection.run_sync(schema.create_all)
    await sync_tracking(tracks, repository=repository)
    yield Tables(repository, execute, schema.tables)
    await repository.close()
    await engine.dispose()


@pytest.fixture
async def tables(database):
    """Client 1 has carts 1 and 2, and likes cart 2 best. Line 3, of client 2, is a part of line 1."""
    async with sqlalchemy_tables(database) as made:
        await made.run("""
            INSERT INTO client (name, city) VALUES ('Acme', 'Oslo'), ('Bolt', 'Rome');
            INSERT INTO cart (client, total) VALUES (1, 10), (1, 20), (2, 30);
            INSERT INTO line (cart, parent, total) VALUES (1, NULL, 1), (2, 1, 2), (3, 1, 3);
            INSERT INTO badge VALUES (1, 'gold, first', 1);
            UPDATE client SET best_cart = 2 WHERE id = 1""")
        yield made


@pytest.fixture
async def piccolo_tables(engine, store, kind):
    class Client(PiccoloTable, db=engine):
        name = columns.Varchar(unique=True)
        city = columns.Varchar(null=True)

    class Cart(PiccoloTable, db=engine):
        client = columns.ForeignKey(Client, null=False)
        total = columns.Integer()

    class Line(PiccoloTable, db=engine):
        cart = columns.ForeignKey(Cart, null=False)
        parent = columns.ForeignKey("self", on_delete=columns.OnDelete.set_null)
        total = columns.Integer()

    for model in (Client, Cart, Line):
        await model.create_table()
    await engine.run_ddl(
        "ALTER TABLE client ADD best_cart INTEGER REFERENCES cart (id) ON DELETE SET NULL ON UPDATE CASCADE"
    )

    class ClientWithBestCart(Client, db=engine, tablename="client"):
        best_cart = columns.ForeignKey(Cart, on_delete=columns.OnDelete.set_null)

    await sync_tracking([ClientWithBestCart, Cart, Line])

    if kind == "postgres":
        await engine.start_connection_pool(min_size=1, max_size=1)
    yield Tables(store, piccolo_execute(Client), ["client", "cart", "line"])
    if kind == "postgres":
        await engine.close_connection_pool()
