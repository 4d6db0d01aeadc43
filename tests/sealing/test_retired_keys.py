from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditConfigError, AuditIntegrityError, PiccoloAuditRepository
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.receipts import Receipt, as_spans
from litestar_audit.sealing.signing import Keys, SigningKey, split_note
from tests.support.owner import delete_under, fill, tamper

NEW = SigningKey.generate("successor")


def successor(engine, *public_keys):
    return PiccoloAuditRepository(engine, signing_key=NEW.reveal(), public_keys=[*map(str, public_keys)])


async def notes(repository, table):
    async with internals(repository).database.read(None) as session:
        return await session.column(f"SELECT note FROM admin_audit_{table} ORDER BY note")


async def problems(repository, **arguments):
    return " ".join((await repository.verify(**arguments)).problems.listed)


async def purge_old(repository):
    return await repository.purge(before=datetime.now(UTC) - timedelta(days=50))


async def test_a_retired_key_vouches_for_its_past_and_for_no_new_receipt(sealed, engine, key, database):
    saved = await sealed.checkpoint()
    await purge_old(sealed)
    [purge] = map(Receipt.parse, await notes(sealed, "receipt"))
    await sealed.erase_record("Product", 0)
    await sealed.erase_actor(actor_id=2)
    # Before the theft is noticed, the thief plants a receipt, for use after the retirement.
    planted = key.sign(replace(purge, removed={"entry": as_spans([7])}).text())
    tamper(
        database,
        f"""INSERT INTO admin_audit_receipt VALUES ('planted', '{planted}');
            UPDATE admin_audit_seal SET receipt_id = 'planted' WHERE position = 7""",
    )

    retired = await successor(engine, key.public).retire_key(str(key.public), checkpoint=saved)

    app = successor(engine, key.public, retired)
    assert (await app.query())[0].metadata == {"retired": retired}
    assert await app.erase_record("Product", 1) == 1
    report = await app.verify(checkpoint=saved)
    assert (report.problems.listed, report.purged) == ([], 6)
    delete_under(database, 7, "planted")
    assert await problems(app) == (
        f"The entry at position 7 was deleted, and the receipt for that is signed by the key "
        f"{key.public.label}, which is retired."
    )


async def test_a_thief_can_neither_extend_nor_backdate_nor_roll_back_the_log(sealed, engine, key, database):
    retired = await successor(engine, key.public).retire_key(str(key.public))
    app = successor(engine, retired)
    [first] = [note for note in await notes(app, "checkpoint") if Checkpoint.parse(note).size == 6]

    backdated = key.sign(replace(Checkpoint.parse(first), time=datetime(2020, 1, 1, tzinfo=UTC)).text())
    for sql in (
        f"UPDATE admin_audit_checkpoint SET note = '{backdated}' WHERE size = 6",
        "DELETE FROM admin_audit_checkpoint WHERE size = 6",
    ):
        tamper(database, sql)
        assert "up to position 12 are not those that existed" in await problems(app)
    tamper(
        database,
        f"""INSERT INTO admin_audit_checkpoint
            SELECT 6, '{first}', frontier, progress FROM admin_audit_checkpoint WHERE size = 9""",
    )
    assert await problems(app) == ""

    thief = PiccoloAuditRepository(engine, signing_key=key.reveal(), public_keys=[str(NEW.public)])
    await fill(thief, [14])
    await thief.seal()
    assert "positions 14 to 14 is signed by the key" in await problems(app)
    assert "The saved checkpoint" in await problems(app, checkpoint=await thief.checkpoint())
    # Without the entry that records the retirement, the log is as the old key left it.
    tamper(
        database,
        """DELETE FROM admin_audit_checkpoint WHERE size > 12;
           DELETE FROM admin_audit_seal WHERE position > 12;
           DELETE FROM admin_audit_log WHERE action = 'audit.key_retired'""",
    )
    assert "positions 10 to 12 is signed by the key" in await problems(app)
    with pytest.raises(AuditIntegrityError, match="which is retired"):
        await app.seal()
    tamper(database, "DELETE FROM admin_audit_checkpoint; DELETE FROM admin_audit_seal")
    assert "are not those that existed" in await problems(app)


async def test_retiring_needs_a_successor_and_a_log_that_verifies(sealed, engine, key, database):
    with pytest.raises(AuditConfigError, match="needs a successor"):
        await sealed.retire_key(str(key.public))
    app = successor(engine, key.public)
    with pytest.raises(AuditConfigError, match="one of public_keys") as raised:
        await app.retire_key(key.reveal())
    assert key.reveal() not in str(raised.value)
    retired = await app.retire_key(str(key.public))
    with pytest.raises(AuditConfigError, match="retired already"):
        await successor(engine, retired).retire_key(str(key.public))
    tamper(database, "UPDATE admin_audit_log SET actor_id = 'x' WHERE id = 'e2'")
    with pytest.raises(AuditIntegrityError, match="Entry e2"):
        await app.retire_key(str(key.public))


def test_a_note_by_itself_is_never_believed_on_a_retired_keys_word(key):
    retired = f"{key.public}+retired+12+{'ab' * 32}"
    keys, note = Keys(None, [str(key.public), retired, str(NEW.public)]), key.sign("text\n")
    assert [keys.signature_error(note, in_tree_at=size) is None for size in (None, 12, 13)] == [
        False,
        True,
        False,
    ]
    assert keys.signature_error(note + split_note(NEW.sign("text\n")).signatures[0]) is None
    with pytest.raises(AuditConfigError, match="listed as retired"):
        Keys(key.reveal(), [retired])
    for damaged in (retired[:-1], retired.replace("+12+", "+-1+"), f"{key.public}+retired"):
        with pytest.raises(AuditConfigError, match="cannot be read"):
            Keys(None, [damaged])
