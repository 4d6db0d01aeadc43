import asyncio
import json
import stat
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import (
    AuditConfig,
    AuditConfigError,
    AuditEntry,
    AuditIntegrityError,
    AuditQueryFilters,
    AuditStoreError,
    PiccoloAuditRepository,
    audit_context,
    state_at,
)
from litestar_audit.db.entry_rows import to_row
from litestar_audit.history.coverage import read_purges
from litestar_audit.history.record_traces import erased_records
from litestar_audit.lifespan import purge_expired
from litestar_audit.removal.selection import Selection
from litestar_audit.repository.database import internals
from litestar_audit.sealing import sealed_log
from litestar_audit.sealing.leaves import leaf_hash, texts_of
from litestar_audit.sealing.queries import read_sealed
from litestar_audit.streams.feed import read_feed
from tests.support.owner import blob, everything_stored, fill, full_entry, tamper

EMPTIED = "entry_id = NULL, actor_opening = NULL, changes_opening = NULL, metadata_opening = NULL"


def month_ago():
    return datetime.now(UTC) - timedelta(days=30)


async def entry(store, entry_id):
    return (await store.query(AuditQueryFilters(entry_id=entry_id)))[0]


def once_recorded(store, act):
    """Run `act` when a purge logs its own entry, which is after it has checked the tree."""
    log = store.log

    async def log_and_act(entry):
        await log(entry)
        if entry.action == "audit.purge":
            await act()

    store.log = log_and_act
    return store


async def test_a_purge_returns_its_count_is_an_entry_and_verifies(sealed, auditor):
    saved = await sealed.checkpoint()
    with audit_context(actor_email="privacy@example.com"):
        assert await sealed.purge(before=month_ago()) == 6
    newest, *rest = await sealed.query()
    assert (newest.action, newest.actor_email, newest.metadata["matched"]) == (
        "audit.purge",
        "privacy@example.com",
        6,
    )
    assert [e.id for e in rest] == [f"e{n}" for n in range(12, 6, -1)]
    report = await auditor.verify(checkpoint=saved)
    assert (report.ok, report.purged) == (True, 6)


async def test_a_dry_run_and_an_empty_purge_leave_no_trace(sealed):
    assert await sealed.purge(before=month_ago(), dry_run=True) == 6
    assert await sealed.purge(before=month_ago(), action="delete") == 0
    assert await sealed.count() == 12


async def test_a_purge_obeys_its_filters_and_takes_unsealed_entries_too(sealed):
    await fill(sealed, [20], days_old=99, action="read")
    await fill(sealed, [21], days_old=99, action="read", model_name="Order")
    assert await sealed.purge(before=month_ago(), action="read", model_name="Order") == 1
    assert await sealed.count(AuditQueryFilters(action="read")) == 1


async def test_a_purge_of_everything_keeps_its_own_entry(sealed, auditor):
    assert await sealed.purge(before=datetime.now(UTC) + timedelta(days=1)) == 12
    assert [e.action for e in await sealed.query()] == ["audit.purge"]
    await fill(sealed, [13])
    assert await sealed.seal() == 1
    assert await auditor.verify()


async def test_the_archive_holds_every_purged_entry_and_is_private(sealed, tmp_path):
    doomed = [e.to_dict() for e in await sealed.query(AuditQueryFilters(end_date=month_ago()))]
    archive = tmp_path / "old.jsonl"
    archive.write_text('{"id":"torn')
    await sealed.purge(before=month_ago(), archive=archive)
    lines = [json.loads(line) for line in archive.read_text().splitlines()[1:]]
    assert [line.pop("position")["number"] for line in lines] == [6, 5, 4, 3, 2, 1]
    assert lines == doomed
    await sealed.purge(before=datetime.now(UTC), archive=tmp_path / "new.jsonl")
    assert stat.S_IMODE((tmp_path / "new.jsonl").stat().st_mode) == 0o600


