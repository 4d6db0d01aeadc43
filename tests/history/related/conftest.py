import pytest
from sqlalchemy import Column, ForeignKey, ForeignKeyConstraint, Integer, MetaData, String, Table, event, text

from litestar_audit import AuditQueryFilters, Track, sync_tracking
from tests.support.tracked_models import tracked_models

FOLLOWS = {"onupdate": "CASCADE", "ondelete": "CASCADE"}
SCHEMA = MetaData()


def table(name, *columns):
    return Table(name, SCHEMA, Column("id", Integer, primary_key=True, autoincrement=False), *columns)


table("cart", Column("code", String, unique=True), Column("note", String))
table(
    "line",
    Column("cart", ForeignKey("cart.id", **FOLLOWS)),
    Column("gift_for", ForeignKey("cart.id", **FOLLOWS)),
    Column("parent", ForeignKey("line.id", onupdate="CASCADE", ondelete="SET NULL")),
    Column("amount", Integer),
)
table("parcel", Column("code", ForeignKey("cart.code", **FOLLOWS)), Column("amount", Integer))
table("tag", Column("name", String))
Table(
    "cart_tag",
    SCHEMA,
    Column("cart", ForeignKey("cart.id", **FOLLOWS), primary_key=True),
    Column("tag", ForeignKey("tag.id", **FOLLOWS), primary_key=True),
)
table(
    "sticker",
    Column("cart", Integer),
    Column("tag", Integer),
    Column("amount", Integer),
    ForeignKeyConstraint(["cart", "tag"], ["cart_tag.cart", "cart_tag.tag"]),
)


class Carts:
    """The tables above, which a test writes to in SQL."""

    def __init__(self, models):
        self.session, self.repository = models.session, models.repository

    def run(self, script):
        for statement in script.split(";"):
            self.session.execute(text(statement))
        self.session.commit()

    async def track(self, **options):
        """`options` maps a table's name to the options of its `Track`."""
        tracks = [Track(table, **options.get(name, {})) for name, table in SCHEMA.tables.items()]
        await sync_tracking(tracks, repository=self.repository)

    async def related(self, model_name, record_id):
        """The related entries, oldest first, as "model id action movement"."""
        filters = AuditQueryFilters(model_name=model_name, record_id=record_id, limit=1000)
        return [
            " ".join(
                filter(None, [item.entry.model_name, item.entry.record_id, item.entry.action, item.movement])
            )
            for item in reversed(await self.repository.related_entries(filters))
        ]


@pytest.fixture
async def carts(database):
    async with tracked_models(database) as models:
        if database.kind == "sqlite":
            event.listen(
                models.session.bind, "connect", lambda raw, _: raw.execute("PRAGMA foreign_keys = 1")
            )
        SCHEMA.create_all(models.session.bind)
        yield Carts(models)
