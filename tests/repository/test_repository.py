import asyncio
import copy
import os
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from piccolo.query.functions import Count

import litestar_audit
from litestar_audit import (
    AuditAction,
    AuditEntry,
    AuditQueryFilters,
    AuditStoreError,
    DatabaseAuditLogger,
    InMemoryAuditLogger,
    Masking,
    PiccoloAuditRepository,
)
from litestar_audit.tables import AuditLog
from tests.support.databases import engine_for


async def log_sample_week(repository):
    now = datetime.now(UTC)
    for days_ago, action, model, email in [
        (10, AuditAction.UPDATE, "User", "admin@example.com"),
        (3, AuditAction.UPDATE, "User", "admin@example.com"),
        (2, AuditAction.UPDATE, "User", "editor@example.com"),
        (2, AuditAction.CREATE, "Order", "admin@example.com"),
        (1, AuditAction.CREATE, "Order", None),
        (0, AuditAction.LOGIN, None, "admin@example.com"),
    ]:
        moment = now - timedelta(days=days_ago)
        await repository.log(AuditEntry(action, timestamp=moment, model_name=model, actor_email=email))
    return now


async def test_recent_changes_an_actor_a_period_and_counts_can_be_queried(repository):
    now = await log_sample_week(repository)
    last_week = now - timedelta(days=7)

    recent = AuditQueryFilters(model_name="User", action=AuditAction.UPDATE, start_date=last_week, limit=100)
    assert [e.actor_email for e in await repository.query(recent)] == [
        "editor@example.com",
        "admin@example.com",
    ]
    assert len(await repository.query(AuditQueryFilters(actor_email="admin@", limit=200))) == 4
    period = AuditQueryFilters(start_date=last_week, end_date=now - timedelta(days=2), limit=500)
    assert len(await repository.query(period)) == 3
    counts = {a.value: await repository.count(AuditQueryFilters(action=a)) for a in AuditAction}
    assert {action: n for action, n in counts.items() if n} == {"create": 2, "update": 3, "login": 1}


async def test_a_query_gives_a_hundred_entries_by_default(repository):
    await asyncio.gather(*(repository.log(AuditEntry("read")) for _ in range(101)))
    assert len(await repository.query(AuditQueryFilters())) == len(await repository.query()) == 100


async def test_the_table_can_be_grouped_and_counted_with_piccolo(engine):
    now = await log_sample_week(DatabaseAuditLogger())

    summary = (
        await AuditLog.select(AuditLog.model_name, AuditLog.action, Count())
        .group_by(AuditLog.model_name, AuditLog.action)
        .order_by(Count(), ascending=False)
    )
    assert [tuple(row.values()) for row in summary] == [
        ("User", "update", 3),
        ("Order", "create", 2),
        (None, "login", 1),
    ]
    most_active = (
        await AuditLog.select(AuditLog.actor_email, Count(alias="action_count"))
        .where(AuditLog.actor_email.is_not_null())
        .group_by(AuditLog.actor_email)
        .order_by(Count(), ascending=False)
        .limit(1)
    )
    assert most_active == [{"actor_email": "admin@example.com", "action_count": 4}]
    assert await AuditLog.count().where(AuditLog.timestamp < now - timedelta(days=2)) == 2
    assert await AuditLog.count().where(AuditLog.action == AuditAction.CREATE) == 2


async def test_piccolo_reads_an_entry_as_it_was_logged(store):
    noon = datetime(2026, 3, 5, 12, tzinfo=UTC)
    await store.log(
        AuditEntry("update", timestamp=noon, record_id="007", changes={"n": {"old": 1, "new": 2}})
    )
    row = await AuditLog.objects().where(AuditLog.timestamp == noon).output(load_json=True).first()
    assert (row.timestamp, row.record_id, row.changes) == (noon, "007", {"n": {"old": 1, "new": 2}})


async def test_the_memory_store_lists_and_clears_its_entries():
    audit_logger = InMemoryAuditLogger()
    await audit_logger.log(AuditEntry(action=AuditAction.CREATE, model_name="User", record_id="42"))
    await audit_logger.log(AuditEntry(action=AuditAction.DELETE))
    assert [entry.action for entry in audit_logger.entries] == [AuditAction.CREATE, AuditAction.DELETE]
    audit_logger.clear()
    assert await audit_logger.count() == 0