async def test_nothing_is_deleted_if_the_archive_cannot_be_written(sealed, tmp_path):
    (tmp_path / "notes.txt").write_text("not an archive")
    with pytest.raises(AuditConfigError, match="not an archive"):
        await sealed.purge(before=month_ago(), archive=tmp_path / "notes.txt")
    with pytest.raises(FileNotFoundError):
        await sealed.purge(before=month_ago(), archive=tmp_path / "missing" / "old.jsonl")
    assert await sealed.count() == 12


async def test_an_interrupted_purge_verifies_and_can_be_run_again_beside_writers(signer, auditor):
    moment = month_ago() - timedelta(days=1)
    await asyncio.gather(*(signer.log(full_entry(n, timestamp=moment)) for n in range(700)))

    def interrupt(done, total):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        await signer.purge(before=month_ago(), on_progress=interrupt)
    first = (await auditor.verify()).purged
    assert 0 < first < 700
    rest, _, during = await asyncio.gather(
        signer.purge(before=month_ago()), fill(signer, range(1000, 1030)), auditor.verify()
    )
    assert (first + rest, during.problems.listed, await signer.count()) == (700, [], 32)
    assert await auditor.verify()


async def test_an_entry_that_fails_verification_is_neither_purged_nor_erased(sealed, auditor, database):
    tamper(database, "UPDATE admin_audit_log SET user_agent = 'x' WHERE id = 'e4'")
    with pytest.raises(AuditIntegrityError, match=r"from 3 entries, but kept 1 that fail verification: e4\."):
        await sealed.erase_actor(actor_id=1)
    with pytest.raises(
        AuditIntegrityError, match=r"Purged 5 entries, but kept 1 that fail verification: e4\."
    ):
        await sealed.purge(before=month_ago())
    assert (await auditor.verify()).problems.listed == ["Entry e4 at position 4 was changed."]


async def test_a_removal_fails_if_it_leaves_a_matching_entry_that_came_too_late_to_be_sealed(sealed):
    async def commit_late():
        await fill(sealed, [] if await sealed.count(AuditQueryFilters(entry_id="e50")) else [50], days_old=99)

    store = once_recorded(sealed, commit_late)
    with pytest.raises(AuditIntegrityError, match=r"Purged 6 entries, but kept 1 that had no seal.*e50"):
        await store.purge(before=month_ago())
    assert await store.purge(before=month_ago()) == 1


async def test_nothing_is_removed_from_a_tree_that_does_not_verify(sealed, database):
    tamper(
        database, f"UPDATE admin_audit_seal SET leaf_hash = {blob(database, bytes(32))} WHERE position = 2"
    )
    with pytest.raises(AuditIntegrityError, match="Refusing to remove"):
        await sealed.purge(before=month_ago())
    assert await sealed.count() == 12


async def test_database_access_alone_cannot_pass_a_deletion_off_as_retention(sealed, auditor, database):
    await sealed.purge(before=month_ago())
    real = database.outside("SELECT id FROM admin_audit_receipt")
    note = database.outside("SELECT note FROM admin_audit_receipt").strip() + "\n"
    widened = note.replace("1-6", "1-12")
    tamper(
        database,
        f"""DELETE FROM admin_audit_log WHERE id IN ('e7', 'e8', 'e9', 'e10');
        INSERT INTO admin_audit_receipt VALUES ('edited', '{widened}'),
            ('unsigned', '{widened.partition(chr(10) * 2)[0]}{chr(10)}');
        UPDATE admin_audit_seal SET {EMPTIED} WHERE position = 7;
        UPDATE admin_audit_seal SET {EMPTIED}, receipt_id = '{real}' WHERE position = 8;
        UPDATE admin_audit_seal SET {EMPTIED}, receipt_id = 'edited' WHERE position = 9;
        UPDATE admin_audit_seal SET {EMPTIED}, receipt_id = 'unsigned' WHERE position = 10""",
    )
    assert (await auditor.verify()).problems.listed == [
        "The entry at position 7 was deleted without a receipt.",
        "The entry at position 8 was deleted without a receipt.",
        "The entry at position 9 was deleted, and the receipt for that does not match its signature.",
        "The entry at position 10 was deleted, and the receipt for that is not signed.",
    ]


