import random
from datetime import UTC, datetime, timedelta

from litestar_audit import AuditEntry, AuditQueryFilters, InMemoryAuditRepository
from litestar_audit.derived.tenant_totals import DayCounts
from litestar_audit.repository.database import internals

NOW = datetime.now(UTC).replace(hour=0, minute=0)
WITHIN = [
    AuditQueryFilters(**chosen, search=search)
    for chosen in ({"tenant_id": "large"}, {"tenant_id": "small"}, {"tenant_id": "absent"}, {"actor_id": 1})
    for search in (None, "-action:audit.*", "model:order", "-user2")
]


def drawn(chance, count):
    """Of the large tenant's three days, only the middle one gets enough entries to be busy."""
    for _ in range(count):
        actor = chance.choice([1, 2, 3, None])
        yield AuditEntry(
            chance.choice(["update", "login", "audit.export", "Audit.Custom"]),
            timestamp=NOW - timedelta(days=chance.choice([1, *[2] * 12, 3]), hours=-chance.randrange(24)),
            model_name=chance.choice(["Order", "Tag", None]),
            actor_id=actor,
            actor_email=actor and f"user{actor}@example.com",
            tenant_id=chance.choice([*["large"] * 8, "small", None]),
        )


async def totals(store):
    async with internals(store).database.read(None) as session:
        rows = await session.fetch("SELECT tenant_id, counts FROM admin_audit_tenant_total")
    return {tenant: DayCounts.unpack(packed) for tenant, packed in rows}


async def assert_counts_are_those_of_the_entries(store):
    memory = InMemoryAuditRepository()
    for entry in await store.query(AuditQueryFilters(limit=1000)):
        await memory.log(entry)
    for within in WITHIN:
        assert await store.summary(within=within) == await memory.summary(within=within), within
        assert await store.choices(within) == await memory.choices(within), within


async def test_a_tenants_summary_is_exact_through_sealing_erasing_and_purging(store):
    chance = random.Random(1)

    async def log(count):
        for entry in drawn(chance, count):
            await store.log(entry)

    await log(30)
    await store.seal()
    assert await totals(store) == {}
    await log(60)
    await store.seal()
    await log(15)
    await store.seal()
    await log(15)
    assert (await totals(store)).keys() == {"large"}
    await assert_counts_are_those_of_the_entries(store)

    assert ("1", "user1@example.com", False) in (await totals(store))["large"].actors
    await store.erase_actor(actor_id=1)
    assert {actor_id for actor_id, _, _ in (await totals(store))["large"].actors} == {"2", "3"}
    await store.purge(before=NOW, model_name="Tag")
    await assert_counts_are_those_of_the_entries(store)
    await store.purge(before=NOW)
    assert await totals(store) == {}


async def test_totals_are_read_and_catch_up_after_a_sealer_that_does_not_keep_them(
    store, database, monkeypatch
):
    chance, large = random.Random(2), AuditQueryFilters(tenant_id="large")
    for entry in drawn(chance, 100):
        await store.log(entry)
    await store.seal()
    with monkeypatch.context() as patch:
        patch.setattr("litestar_audit.derived.registry.build", lambda *_, **__: store.count())
        for entry in drawn(chance, 20):
            await store.log(entry)
        await store.seal()
    before = (await totals(store))["large"].kinds.total()
    assert (await store.summary(within=large)).total == await store.count(large)
    await store.seal()
    assert (await totals(store))["large"].kinds.total() > before
    assert (await store.summary(within=large)).total == await store.count(large)

    database.outside("UPDATE admin_audit_tenant_total SET tenant_id = 'other'")
    assert (await store.summary(within=AuditQueryFilters(tenant_id="other"))).total > before


async def test_a_log_without_tenants_keeps_no_totals_and_no_bookmark_for_them(store, database):
    await store.log(AuditEntry("login"))
    await store.seal()
    assert database.outside("SELECT count(*) FROM admin_audit_bookmark WHERE name LIKE 'tenant%'") == "0"
