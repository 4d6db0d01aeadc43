"""What every kind of derived data must do. A new kind needs entries in `entries`, and a read in `answers`."""

import asyncio
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.db.database import BOOKMARKS, DERIVED_TABLES
from litestar_audit.derived.actor_totals import ActorTotals, add_packed
from litestar_audit.derived.daily_totals import DailyTotals
from litestar_audit.derived.references import References
from litestar_audit.derived.registry import KINDS, DerivedData
from litestar_audit.derived.subtree_hashes import SubtreeHashes
from litestar_audit.derived.tenant_totals import TenantTotals
from litestar_audit.proofs.tree_proofs import TreeProver
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint
from litestar_audit.search import distinct_values
from litestar_audit.testing import clear_log

YESTERDAY = datetime.now(UTC) - timedelta(days=1)
# The column of each kind that holds an encoded value, which can be unreadable.
ENCODED = {ActorTotals: "counts", TenantTotals: "counts", SubtreeHashes: "hash"}


def for_each(kinds):
    return pytest.mark.parametrize("derived", kinds, ids=lambda kind: kind.__name__)


def entries(count):
    """Entries that every kind derives something from. Ann's are of record 0, and Bob's are deletions."""
    for n in range(count):
        name = {0: "ann", 1: "bob"}.get(n % 10, "eve")
        yield AuditEntry(
            "delete" if name == "bob" else "update",
            timestamp=YESTERDAY,
            actor_id=name,
            actor_email=f"{name}@example.com",
            tenant_id="acme",
            model_name="Node",
            record_id=n % 10,
            changes={"parent": {"old": None, "new": n % 2}},
            metadata={"impersonator": f"{name}'s desk"},
        )


async def add(log, count):
    await asyncio.gather(*map(log.log, entries(count)))
    await log.seal()


async def run(log, sql):
    async with internals(log).database.write() as session:
        return await session.fetch(sql)


@pytest.fixture
async def log(store, monkeypatch):
    """A sealed log, just upgraded from 0.1.0, with a busy tenant and enough entries for a subtree."""

    async def read_indexed(session):
        return [("Node", "parent")]

    internals(store).read_indexed = read_indexed
    monkeypatch.setattr(distinct_values, "_FEW", 1)
    await run(store, f"INSERT INTO {BOOKMARKS} VALUES ('upgraded', {YESTERDAY.toordinal()})")
    await add(store, 70)
    return store


async def stored(log, derived):
    if derived is not ActorTotals:
        return set(map(tuple, await run(log, f"SELECT * FROM {derived.table}")))
    # How a day is cut into parts depends on the batches.
    days = defaultdict(Counter)
    for day, packed in await run(log, f"SELECT day, counts FROM {derived.table}"):
        add_packed(days[day], [packed])
    return {(day, *count) for day, counts in days.items() for count in counts.items()}


async def start_over(log, derived):
    """The table is emptied first, so that a kind which does nothing here cannot pass."""
    database = internals(log).database
    async with database.write() as session:
        await session.fetch(f"DELETE FROM {derived.table}")
        await derived(database).start_over(session)


async def derived_afresh(log, derived):
    await start_over(log, derived)
    await log.seal()
    return await stored(log, derived)


async def answers(log):
    """The results of the reads that use derived data."""
    database, last = internals(log).database, Checkpoint.parse(await log.checkpoint())
    async with database.read(None) as session:
        children = await References("Node", "parent").record_ids(database, session, ["1"])
        proof = await TreeProver(database, last).inclusions(session, [last.size])
    return [
        children,
        proof,
        await log.summary(),
        await log.summary(within=AuditQueryFilters(tenant_id="acme")),
        await log.count(AuditQueryFilters(actor_email="BO")),
        await log.erase_actor(actor_id="bob's desk", dry_run=True),
    ]


def test_every_derived_table_belongs_to_a_kind():
    assert {kind.table for kind in KINDS} == {*DERIVED_TABLES, DailyTotals.table} - {BOOKMARKS}


@for_each(KINDS)
async def test_a_removal_leaves_only_what_the_remaining_entries_give(log, derived):
    before = await stored(log, derived)
    for remove in (
        lambda: log.erase_actor(actor_id="ann"),
        lambda: log.erase_record("Node", 2),
        lambda: log.purge(before=datetime.now(UTC), action="delete"),
    ):
        assert await remove() == 7
        assert await stored(log, derived) == await derived_afresh(log, derived)
    # Subtree hashes come from the leaf hashes, which no removal changes.
    assert (before <= await stored(log, derived)) == (derived is SubtreeHashes)


@for_each(KINDS)
async def test_starting_over_gives_the_same_answers(log, derived):
    expected, before = await answers(log), await stored(log, derived)
    await start_over(log, derived)
    assert await answers(log) == expected
    await log.seal()
    assert await stored(log, derived) == before != set()


@for_each(KINDS)
async def test_damage_heals_in_the_next_round(log, derived):
    expected, before = await answers(log), await stored(log, derived)
    unreadable = [f"UPDATE {derived.table} SET {ENCODED[derived]} = 'junk'"] if derived in ENCODED else []
    for damage in (*unreadable, f"DELETE FROM {BOOKMARKS}"):
        await run(log, damage)
        assert await answers(log) == expected
        await log.seal()
        assert await stored(log, derived) == before


@for_each([ActorTotals, TenantTotals])
async def test_unreadable_totals_are_counted_again_by_whatever_changes_them(log, derived, caplog):
    for change in (lambda: add(log, 10), lambda: log.erase_actor(actor_id="ann")):
        await run(log, f"UPDATE {derived.table} SET counts = 'junk'")
        caplog.clear()
        await change()
        assert "counted again" in caplog.text
        assert await stored(log, derived) == await derived_afresh(log, derived)


async def test_the_next_round_forgets_what_an_earlier_version_removed(log, monkeypatch):
    async def forget_as_0_1_0(self, session, removed):
        await DailyTotals(internals(log).database).forget(session, removed)

    with monkeypatch.context() as patch:
        patch.setattr(DerivedData, "forget", forget_as_0_1_0)
        await log.purge(before=datetime.now(UTC), action="delete")
    await log.seal()
    mended = {derived: await stored(log, derived) for derived in KINDS}
    assert mended == {derived: await derived_afresh(log, derived) for derived in KINDS}


async def test_clearing_the_log_empties_every_kind(log):
    await clear_log(log)
    assert [derived for derived in KINDS if await stored(log, derived)] == []
    assert await run(log, f"SELECT name FROM {BOOKMARKS}") == []
