"""Memory, SQLite and PostgreSQL answer alike."""

import asyncio
import random
from datetime import UTC, datetime, timedelta

from litestar_audit import (
    AuditCursor,
    AuditEntry,
    AuditQueryFilters,
    InMemoryAuditRepository,
)

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
MOMENTS = [
    datetime.min.replace(tzinfo=UTC),
    datetime(999, 1, 1, tzinfo=UTC),
    *(NOON + timedelta(microseconds=n) for n in (-1_000_000, -1, 0, 1, 1000, 500_000, 1_000_000)),
    *(NOON + timedelta(hours=n) for n in range(1, 30)),
    datetime.max.replace(tzinfo=UTC),
]
# Enough actions, models and emails that a filter on one merges more ranges than are read at once.
VALUES = {
    "action": ["create", "update", "Update", "login", "invoice.approved", "1", "é", "it's", '"'],
    "actor_id": [None, "", "1", "01", "1.0", "é", "a'b"],
    "actor_email": [
        None,
        "",
        "Straße@example.com",
        "a_b%@example.org",
        *(f"U{n}@x.example" for n in range(9)),
    ],
    "model_name": [None, "", "User", "user", "7", "🙂", "a\\b", "null", *(f"M{n}" for n in range(40))],
    "record_id": [None, "", "7", "007", "7e0", "nul\0", "x" * 300],
    "ip_address": [None, "192.0.2.1", "2001:db8::1"],
    "outcome": ["success", "success", "failure", "denied"],
    "request_id": [None, "r1", "r2"],
}
EMAIL_PARTS = ["", "@", "EXAMPLE", "STRASSE", "_", "%", "u1", "nobody"]


def skewed(dice, values):
    return values[min(dice.randrange(len(values)), dice.randrange(len(values)))]


def some_filters(dice, entries):
    like = dice.choice(entries)
    chosen = {
        name: getattr(like, name) for name in dice.sample(list(VALUES), dice.choice([0, 1, 1, 1, 2, 3]))
    }
    if dice.random() < 0.2:
        chosen["actor_email"] = dice.choice(EMAIL_PARTS)
    if dice.random() < 0.1:
        name = dice.choice(list(VALUES))
        chosen[name] = dice.choice(VALUES[name])
    if dice.random() < 0.05:
        chosen["entry_id"] = like.id
    for name in ("start_date", "end_date"):
        if dice.random() < 0.25:
            chosen[name] = dice.choice(MOMENTS)
    if dice.random() < 0.5:
        at = dice.choice(entries)
        chosen["cursor"] = AuditCursor(at.timestamp, dice.choice([at.id] * 5 + ["gone"]), dice.random() < 0.5)
    return AuditQueryFilters(
        limit=dice.choice([0, 1, 2, 5, 20, 1000]), offset=dice.choice([0, 0, 0, 1, 7]), **chosen
    )


async def test_any_filter_gets_the_answer_of_the_memory_store(store):
    dice = random.Random(1)
    entries = [
        AuditEntry(
            id=f"{dice.getrandbits(64):x}",
            timestamp=skewed(dice, MOMENTS),
            **{name: skewed(dice, values) for name, values in VALUES.items()},
        )
        for _ in range(400)
    ]
    memory = InMemoryAuditRepository()
    for repository in (memory, store):
        await asyncio.gather(*map(repository.log, entries))
    assert await store.choices() == await memory.choices()

    answered = 0
    for _ in range(250):
        filters = some_filters(dice, entries)
        expected = await memory.query(filters)
        assert await store.query(filters) == expected, filters
        assert await store.count(filters) == await memory.count(filters), filters
        assert await store.count_up_to(filters, 9) == await memory.count_up_to(filters, 9), filters
        answered += bool(expected)
    assert answered > 100


async def test_a_filter_that_matches_hundreds_of_emails_pages_like_any_other(store):
    memory = InMemoryAuditRepository()
    entries = [
        AuditEntry(
            f"action{n % 3}",
            timestamp=NOON + timedelta(seconds=n // 4),
            actor_email=f"user{n}@{'old' if n < 300 else 'new'}.example.com",
        )
        for n in range(1500)
    ]
    for each in (store, memory):
        await asyncio.gather(*map(each.log, entries))
    cursors = (None, AuditCursor.at(entries[1290]), AuditCursor.at(entries[10], newer=True))
    for part in ("example", "@old", "@new", "user1"):
        for cursor in cursors:
            filters = AuditQueryFilters(actor_email=part, cursor=cursor, limit=30, offset=2)
            assert await store.query(filters) == await memory.query(filters)


async def test_a_deep_offset_finds_its_place_among_entries_of_one_time(store, monkeypatch):
    monkeypatch.setattr("litestar_audit.search.entry_search._TIES_LOOKED_AT", 2)
    memory, seconds = InMemoryAuditRepository(), [0, 5, 1, 1, 4, 2, 2, 2, 3, 2, 2, 2, 4, 4, 6]
    entries = [
        AuditEntry(f"action{-n % 3}", timestamp=NOON + timedelta(seconds=s)) for n, s in enumerate(seconds)
    ]
    for each in (store, memory):
        await asyncio.gather(*map(each.log, entries))
    for cursor in (None, AuditCursor.at(entries[12]), AuditCursor.at(entries[6], newer=True)):
        for offset in range(len(entries) + 2):
            filters = AuditQueryFilters(cursor=cursor, limit=3, offset=offset)
            assert await store.query(filters) == await memory.query(filters), filters