async def test_a_store_is_an_audit_logger_and_survives_copying(repository):
    assert isinstance(repository, litestar_audit.AuditLogger)
    await copy.deepcopy(repository).log(AuditEntry("login"))
    assert await repository.count() == 1


async def test_a_store_applies_its_own_masking(repository, kind):
    masking = Masking(add=["iban"], exempt=["token_count"])
    repository = type(repository)(masking=masking)
    await repository.log(AuditEntry("update", metadata={"payerIBAN": "x", "token_count": 3, "token": "y"}))
    assert (await repository.query())[0].metadata == {"payerIBAN": "***", "token_count": 3, "token": "***"}


async def test_cyclic_and_very_deep_values_are_stored(repository):
    cycle, deep = {}, []
    cycle["self"] = cycle
    for _ in range(10_000):
        deep = [deep]
    entry = AuditEntry("update", metadata={"cycle": cycle, "deep": deep})
    await repository.log(entry)
    await repository.log(entry)
    assert await repository.query() == [entry.for_storage()]


async def test_a_missing_table_names_the_remedy(kind, make_database):
    store = PiccoloAuditRepository(engine_for(make_database(kind, migrated=False).url))
    for call in (store.log(AuditEntry("login")), store.query(), store.count(), store.choices()):
        with pytest.raises(AuditStoreError, match=r"admin_audit_log is missing.*litestar audit migrate"):
            await call


def test_wrong_arguments_are_refused_at_once():
    with pytest.raises(TypeError, match="Piccolo engine"):
        PiccoloAuditRepository("postgresql://")
    with pytest.raises(ValueError, match="query_timeout"):
        PiccoloAuditRepository(query_timeout=0)


async def test_a_slow_query_is_stopped_and_the_store_still_works(database, engine):
    database.outside("""
        WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 30000)
        INSERT INTO admin_audit_log (id, "timestamp", action)
        SELECT 'e' || n, '2026-03-05 12:00:00+00:00', 'read' FROM numbers""")
    everything = AuditQueryFilters(offset=29_999)
    with pytest.raises(AuditStoreError, match=r"took over 0\.0001 seconds.*query_timeout"):
        await PiccoloAuditRepository(engine, query_timeout=0.0001).query(everything)
    assert len(await PiccoloAuditRepository(engine).query(everything)) == 1


@pytest.mark.only("postgres")
async def test_a_query_that_times_out_leaves_the_callers_transaction_whole(engine):
    store = PiccoloAuditRepository(engine, query_timeout=0.0001)
    blocker = await engine.get_new_connection()
    await blocker.execute("BEGIN; LOCK admin_audit_log")
    async with engine.transaction():
        with pytest.raises(AuditStoreError, match="took over"):
            await store.count()
        await blocker.close()
        assert await engine.run_ddl("SHOW statement_timeout") == [("0",)]
        await store.log(AuditEntry("login"))
    assert await AuditLog.count() == 1


@pytest.mark.only("postgres")
async def test_connections_that_the_server_closed_are_replaced(database, store):
    await store.log(AuditEntry("login"))
    await store.count()
    database.outside("""
        SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()""")
    await store.log(AuditEntry("logout"))
    assert await store.count() == 2


@pytest.mark.only("sqlite")
async def test_entries_follow_a_file_that_was_replaced(database, store):
    await store.log(AuditEntry("login"))
    os.replace(shutil.copy(database.name, database.name + ".restored"), database.name)
    await store.log(AuditEntry("logout"))
    assert database.outside("SELECT count(*) FROM admin_audit_log") == "2"


@pytest.mark.only("sqlite")
async def test_a_row_of_junk_from_outside_does_not_hide_the_page(database, store):
    database.outside("""
        INSERT INTO admin_audit_log (id, "timestamp", action, changes, metadata, user_agent)
        VALUES ('a', '2026-03-05 12:00:00+00:00', 'read', '{oops', '[1]', CAST(x'61ff' AS TEXT))""")
    [entry] = await store.query()
    assert (entry.changes, entry.metadata) == ({"unreadable": "{oops"}, {"value": [1]})
    assert entry.user_agent == "a\\xff"
