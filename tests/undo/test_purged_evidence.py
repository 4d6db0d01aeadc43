from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from litestar_audit import (
    AuditEntry,
    Track,
    audit_context,
    pause_tracking,
    state_at,
    sync_tracking,
    tenant_context,
)
from tests.support.undoing import moment
from tests.undo.conftest import SCHEMA, TRACKS

CITY_REPLACED = [("schema_changed", "client", "3", ("city",))]
PURGED_DELETES = [("entries_missing", None, None, ()), ("entries_missing", "cart", "1", ())]
ACCOUNT = "INSERT INTO account (login, password) VALUES ('ann', 'hunter2')"


def now():
    return datetime.now(UTC)


async def delete_client_then_replace_city(tables, **context):
    await tables.run("INSERT INTO client (name, city) VALUES ('Cole', 'Bern')")
    request = await tables.run("DELETE FROM client WHERE id = 3")
    await tables.run("ALTER TABLE client DROP COLUMN city; ALTER TABLE client ADD COLUMN city VARCHAR")
    with audit_context(**context):
        await sync_tracking(TRACKS, repository=tables.repository)
    assert await tables.obstacles(request_id=request) == CITY_REPLACED
    return request


async def test_a_replaced_column_stays_refused_once_the_first_sync_is_purged(tables):
    cut_off = await moment()
    await tables.run("UPDATE cart SET total = 0")
    request = await delete_client_then_replace_city(tables)
    await tables.repository.purge(before=cut_off)

    assert await tables.entries(action="audit.tracking_started") == []
    assert await tables.obstacles(request_id=request) == CITY_REPLACED
    await tables.undo(request_id=request, partial=True)
    assert await tables.rows("SELECT name, city FROM client WHERE id = 3") == [("Cole", None)]


@pytest.mark.parametrize("loss", ["purged", "erased", "purged without a trace"])
async def test_a_replaced_column_stays_refused_once_the_sync_that_told_is_gone(tables, loss):
    request = await delete_client_then_replace_city(tables, actor_id="ops")
    if loss == "erased":
        await tables.repository.erase_actor(actor_id="ops")
    else:
        await tables.repository.purge(before=now(), action="audit.tracking_changed")
    if loss == "purged without a trace":
        await tables.repository.purge(before=now(), action="audit.purge")

    obstacles = (await tables.refusal(request_id=request)).plan.obstacles
    [obstacle] = [found for found in obstacles if found.kind == "schema_changed"]
    assert "city" in obstacle.fields
    assert "purged or erased" in obstacle.message


async def test_a_purge_of_one_tenant_leaves_the_requests_of_another_undoable(tables):
    tracks = [Track(SCHEMA.tables["cart"], tenant="client")]
    await sync_tracking(tracks, repository=tables.repository)
    by_row = await tables.run("UPDATE cart SET total = 31 WHERE id = 3")
    with tenant_context(2):
        by_context = await tables.run("UPDATE client SET city = 'Bern' WHERE id = 2")
    of_nobody = await tables.run("UPDATE cart SET total = 11 WHERE id = 1; UPDATE line SET total = 0")
    assert await tables.repository.purge(before=now(), tenant_id=1) == 1

    await tables.undo(request_id=by_row)
    await tables.undo(request_id=by_context)

    assert await tables.rows("SELECT total, city FROM cart, client WHERE cart.id = 3 AND client.id = 2") == [
        (30, "Rome")
    ]
    assert await tables.obstacles(request_id=of_nobody) == [("entries_missing", None, None, ())]


async def test_a_purge_of_the_tenant_who_replaced_a_shared_row_lifts_no_refusal(tables):
    with tenant_context("b"):
        request = await tables.run("UPDATE line SET total = 0 WHERE id = 3")
    with tenant_context("a"):
        await tables.run("DELETE FROM line WHERE id = 3; INSERT INTO line VALUES (3, 1, NULL, 0)")
    await tables.repository.purge(before=now(), tenant_id="a")
    assert await tables.obstacles(request_id=request) == [("entries_missing", "line", "3", ())]


async def test_a_purge_of_a_requests_own_tenant_is_reported(tables):
    with tenant_context("a"):
        request = await tables.run("UPDATE cart SET total = 0 WHERE id = 1; DELETE FROM badge")
    await tables.repository.purge(before=now(), tenant_id="a", action="delete")
    assert await tables.obstacles(request_id=request) == PURGED_DELETES


