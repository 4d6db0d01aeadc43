"""A tracked row's entries get the tenant that the row names, or else that of the writer's context."""

from uuid import UUID

import pytest
from piccolo import columns
from piccolo.columns import JSON, ForeignKey, Integer, Varchar

from litestar_audit import (
    AuditConfigError,
    AuditQueryFilters,
    Track,
    audit_context,
    pause_tracking,
    state_at,
    sync_tracking,
    tenant_context,
)
from litestar_audit.repository.database import internals
from litestar_audit.rows.live_rows import LiveRows

NORTH = UUID("0a0b0c0d-0000-4000-8000-00000000000f")


async def tenants(shop):
    return [(entry.action, entry.record_id, entry.tenant_id) for entry in await shop.news()]


@pytest.fixture
async def order(shop):
    table = await shop.create("Sale", org=Varchar(null=True), total=Integer())
    await shop.track(Track(table, tenant=table.org, include=[table.total]))
    return table


async def test_the_row_names_the_tenant_whoever_writes(shop, order, database):
    with tenant_context("other"):
        await order.insert(order(org="a"), order(org=None), order(org=""))
        await order.insert(order(org="b"))
        await order.update({order.total: 1}).where(order.id == 4)
    database.outside("UPDATE sale SET total = 2 WHERE id < 3; DELETE FROM sale WHERE id = 4")
    assert await tenants(shop) == [
        ("create", "1", "a"),
        ("create", "2", None),
        ("create", "3", None),
        ("create", "4", "b"),
        ("update", "4", "b"),
        ("update", "1", "a"),
        ("update", "2", None),
        ("delete", "4", "b"),
    ]
    async with internals(shop.store).database.read(10) as session:
        live = await LiveRows.open(internals(shop.store).database, session)
        found = await live.read("Sale", ["1", "2"], within={live.tables["Sale"].tenant_field: "a"})
    assert [*found.rows] == ["1"]


async def test_a_move_tells_each_tenant_only_that_it_happened_and_can_be_undone(shop, order):
    await order.insert(order(org="a", total=1))
    before = await shop.moment()
    await shop.news()
    with audit_context(actor_id="ann", ip_address="192.0.2.1", reason="a to b"), tenant_context("a"):
        await order.update({order.org: "b", order.total: 2}).where(order.id == 1)
    update, left, came = await shop.news()

    assert (update.tenant_id, update.actor_id, set(update.changes)) == (None, "ann", {"org", "total"})
    for entry, action, tenant in ((left, "moved_out", "a"), (came, "moved_in", "b")):
        told = {name: value for name, value in entry.to_dict().items() if value is not None}
        assert told.keys() == {"id", "timestamp", "action", "model_name", "record_id", "outcome", "tenant_id"}
        assert (entry.action, entry.record_id, entry.tenant_id) == (action, "1", tenant)
    for moment, values in ((before, ("a", 1)), (await shop.moment(), ("b", 2))):
        state = await state_at(shop.store, "Sale", 1, moment)
        assert (state.values["org"], state.values["total"]) == values

    with tenant_context("other"):
        await shop.store.undo(entry_id=update.id)
    assert await order.select(order.org, order.total) == [{"org": "a", "total": 1}]
    assert {(action, tenant) for action, _, tenant in await tenants(shop)} == {
        ("update", None),
        ("moved_out", "b"),
        ("moved_in", "a"),
        ("audit.undo", None),
    }


async def test_one_statement_may_move_some_rows_and_change_their_keys(shop, order):
    await order.insert(order(org="a"), order(org="b"), order(org=None), order(org="B"))
    await shop.news()
    await order.raw("UPDATE sale SET id = id + 10, org = CASE WHEN id < 4 THEN 'b' END")
    seen = await tenants(shop)
    assert sorted(entry for entry in seen if entry[2]) == [
        ("key_change", "2", "b"),
        ("moved_in", "11", "b"),
        ("moved_in", "13", "b"),
        ("moved_out", "1", "a"),
        ("moved_out", "4", "B"),
        ("update", "12", "b"),
    ]
    assert len(seen) == 12


async def test_other_tables_take_the_context_and_entries_about_a_whole_table_have_no_tenant(
    shop, product, kind
):
    with tenant_context(7):
        await product.insert(product(name="Jam"))
        await product.raw("UPDATE product SET id = 9 WHERE id = 2")
        with tenant_context(None), audit_context(tenant_id="metadata"):
            await product.delete().where(product.id == 9)
        with pause_tracking(reason="seed"):
            await product.insert(product(name="Oil"))
        if kind == "postgres":
            await product.raw("TRUNCATE product")
    assert [(action, tenant) for action, _, tenant in await tenants(shop)] == [
        ("create", "7"),
        ("key_change", "7"),
        ("update", "7"),
        ("delete", None),
        ("audit.tracking_paused", None),
        *[("bulk_delete", None)] * (kind == "postgres"),
    ]


async def test_a_key_is_formatted_as_in_python(shop):
    org = await shop.create("Org", id=columns.UUID(primary_key=True))
    member = await shop.create("Member", org=ForeignKey(org, db_column_name="org_id"))
    badge = await shop.create("Badge", member=ForeignKey(member))
    await shop.track(Track(org, tenant="id"), Track(member, tenant="org"), Track(badge, tenant=badge.member))
    await org.insert(org(id=NORTH))
    await member.insert(member(org=NORTH))
    await badge.insert(badge(member=1))
    await org.delete(force=True)
    assert await shop.store.count(AuditQueryFilters(tenant_id=NORTH)) == 4
    assert await shop.store.count(AuditQueryFilters(tenant_id=1)) == 2


async def test_a_migration_keeps_the_tenant_unless_it_takes_the_column_away(shop, order):
    await order.raw("ALTER TABLE sale ADD note text")
    await order.insert(order(org="a"))
    await order.update({order.org: "b"}, force=True)
    await order.raw("ALTER TABLE sale RENAME org TO former")
    await order.raw("ALTER TABLE sale RENAME note TO org")
    with tenant_context("other"):
        await order.update({order.org: "c"}, force=True)
    assert [(action, tenant) for action, _, tenant in await tenants(shop)] == [
        ("create", "a"),
        ("update", None),
        ("moved_out", "a"),
        ("moved_in", "b"),
        ("update", None),
    ]


@pytest.mark.only("sqlite")
async def test_a_column_that_cannot_be_the_tenant_is_refused(shop):
    table = await shop.create("Key", org=Varchar(), api_key=Varchar(), settings=JSON())
    for settings, complaint in (
        ({"tenant": "org", "mask": ["org"]}, "Take it out of `mask`"),
        ({"tenant": "org", "exclude": [table.org]}, "Take it out of `mask` and `exclude`"),
        ({"tenant": "api_key"}, "is masked"),
        ({"tenant": "settings"}, "holds a document"),
        ({"tenant": "orgs"}, "no column 'orgs'"),
        ({"tenant": ["org"]}, "takes one column"),
    ):
        with pytest.raises(AuditConfigError, match=complaint):
            await sync_tracking([Track(table, **settings)])
