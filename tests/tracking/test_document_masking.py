"""The triggers mask random JSON documents as Python does. `make test-engines` runs many more seeds."""

import json
import os
import random
from itertools import count

import pytest
from piccolo.columns import JSON, JSONB

from litestar_audit import Masking
from litestar_audit.core import limits
from litestar_audit.core.changes import PART_KEY, PART_MARK
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import HARMLESS, MASK, STEMS, WORDS
from litestar_audit.core.text import is_cut

SEEDS = range(int(os.environ.get("MASKING_SEEDS", "1")))
ROWS = 60
MASKINGS = {
    "default": Masking(),
    "adjusted": Masking(
        add=["iban", "пароль", "Größe", "a*b", "[x", "it's", "50%", "k/v"],
        exempt=["token_count", "pin", "ключ_token", "iban?"],
    ),
}
NEAR_MISSES = ("shipping", "passenger", "compass", "hotpot", "className", "toke", "key", "session", "card")
ADJUSTED = ("iban", "пароль", "größe", "a*b", "axb", "[x", "it's", "50%", "k/v", "token_count", "ключ_token")
PLAIN = ("id", "name", "x", "2", "名前", "é", "😀", "a:b", "{", "$", "[0]", "?")
AWKWARD = ('"', "\\", "\n", '":')
LEAVES = (None, True, False, 0, -7, 2.5, 10**15, "", MASK, "password", '"token": 1', "a\\", "é\n", "x, y: {z")


class Members(list):
    """An object as a list of pairs, so that it can have one key twice."""


class Documents:
    """Makes documents whose every secret holds the word "hidden". Awkward ones have keys that are hard."""

    def __init__(self, rng, masking, awkward):
        self.rng, self.masking, self.awkward = rng, masking, awkward
        self.numbers = count()
        self.pools = [NEAR_MISSES, PLAIN, PLAIN, *rng.sample([STEMS, WORDS, HARMLESS, ADJUSTED, PLAIN], 2)]
        self.pools += [AWKWARD] * awkward

    def word(self):
        rng = self.rng
        word = rng.choice(rng.choice(self.pools))
        if rng.random() < 0.15:
            place = rng.randrange(len(word))
            word = word[:place] + rng.choice("_-. ") + word[place:]
        if rng.random() < 0.1:
            return "".join(rng.choice([letter, letter.upper()]) for letter in word)
        return rng.choice([word, word, word.upper(), word.title()])

    def key(self):
        if self.awkward and self.rng.random() < 0.05:
            return ""
        joint = self.rng.choice(["", "", "_", "-", ".", " ", "1", "s"])
        return joint.join(self.word() for _ in range(self.rng.choice([1, 1, 2, 3])))

    def value(self, depth, is_secret=False):
        rng, shape = self.rng, self.rng.random()
        if depth and shape < 0.3:
            return self.members(depth, is_secret)
        if depth and shape < 0.45:
            return [self.value(depth - 1, is_secret) for _ in range(rng.randrange(4))]
        return f"hidden{next(self.numbers)}" if is_secret and shape < 0.85 else rng.choice(LEAVES)

    def members(self, depth, is_secret=False):
        keys = list(dict.fromkeys(self.key() for _ in range(self.rng.randrange(6))))
        if keys and self.awkward and self.rng.random() < 0.3:
            keys.append(self.rng.choice(keys))
        return Members((key, self.value(depth - 1, is_secret or self.masking.hides(key))) for key in keys)

    def text(self, value, escapes):
        """`value` as JSON with random spacing, and with that share of its keys' letters escaped."""
        gap = self.rng.choice(["", "", " ", "\n\t"])
        if isinstance(value, Members):
            pairs = (f"{self.quoted(key, escapes)}{gap}:{gap}{self.text(v, escapes)}" for key, v in value)
            return "{" + gap + f",{gap}".join(pairs) + "}"
        if isinstance(value, list):
            return "[" + f"{gap},".join(self.text(item, escapes) for item in value) + "]"
        return json.dumps(value, ensure_ascii=False)

    def quoted(self, key, escapes):
        def spelled(letter):
            if self.rng.random() >= escapes:
                return json.dumps(letter, ensure_ascii=False)[1:-1]
            if letter == "/":
                return "\\/"
            return f"\\u{ord(letter):04X}" if letter.isascii() else json.dumps(letter)[1:-1]

        return '"' + "".join(map(spelled, key)) + '"'

    def versions(self):
        """The texts of one row: new, reformatted, changed only inside a secret, and changed altogether."""
        escapes = self.rng.choice([0, 0, 0.2])
        first = self.members(4) if self.rng.random() < 0.8 else self.value(4)
        # Which of two equal keys counts depends on their order.
        shuffled = first if self.awkward or not isinstance(first, Members) else Members(reversed(first))
        respelled = self.text(shuffled, 0)
        inside = respelled.replace("hidden", "hidden again", 1)
        return [self.text(first, 0), respelled, inside, self.text(self.members(4), escapes)]


