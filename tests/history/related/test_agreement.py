"""Compares the related entries with a simple model, which notes each write's carts as it makes the write."""

import random

import pytest

from litestar_audit import AuditCursor, AuditQueryFilters
from litestar_audit.history.related import timeline

CARTS = (1, 2, 3)


def write(chance, lines):
    """One random write to `lines`, which maps ids to carts. Gives its SQL, the line's id and its carts."""
    number, cart = chance.randrange(12), chance.choice([*CARTS, None])
    where, was = f"WHERE id = {number}", lines.get(number)
    if number not in lines:
        lines[number] = cart
        return f"INSERT INTO line (id, cart, amount) VALUES ({number}, {cart or 'NULL'}, 0)", number, {cart}
    kind = chance.choice(["touch", "touch", "touch", "move", "delete", "key", "key and move"])
    if kind == "delete":
        del lines[number]
        return f"DELETE FROM line {where}", number, {was}
    new_id = (
        chance.choice([n for n in range(14) if n not in lines])
        if "key" in kind and len(lines) < 14
        else number
    )
    del lines[number]
    lines[new_id] = cart = cart if "move" in kind else was
    sql = f"UPDATE line SET id = {new_id}, cart = {cart or 'NULL'}, amount = amount + 1 {where}"
    return sql, new_id, {was, cart}


async def paged(repository, cart, *, newer_than=None):
    found, cursor = [], newer_than and AuditCursor.at(newer_than, newer=True)
    while page := await repository.related_entries(
        AuditQueryFilters(model_name="cart", record_id=cart, cursor=cursor, limit=9)
    ):
        entries = [item.entry for item in page]
        found = entries + found if newer_than else found + entries
        cursor = AuditCursor.at(entries[0], newer=True) if newer_than else AuditCursor.at(entries[-1])
    return found


@pytest.mark.parametrize(("seed", "rows_for_an_entry"), [(1, 100), (2, 1), (3, 0)])
async def test_every_page_agrees_with_the_model(carts, seed, rows_for_an_entry, monkeypatch):
    """The carts' families count as small, as large at first, and as large throughout."""
    monkeypatch.setattr(timeline, "_FIRST_BATCH", 2)
    monkeypatch.setattr(timeline, "_ROWS_FOR_AN_ENTRY", rows_for_an_entry)
    monkeypatch.setattr(timeline, "_MOST_EVENTS", 3)
    chance, lines, expected = random.Random(seed), {}, []
    carts.run("INSERT INTO cart (id) VALUES (1), (2), (3)")
    carts.run(";".join(write(chance, lines)[0] for _ in range(15)))
    await carts.track()
    for is_sealed in (True, False):
        writes = [write(chance, lines) for _ in range(70)]
        carts.run(";".join(sql for sql, _, _ in writes))
        expected += [(str(number), owners) for _, number, owners in writes]
        if is_sealed:
            await carts.repository.seal()

    logged = await carts.repository.query(AuditQueryFilters(model_name="line", limit=1000))
    logged = [entry for entry in reversed(logged) if entry.action in ("create", "update", "delete")]
    assert [entry.record_id for entry in logged] == [number for number, _ in expected]
    for cart in CARTS:
        wanted = [entry for entry, (_, owners) in zip(logged, expected, strict=True) if cart in owners][::-1]
        assert await paged(carts.repository, cart) == wanted
    assert await paged(carts.repository, CARTS[-1], newer_than=wanted[-1]) == wanted[:-1]


async def test_a_long_history_that_is_read_in_parts_shows_only_the_time_in_the_cart(carts, monkeypatch):
    monkeypatch.setattr(timeline, "_FIRST_BATCH", 2)
    monkeypatch.setattr(timeline, "_MOST_EVENTS", 3)
    carts.run("INSERT INTO cart (id) VALUES (1), (2); INSERT INTO line (id, cart, amount) VALUES (1, 1, 0)")
    await carts.track()
    touches = ["UPDATE line SET amount = amount + 1"] * 12
    carts.run(";".join([*touches, "UPDATE line SET cart = 2", *touches, *touches]))

    logged = await carts.repository.query(AuditQueryFilters(model_name="line", action="update"))
    assert await paged(carts.repository, 2) == logged[:25]
    assert await paged(carts.repository, 1) == logged[24:]
    assert await paged(carts.repository, 2, newer_than=logged[-1]) == logged[:25]
