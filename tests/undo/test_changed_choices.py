"""A logged value means what it meant when it was logged, whatever has become of its enum or its choices."""

import enum
import json
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from piccolo.columns import Integer, Varchar
from piccolo.columns.choices import Choice

from litestar_audit import (
    AuditEntry,
    AuditQueryFilters,
    AuditUndoError,
    Track,
    audit_context,
    state_at,
    sync_tracking,
)
from tests.support.owner import tamper
from tests.support.tracked_models import tracked_models
from tests.support.tracked_shop import Shop
from tests.support.undoing import moment
from tests.web.harness import BASE, client_for, read

FIRST = enum.IntEnum("Status", "DRAFT PAID")
RENUMBERED = enum.IntEnum("Status", "DRAFT CANCELLED PAID")
# For what is decided from the entries alone, in the same way on each database.
ON_SQLITE = pytest.mark.only("sqlite")
REFUSED = [("schema_changed", ("status",))]


@asynccontextmanager
async def on_sqlalchemy(database, request):
    async with tracked_models(database) as models:

        async def deploy(members, type=None):
            status = sa.Column("status", type or sa.Enum(members, native_enum=False, length=20))
            columns = sa.Column("id", sa.Integer, primary_key=True), sa.Column("total", sa.Integer), status
            sale = sa.Table("sale", sa.MetaData(), *columns)
            await models.track(sale.metadata, Track(sale, label=["status"]))

        yield SimpleNamespace(log=models.repository, deploy=deploy, stored=lambda member: member.name)


@asynccontextmanager
async def on_piccolo(database, request):
    shop = Shop(request.getfixturevalue("engine"), request.getfixturevalue("store"))

    async def deploy(members):
        column = Integer if issubclass(members, int) else Varchar
        sale = shop.declare("sale", total=Integer(null=True), status=column(choices=members, null=True))
        await sale.create_table(if_not_exists=True)
        await sync_tracking([Track(sale, label=["status"])])

    yield SimpleNamespace(log=shop.store, deploy=deploy, stored=lambda member: member.value)


@pytest.fixture(params=[on_sqlalchemy, on_piccolo], ids=["sqlalchemy", "piccolo"])
async def sales(database, request):
    """A table whose enum `deploy` sets. `write` runs SQL with a member for each {}, and gives its entry."""
    async with request.param(database, request) as made:

        async def write(sql, *members):
            database.outside(sql.format(*(repr(made.stored(member)) for member in members)))
            return (await made.log.query(AuditQueryFilters(model_name="sale", limit=1)))[0]

        async def deleted(member, id=1):
            return await write(f"INSERT INTO sale VALUES ({id}, 10, {{}}); DELETE FROM sale", member)

        made.write, made.deleted = write, deleted
        made.rows = lambda: database.outside("SELECT total, status FROM sale")
        yield made


async def obstacles(call):
    with pytest.raises(AuditUndoError) as raised:
        await call
    return [(obstacle.kind, obstacle.fields) for obstacle in raised.value.plan.obstacles]


def as_released(database):
    """Make the syncs' entries as 0.2.0 wrote them."""
    for line in database.outside(
        "SELECT id, origin FROM admin_audit_log WHERE origin LIKE '{%'"
    ).splitlines():
        id, origin = line.split("|", 1)
        types = json.dumps({"types": json.loads(origin)["types"]})
        tamper(database, f"UPDATE admin_audit_log SET origin = '{types}' WHERE id = '{id}'")


async def test_a_renumbered_member_is_refused_and_the_others_come_back(sales):
    await sales.deploy(FIRST)
    paid, draft = await sales.deleted(FIRST.PAID), await sales.deleted(FIRST.DRAFT, 2)
    await sales.deploy(RENUMBERED)

    assert await obstacles(sales.log.undo(entry_id=paid.id)) == REFUSED
    await sales.log.undo(entry_id=draft.id)
    assert sales.rows() == f"10|{sales.stored(RENUMBERED.DRAFT)}"


@ON_SQLITE
async def test_a_member_added_at_the_end_stops_nothing(sales):
    await sales.deploy(FIRST)
    paid = await sales.deleted(FIRST.PAID)
    await sales.deploy(enum.IntEnum("Status", "DRAFT PAID CANCELLED"))
    await sales.log.undo(entry_id=paid.id)
    assert sales.rows() == f"10|{sales.stored(FIRST.PAID)}"


@pytest.mark.parametrize("later", [{"DRAFT": "draft", "PAID": "settled"}, {"DRAFT": "draft"}], ids=str)
async def test_a_reworded_or_removed_member_is_left_out(sales, later):
    await sales.deploy(words := enum.StrEnum("Status", "DRAFT PAID"))
    paid = await sales.deleted(words.PAID)
    await sales.deploy(enum.StrEnum("Status", later))

    assert await obstacles(sales.log.undo(entry_id=paid.id)) == REFUSED
    await sales.log.undo(entry_id=paid.id, partial=True)
    assert sales.rows() == "10|"


@pytest.mark.parametrize("sales", [on_piccolo], indirect=True)
async def test_a_value_that_spells_its_meaning_outlives_a_new_label(sales):
    await sales.deploy(enum.Enum("Status", {"paid": "paid"}))
    paid = await sales.write("INSERT INTO sale VALUES (1, 10, 'paid'); DELETE FROM sale")
    await sales.deploy(enum.Enum("Status", {"paid": Choice("paid", display_name="Settled")}))
    await sales.log.undo(entry_id=paid.id)
    assert sales.rows() == "10|paid"


