"""The planner's statistics keep no removed value, and are taken anew only if they may hold one."""

import asyncio
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from litestar_audit.removal.planner_samples import PlannerSamples
from tests.support.owner import everything_stored, fill

on_postgres = pytest.mark.only("postgres")
ADDRESS = "user1@example.com"
ANALYZE = "ANALYZE admin_audit_log, admin_audit_total"
NEWCOMER = {"actor_id": "new", "actor_email": "new@example.com"}
WAITING = "SELECT 1 FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"


def sampled_in(database, text):
    sql = f"SELECT DISTINCT tablename FROM pg_stats s WHERE s::text LIKE '%{text}%' ORDER BY 1"
    return database.outside(sql).split()


def days_ago(days):
    return datetime.now(UTC) - timedelta(days=days)


@pytest.fixture
async def analyzed(store, database):
    await fill(store, range(9), days_old=2)
    await store.seal()
    database.outside(ANALYZE)
    assert "admin_audit_log" in sampled_in(database, ADDRESS)
    return store


async def erase_and_stop_early(store, monkeypatch):
    async def stop(self):
        raise InterruptedError

    with monkeypatch.context() as patch:
        patch.setattr(PlannerSamples, "clear", stop)
        with pytest.raises(InterruptedError):
            await store.erase_actor(actor_id=1)


@on_postgres
async def test_statistics_forget_what_is_erased_or_purged(analyzed, database):
    await analyzed.erase_actor(actor_id=1)
    assert sampled_in(database, ADDRESS) == []
    assert sampled_in(database, "user2@example.com")
    await analyzed.purge(before=days_ago(1))
    assert sampled_in(database, "user2@example.com") == []


@on_postgres
async def test_a_removal_whose_sampled_values_are_all_still_in_the_log_takes_no_samples(analyzed, database):
    await fill(analyzed, [20, 21], actor_id="witness")
    await fill(analyzed, [22], **NEWCOMER)
    await fill(analyzed, [23], days_old=9)
    assert await analyzed.erase_actor(actor_id="new") == await analyzed.purge(before=days_ago(8)) == 1
    assert await analyzed.erase_record("Product", 1)
    assert await analyzed.erase_actor(actor_id="nobody") == 0
    assert sampled_in(database, "witness") == []


@on_postgres
@pytest.mark.parametrize(
    ("own", "text"),
    [({"user_agent": 'Rare "1", {x}'}, "Rare"), ({"timestamp": datetime(2001, 2, 3, tzinfo=UTC)}, "2001-02")],
)
async def test_one_sampled_value_is_enough(store, database, own, text):
    await fill(store, range(9), days_old=2)
    database.outside(f"ALTER TABLE admin_audit_log {set_statistics_of_all_but(*own)}")
    await fill(store, [9], days_old=9, **own)
    await fill(store, [10], user_agent="Other")
    database.outside(ANALYZE)
    assert sampled_in(database, text)
    assert await store.purge(before=days_ago(8)) == 1
    assert sampled_in(database, text) == []


def set_statistics_of_all_but(kept):
    others = {"id", "timestamp", "request_id", "user_agent"} - {kept}
    return ", ".join(f'ALTER "{name}" SET STATISTICS 0' for name in others)


@on_postgres
@pytest.mark.parametrize("then", ["erase nobody", "purge nothing", "erase another"])
async def test_any_later_run_makes_up_for_one_that_was_interrupted(analyzed, database, monkeypatch, then):
    await fill(analyzed, [20], **NEWCOMER)
    await erase_and_stop_early(analyzed, monkeypatch)
    assert sampled_in(database, ADDRESS)
    if then == "purge nothing":
        await analyzed.purge(before=days_ago(9))
    else:
        await analyzed.erase_actor(actor_id="new" if then == "erase another" else "nobody")
    assert sampled_in(database, ADDRESS) == []


@on_postgres
async def test_samples_that_are_being_taken_meanwhile_are_waited_for(store, database):
    await fill(store, range(9))
    await store.seal()
    other = await asyncpg.connect(database.url)
    await other.execute(f"BEGIN; {ANALYZE}")
    erasure = asyncio.ensure_future(store.erase_actor(actor_id=1))
    while not erasure.done() and not await other.fetchval(WAITING):
        await asyncio.sleep(0.01)
    await other.execute("COMMIT")
    await other.close()
    assert await erasure == 3
    assert sampled_in(database, ADDRESS) == []


@on_postgres
async def test_json_is_sampled_once_an_expression_reaches_into_it(store, database):
    await fill(store, [1, 5], metadata={"name": "Secret"})
    await fill(store, [2, 6], metadata={"name": "Other"})
    database.outside(f"CREATE INDEX ON admin_audit_log ((metadata->>'name')); {ANALYZE}")
    assert sampled_in(database, "Secret")
    await store.erase_record("Product", 1)
    assert sampled_in(database, "Secret") == []


@on_postgres
async def test_a_role_that_cannot_refresh_the_statistics_is_told(analyzed, limited, monkeypatch, caplog):
    assert (await limited.purge(before=days_ago(9)), caplog.text) == (0, "")
    await erase_and_stop_early(analyzed, monkeypatch)
    assert await limited.erase_actor(actor_id=1) == 0
    assert f"run: {ANALYZE}" in caplog.text


@pytest.mark.only("sqlite")
async def test_sqlites_samples_forget_what_is_erased(store, database):
    await fill(store, [1])
    # This is what ANALYZE leaves in a build with SQLITE_ENABLE_STAT4.
    database.outside(f"""
        PRAGMA writable_schema = ON;
        CREATE TABLE sqlite_stat4 (tbl, idx, neq, nlt, ndlt, sample);
        INSERT INTO sqlite_stat4 VALUES ('admin_audit_log', 'admin_audit_log_email', 1, 0, 0, '{ADDRESS}')""")
    await store.erase_actor(actor_id=1)
    assert ADDRESS not in everything_stored(database)
