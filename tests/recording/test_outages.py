import asyncio
import json
import stat
from contextlib import asynccontextmanager

import pytest
from litestar import Litestar, Request, post
from litestar.params import FromPath

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditPlugin,
    PiccoloAuditRepository,
    annotate_entry,
)
from tests.support.apps import eventually, running
from tests.support.relay import relayed

pytestmark = pytest.mark.only("postgres")


@pytest.fixture
async def link(database):
    async with relayed(database) as relay:
        yield relay


@pytest.fixture
def spool(tmp_path):
    return tmp_path / "spool"


@pytest.fixture
def serve(link):
    @asynccontextmanager
    async def serve(**settings):
        repository, ran = PiccoloAuditRepository(link.engine, query_timeout=2), []

        @post("/notes/{n:int}", audit_action="note", audit_model="Note")
        async def note(request: Request, n: FromPath[int]) -> int:
            ran.append(n)
            annotate_entry(request, metadata={"password": "hunter2"})
            return n

        @post("/own", audit_action="note", audit_model="Note")
        async def own() -> None:
            await repository.log(AuditEntry("note", model_name="Note", record_id="own"))
            link.refuse()

        config = AuditConfig(repository=repository, guards=[], seal_interval=None, **settings)
        async with running(
            Litestar([note, own], plugins=[AuditPlugin(config)], logging_config=None)
        ) as client:
            client.ran = ran
            yield client

    return serve


async def post_notes(client, numbers):
    responses = await asyncio.gather(*(client.post(f"/notes/{n}") for n in numbers))
    assert [(response.status_code, response.json()) for response in responses] == [(201, n) for n in numbers]


async def stored_notes(store):
    return sorted(entry.record_id for entry in await store.query())


def drained(spool):
    return lambda: not [*spool.glob("waiting*"), *spool.glob("replaying*")]


@pytest.mark.parametrize("fault", ["refuse", "hang"])
async def test_entries_wait_in_the_spool_and_are_stored_once(serve, link, spool, store, fault):
    failures = []
    async with serve(
        spool_dir=spool, store_timeout=0.5, on_failure=lambda *args: failures.append(args)
    ) as client:
        await post_notes(client, [0])
        getattr(link, fault)()
        await post_notes(client, range(1, 5))
        await post_notes(client, range(5, 9))
        kept = "".join(path.read_text() for path in spool.glob("*.jsonl"))
        assert all(f'"record_id":"{n}"' in kept for n in range(5, 9))
        assert "hunter2" not in kept
        assert {stat.S_IMODE(path.stat().st_mode) for path in (spool, *spool.iterdir())} == {0o700, 0o600}
        await eventually(lambda: len(failures) >= 8)
        link.heal()
        await eventually(drained(spool))
    assert await stored_notes(store) == [str(n) for n in range(9)]
    entry, error, health = failures[-1]
    assert (entry.metadata["password"], health.store_is_down, health.backlog >= 8) == ("***", True, True)
    assert isinstance(error, Exception)


async def test_the_pages_show_the_outage_and_the_backlog(serve, link, spool):
    async with serve(spool_dir=spool) as client:
        link.refuse()
        await post_notes(client, range(3))
        page = await client.get("/admin/audit", headers={"accept": "text/html"})
    assert page.status_code == 503
    assert "3 entries" in page.text


async def test_two_workers_replay_what_a_dead_one_left_with_its_torn_line(serve, link, spool, store):
    link.refuse()
    async with serve(spool_dir=spool) as client:
        await post_notes(client, range(3))
        with (spool / "waiting.jsonl").open("a") as file:
            file.write('{"id":"torn","timest')
        await post_notes(client, range(3, 6))
    link.heal()
    async with serve(spool_dir=spool), serve(spool_dir=spool):
        await eventually(drained(spool))
    assert await stored_notes(store) == [str(n) for n in range(6)]
    assert (spool / "set-aside.jsonl").read_text() == '{"id":"torn","timest\n'


