"""What `log()` promises about commits, with many callers and inside transactions."""

import asyncio
import json
import subprocess
import sys
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from litestar_audit import AuditConflictError, AuditEntry, PiccoloAuditRepository
from litestar_audit.core.errors import EntryRefusedError
from litestar_audit.tables import AuditLog

REFUSE_BAD = {
    "postgres": "ALTER TABLE admin_audit_log ADD CHECK (action <> 'bad')",
    "sqlite": """CREATE TRIGGER refuse BEFORE INSERT ON admin_audit_log WHEN NEW.action = 'bad'
                 BEGIN SELECT RAISE(ABORT, 'refused'); END""",
}
WORKER = """
import asyncio, sys
from piccolo.columns import Integer
from piccolo.table import Table
from litestar_audit import AuditEntry, PiccoloAuditRepository, audit_context, sync_tracking

class Counter(Table):
    n = Integer()

async def write(name):
    with audit_context(actor_id=name):
        for _ in range(3):
            await PiccoloAuditRepository().log(AuditEntry("read"))
        await Counter.update({Counter.n: Counter.n + 1}, force=True)

async def main():
    await sync_tracking([Counter])
    await asyncio.gather(*(write(f"{sys.argv[1]}-{n}") for n in range(20)))

asyncio.run(main())
"""


def committed(database):
    return int(database.outside("SELECT count(*) FROM admin_audit_log"))


@asynccontextmanager
async def log_locked(engine):
    if engine.engine_type == "postgres":
        connection, lock = await engine.get_new_connection(), "BEGIN; LOCK admin_audit_log"
    else:
        connection, lock = await engine.get_connection(), "BEGIN IMMEDIATE"
    await connection.execute(lock)
    try:
        yield
    finally:
        await connection.close()


async def started(calls):
    tasks = [asyncio.create_task(call) for call in calls]
    await asyncio.sleep(0)
    return tasks


@pytest.mark.only("postgres")
async def test_two_hundred_concurrent_callers_share_two_commits(database, store):
    await asyncio.gather(*(store.log(AuditEntry("read")) for _ in range(200)))
    assert database.outside("SELECT count(*), count(DISTINCT xmin::text) FROM admin_audit_log") == "200|2"


async def test_one_bad_entry_fails_only_its_own_caller(database, store, kind):
    database.outside(REFUSE_BAD[kind])
    await store.log(first := AuditEntry("login"))
    entries = [AuditEntry("read") for _ in range(20)]
    entries[3] = AuditEntry("bad", metadata={"note": "private"})
    entries[11] = replace(first, action="logout")
    entries[15] = replace(entries[14], action="export")

    answers = await asyncio.gather(*map(store.log, entries), return_exceptions=True)

    failed = {n: type(answer) for n, answer in enumerate(answers) if answer is not None}
    assert failed == {3: EntryRefusedError, 11: AuditConflictError, 15: AuditConflictError}
    assert "private" not in str(answers[3])
    assert committed(database) == 18


async def test_cancelled_callers_lose_nothing_and_close_waits_for_them(database, engine, store):
    async with log_locked(engine):
        tasks = await started(store.log(AuditEntry("read")) for _ in range(5))
        tasks += await started(store.log(AuditEntry("read")) for _ in range(5))
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    await store.close()
    assert all(task.cancelled() for task in tasks)
    assert committed(database) == 10


async def test_an_entry_that_fails_after_its_caller_left_goes_to_logging(database, store, kind, caplog):
    database.outside(REFUSE_BAD[kind])
    [task] = await started([store.log(AuditEntry("bad", id="a", metadata={"password": "sample"}))])
    task.cancel()
    await store.close()
    [line] = [json.loads(r.getMessage()) for r in caplog.records if r.name == "litestar_audit.fallback"]
    assert (line["id"], line["metadata"]) == ("a", {"password": "***"})


def test_a_loop_that_shuts_down_first_writes_what_is_queued(database, store):
    async def leave(steps):
        await started(store.log(AuditEntry("read")) for _ in range(10))
        for _ in range(steps):
            await asyncio.sleep(0)

    async def leave_at_once():
        return [asyncio.create_task(store.log(AuditEntry("read"))) for _ in range(10)]

    for steps in range(3):
        asyncio.run(leave(steps))
    asyncio.run(leave_at_once())
    assert committed(database) == 40