@ON_SQLITE
async def test_an_equal_number_does_not_pass_for_an_unchanged_field(sales):
    await sales.deploy(FIRST)
    created = await sales.write("INSERT INTO sale VALUES (1, 10, {})", FIRST.PAID)
    await sales.deploy(RENUMBERED)
    await sales.write("UPDATE sale SET status = {}", RENUMBERED.PAID)
    await sales.write("UPDATE sale SET status = {}", RENUMBERED.CANCELLED)

    assert await obstacles(sales.log.undo(entry_id=created.id)) == [("changed_since", ("status",))]
    assert (await obstacles(sales.log.restore("sale", 1, at=created)))[:1] == REFUSED


@pytest.mark.parametrize("sales", [on_sqlalchemy], indirect=True)
async def test_no_past_state_carries_a_number_across_its_change_of_meaning(sales, database):
    database.outside("""
        CREATE TABLE sale (id integer PRIMARY KEY, total integer, status varchar(20));
        INSERT INTO sale VALUES (1, 10, 'PAID')""")
    await sales.deploy(FIRST)
    updated = await sales.write("UPDATE sale SET total = 11")
    assert (await state_at(sales.log, "sale", 1, updated)).values["status"] == FIRST.PAID
    await sales.deploy(RENUMBERED)
    assert (await state_at(sales.log, "sale", 1, updated)).unknown == ["status"]


@ON_SQLITE
@pytest.mark.parametrize("loss", ["first sync purged", "last sync purged", "erased", "released", "dropped"])
async def test_lost_evidence_lifts_no_refusal(sales, database, loss):
    await sales.deploy(FIRST)
    cut_off = await moment()
    paid = await sales.deleted(FIRST.PAID)
    if loss == "dropped":
        database.outside("DROP TABLE sale")
    with audit_context(actor_id="ops"):
        await sales.deploy(RENUMBERED)
    if loss == "first sync purged":
        await sales.log.purge(before=cut_off)
    elif loss == "last sync purged":
        await sales.log.purge(before=datetime.now(UTC), action="audit.tracking_changed")
    elif loss == "erased":
        await sales.log.erase_actor(actor_id="ops")
    elif loss == "released":
        as_released(database)

    found = await obstacles(sales.log.undo(entry_id=paid.id))
    assert any(kind == "schema_changed" and "status" in fields for kind, fields in found)


@ON_SQLITE
async def test_what_a_released_sync_installed_is_known_from_its_triggers(sales, database):
    await sales.deploy(FIRST)
    as_released(database)
    paid, draft = await sales.deleted(FIRST.PAID), await sales.deleted(FIRST.DRAFT, 2)
    await sales.deploy(RENUMBERED)
    assert await obstacles(sales.log.undo(entry_id=paid.id)) == REFUSED
    assert (await sales.log.undo(entry_id=draft.id)).applied


@pytest.mark.parametrize("sales", [on_sqlalchemy], indirect=True)
async def test_an_enum_that_became_plain_text_does_not_get_its_number(sales):
    await sales.deploy(FIRST)
    paid = await sales.deleted(FIRST.PAID)
    await sales.deploy(None, sa.String(20))
    assert await obstacles(sales.log.undo(entry_id=paid.id)) == REFUSED


async def test_a_suggested_label_leads_only_to_entries_in_which_it_holds(sales):
    await sales.deploy(FIRST)
    await sales.write("INSERT INTO sale VALUES (1, 10, {})", FIRST.PAID)
    await sales.deploy(RENUMBERED)
    cancelled = await sales.write("INSERT INTO sale VALUES (2, 10, {})", RENUMBERED.CANCELLED)

    client = client_for(sales.log)
    link = (await read(client, BASE, search="cancelled")).link("Cancelled")
    found = (await client.get(link.replace(BASE, f"{BASE}/api/entries"))).json()
    assert [entry["id"] for entry in found["items"]] == [cancelled.id]


async def test_pages_and_the_api_give_each_entry_the_label_that_it_had(sales):
    await sales.deploy(FIRST)
    paid = await sales.deleted(FIRST.PAID)
    [created] = await sales.log.query(AuditQueryFilters(action="create"))
    await sales.deploy(RENUMBERED)
    cancelled = await sales.write("INSERT INTO sale VALUES (2, 10, {})", RENUMBERED.CANCELLED)

    client = client_for(sales.log)
    for path in (f"/entries/{paid.id}", f"/history?model_name=sale&record_id=1&entry_id={created.id}"):
        page = await read(client, BASE + path)
        assert "Paid 2" in page.text
        assert "Cancelled" not in page.text
    answer = (await client.get(f"{BASE}/api/entries")).json()
    assert answer["names"] == {"records": {"sale": {"1": "Paid", "2": "Cancelled"}}, "values": {}}
    assert answer["entry_names"][paid.id]["old"] == {"status": "Paid"}
    assert answer["entry_names"][cancelled.id]["new"] == {"status": "Cancelled"}


@ON_SQLITE
async def test_a_label_in_doubt_is_not_shown(sales, database):
    await sales.deploy(FIRST)
    paid = await sales.deleted(FIRST.PAID)
    await sales.deploy(RENUMBERED)
    as_released(database)
    page = await read(client_for(sales.log), f"{BASE}/entries/{paid.id}")
    assert "Cancelled" not in page.text
    assert "Paid" not in page.text


@ON_SQLITE
async def test_an_entry_from_before_the_tracking_has_the_first_labels(sales):
    imported = AuditEntry("create", model_name="sale", changes={"status": {"old": None, "new": 2}})
    await sales.log.log(replace(imported, timestamp=datetime(2020, 1, 1, tzinfo=UTC)))
    await sales.deploy(FIRST)
    await sales.deploy(RENUMBERED)
    assert "Paid 2" in (await read(client_for(sales.log), f"{BASE}/entries/{imported.id}")).text
