"""The packed totals give the overview of the log itself. TOTALS_SEEDS runs more histories."""

import asyncio
import os
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters, InMemoryAuditRepository
from litestar_audit.derived import actor_totals
from litestar_audit.derived.actor_totals import actor_key, add_packed
from litestar_audit.repository.database import internals
from litestar_audit.testing import clear_log
from tests.support.owner import seal_without_deriving

NOW = datetime.now(UTC)


async def stored(store):
    counts = Counter()
    async with internals(store).database.read(None) as session:
        add_packed(counts, await session.column("SELECT counts FROM admin_audit_actor_total"))
    return counts


async def checked_entries(store):
    memory, entries = InMemoryAuditRepository(), await store.query(AuditQueryFilters(limit=1000))
    for entry in entries:
        await memory.log(entry)
    for days in (2, 60):
        assert await store.summary(days=days) == await memory.summary(days=days)
    return entries


@pytest.mark.parametrize("seed", range(int(os.environ.get("TOTALS_SEEDS", "1"))))
async def test_the_overview_is_exact_whatever_has_happened_to_the_log(store, seed, monkeypatch):
    monkeypatch.setattr(actor_totals, "_MOST_IN_A_PART", 6)
    monkeypatch.setattr(actor_totals, "_FEW_BYTES", 80)
    chance = random.Random(seed)

    def entry():
        return AuditEntry(
            "login",
            timestamp=NOW - timedelta(days=chance.choice([0, 1, 1, 2, 45])),
            actor_id=chance.choice([None, "", 1, 1, 10, "1 ", "é", 2]),
            actor_email=chance.choice([None, "ann@example.com", "Ж@example.com"]),
        )

    steps = [
        store.seal,
        store.seal,
        lambda: seal_without_deriving(store),
        lambda: asyncio.sleep(0),
        lambda: store.erase_actor(actor_id=1),
        lambda: store.purge(before=NOW - timedelta(days=1)),
        lambda: clear_log(store),
    ]
    for step in [store.seal, *chance.sample(steps, len(steps)), store.seal]:
        await asyncio.gather(*(store.log(entry()) for _ in range(chance.choice([2, 25]))))
        await step()
        entries = await checked_entries(store)
        known = Counter(actor_key(e.actor_id, e.actor_email) for e in entries if e.actor_id or e.actor_email)
        assert await stored(store) <= known
        assert (await stored(store)).keys() <= known.keys()
    assert await stored(store) == known


async def test_a_log_that_was_never_upgraded_keeps_no_row_for_each_actor(store, database):
    await store.log(AuditEntry("login", actor_id="ann"))
    await store.seal()
    assert database.outside("SELECT count(*) FROM admin_audit_total WHERE kind = 'actor'") == "0"
