import asyncio
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from litestar_audit import (
    AuditConfigError,
    AuditEntry,
    AuditIntegrityError,
    InMemoryAuditRepository,
    PiccoloAuditRepository,
)
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.signing import SigningKey
from tests.support.cluster import Cluster
from tests.support.databases import engine_for
from tests.support.owner import blob, fill, full_entry, tamper

INSERT = "INSERT INTO admin_audit_log (id, timestamp, action) VALUES ($1, now(), 'create')"


async def test_entries_get_gapless_positions_in_write_order(sealed):
    state = await sealed.seal_state([f"e{n}" for n in range(1, 14)])
    assert state.positions == {f"e{n}": n for n in range(1, 13)}
    assert (state.size, state.signed) == (12, True)


async def test_an_idle_sealer_writes_nothing(sealed, database):
    assert await sealed.seal() == 0
    assert database.outside("SELECT count(*) FROM admin_audit_checkpoint") == "3"


async def test_a_log_with_20_writers_and_3_sealers_always_verifies(engine, key, auditor):
    stores = [PiccoloAuditRepository(engine, signing_key=key.reveal()) for _ in range(3)]

    async def write(worker):
        for n in range(15):
            if engine.engine_type == "sqlite":
                await stores[0].log(AuditEntry("create"))
                continue
            async with engine.transaction() as transaction:
                await stores[0].log(AuditEntry("create"))
                await asyncio.sleep(worker / 2000)
                if n % 5 == 0:
                    await transaction.rollback()

    async def until_written(step):
        while not writers.done():
            await step()

    async def verify():
        assert (await auditor.verify()).problems.listed == []

    if engine.engine_type == "postgres":
        await engine.start_connection_pool(min_size=1, max_size=20)
    writers = asyncio.gather(*map(write, range(20)))
    await asyncio.gather(writers, until_written(verify), *(until_written(store.seal) for store in stores))
    if engine.engine_type == "postgres":
        await engine.close_connection_pool()
    await stores[0].seal()
    report = await auditor.verify()
    assert (report.ok, report.unsealed.count, report.size) == (True, 0, await auditor.count())
    assert (await auditor.summary(days=2)).total == report.size >= 240


@pytest.mark.only("postgres")
@pytest.mark.parametrize("prepared", [False, True])
async def test_an_entry_that_commits_late_is_sealed_by_any_worker(store, database, prepared):
    await fill(store, [0])
    slow = await asyncpg.connect(database.url)
    await slow.execute("BEGIN")
    await slow.execute(INSERT, "late")
    for n in range(1, 5):
        await fill(store, [n])
        assert await store.seal() >= 1
        assert await store.seal() == 0
        if prepared and n == 2:
            await slow.execute(f"PREPARE TRANSACTION '{database.name}'")
    await slow.execute(f"COMMIT PREPARED '{database.name}'" if prepared else "COMMIT")
    await slow.close()
    assert await PiccoloAuditRepository(store.engine).seal() == 1
    assert (await store.seal_state(["late"])).positions == {"late": 6}


@pytest.mark.only("postgres")
async def test_a_late_commit_larger_than_a_batch_is_sealed_whole(store, database):
    slow = await asyncpg.connect(database.url)
    await slow.execute("BEGIN")
    await slow.executemany(INSERT, [(f"late{n}",) for n in range(2500)])
    await fill(store, [1])
    await store.seal()
    await slow.execute("COMMIT")
    await slow.close()
    assert await store.seal() == 2500


@pytest.mark.only("postgres")
async def test_sealing_goes_on_after_a_restore_into_a_new_cluster(sealed, database, key):
    saved = await sealed.checkpoint()
    await fill(sealed, [13])
    dump = database.cluster.run("pg_dump", "-d", database.url)
    with Cluster() as other:
        other.psql(dump)
        restored = PiccoloAuditRepository(engine_for(other.url()), signing_key=key.reveal())
        await fill(restored, [14])
        assert await restored.seal() == 2
        report = await restored.verify(checkpoint=saved)
        assert (report.ok, report.size) == (True, 14)
        await restored.close()


@pytest.mark.only("sqlite")
async def test_sealing_goes_on_after_a_purge_and_a_vacuum(sealed, database):
    await sealed.purge(before=datetime.now(UTC) - timedelta(days=1))
    database.outside("VACUUM")
    await fill(sealed, [13, 14])
    assert await sealed.seal() == 2
    assert await sealed.verify()


