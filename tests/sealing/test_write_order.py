"""No value of `seq` or `rowid` stops the sealer or escapes it."""

import json

import asyncpg
import pytest

from litestar_audit.sealing import unsealed
from tests.support.owner import fill, insert_at, move_watermark, tamper

on_postgres = pytest.mark.only("postgres")
ODD_PLACES = (10**9, -5, -1, 0, -(2**63), 2**62, 2**63 - 99, 2**63 - 1)


@pytest.fixture
def long_log(monkeypatch):
    """Makes a short log as hard to search as a long one: a round sweeps only one entry."""
    monkeypatch.setattr(unsealed, "_SWEPT_A_ROUND", 1)
    monkeypatch.setattr(unsealed, "_WALKED_AT_ONCE", 3)


async def assert_all_sealed(store):
    report = await store.verify()
    assert (report.problems.listed, report.unsealed.listed, report.size) == ([], [], await store.count())
    assert (await store.summary(days=366)).total == report.size


def at_watermark(database):
    """Unpacked as the release does, which searches from the start if it cannot."""
    top_id, _holes = json.loads(
        database.outside("SELECT progress FROM admin_audit_checkpoint ORDER BY size DESC LIMIT 1")
    )
    return top_id


@pytest.mark.parametrize("is_first", [False, True])
async def test_an_entry_at_any_place_is_sealed_and_so_are_later_ones(store, database, long_log, is_first):
    await fill(store, [] if is_first else range(100, 110))
    await store.seal()
    for n, place in enumerate(ODD_PLACES[::-1] if is_first else ODD_PLACES):
        insert_at(database, place, f"odd{n}")
        assert (await store.verify()).unsealed.listed == [f"odd{n}"]
        assert await store.seal() == 1
        await fill(store, [2 * n, 2 * n + 1])
        assert await store.seal() == 2
    await assert_all_sealed(store)


@on_postgres
async def test_the_watermark_stays_behind_the_sequence_and_keeps_its_holes(store, database, long_log):
    await fill(store, [1])
    slow = await asyncpg.connect(database.url)
    await slow.execute("BEGIN; INSERT INTO admin_audit_log (id, timestamp, action) VALUES ('a', now(), 'b')")
    await fill(store, [2])
    insert_at(database, 10**9, "odd")
    assert (await store.seal(), at_watermark(database)) == (3, "e2")
    await slow.execute("COMMIT")
    await slow.close()
    await fill(store, [3], days_old=9)
    assert (await store.seal(), at_watermark(database)) == (2, "e3")


@on_postgres
async def test_a_watermark_that_the_release_moved_past_an_odd_entry_is_set_back(store, database, long_log):
    await fill(store, [1])
    insert_at(database, 10**9, "odd")
    await store.seal()
    move_watermark(database, "odd")
    await fill(store, range(2, 9), days_old=9)
    assert (await store.summary()).total == 9
    assert (await store.seal(), at_watermark(database)) == (7, "e8")
    await assert_all_sealed(store)


@on_postgres
async def test_entries_are_sealed_after_the_sequence_is_set_back(store, database, long_log):
    database.outside("ALTER TABLE admin_audit_log ALTER seq RESTART WITH 500")
    await fill(store, range(5))
    await store.seal()
    database.outside("ALTER TABLE admin_audit_log ALTER seq RESTART")
    for n in (5, 6):
        await fill(store, [n], days_old=9)
        assert (await store.seal(), at_watermark(database)) == (1, f"e{n}")
    await assert_all_sealed(store)


@on_postgres
async def test_the_limited_role_keeps_its_watermark_behind_the_sequence(limited, database):
    await fill(limited, [1])
    insert_at(database, 10**9, "odd")
    assert (await limited.seal(), at_watermark(database)) == (2, "e1")


@on_postgres
async def test_a_role_that_cannot_read_the_sequence_still_seals_everything(limited, database, long_log):
    database.outside("REVOKE ALL ON SEQUENCE admin_audit_log_seq_seq FROM PUBLIC")
    insert_at(database, 10**9, "odd")
    for n in range(3):
        await fill(limited, range(5 * n, 5 * n + 5))
        await limited.seal()
        await assert_all_sealed(limited)


async def test_backdated_entries_in_an_old_gap_are_reached_by_the_sweep(store, database, long_log):
    await fill(store, [1, 2, 3])
    insert_at(database, 50, "after the gap")
    if database.kind == "postgres":
        database.outside("SELECT setval('admin_audit_log_seq_seq', 50)")
    for n in (4, 5):
        await fill(store, [n])
        await store.seal()
    for place in (10, 20, -7):
        insert_at(database, place, f"hidden{place}", "2999-01-01 00:00:00+00:00")
    assert sum([await store.seal() for _ in range(9)]) == 3
    assert (await store.verify()).unsealed.count == 0


async def test_a_removal_takes_an_entry_that_the_sweep_has_yet_to_reach(store, database, monkeypatch):
    monkeypatch.setattr(unsealed, "_SWEPT_A_ROUND", 1)
    monkeypatch.setattr(unsealed.random, "randint", lambda low, high: 1)
    await fill(store, range(9))
    await store.seal()
    insert_at(database, -7, "hidden", "2999-01-01 00:00:00+00:00")
    assert await store.erase_actor(actor_id=7) == 1
    assert (await store.verify()).erased == 1


async def test_entries_that_a_tampered_watermark_skips_are_sealed(store, database):
    await fill(store, [1, 2, 3])
    tamper(database, "INSERT INTO admin_audit_seal (position, entry_id, leaf_hash) VALUES (0, 'e2', '')")
    assert await store.seal() == 2
    tamper(database, "DELETE FROM admin_audit_seal WHERE position = 0")
    move_watermark(database, "e3")
    assert await store.seal() == 1
    await assert_all_sealed(store)


@pytest.mark.only("sqlite")
async def test_an_id_that_is_not_text_is_not_sealed_twice(store, database):
    database.outside("INSERT INTO admin_audit_log (id, timestamp, action) VALUES (x'00', '2026-01-01', 'a')")
    await fill(store, [1])
    assert (await store.seal(), await store.seal()) == (2, 0)
