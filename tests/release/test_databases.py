"""A database that a release wrote opens whole after the migrations, verifies, and takes more.

A test reads the log of 0.1.0, unless it is marked `each_release`.
"""

import json
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from litestar_audit import (
    AuditEntry,
    AuditQueryFilters,
    PiccoloAuditRepository,
    audit_context,
    state_at,
    sync_tracking,
)
from litestar_audit.repository.database import internals
from litestar_audit.repository.reader import Reader
from litestar_audit.sealing.signing import SigningKey
from litestar_audit.web.names import read_names
from tests.release.host import (
    LOGS,
    RELEASES,
    STORED,
    archived_entries,
    attributes,
    audit,
    earlier_keys,
    entries_in,
    json_lines,
    keys,
    past_states,
    released_part,
    stored,
    tracked_customers,
)
from tests.release.old_workers import restore
from tests.support.databases import Database
from tests.support.owner import tamper

SIGNING_KEY, PUBLIC_KEY = keys()

each_release = pytest.mark.parametrize("release", RELEASES)


def restored(database):
    restore(database).migrate("audit")
    return database.name


# These two replace the suite's templates, so each test's `database` is a copy of the released one.
@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    return restored(Database(str(tmp_path_factory.mktemp("release") / "released.sqlite")))


@pytest.fixture(scope="session")
def postgres_template(cluster):
    cluster.psql("CREATE DATABASE released")
    return restored(Database("released", cluster))


@pytest.fixture
def release():
    return "0.1.0"


@pytest.fixture
def folder(release, kind):
    return stored(LOGS[release]) / kind


@pytest.fixture
def database(release, kind, folder, make_database):
    if release == "0.1.0":
        return make_database(kind)
    return restore(make_database(kind, migrated=False), folder.parent)


@pytest.fixture
async def store(engine, folder):
    store = PiccoloAuditRepository(engine, signing_key=SIGNING_KEY, public_keys=earlier_keys(folder))
    await store.migrate()
    return store


@pytest.fixture
def saved(folder):
    """Reads one of the files that were saved beside the database."""
    return lambda name: (folder / name).read_text("utf-8")


@each_release
async def test_it_holds_exactly_the_same_entries(store, saved, release):
    entries = json_lines(saved("export.jsonl"))
    assert await entries_in(store, release) == entries
    assert await store.count() == len(entries) == {"0.1.0": 16, "0.2.0": 35}[release]
    for name in ("action", "outcome", "actor_id", "actor_email", "model_name", "record_id", "request_id"):
        for value in {entry[name] for entry in entries} - {None}:
            assert await entries_in(store, release, **{name: value}) == [
                e for e in entries if e[name] == value
            ]


@each_release
async def test_its_feed_is_the_same(store, saved, release):
    feed = json_lines(await audit("tail", repository=store))
    assert [released_part(line, release) for line in feed] == json_lines(saved("feed.jsonl"))


@each_release
async def test_its_past_states_are_the_same(store, saved):
    assert await past_states(store) == json.loads(saved("states.json"))


async def test_its_triggers_name_records_but_show_no_erased_one_and_no_renamed_secret(store):
    async def names():
        return (
            await read_names(Reader(store), await store.query(AuditQueryFilters(model_name="Customer")))
        ).for_api()

    assert (await names()).records == {"Customer": {"1": "Renamed", "3": "Deleted"}}
    async with internals(store).database.write() as session:
        await session.fetch("ALTER TABLE customer RENAME name TO old_name")
        await session.fetch("ALTER TABLE customer RENAME iban TO name")
    assert (await names()).records == {"Customer": {"3": "Deleted"}}


async def test_its_summary_counts_the_entries_that_remain(store, saved):
    entries = [entry for entry in json_lines(saved("export.jsonl")) if entry["timestamp"].startswith("2025")]
    summary = await store.summary(days=365, last_day=date(2025, 12, 31))
    assert {(str(row.day), row.action): row.count for row in summary.by_day} == Counter(
        (entry["timestamp"][:10], entry["action"]) for entry in entries
    )
    assert [(row.actor_id, row.count) for row in summary.top_actors] == [("7", 2)]


async def test_its_key_can_retire(engine, saved):
    new, checkpoints = SigningKey.generate(), saved("checkpoints.txt")
    app = PiccoloAuditRepository(engine, signing_key=new.reveal(), public_keys=[PUBLIC_KEY])
    retired = await app.retire_key(PUBLIC_KEY, checkpoint=checkpoints)
    reader = PiccoloAuditRepository(engine, public_keys=[retired, str(new.public)])
    report = await reader.verify(checkpoint=checkpoints)
    assert (report.problems.listed, report.purged, report.erased) == ([], 2, 2)


