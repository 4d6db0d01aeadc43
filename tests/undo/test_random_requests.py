"""Random requests over tables with cascades, cycles and set-null are undone, redone and undone again."""

import os
import random
from itertools import count

import pytest

from litestar_audit import AuditUndoError

ROUNDS = int(os.environ.get("UNDO_ROUNDS", "8"))


def statements(chance, numbers, has_badges):
    """Some SQL that always succeeds, though it may find no row to write."""

    def some(table, column="id"):
        return f"(SELECT {column} FROM {table} ORDER BY id * {chance.randrange(1, 97)} % 97, id LIMIT 1)"

    new, table = next(numbers), chance.choice(["client", "cart", "line"])
    first, last = "(SELECT min(id) FROM client)", "(SELECT max(id) FROM client)"
    lowest_free = f"(SELECT min(id) + 1 FROM {table} WHERE id + 1 NOT IN (SELECT id FROM {table}))"
    adding = [
        f"INSERT INTO client (id, name, best_cart) VALUES ({new}, 'n{new}', {some('cart')})",
        f"INSERT INTO cart (id, client, total) SELECT {new}, id, 0 FROM client WHERE id = {some('client')}",
        f"INSERT INTO line (id, cart, parent, total) SELECT {new}, id, {some('line')}, 0 FROM cart"
        f" WHERE id = {some('cart')}",
    ]
    badges = [f"INSERT INTO badge SELECT id, 'k,{new}', 0 FROM client WHERE id = {some('client')}"]
    exchanging = [
        f"CREATE TEMP TABLE pair AS SELECT id, name FROM client WHERE id IN ({first}, {last})",
        "UPDATE client SET name = 'aside' || id WHERE id IN (SELECT id FROM pair)",
        f"UPDATE client SET name = (SELECT name FROM pair WHERE pair.id = {first} + {last} - client.id)"
        " WHERE id IN (SELECT id FROM pair)",
        "DROP TABLE pair",
    ]
    single = [
        *adding * 3,
        *badges * has_badges,
        f"DELETE FROM {table} WHERE id = {some(table)}",
        f"DELETE FROM {table} WHERE id = {some(table)}",
        f"UPDATE {table} SET id = {new} WHERE id = {some(table)}",
        f"UPDATE {table} SET id = {lowest_free} WHERE id = {some(table)}",
        f"UPDATE client SET best_cart = {some('cart')}, city = 'c{new}' WHERE id = {some('client')}",
        f"UPDATE cart SET client = {some('client')} WHERE id = {some('cart')}",
        f"UPDATE line SET parent = {some('line')} WHERE id = {some('line')}",
        "UPDATE line SET total = total + 1",
    ]
    return chance.choice([exchanging, *([statement] for statement in single)])


async def check_random_requests(tables, seed, has_badges):
    chance, numbers, undone = random.Random(seed), count(1000, 1000), 0
    for _ in range(ROUNDS):
        before = await tables.contents()
        script = [
            sql for _ in range(chance.randint(4, 14)) for sql in statements(chance, numbers, has_badges)
        ]
        request = await tables.run(script)
        if (after := await tables.contents()) == before:
            with pytest.raises(AuditUndoError):
                await tables.undo(request_id=request)
            continue
        undo = await tables.undo(request_id=request)
        assert await tables.contents() == before, script
        await tables.undo(request_id=undo.request_id)
        assert await tables.contents() == after, script
        undone += 1
    assert undone > ROUNDS / 2


async def test_random_requests_are_undone_exactly_with_sqlalchemy(tables):
    await check_random_requests(tables, 1, has_badges=True)


async def test_random_requests_are_undone_exactly_with_piccolo(piccolo_tables, engine):
    await check_random_requests(piccolo_tables, 2, has_badges=False)
    request = await piccolo_tables.run("INSERT INTO client (id, name) VALUES (1, 'Last')")
    async with engine.transaction():
        with pytest.raises(AuditUndoError, match="transaction of its own"):
            await piccolo_tables.undo(request_id=request)
