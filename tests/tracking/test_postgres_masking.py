"""The documents that PostgreSQL's scan of the text could misread are masked as Python masks them."""

import json

import pytest
from piccolo.columns import JSON

from litestar_audit import Masking
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import MASK, STEMS, WORDS

pytestmark = pytest.mark.only("postgres")

DOCUMENTS = [
    {"token": [[[[[[[{"deep": "hidden"}]]]]]]], "after": 1},
    {"token": {"pin": "hidden", "text": "]} {["}, "after": {"token": -1.5e-7}},
    {f"token{number}": "hidden" for number in range(70)},
    {f"{number}token": "hidden" for number in range(70)},
    {"list": ["a", 77, ": b"], "x77": "hidden"},
    {"x77,": 77, ":iban": "hidden", "a": 77, ":b": "kept"},
    {"note": 'say "token": 1 \\', "token": 'hidden \\" \\', "url": "C:\\users"},
    {"iban_token": "hidden", "token": "hidden", "my token": "hidden", "token_count": 3},
    {"\npin": "hidden", 'pin"': "hidden", "\\pin": "hidden", "spin": "kept"},
    "token",
    ": 77",
    [77, ": b", {"[77,": "hidden", "keywords": {"spin": 1, "pin": 12, "a": {"pin": 123}}}],
]


@pytest.mark.parametrize("added", [["iban", "77"], ["iban", "77", ',"', ":b"]])
async def test_awkward_documents_are_masked_exactly(shop, added):
    masking = Masking(add=added, exempt=["token_count"])
    table = await shop.create("Paper", body=JSON())
    await shop.track(table, masking=masking)
    texts = [json.dumps(document, separators=(",", ":")) for document in DOCUMENTS]
    await table.raw("INSERT INTO paper (body) VALUES ('null')")
    for text in texts:
        await table.raw("UPDATE paper SET body = {}", text)

    masked = [json_document({"body": document}, masking, changes=False)["body"] for document in DOCUMENTS]
    _, *updates = await shop.writes()
    assert [changes["body"] for *_, changes in updates] == list(zip([None, *masked], masked, strict=False))
    assert "hidden" not in await shop.raw_log()


async def test_each_built_in_name_is_found_as_the_only_secret(shop):
    names = [*STEMS, *WORDS, *map("_".join, STEMS)]
    keys = [spell(name) for name in names for spell in (str.lower, str.upper, str.title)]
    table = await shop.create("Paper", body=JSON())
    await shop.track(table)
    await table.insert(*(table(body=json.dumps({key: "hidden"})) for key in keys))
    assert [changes["body"] for *_, changes in await shop.writes()] == [(None, {key: MASK}) for key in keys]


async def test_json_in_a_text_column_with_a_collation_of_its_own_is_masked(shop):
    table = await shop.create("Paper", body=JSON())
    await table.raw('ALTER TABLE paper ALTER body DROP DEFAULT, ALTER body TYPE text COLLATE "POSIX"')
    await shop.track(table)
    await table.raw("INSERT INTO paper (body) VALUES ({})", '{"token": "hidden", "n": 1}')
    [(*_, changes)] = await shop.writes()
    assert changes["body"] == (None, {"token": MASK, "n": 1})


async def test_names_added_by_a_released_trigger_are_still_masked(shop, database):
    await shop.track(await shop.create("Paper", body=JSON()))
    call = """SELECT admin_audit_json('{"payee": {"I_BAN": "hidden"}}', '{iban}', '{}')"""
    assert json.loads(database.outside(call)) == {"payee": {"I_BAN": MASK}}
