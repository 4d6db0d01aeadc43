"""SQLite keeps more digits of a decimal than its column declares. The log has those that the app reads."""

import random
from decimal import Decimal

import pytest
import sqlalchemy as sa
from piccolo.columns import Numeric

from litestar_audit import AuditQueryFilters
from tests.support.tracked_models import tracked_models
from tests.support.tracked_shop import Shop

NUMBERS = [0.125, 0.375, -0.125, 2.675, 1.005, 2.5, 3.5, -0.001, 0.995, 1e-7, 12345678.125]


@pytest.mark.parametrize(
    "type",
    [sa.Numeric(10, 2), sa.Numeric(10, 0), sa.Numeric(10), sa.Numeric(10, 2, decimal_return_scale=4)],
    ids=repr,
)
async def test_sqlalchemys_decimal_is_logged_and_put_back_as_it_was_read(database, type):
    price = sa.Column("price", type)
    item = sa.Table("item", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), price)
    draw = random.Random(1)
    ties = [draw.randrange(-(10**7) + 5, 10**7, 10) / 10 ** draw.choice([1, 3, 5]) for _ in range(300)]
    async with tracked_models(database) as models:
        await models.track(item.metadata, item)
        models.session.execute(item.insert(), [{"price": number} for number in NUMBERS + ties])
        prices = dict(models.session.execute(sa.select(item)).all())
        assert {int(id): Decimal(new["price"][1]) for _, _, id, new in await models.writes()} == prices

        database.outside("DELETE FROM item WHERE id = 1")
        [deleted] = await models.repository.query(AuditQueryFilters(action="delete"))
        await models.repository.undo(entry_id=deleted.id)
        assert dict(models.session.execute(sa.select(item)).all()) == prices


async def test_piccolos_decimal_is_logged_and_put_back_as_it_was_read(engine, store):
    shop = Shop(engine, store)
    item = await shop.tracked("Item", price=Numeric(digits=(10, 2)))
    await item.insert(item(price=Decimal("0.125")))
    [row] = await item.select()
    await item.delete(force=True)
    _, deleted = await shop.news()
    assert Decimal(deleted.changes["price"]["old"]) == row["price"]
    await store.undo(entry_id=deleted.id)
    assert await item.select() == [row]