async def test_an_entry_backdated_with_its_hash_during_a_purge_gets_no_receipt(sealed, database):
    async def backdate():
        tamper(database, "UPDATE admin_audit_log SET timestamp = '2020-01-01 00:00:00+00:00' WHERE id = 'e8'")
        async with internals(sealed).database.read(None) as session:
            [row] = await read_sealed(internals(sealed).database, session, "s.position = 8")
        forged = blob(database, leaf_hash(row.entry, row.seq, texts_of(row.entry), row.openings))
        tamper(database, f"UPDATE admin_audit_seal SET leaf_hash = {forged} WHERE position = 8")

    store = once_recorded(sealed, backdate)
    # The forged hash also lies in the proofs of its neighbours, which are kept with it.
    with pytest.raises(AuditIntegrityError, match=r"Purged 0 entries, but kept 7 that fail verif.*e6, e8\."):
        await store.purge(before=month_ago())


@pytest.mark.parametrize(
    ("column", "forged", "filters"),
    [
        ("action", "read", {"action": "read"}),
        ("action", "read", {"search": "action:read"}),
        ("changes", '{"price": {"old": 1, "new": 2}}', {"changed_field": "price"}),
        ("timestamp", "2999-01-02 00:00:00+00:00", {"start_date": datetime(2999, 1, 1, tzinfo=UTC)}),
    ],
)
async def test_an_entry_that_matched_only_while_it_was_searched_for_is_kept(
    sealed, database, column, forged, filters
):
    relabel = f"UPDATE admin_audit_log SET {column} = '{{}}' WHERE id = 'e8'".format
    real = database.outside(f"SELECT {column} FROM admin_audit_log WHERE id = 'e8'")
    found = []

    def put_back(row):
        found.append(row.id)
        tamper(database, relabel(real))
        return True

    async def forge():
        tamper(database, relabel(forged))

    once_recorded(sealed, forge)
    selection = Selection(AuditQueryFilters(**filters), put_back)
    assert await internals(sealed).integrity.remove([selection], None, AuditEntry("audit.purge"), 1) == 0
    assert found == ["e8"]
    assert await entry(sealed, "e8")


async def test_an_entry_that_only_sql_can_store_can_be_erased_and_purged(store, database):
    database.outside("""INSERT INTO admin_audit_log (id, timestamp, action, outcome, actor_id)
        VALUES ('odd', '2020-01-01 00:00:00+00:00', '', 'unheard of', '7')""")
    assert await store.erase_actor(actor_id=7) == 1
    assert await store.purge(before=month_ago()) == 1


@pytest.mark.parametrize(("time", "is_old"), [("-infinity", True), ("infinity", False)])
def test_a_time_that_cannot_be_read_is_selected_as_its_text_sorts(time, is_old):
    row = to_row(AuditEntry("login"))._replace(timestamp=time)
    assert Selection(AuditQueryFilters(end_date=month_ago())).includes(row) == is_old


async def test_starting_to_sign_signs_nothing_that_was_planted_among_the_receipts(store, signer, database):
    await fill(store, [1, 2], days_old=100)
    await store.purge(before=month_ago())
    real = database.outside("SELECT note FROM admin_audit_receipt").strip() + "\n"
    planted = f"('0a', '{await store.checkpoint()}'), ('0b', '{real.replace('1-2', '1-3')}')"
    database.outside(f"INSERT INTO admin_audit_receipt VALUES {planted}")
    await internals(signer).integrity.start_signing()
    assert await signer.verify()
    signed = database.outside("SELECT id FROM admin_audit_receipt WHERE note LIKE '% sample %'").split()
    assert len(signed) == 1


