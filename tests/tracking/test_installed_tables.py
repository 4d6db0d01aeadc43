import enum
import logging

import pytest
import sqlalchemy as sa
from piccolo.columns import ForeignKey, Integer, OnDelete, Varchar
from piccolo.columns.readable import Readable

from litestar_audit import AuditConfigError, PiccoloAuditRepository, Track, sync_tracking
from litestar_audit.core.masking import DEFAULT_MASKING
from litestar_audit.repository.database import internals
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.sync import RELABELLED, TriggerSync
from litestar_audit.tracking.table_description import Label
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, pointing_at
from tests.support.tracked_models import tracked_models


class Status(enum.IntEnum):
    on_hold = 1
    paid = 2


async def test_the_triggers_describe_foreign_keys_choices_and_labels(shop):
    region = await shop.create("Region", name=Varchar())
    client = await shop.create("Client", name=Varchar(), iban=Varchar(), region=ForeignKey(region))
    sale = await shop.create(
        "Sale",
        client=ForeignKey(client, on_delete=OnDelete.set_null, db_column_name="client_id"),
        status=Integer(choices=Status, default=1),
    )
    sale.get_readable = lambda: Readable("%s''s */ 5%% #%s", [sale.client.name, sale.id])
    await shop.track(Track(client, mask=["iban"], name="Buyer"), sale)

    tables = await Reader(PiccoloAuditRepository(shop.engine)).tracked_tables()

    key = TrackedForeignKey(
        fields=("client",), target_model="Buyer", target_fields=("id",), on_delete="SET NULL"
    )
    assert pointing_at(tables, "Buyer") == [(tables["Sale"], key)]
    assert tables["Sale"].choices == {"status": {"1": "On Hold", "2": "Paid"}}
    assert tables["Sale"].label == Label((("client", "name"), ("id",)), ("", "'s */ 5% #", ""))
    buyer = tables["Buyer"]
    assert (buyer.label, buyer.masked, buyer.is_recording) == (None, ("iban",), True)
    assert [key.target_model for key in buyer.foreign_keys] == [None]


async def test_a_new_label_logs_nothing_and_reaches_every_repository(shop, product, caplog):
    assert (await Reader(shop.store).tracked_tables())["Product"].label is None
    labelled = Track(product, label=[product.stock, "name"])
    sync = TriggerSync([labelled], internals(shop.store).backend, DEFAULT_MASKING)
    assert [step.state for step in await sync.pending()] == [RELABELLED]
    with caplog.at_level(logging.WARNING):
        async with shop.engine.transaction():
            assert await sync_tracking([labelled]) == []
    assert "earlier label" in caplog.text

    assert len(await sync_tracking([labelled])) == 1

    assert await shop.news() == []
    assert await sync.pending() == []
    assert (await Reader(shop.store).tracked_tables())["Product"].label == Label.of([("stock",), ("name",)])


@pytest.mark.only("sqlite")
async def test_a_bad_label_is_refused_and_a_broken_readable_is_only_logged(shop, product, caplog):
    for label, message in (("name", "takes a list"), (product.name, "takes a list"), (["nme"], "no column")):
        with pytest.raises(AuditConfigError, match=message):
            Track(product, label=label)
    product.get_readable = lambda: Readable("%s %s", [product.name])
    assert await sync_tracking([product]) == []
    assert "Product.get_readable() cannot name records" in caplog.text


async def test_a_composite_foreign_key_makes_up_the_record_id_of_its_target(database):
    metadata = sa.MetaData()
    shelf = sa.Table(
        "shelf",
        metadata,
        sa.Column("aisle", sa.Text, primary_key=True),
        sa.Column("place", sa.Integer, primary_key=True),
    )
    box = sa.Table(
        "box",
        metadata,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("p", sa.Integer),
        sa.Column("a", sa.Text),
        sa.ForeignKeyConstraint(["p", "a"], ["shelf.place", "shelf.aisle"], ondelete="cascade"),
    )
    async with tracked_models(database) as models:
        await models.track(metadata, shelf, box)
        [key] = (await Reader(models.repository).tracked_tables())["box"].foreign_keys

    assert (key.target_model, key.target_fields, key.on_delete) == ("shelf", ("aisle", "place"), "CASCADE")
    assert key.key_in({"p": 3, "a": "A, left"}) == '"A, left",3'
    assert key.key_in({"p": 3, "a": None}) is None