async def test_one_store_serves_several_event_loops_at_once(store):
    async def work():
        await asyncio.gather(*(store.log(AuditEntry("read")) for _ in range(10)))
        assert await store.count() >= 10

    await asyncio.gather(work(), *(asyncio.to_thread(lambda: asyncio.run(work())) for _ in range(3)))
    assert await store.count() == 40


async def test_log_joins_the_callers_transaction(database, engine, store):
    async with engine.transaction() as transaction:
        await store.log(AuditEntry("login"))
        assert (await store.count(), len(await store.query()), committed(database)) == (1, 1, 0)
        await transaction.rollback()
    assert committed(database) == 0

    async with engine.transaction():
        await store.log(AuditEntry("login"))
    assert committed(database) == 1


async def test_a_caught_error_leaves_the_transaction_whole(database, engine, store, kind):
    database.outside(REFUSE_BAD[kind])
    async with engine.transaction():
        await store.log(entry := AuditEntry("login"))
        await store.log(entry)
        with pytest.raises(AuditConflictError):
            await store.log(replace(entry, action="logout"))
        with pytest.raises(Exception, match=r"refused|violates check"):
            await store.log(AuditEntry("bad"))
        await store.log(AuditEntry("logout"))
    assert committed(database) == 2


async def test_concurrent_calls_can_share_the_callers_transaction(database, engine, store):
    async with engine.transaction():
        await asyncio.gather(*(store.log(AuditEntry("read")) for _ in range(5)), store.count())
        assert committed(database) == 0
    assert committed(database) == 5


@pytest.mark.only("postgres")
async def test_a_rollback_takes_no_other_callers_entry(database, engine, store):
    inside = asyncio.Event()

    async def outsider():
        await inside.wait()
        await store.log(AuditEntry("login"))

    other = asyncio.create_task(outsider())
    async with engine.transaction() as transaction:
        await store.log(AuditEntry("delete"))
        inside.set()
        await other
        await transaction.rollback()
    assert database.outside("SELECT action FROM admin_audit_log") == "login"


async def test_a_task_that_outlives_its_creators_transaction_commits_by_itself(database, engine, store, kind):
    ended = asyncio.Event()

    async def later():
        await ended.wait()
        await store.log(AuditEntry("export"))

    if kind == "postgres":
        await engine.start_connection_pool(min_size=1, max_size=1)
    async with engine.transaction():
        task = asyncio.create_task(later())
    # On PostgreSQL, the same connection now belongs to this transaction.
    async with engine.transaction() as transaction:
        ended.set()
        await task
        await transaction.rollback()
    if kind == "postgres":
        await engine.close_connection_pool()
    assert committed(database) == 1


@pytest.mark.only("postgres")
async def test_entries_do_not_wait_for_the_apps_pool(engine):
    await engine.start_connection_pool(min_size=1, max_size=1)
    async with engine.pool.acquire(), asyncio.timeout(30):
        await PiccoloAuditRepository().log(AuditEntry("login"))
    assert await AuditLog.count() == 1
    await engine.close_connection_pool()


@pytest.mark.only("sqlite")
@pytest.mark.long
def test_four_processes_with_twenty_writers_each_never_find_the_database_locked(database):
    database.outside(
        "CREATE TABLE counter (id INTEGER PRIMARY KEY, n INTEGER); INSERT INTO counter VALUES (1, 0)"
    )
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER, str(n)],
            env=database.environment(),
            stderr=subprocess.PIPE,
            text=True,
        )
        for n in range(4)
    ]
    assert [(worker.communicate(timeout=120)[1], worker.returncode) for worker in workers] == [("", 0)] * 4
    totals = database.outside("""
        SELECT action, count(*), count(DISTINCT actor_id) FROM admin_audit_log GROUP BY 1 ORDER BY 1""")
    assert totals.splitlines() == ["audit.tracking_started|1|0", "read|240|80", "update|80|80"]