async def test_a_purged_entry_that_is_imported_again_hides_no_other_from_the_sealer(store, database):
    await fill(store, [1])
    await store.seal()
    # As if a purge had taken the last entry that the sealer passed.
    tamper(database, f"DELETE FROM admin_audit_log; UPDATE admin_audit_seal SET {EMPTIED}")
    await fill(store, [2, 1])
    assert await store.seal() == 2


async def test_an_actor_who_erases_themselves_is_not_named_by_the_erasure(sealed, database):
    with audit_context(actor_id=1, actor_email="user1@example.com", ip_address="192.0.2.77"):
        assert await sealed.erase_actor(actor_id=1) == 4
        stored = everything_stored(database)
        assert ("user1@example.com" in stored, "192.0.2.77" in stored) == (False, False)
        await sealed.erase_actor(actor_id=2)
    assert [e.actor_id for e in await sealed.query(AuditQueryFilters(action="audit.erase"))] == ["1", None]


async def test_erasing_the_name_none_leaves_logins_that_tried_no_name(store):
    await store.log(AuditEntry("login", actor_id=7))
    assert await store.erase_actor(actor_email="None") == 0


async def test_an_erasure_without_its_receipt_fails_and_is_not_covered_by_the_next(sealed, auditor, database):
    await sealed.erase_record("Product", 3)
    tamper(database, "UPDATE admin_audit_seal SET receipt_id = NULL WHERE position = 7")
    with pytest.raises(AuditIntegrityError, match="e7"):
        await sealed.erase_actor(actor_id=1)
    assert (await auditor.verify()).problems.listed == [
        "Entry e7 at position 7 had its changes removed without a receipt."
    ]


async def test_a_purge_of_a_signed_log_needs_the_key(sealed, engine):
    with pytest.raises(AuditIntegrityError, match="there is no key"):
        await PiccoloAuditRepository(engine).purge(before=month_ago())


async def test_erasing_an_actor_leaves_no_trace_of_them_and_keeps_what_happened(sealed, auditor, database):
    await sealed.log(AuditEntry("login", outcome="denied", metadata={"username_tried": "User1@example.com"}))
    await sealed.log(AuditEntry("read", actor_email="USER1@example.com"))
    await sealed.log(AuditEntry("read", id="other", actor_email="superuser1@example.com.test"))
    saved = await sealed.checkpoint()
    who = {"actor_id": 1, "actor_email": "user1@example.com"}
    assert await sealed.erase_actor(**who, dry_run=True) == 6
    assert await sealed.erase_actor(**who) == 6
    erased = await entry(sealed, "e4")
    assert (erased.actor_id, erased.actor_email, erased.ip_address, erased.user_agent, erased.metadata) == (
        None,
    ) * 5
    assert (erased.action, erased.record_id, erased.changes["name"]["old"]) == ("update", "0", "old 4")
    assert (await entry(sealed, "other")).actor_email == "superuser1@example.com.test"
    assert "user1@example.com" not in everything_stored(database).lower().replace("superuser1", "")
    assert (await sealed.query())[0].action == "audit.erase"
    assert (await sealed.seal_state(["e4", "e5"])).erased == {"e4"}
    report = await auditor.verify(checkpoint=saved)
    assert (report.ok, report.erased) == (True, 6)
    assert await sealed.erase_actor(**who) == 0


async def test_erasures_and_purges_can_follow_one_another_on_the_same_entries(sealed, auditor):
    assert await sealed.erase_record("Product", 0) == 3
    erased = await entry(sealed, "e4")
    assert (erased.changes, erased.metadata, erased.actor_email) == (None, None, "user1@example.com")
    assert await sealed.erase_record("Product", 0) == 0
    await sealed.erase_actor(actor_email="user1@example.com")
    assert await auditor.verify()
    await sealed.purge(before=month_ago())
    assert await auditor.verify()