async def test_the_metadata_of_its_context_does_not_pass_for_a_purges_tenant(tables):
    with tenant_context("a"):
        request = await tables.run("UPDATE cart SET total = 0 WHERE id = 1; DELETE FROM badge")
    with audit_context(tenant_id="b"):
        await tables.repository.purge(before=now(), action="delete")
    assert await tables.obstacles(request_id=request) == PURGED_DELETES


async def test_a_purged_change_of_a_masked_field_still_keeps_its_row(tables):
    created = await tables.entry(ACCOUNT)
    await tables.run("UPDATE account SET password = 'chosen'")
    await tables.repository.purge(before=now(), action="update")
    assert ("entries_missing", "account", "1", ("password",)) in await tables.obstacles(entry_id=created.id)


async def test_a_purged_pause_still_keeps_a_row_with_a_masked_field(tables):
    created = await tables.entry(ACCOUNT)
    with pause_tracking(reason="backfill"):
        await tables.run("UPDATE account SET password = 'chosen'")
    await tables.repository.purge(before=now(), action="audit.tracking_paused")
    assert ("entries_missing", "account", "1", ("password",)) in await tables.obstacles(entry_id=created.id)


@pytest.mark.only("postgres")
async def test_a_truncation_is_reported_after_its_actor_is_erased(tables):
    request = await tables.run("UPDATE cart SET total = 0; TRUNCATE badge", actor_id="ann")
    await tables.repository.erase_actor(actor_id="ann")
    assert await tables.obstacles(request_id=request) == [("entries_missing", "badge", None, ())]


async def test_a_purge_of_one_tenant_leaves_no_stale_past_in_a_row_that_it_shared(tables):
    with tenant_context("b"):
        await tables.run("UPDATE line SET total = 5 WHERE id = 3; UPDATE cart SET total = 5 WHERE id = 3")
    with tenant_context("a"):
        await tables.run("UPDATE line SET total = 6 WHERE id = 3; INSERT INTO cart VALUES (4, 1, 0)")
    earlier = await moment()
    await tables.repository.purge(before=now(), tenant_id="a")

    assert "total" not in (await state_at(tables.repository, "line", 3, earlier)).values
    assert (await state_at(tables.repository, "cart", 3, earlier)).values["total"] == 5


@pytest.mark.only("sqlite")
async def test_a_sync_that_the_app_has_logged_does_not_hide_a_replaced_column(tables):
    await tables.run("INSERT INTO page (title, body) VALUES ('Home', 'Welcome')")
    request, page = await tables.run("DELETE FROM page"), SCHEMA.tables["page"]
    await tables.run("ALTER TABLE page DROP COLUMN body")
    narrow = sa.Table(
        "page", sa.MetaData(), sa.Column("id", sa.Integer, primary_key=True), sa.Column("title", sa.String)
    )
    await sync_tracking([narrow], repository=tables.repository)
    await tables.run("ALTER TABLE page ADD COLUMN body VARCHAR")
    await sync_tracking([page], repository=tables.repository)
    [deleted], fields = await tables.entries(request_id=request), {"recorded": ["id"]}
    await tables.repository.log(
        AuditEntry("audit.tracking_changed", model_name="page", timestamp=deleted.timestamp, metadata=fields)
    )
    assert await tables.obstacles(request_id=request) == [
        ("schema_changed", "page", "1", ("body", "settings"))
    ]


@pytest.mark.only("sqlite")
@pytest.mark.parametrize("action", ["audit.tracking_paused", "audit.tracking_stopped"])
async def test_an_event_that_the_app_has_logged_does_not_show_that_a_table_was_tracked(tables, action):
    await tables.run(ACCOUNT)
    request = await tables.run("DELETE FROM account")
    [deleted] = await tables.entries(request_id=request)
    later = deleted.timestamp + timedelta(microseconds=1)
    await tables.repository.log(AuditEntry(action, model_name="visit", timestamp=later))
    await sync_tracking([SCHEMA.tables["visit"]], repository=tables.repository)
    assert ("untracked_cascade", "visit", None, ("account",)) in await tables.obstacles(request_id=request)
