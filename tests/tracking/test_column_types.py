"""Columns whose type in the database is not the one that Piccolo would have given them."""

import json
from decimal import Decimal

import pytest
from piccolo.columns import JSON, JSONB, Array, ForeignKey, Integer, Numeric, Text

from litestar_audit import state_at

SECRET = "sample-secret"
DOCUMENT = json.dumps({"password": SECRET, "theme": "dark"})
MASKED = {"password": "***", "theme": "dark"}


async def new_values(shop):
    return [{name: new for name, (_, new) in changes.items()} for _, _, changes in await shop.writes()]


async def test_json_that_is_held_as_text_is_masked(shop, database):
    database.outside("CREATE TABLE sample (id integer PRIMARY KEY, a text, b varchar(200))")
    await shop.track(shop.declare("Sample", a=JSON(), b=JSONB()))
    database.outside(f"""
        INSERT INTO sample VALUES (1, '{DOCUMENT}', 'not JSON: {SECRET}');
        UPDATE sample SET a = '', b = '{DOCUMENT}'""")
    assert await new_values(shop) == [{"id": 1, "a": MASKED, "b": "***"}, {"a": "***", "b": MASKED}]
    assert SECRET not in await shop.raw_log()


@pytest.mark.only("postgres")
async def test_secrets_are_masked_in_every_type_that_has_keys(shop, database):
    database.outside("""
        CREATE DOMAIN inner_doc AS jsonb; CREATE DOMAIN outer_doc AS inner_doc;
        CREATE TYPE login AS (password text, theme text);
        CREATE TABLE sample (
            id int, nested outer_doc, listed outer_doc[], pair login, raw bytea, texts text[])""")
    columns = {name: Text() for name in ("nested", "listed", "pair")}
    await shop.track(shop.declare("Sample", **columns, raw=JSON(), texts=Array(JSON())))
    database.outside(f"""
        INSERT INTO sample VALUES (1, '{DOCUMENT}', ARRAY['{DOCUMENT}'::outer_doc], ('{SECRET}', 'dark'),
                                   '{DOCUMENT}', ARRAY['{DOCUMENT}'])""")
    assert await new_values(shop) == [
        {"id": 1, "nested": MASKED, "listed": [MASKED], "pair": MASKED, "raw": "***", "texts": "***"}
    ]


@pytest.mark.only("postgres")
async def test_secrets_are_masked_in_hstore_and_xml(shop, database):
    if not database.outside("SELECT name FROM pg_available_extensions WHERE name = 'hstore'"):
        pytest.skip("This PostgreSQL has no contrib modules.")
    database.outside("CREATE EXTENSION hstore; CREATE TABLE sample (id int, pairs hstore, a xml, b xml)")
    await shop.track(shop.declare("Sample", pairs=Text(), a=Text(), b=Text()))
    database.outside(f"""
        INSERT INTO sample
        VALUES (1, 'password => {SECRET}, theme => dark', '<a pin="1"/>', '<b>shipping</b>')""")
    assert await new_values(shop) == [{"id": 1, "pairs": MASKED, "a": "***", "b": "<b>shipping</b>"}]


@pytest.mark.only("sqlite")
async def test_a_foreign_key_to_an_array_of_documents_is_masked(shop, database):
    parent = await shop.create("Parent", docs=Array(JSON(), unique=True))
    database.outside("CREATE TABLE child (id INTEGER PRIMARY KEY, parent ARRAY)")
    child = shop.declare("Child", parent=ForeignKey(parent, target_column=parent.docs))
    await shop.track(child)
    await child.raw("INSERT INTO child VALUES (1, {})", json.dumps([DOCUMENT]))
    assert await new_values(shop) == [{"id": 1, "parent": "***"}]


@pytest.mark.only("postgres")
async def test_no_setting_of_the_writer_changes_a_format(shop, database):
    database.outside("""
        CREATE TYPE visit AS (at timestamptz, stay interval, photo bytea);
        CREATE TABLE sample (id int, hours tstzrange, days daterange[], visit visit)""")
    await shop.track(shop.declare("Sample", hours=Text(), days=Text(), visit=Text()))
    insert = """INSERT INTO sample VALUES
        (1, '[2026-03-05 12:00Z,)', '{"[2026-03-05,)"}', ('2026-03-05 12:00Z', '1 day', 'a'));"""
    database.outside(f"""{insert} SET timezone = 'Asia/Tokyo'; SET datestyle = 'SQL, DMY';
        SET intervalstyle = iso_8601; SET bytea_output = escape; {insert}""")
    first, second = await new_values(shop)
    assert (first, first["hours"]) == (second, '["2026-03-05 12:00:00+00",)')


async def test_a_decimal_array_can_have_many_dimensions(shop):
    cube = await shop.tracked("Cube", prices=Array(Array(Array(Array(Numeric(digits=(5, 2)))))))
    await cube.insert(cube(prices=[[[[Decimal("1.50"), Decimal(-2)], [Decimal(0), Decimal("0.01")]]]]))
    assert await new_values(shop) == [{"id": 1, "prices": [[[["1.50", "-2.00"], ["0.00", "0.01"]]]]}]


@pytest.mark.only("postgres")
async def test_a_virtual_column_is_left_out(shop, database):
    if int(database.outside("SHOW server_version_num")) < 180_000:
        pytest.skip("Virtual columns came with PostgreSQL 18. Put its `initdb` first on PATH.")
    database.outside("CREATE TABLE sample (id int, twice int GENERATED ALWAYS AS (2 * n) VIRTUAL, n int)")
    await shop.track(shop.declare("Sample", twice=Integer(), n=Integer()))
    database.outside("INSERT INTO sample (id, n) VALUES (1, 4)")
    assert (await state_at(shop.store, "Sample", 1)).values == {"id": 1, "n": 4}
    database.outside("ALTER TABLE sample ADD note text; INSERT INTO sample (id, n) VALUES (2, 5)")
    assert await new_values(shop) == [{"id": 1, "n": 4}, {"id": 2, "n": 5, "note": "***"}]