async def test_it_verifies_against_the_saved_checkpoints_with_the_public_key_alone(engine, kind, saved):
    reader = PiccoloAuditRepository(engine, public_keys=[PUBLIC_KEY])
    report = await reader.verify(checkpoint=saved("checkpoints.txt"))
    assert report.problems.listed == []
    expected = {"ok": True, "signed": True, "size": 16, "purged": 2, "erased": 2}
    assert attributes(report, "ok signed size purged erased") == expected
    assert report.unsealed.count == 2
    assert saved("checkpoints.txt").endswith(await reader.checkpoint())
    assert (await reader.seal_state(["old", "erased-actor"])).erased == {"erased-actor"}
    options = ["--checkpoint", STORED / kind / "checkpoints.txt", "--public-key", PUBLIC_KEY]
    assert "The log verifies" in await audit("verify", *options)


@each_release
async def test_a_change_to_one_of_its_entries_is_found(database, store, saved):
    tamper(database, "UPDATE admin_audit_log SET actor_id = '9' WHERE id = 'custom'")
    [problem] = (await store.verify(checkpoint=saved("checkpoints.txt"))).problems.listed
    assert "custom" in problem


async def test_a_sync_of_its_triggers_records_no_gap(engine, store):
    before = await state_at(store, "Customer", 1)
    await sync_tracking([tracked_customers(engine)])
    for entry in await entries_in(store, action="audit.tracking_changed"):
        assert "writes_may_be_missing" not in entry["metadata"]
    assert before.complete
    assert await state_at(store, "Customer", 1) == before


async def write_and_check(store, customer, actor_id, old_balance, new_balance):
    with audit_context(actor_id=actor_id, actor_email="clerk@example.com", reason="upgrade"):
        await customer.update(
            balance=Decimal(new_balance),
            settings={"theme": actor_id, "api_key": f"secret of {actor_id}"},
            iban=f"secret of {actor_id}",
            password=f"secret of {actor_id}",
            visits=customer.visits + 1,
        ).where(customer.id == 1)
    [entry] = await entries_in(store, actor_id=actor_id)
    assert (entry["action"], entry["model_name"], entry["record_id"]) == ("update", "Customer", "1")
    assert (entry["actor_email"], entry["metadata"]) == ("clerk@example.com", {"reason": "upgrade"})
    assert entry["changes"].pop("settings")["new"] == {"theme": actor_id, "api_key": "***"}
    assert entry["changes"] == {
        "balance": {"old": old_balance, "new": new_balance},
        "iban": {"old": "***", "new": "***"},
        "password": {"old": "***", "new": "***"},
    }


async def test_it_goes_on_through_writes_a_sync_a_purge_and_erasures(engine, store, saved):
    track = tracked_customers(engine)
    await write_and_check(store, track.table, "before-sync", "0.10", "20.00")
    await sync_tracking([track])
    await write_and_check(store, track.table, "after-sync", "20.00", "30.25")
    state = await state_at(store, "Customer", 1)
    assert (state.complete, state.values["name"], state.values["balance"]) == (True, "Renamed", "30.25")
    await store.log(AuditEntry("login", actor_id=9))
    assert await store.seal() >= 5
    assert (await store.verify(checkpoint=saved("checkpoints.txt"))).problems.listed == []

    assert await store.purge(before=datetime(2025, 4, 30, tzinfo=UTC)) == 2
    assert await store.erase_actor(actor_id=7) == 7
    assert await store.erase_record("Invoice", "007") == 2
    assert "support@example.com" not in json.dumps(await entries_in(store))
    report = await store.verify(checkpoint=saved("checkpoints.txt"))
    assert (report.problems.listed, report.signed, report.purged, report.unsealed.count) == ([], True, 4, 0)
    await audit("check", repository=store, track=[track])


@each_release
async def test_its_archive_goes_back_in(store, folder, saved):
    await audit("import", folder / "archive.jsonl", repository=store)
    for line in archived_entries(saved("archive.jsonl")):
        assert await entries_in(store, entry_id=line["id"]) == [line]
    await store.seal()
    report = await store.verify(checkpoint=saved("checkpoints.txt"))
    assert (report.problems.listed, report.unsealed.count) == ([], 0)