def masked(document, masking):
    return json_document({"value": document}, masking, changes=False)["value"]


def strictly(value):
    """Python's own comparison takes True for 1."""
    return json.dumps(value, sort_keys=True)


async def write(table, texts, *, is_new):
    async with table._meta.db.transaction():
        for number, text in enumerate(texts, 1):
            if is_new:
                await table.raw("INSERT INTO paper (body, id) VALUES ({}, {})", text, number)
            else:
                await table.raw("UPDATE paper SET body = {} WHERE id = {}", text, number)


async def changes_by_row(shop):
    return {int(record): changes["body"] for _, record, changes in await shop.writes()}


@pytest.mark.timeout(0)
@pytest.mark.parametrize(("column", "setting"), [(JSONB, "default"), (JSON, "adjusted")])
async def test_random_documents_are_masked_as_python_masks_them(shop, kind, column, setting):
    masking = MASKINGS[setting]
    table = await shop.create("Paper", body=column())
    await shop.track(table, masking=masking)
    for seed in SEEDS:
        rng = random.Random(f"{seed} {setting}")
        makers = [Documents(rng, masking, awkward=row % 5 == 0) for row in range(ROWS)]
        before = ["null"] * ROWS
        for step, texts in enumerate([*zip(*(maker.versions() for maker in makers), strict=True), before]):
            if texts is not before and step == 4:
                await table.delete(force=True)
            else:
                await write(table, texts, is_new=step == 0)
            logged = await changes_by_row(shop)
            for row, (maker, old, new) in enumerate(zip(makers, before, texts, strict=True), 1):
                case = f"Seed {seed}, step {step}: {old} to {new}"
                sides = json.loads(old), json.loads(new)
                if step in (1, 2, 3) and strictly(sides[0]) == strictly(sides[1]):
                    # SQLite also compares a value that a later one with the same key hides.
                    assert row not in logged or (maker.awkward and old != new), case
                    continue
                assert row in logged, case
                for found, document in zip(logged[row], sides, strict=True):
                    # SQLite masks a whole document if it has no path that leads to one of the secrets.
                    if not (found == MASK and kind == "sqlite" and maker.awkward):
                        assert strictly(found) == strictly(masked(document, masking)), case
            before = texts
    assert "hidden" not in await shop.raw_log()


@pytest.mark.timeout(0)
async def test_large_documents_and_their_parts_are_masked_as_python_masks_them(shop):
    masking = MASKINGS["adjusted"]
    table = await shop.create("Paper", body=JSONB())
    await shop.track(table, masking=masking)
    for seed in SEEDS:
        maker = Documents(random.Random(seed), masking, awkward=False)
        kept = [(f"line {n}", Members([("shipping", "x" * 200), ("n", n)])) for n in range(300)]
        small = [Members([*maker.members(3), ("step", step), ("pwd", f"hidden{step}")]) for step in (0, 1)]
        for bulk in (kept[:150], kept):
            old, new = (maker.text(Members([*bulk, *members]), 0) for members in small)
            await write(table, [old], is_new=True)
            [(_, created)] = (await changes_by_row(shop)).values()
            await write(table, [new], is_new=False)
            [logged] = (await changes_by_row(shop)).values()
            sides = json.loads(old), json.loads(new)
            if len(old) > limits.VALUE:
                assert is_cut(created)
                sides = [
                    {k: v for k, v in own.items() if k not in other or strictly(v) != strictly(other[k])}
                    | {PART_KEY: PART_MARK}
                    for own, other in (sides, sides[::-1])
                ]
            else:
                assert created == masked(sides[0], masking), f"Seed {seed}"
            assert list(logged) == [masked(side, masking) for side in sides], f"Seed {seed}"
            await table.delete(force=True)
            await shop.news()
    assert "hidden" not in await shop.raw_log()
