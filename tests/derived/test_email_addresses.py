"""The table of addresses gives the answers of the log itself. ADDRESS_SEEDS runs more histories."""

import asyncio
import os
import random
from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.repository.database import internals
from litestar_audit.search import distinct_values
from litestar_audit.testing import clear_log
from tests.support.owner import seal_without_deriving

NOW = datetime.now(UTC)
NAMES = ["ann", "Ann", "STRASSE", "straße", "Жанна", "a_n", "a%n", "a\\n", "İn", "\N{KELVIN SIGN}im", "kim"]
PARTS = ["ANN", "ss", "ß", "жан", "_", "%", "a\\", "i̇", "ki", "@", "", "1@", "2@x", "nobody"]


@pytest.fixture(autouse=True)
def table_is_used_however_small_the_log(monkeypatch):
    monkeypatch.setattr(distinct_values, "_FEW", 1)
    monkeypatch.setattr(distinct_values, "_ENTRIES_A_STEP", 1000)
    monkeypatch.setattr(distinct_values, "_MOST_LISTED", 3)


async def stored(store):
    async with internals(store).database.read(None) as session:
        return set(await session.column("SELECT actor_email FROM admin_audit_address"))


async def assert_finds_what_the_entries_hold(store, chance):
    entries = await store.query(AuditQueryFilters(limit=1000))
    for part in chance.sample(PARTS, 3):
        term = '"{}"'.format(part.replace("\\", "\\\\") or "ann")
        for chosen in ({"actor_email": part}, {"search": f"{chance.choice(['', '-'])}actor:{term}"}):
            filters = AuditQueryFilters(**chosen, tenant_id=chance.choice([None, "a"]), limit=1000)
            assert await store.query(filters) == list(filter(filters.matches, entries)), filters
    assert await stored(store) <= {entry.actor_email for entry in entries}


@pytest.mark.parametrize("seed", range(int(os.environ.get("ADDRESS_SEEDS", "1"))))
async def test_a_part_of_an_email_is_found_whatever_has_happened_to_the_log(store, seed):
    chance = random.Random(seed)

    def email():
        return f"{chance.choice(NAMES)}{chance.randrange(3)}@x.example"

    def entry():
        return AuditEntry(
            "login",
            timestamp=NOW - timedelta(days=chance.randrange(4)),
            actor_id=chance.choice(["ANN", "7", None]),
            actor_email=chance.choice([email(), email(), email(), None]),
            tenant_id=chance.choice(["a", "b"]),
        )

    steps = [
        store.seal,
        lambda: seal_without_deriving(store),
        lambda: asyncio.sleep(0),
        lambda: store.erase_actor(actor_id="7"),
        lambda: store.purge(before=NOW - timedelta(days=1)),
        lambda: clear_log(store),
    ]
    for step in [store.seal, *chance.sample(steps, len(steps)), store.seal]:
        await asyncio.gather(*(store.log(entry()) for _ in range(10)))
        await step()
        await assert_finds_what_the_entries_hold(store, chance)
    entries = await store.query(AuditQueryFilters(limit=1000))
    assert await stored(store) == {entry.actor_email for entry in entries} - {None}


async def test_a_search_reads_the_table_but_an_erasure_does_not_trust_it(store, database):
    for name in ("ann", "bob"):
        await store.log(AuditEntry("login", actor_email=f"{name}@example.com"))
    await store.seal()
    database.outside("DELETE FROM admin_audit_address")
    assert await store.count(AuditQueryFilters(actor_email="ann")) == 0
    assert await store.erase_actor(actor_email="ann@example.com") == 1


async def test_a_tenants_cursor_does_not_tell_which_addresses_other_tenants_have(store):
    for n in range(6):
        at = NOW - timedelta(hours=n)
        await store.log(AuditEntry("login", timestamp=at, actor_email="ann@a.example", tenant_id="a"))
    asked = [AuditQueryFilters(tenant_id="a", search=f"actor:{part} word") for part in ("ann", "rival")]
    alone = [await store.search_reach(filters, 4) for filters in asked]
    for n in range(5):
        await store.log(
            AuditEntry("login", actor_email=f"{'ann' * (n == 0)}{n}@rival.example", tenant_id="b")
        )
    await store.seal()
    assert [await store.search_reach(filters, 4) for filters in asked] == alone