async def test_the_feed_has_one_line_for_each_position(sealed, database):
    await sealed.purge(before=month_ago())
    await fill(sealed, [99])
    lines = [json.loads(line) for line in await read_feed(internals(sealed).database, 4)]
    assert [line["position"] for line in lines] == list(range(5, 14))
    assert lines[0] == {"position": 5, "purged": True}
    assert lines[2] == {**(await entry(sealed, "e7")).to_dict(), "position": 7}
    tamper(database, "DELETE FROM admin_audit_log WHERE id = 'e9'")
    assert len(await read_feed(internals(sealed).database, 6)) == 2
    tamper(database, f"UPDATE admin_audit_seal SET {EMPTIED} WHERE position = 11")
    for after, cause in ((8, "position 9 was deleted"), (10, "11 was deleted"), (50, "ends at position 13")):
        with pytest.raises(AuditIntegrityError, match=cause):
            await read_feed(internals(sealed).database, after)


@pytest.mark.parametrize("hangs", [False, True], ids=["raises", "hangs"])
async def test_a_failing_hook_stops_no_removal(engine, monkeypatch, caplog, hangs):
    async def send(note):
        if hangs:
            await asyncio.Event().wait()
        raise ConnectionError("offline")

    monkeypatch.setattr(sealed_log, "HOOK_SECONDS", 0.01)
    store = PiccoloAuditRepository(engine, on_checkpoint=send)
    await fill(store, [1, 2], days_old=99)
    assert await store.erase_actor(actor_id=1) == 1
    assert await store.purge(before=month_ago()) == 2
    assert ("did not return" if hangs else "offline") in caplog.text


@pytest.mark.only("sqlite")
async def test_the_hook_gets_a_removals_checkpoint_once_the_entries_are_gone(engine):
    seen = []

    async def send(note):
        seen.append((note, await store.count(AuditQueryFilters(action="update"))))

    store = PiccoloAuditRepository(engine, on_checkpoint=send)
    await fill(store, [1], days_old=99)
    await store.purge(before=month_ago())
    assert seen == [(await store.checkpoint(), 0)]


@pytest.mark.only("postgres")
async def test_a_removal_that_the_role_may_not_make_is_logged_as_denied_and_hides_nothing(store, limited):
    await fill(store, [1], days_old=99)
    for removal in (
        limited.erase_actor(actor_id=1),
        limited.erase_record("Product", 1),
        purge_expired(limited, timedelta(days=30), None),
        purge_expired(limited, timedelta(days=30), None),
    ):
        with pytest.raises(AuditStoreError, match=r"Nothing was removed.* on admin_audit_log"):
            await removal
    assert [e.outcome for e in await store.query(AuditQueryFilters(model_name="AuditLog"))] == ["denied"] * 4
    database = internals(store).database
    async with database.read(None) as session:
        assert (await read_purges(database, session)).taking(["update"], "Product") == []
        assert await erased_records(database, session, "Product", ["1"]) == set()
    assert (await state_at(store, "Product", 1, await entry(store, "e1"))).exists


@pytest.mark.only("sqlite")
async def test_public_keys_that_come_from_an_iterator_count_every_time(sealed, key):
    auditor = PiccoloAuditRepository(sealed.engine, public_keys=iter([str(key.public)]))
    assert [(await auditor.verify()).signed for _ in range(2)] == [True, True]
    assert AuditConfig(public_keys=iter([str(key.public)])).public_keys == (str(key.public),)


async def test_a_purge_refuses_a_list_a_pattern_and_a_name_in_the_wrong_case(repository):
    await fill(repository, [1], days_old=99, action="doc.read")
    for filters, error, cause in (
        ({"action": ["doc.read", "b"]}, TypeError, "one value"),
        ({"action": "doc.*"}, ValueError, "not a pattern"),
        ({"model_name": "product"}, ValueError, "Did you mean 'Product'"),
    ):
        with pytest.raises(error, match=cause):
            await repository.purge(before=month_ago(), **filters)
    assert await repository.purge(before=month_ago(), model_name="Order") == 0
