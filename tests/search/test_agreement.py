"""A search has one answer, in every store and however the stored JSON is spelled."""

import json
import os
import random
import re
from datetime import UTC, datetime, timedelta

from litestar_audit import AuditCursor, AuditEntry, AuditQueryFilters, InMemoryAuditRepository
from litestar_audit.core.impersonation import impersonator_in
from litestar_audit.core.search_language import search_term
from litestar_audit.db.entry_rows import from_row, to_row
from litestar_audit.repository.database import internals

ROUNDS = int(os.environ.get("SEARCH_ROUNDS", "80"))
NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
PIECES = [
    *("Straße", "STRASSE", "ẞ", "ſ", "\u212a", "k", "İstanbul", "ıi", "oﬃce", "OFFICE", "ﬆ", "ǰ", "ŉ"),
    *("ΟΔΟΣ", "οδος", "ᾈ", "ΐ", "Москва", "é", "É", "e\u0301", "東京", "🙂", "𐐀𐐨", "ǅ", "Ꭰꭰ"),
    *("%", "_", "\\", "\\u0041", '"', "/", "\n", "\t", "\x01", "\0", "\ud800", "[a]", "]^", "*?", " ", "a-z"),
    *("null", "true", "12", "Zebra", ".", "(b|c)"),
]
NUMBERS = ["7", "-7", "1.50", "1e2", "1.5E+3", "0.00001", "1e999", "0.29999999999999999999", "2.0", "-0"]
FIELDS = ["status", "Status", "größe", 'a"b', "old", "value"]
COLUMNS = {
    "action": ["update", "Update", "delete", "audit.purge"],
    "actor_id": [None, "7", "job", "É"],
    "actor_email": [None, "job@example.com", "Straße7@example.com"],
    "model_name": [None, "Order", "order", "Größe"],
    "record_id": [None, "7", "a_b"],
    "outcome": ["success", "denied"],
    "ip_address": [None, "::1"],
    "request_id": [None, "r1"],
}
TERM_COLUMNS = {"action": "action", "model": "model_name", "record": "record_id", "outcome": "outcome"} | {
    "ip": "ip_address",
    "request": "request_id",
    "actor": "actor_id",
}


def spelled(dice, text):
    """`text` as JSON, in one of the ways that writers have."""
    way = dice.randrange(6)
    if way == 0:
        units = re.findall("....", text.encode("utf-16-be", "surrogatepass").hex())
        return '"' + "".join("\\u" + dice.choice([unit, unit.upper()]) for unit in units) + '"'
    written = json.dumps(text, ensure_ascii=way == 1 or "\ud800" in text)
    return written.replace("/", "\\/") if way == 2 else written


def some_json(dice, depth=0):
    kind = dice.random()
    if kind < 0.6:
        return spelled(dice, "".join(dice.choices(PIECES, k=dice.randrange(3))))
    if kind < 0.85 or depth:
        return dice.choice([*NUMBERS, "null", "true", "false", '"***"'])
    return dice.choice(["[ %s ]", '{"status" : %s}']) % some_json(dice, 1)


def some_row(dice):
    columns = {name: dice.choice(values) for name, values in COLUMNS.items()}
    entry = AuditEntry(timestamp=NOON + timedelta(hours=dice.randrange(30)), **columns)
    changes = ",".join(
        f'{spelled(dice, field)}: {{"old":{some_json(dice)}, "new": {some_json(dice)}}}'
        for field in dice.sample(FIELDS, dice.randrange(3))
    )
    return to_row(entry)._replace(
        changes=dice.choice([*[f"{{{changes}}}"] * 8, None, f"[{some_json(dice, 1)}]"]),
        metadata=dice.choice([None, f'{{"note":{some_json(dice)}}}', some_impersonation(dice)]),
    )


def some_impersonation(dice):
    address = spelled(dice, dice.choice(PIECES) + "@example.com")
    name = some_json(dice, 1)
    value = dice.choice([name, address, f"[{name}, {address}]", f'{{"id": {name}, "email": {address}}}'])
    return f"{{{spelled(dice, 'impersonator')}:{value}}}"


def as_typed(value):
    return value if isinstance(value, str) else json.dumps(value)


def some_term(dice, like):
    field, change = dice.choice([*(like.changes or {"status": None}).items()])
    side = dice.choice(["old", "new"])
    value = as_typed(change.get(side) if isinstance(change, dict) else change)
    kind = dice.random()
    if (acting := impersonator_in(like.metadata)) and dice.random() < 0.7:
        return search_term("impersonator", dice.choice([acting.id or "*", acting.name.upper()[:-5], "*"]))
    if kind < 0.55:
        text = dice.choice([str.upper, str.casefold, str])(value or dice.choice(PIECES))
        start = dice.randrange(len(text))
        return search_term(None, text[start : start + dice.randint(1, 8)])
    if kind < 0.75:
        return dice.choice([search_term("field", field), search_term(side, value)])
    if kind < 0.8:
        return f"{dice.choice(['after', 'before'])}:{like.timestamp.isoformat()}"
    name, column = dice.choice([*TERM_COLUMNS.items()])
    return search_term(name, getattr(like, column) or "STRASSE")


def some_filters(dice, entries):
    like = dice.choice(entries)
    terms = [dice.choice(["", "", "", "-"]) + some_term(dice, like) for _ in range(dice.choice([1, 1, 2, 3]))]
    return AuditQueryFilters(
        search=" ".join(terms),
        changed_field=dice.choice([*[None] * 30, *FIELDS]),
        model_name=dice.choice([None, None, like.model_name]),
        cursor=dice.choice([None, AuditCursor.at(dice.choice(entries), newer=dice.random() < 0.5)]),
        limit=dice.choice([1, 3, 1000]),
        offset=dice.choice([0, 0, 2]),
    )


async def assert_agrees_with_memory(store, rounds):
    dice = random.Random(1)
    rows = [some_row(dice) for _ in range(150)]
    await internals(store).database.append(rows, join=False)
    memory, entries = InMemoryAuditRepository(), list(map(from_row, rows))
    for entry in entries:
        await memory.log(entry)
    answered = 0
    for _ in range(rounds):
        filters = some_filters(dice, entries)
        expected = [entry.id for entry in await memory.query(filters)]
        assert [entry.id for entry in await store.query(filters)] == expected, filters
        count = await memory.count(filters)
        assert await store.count(filters) == count, filters
        assert await store.count_up_to(filters, 5) == min(count, 5), filters
        answered += 0 < count < len(rows)
    assert answered > rounds / 2


async def test_any_search_gets_the_answer_of_the_memory_store(store):
    await assert_agrees_with_memory(store, ROUNDS)