async def test_a_last_checkpoint_that_does_not_verify_is_not_extended(sealed, database, engine, key):
    await fill(sealed, [13])
    note = await sealed.checkpoint()
    frontier = database.outside(
        f"SELECT {'hex(frontier)' if database.kind == 'sqlite' else 'frontier'} "
        "FROM admin_audit_checkpoint WHERE size = 12"
    )
    repair = (
        f"note = '{note}', frontier = {blob(database, bytes.fromhex(frontier.removeprefix(chr(92) + 'x')))}"
    )
    stripped = note.partition("signed-from")[0]
    for damage, cause in (
        (f"note = '{note.replace('time 2', 'time 1')}'", "does not match its signature"),
        (f"note = '{SigningKey.generate().sign(note.partition(chr(10) * 2)[0] + chr(10))}'", "not among"),
        (f"note = '{stripped}'", "someone has removed the signatures"),
        ("note = 'junk'", "cannot be read"),
        (f"frontier = {blob(database, bytes(64))}", "stored tree does not match"),
    ):
        tamper(database, f"UPDATE admin_audit_checkpoint SET {damage} WHERE size = 12")
        with pytest.raises(AuditIntegrityError, match=cause):
            await PiccoloAuditRepository(engine, signing_key=key.reveal()).seal()
        assert not await sealed.verify()
        tamper(database, f"UPDATE admin_audit_checkpoint SET {repair} WHERE size = 12")
    assert await sealed.seal() == 1


async def test_a_running_sealer_does_not_follow_the_log_backwards(sealed, database):
    tamper(
        database,
        "DELETE FROM admin_audit_checkpoint WHERE size > 9; DELETE FROM admin_audit_seal WHERE position > 9",
    )
    with pytest.raises(AuditIntegrityError, match="has gone or changed"):
        await sealed.seal()


async def test_a_signed_log_is_not_extended_without_the_key(sealed, store):
    await fill(store, [13])
    with pytest.raises(AuditIntegrityError, match="LITESTAR_AUDIT_SIGNING_KEY"):
        await store.seal()


async def test_the_key_comes_from_the_environment_and_stays_out_of_the_database(
    store, key, auditor, monkeypatch
):
    monkeypatch.setenv("LITESTAR_AUDIT_SIGNING_KEY", key.reveal())
    await fill(store, [1])
    await store.seal()
    monkeypatch.delenv("LITESTAR_AUDIT_SIGNING_KEY")
    assert (await auditor.verify()).signed
    assert key.reveal()[-40:] not in await store.checkpoint()


async def test_a_key_can_be_rotated(sealed, engine, key):
    new = SigningKey.generate("sample")
    rotated = PiccoloAuditRepository(engine, signing_key=new.reveal(), public_keys=[str(key.public)])
    await fill(rotated, [13])
    assert await rotated.seal() == 1
    assert await PiccoloAuditRepository(engine, public_keys=[str(key.public), str(new.public)]).verify()
    forgetful = await PiccoloAuditRepository(engine, public_keys=[str(new.public)]).verify()
    assert key.public.id.hex() in forgetful.problems.listed[0]


async def test_an_unsigned_log_starts_signing_only_when_told(store, signer, auditor):
    await fill(store, range(1, 4), days_old=9)
    await store.purge(before=datetime.now(UTC), model_name="Product")
    saved = await store.checkpoint()
    with pytest.raises(AuditIntegrityError, match="--start-signing"):
        await signer.seal()
    await internals(signer).integrity.start_signing()
    report = await auditor.verify(checkpoint=saved)
    assert (report.problems.listed, report.signed, report.purged) == ([], True, 3)
    assert (await signer.query())[0].action == "audit.signing_started"
    with pytest.raises(AuditConfigError, match="signed already"):
        await internals(signer).integrity.start_signing()


async def test_a_log_that_was_edited_cannot_start_signing(store, signer, database):
    await fill(store, [1])
    await store.seal()
    tamper(database, "UPDATE admin_audit_log SET actor_id = 'x'")
    with pytest.raises(AuditIntegrityError, match="Entry e1"):
        await internals(signer).integrity.start_signing()


async def test_the_hook_gets_each_checkpoint_and_one_that_it_missed(engine):
    received, outage = [], []

    async def send(note):
        if outage:
            raise ConnectionError("offline")
        received.append(Checkpoint.parse(note).size)

    store = PiccoloAuditRepository(engine, on_checkpoint=send)
    await fill(store, [1, 2])
    await store.seal()
    outage.append(True)
    await fill(store, [3])
    with pytest.raises(ConnectionError):
        await store.seal()
    outage.clear()
    assert await store.seal() == 0
    assert received == [2, 3]


async def test_sealing_inside_a_transaction_is_refused(store, engine):
    async with engine.transaction():
        with pytest.raises(AuditConfigError, match="outside your transaction"):
            await store.seal()


async def test_the_summary_is_the_same_before_during_and_after_sealing(store):
    memory = InMemoryAuditRepository()
    for batch in range(3):
        for n in range(batch * 30, batch * 30 + 30):
            actor = {"actor_id": n % 13 or None, "actor_email": f"u{n % 13}@example.com" if n % 7 else None}
            entry = full_entry(n, days_old=n % 40, model_name=[None, "A", "B"][n % 3], **actor)
            await asyncio.gather(store.log(entry), memory.log(entry))
        assert await store.summary() == await memory.summary()
        await store.seal()
        assert await store.summary() == await memory.summary()
    before = datetime.now(UTC) - timedelta(days=10)
    assert await store.purge(before=before) == await memory.purge(before=before)
    assert await store.summary() == await memory.summary()