async def test_an_entry_that_the_store_refuses_holds_up_no_other(serve, spool, store, database):
    database.outside("ALTER TABLE admin_audit_log ADD CHECK (record_id <> '1')")
    async with serve(spool_dir=spool, fail_closed=True) as client:
        await post_notes(client, range(3))
        await eventually((spool / "set-aside.jsonl").exists)
        await post_notes(client, [3])
    assert await stored_notes(store) == ["0", "2", "3"]
    assert json.loads((spool / "set-aside.jsonl").read_text())["record_id"] == "1"


async def test_a_replay_does_not_double_what_the_handler_logged(serve, link, spool, store):
    async with serve(spool_dir=spool) as client:
        await client.post("/own")
        assert not drained(spool)()
        link.heal()
        await eventually(drained(spool))
    assert await stored_notes(store) == ["own"]


@pytest.mark.parametrize("has_spool", [False, True])
async def test_with_no_room_in_a_spool_entries_go_to_logging_masked(serve, link, spool, caplog, has_spool):
    async with serve(**({"spool_dir": spool, "spool_max_bytes": 1000} if has_spool else {})) as client:
        link.refuse()
        await post_notes(client, range(6))
    logged = [json.loads(r.getMessage()) for r in caplog.records if r.name == "litestar_audit.fallback"]
    spooled = "".join(path.read_text() for path in spool.glob("*.jsonl"))
    kept = [*logged, *map(json.loads, spooled.splitlines())]
    assert sorted(line["record_id"] for line in kept) == [str(n) for n in range(6)]
    assert (bool(spooled), len(spooled) <= 1000) == (has_spool, True)
    assert "hunter2" not in caplog.text


async def test_failing_closed_refuses_audited_requests_until_the_store_is_back(serve, link, spool, store):
    async with serve(spool_dir=spool, fail_closed=True) as client:
        link.refuse()
        await post_notes(client, [0])
        assert (await client.post("/notes/1")).status_code == 503
        assert (await client.get("/schema/openapi.json")).status_code == 200
        assert client.ran == [0]
        link.heal()

        async def accepted():
            return (await client.post("/notes/2")).status_code == 201

        await eventually(accepted)
    assert await stored_notes(store) == ["0", "2"]


async def test_a_request_that_is_cancelled_while_its_entry_waits_loses_nothing(serve, link, store):
    async with serve() as client:
        link.hang()
        request = asyncio.create_task(client.post("/notes/1"))
        await eventually(lambda: client.ran)
        request.cancel()
        await asyncio.wait([request])
        link.heal()
    assert await stored_notes(store) == ["1"]


async def test_a_spool_that_others_can_write_to_is_refused(serve, spool):
    spool.mkdir()
    spool.chmod(0o777)
    with pytest.RaisesGroup(pytest.RaisesExc(AuditConfigError, match="mode 700"), allow_unwrapped=True):
        async with serve(spool_dir=spool):
            pass


async def test_failing_closed_holds_while_the_store_reads_but_does_not_write(serve, store, engine):
    await engine.run_ddl("CREATE SEQUENCE tries")
    await engine.run_ddl(
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN PERFORM nextval('tries'); RAISE disk_full; END $$"
    )
    await engine.run_ddl(
        "CREATE TRIGGER full_disk BEFORE INSERT ON admin_audit_log EXECUTE FUNCTION full_disk()"
    )

    async def tried_again():
        return (await engine.run_ddl("SELECT last_value FROM tries"))[0][0] > 2

    async def accepted():
        return (await client.post("/notes/2")).status_code == 201

    async with serve(fail_closed=True) as client:
        await post_notes(client, [0])
        await eventually(tried_again, 10)
        assert (await client.post("/notes/1")).status_code == 503
        await engine.run_ddl("DROP TRIGGER full_disk ON admin_audit_log")
        await eventually(accepted)
    assert await stored_notes(store) == ["0", "2"]
