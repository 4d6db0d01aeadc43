from dataclasses import replace
from datetime import UTC, datetime, timedelta

from litestar_audit import AuditEntry, AuditQueryFilters, audit_context
from litestar_audit.core.entry import LOG_MODEL
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.sealing.receipts import Receipt, as_spans
from tests.support.owner import delete_under, fill, tamper


async def test_a_receipt_must_agree_with_the_entry_that_it_is_recorded_as(sealed, key, database):
    async def record(entry_id, action, matched, minutes=0):
        at = datetime.now(UTC) + timedelta(minutes=minutes)
        details = {"matched": matched}
        await sealed.log(
            AuditEntry(action, id=entry_id, model_name=LOG_MODEL, metadata=details, timestamp=at)
        )

    await record("erasure", "audit.erase", 9)
    await record("crashed", "audit.purge", 9)
    await record("busy", "audit.purge", 1)
    await record("quiet", "audit.purge", 1, minutes=11)
    await fill(sealed, [17])
    await sealed.seal()
    tree = Checkpoint.parse(await sealed.checkpoint())
    receipt = Receipt(tree.origin, tree.size, tree.root, "", {"entry": as_spans([1, 2])})
    tamper(database, "INSERT INTO admin_audit_receipt VALUES ('r', '')")
    for position in (1, 2):
        delete_under(database, position, "r")

    async def verdict(entry_id, **changed):
        note = key.sign(replace(receipt, entry_id=entry_id, **changed).text())
        tamper(database, f"UPDATE admin_audit_receipt SET note = '{note}'")
        report = await sealed.verify()
        return [
            problem.split(", which ", 1)[-1] for problem in report.problems.listed
        ], report.exceeded.listed

    assert await verdict("crashed") == ([], [])
    assert await verdict("busy") == ([], ["busy"])
    assert await verdict("quiet") == (
        ["The receipts that are recorded as entry quiet cover 2 entries, but it counted 1."],
        [],
    )
    assert await verdict("invented") == (["is not in the receipt's tree, and was not purged."], [])
    assert await verdict("e12") == await verdict("erasure") == (["is no audit.purge entry."], [])
    assert await verdict("crashed", removed={"entry": as_spans([1, 2, 17])}) == (
        ["was sealed before position 17, which the receipt lists."],
        [],
    )


async def test_the_log_verifies_when_a_record_is_erased_purged_or_imported_again(sealed):
    with audit_context(actor_id="operator"):
        await sealed.purge(before=datetime.now(UTC) - timedelta(days=50))
    [record] = await sealed.query(AuditQueryFilters(action="audit.purge"))
    assert await sealed.erase_actor(actor_id="operator") == 1
    assert (await sealed.verify()).problems.listed == []
    assert await sealed.purge(before=datetime.now(UTC), action="audit.purge") == 1
    assert (await sealed.verify()).problems.listed == []
    await sealed.log(record)
    await sealed.seal()
    assert (await sealed.verify()).problems.listed == []
