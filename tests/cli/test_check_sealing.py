"""What `check`, `seal --rescan` and `verify` say of entries that have no seal."""

import pytest

from litestar_audit import AuditEntry, PiccoloAuditRepository
from litestar_audit.sealing import unsealed
from tests.support.databases import engine_for
from tests.support.owner import fill, insert_at

on_sqlite = pytest.mark.only("sqlite")


async def test_check_fails_while_entries_stay_unsealed_for_long(audit, store):
    await fill(store, [1])
    assert "No entry is overdue" in (await audit("check")).stdout
    await fill(store, [2, 3], days_old=1)
    printed = (await audit("check", exits=1)).stdout
    assert "FAIL  2 entries dated over 10 minutes from now are not sealed, such as e2." in printed
    await store.seal()
    assert "warn" not in (await audit("check")).stdout


@on_sqlite
async def test_check_only_warns_where_a_wait_is_expected(audit, store):
    await fill(store, [1], days_old=1)
    assert "No entry is overdue" in (await audit("check", seal_interval=86400)).stdout
    assert "warn  1 entry dated" in (await audit("check", seal_interval=None)).stdout
    await store.log(AuditEntry("audit.import"))
    assert "An import has just run" in (await audit("check")).stdout


async def test_check_finds_an_entry_that_hides_from_the_sealer_and_a_rescan_seals_it(
    audit, store, database, monkeypatch
):
    monkeypatch.setattr(unsealed, "_SWEPT_A_ROUND", 1)
    monkeypatch.setattr(unsealed.random, "randint", lambda low, high: 1)
    for numbers in (range(5), [5]):
        await fill(store, numbers)
        await store.seal()
    insert_at(database, -7, "hidden", "2999-01-01 00:00:00+00:00")
    assert (await audit("seal")).stdout == "Sealed 0 entries.\n"
    assert "such as hidden" in (await audit("check", exits=1)).stdout
    assert (await audit("seal", "--rescan")).stdout == "Sealed 1 entry.\n"


async def test_check_warns_of_an_entry_that_is_ahead_of_the_write_order(audit, store, database):
    await fill(store, [1])
    insert_at(database, 2**63 - 1, "odd")
    printed = (await audit("check")).stdout
    assert "warn  Entry odd is at 9,223,372,036,854,775,807 in the write order" in printed
    assert {"postgres": "`seq` is at 1, ", "sqlite": "at random"}[database.kind] in printed


@on_sqlite
async def test_verify_does_not_vouch_for_a_log_with_nothing_sealed(audit, store, make_database, tmp_path):
    assert (await audit("verify")).stdout.startswith("The log is empty, so there is nothing to verify.")
    await fill(store, [1])
    printed = (await audit("verify")).stdout
    assert ("Nothing is sealed yet" in printed, "verifies" in printed) == (True, False)
    await store.seal()
    (saved := tmp_path / "saved.txt").write_text(await store.checkpoint())
    anew = PiccoloAuditRepository(engine_for(make_database("sqlite").url))
    printed = (await audit("verify", "--checkpoint", saved, exits=1, repository=anew)).stdout
    assert "but the log ends at 0" in printed
