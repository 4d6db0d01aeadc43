"""Foreign keys with a PERIOD, and those that are NOT ENFORCED."""

import pytest
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import INT4RANGE

from litestar_audit import sync_tracking

pytestmark = pytest.mark.only("postgres")

SCHEMA = sa.MetaData()
RATE = sa.Table(
    "rate",
    SCHEMA,
    sa.Column("room", INT4RANGE, primary_key=True),
    sa.Column("days", INT4RANGE, primary_key=True),
)
STAY = sa.Table(
    "stay",
    SCHEMA,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("room", INT4RANGE),
    sa.Column("days", INT4RANGE),
    sa.Column("client", sa.Integer),
)
BOTH = "SELECT days::text FROM rate UNION ALL SELECT days::text FROM stay ORDER BY 1"


@pytest.fixture
async def hotel(tables):
    """Two rates cover the one stay, whose client does not exist."""
    if await tables.rows("SELECT 1 WHERE current_setting('server_version_num')::int < 180000"):
        pytest.skip("These constraints came with PostgreSQL 18.")
    await tables.run("""
        CREATE TABLE rate (room int4range, days int4range, PRIMARY KEY (room, days WITHOUT OVERLAPS));
        CREATE TABLE stay (id integer PRIMARY KEY, room int4range, days int4range,
            client integer REFERENCES client ON DELETE CASCADE NOT ENFORCED,
            FOREIGN KEY (room, PERIOD days) REFERENCES rate (room, PERIOD days));
        INSERT INTO rate VALUES ('[1,2)', '[1,5)'), ('[1,2)', '[5,9)');
        INSERT INTO stay VALUES (1, '[1,2)', '[3,7)', 99)""")
    await sync_tracking([RATE, STAY], repository=tables.repository)
    return tables


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM stay",
        "UPDATE stay SET days = '[2,3)', client = 1",
        "DELETE FROM stay; DELETE FROM rate",
        "DELETE FROM stay; UPDATE rate SET days = '[5,6)' WHERE days = '[5,9)'",
        "INSERT INTO rate VALUES ('[1,2)', '[9,12)'); INSERT INTO stay VALUES (2, '[1,2)', '[8,10)', 1)",
        "UPDATE rate SET days = '[5,8)' WHERE days = '[5,9)'; INSERT INTO rate VALUES ('[1,2)', '[8,9)')",
    ],
)
async def test_rows_with_periods_are_put_back(hotel, script):
    await hotel.undo(request_id=await hotel.run(script))
    assert await hotel.rows(BOTH) == [("[1,5)",), ("[3,7)",), ("[5,9)",)]
    assert await hotel.rows("SELECT client FROM stay") == [(99,)]


async def test_a_period_that_has_lost_its_cover_is_refused(hotel):
    request = await hotel.run("DELETE FROM stay")
    await hotel.run("DELETE FROM rate WHERE days = '[5,9)'")
    assert [kind for kind, *_ in await hotel.obstacles(request_id=request)] == ["parent_missing"]


async def test_the_preview_names_an_overlapping_period(hotel):
    request = await hotel.run("DELETE FROM stay; DELETE FROM rate")
    await hotel.run("INSERT INTO rate VALUES ('[1,2)', '[8,20)')")
    [obstacle] = (await hotel.undo(request_id=request, dry_run=True)).obstacles
    assert (obstacle.kind, obstacle.fields) == ("key_taken", ("room", "days"))


async def test_a_key_that_is_not_enforced_keeps_no_row(hotel):
    request = await hotel.run("INSERT INTO client (id, name) VALUES (99, 'Late')")
    await hotel.undo(request_id=request)
    assert await hotel.rows("SELECT client FROM stay") == [(99,)]
