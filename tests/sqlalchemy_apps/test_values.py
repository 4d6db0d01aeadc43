"""The triggers format a SQLAlchemy model's values as an entry written from Python has them."""

import enum
import json
import random
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest
import sqlalchemy as sa
from advanced_alchemy.types import GUID, DateTimeUTC, JsonB
from sqlalchemy.dialects import postgresql

from litestar_audit.core.entry import record_id_of
from litestar_audit.core.json_values import json_document
from litestar_audit.core.masking import DEFAULT_MASKING
from litestar_audit.tracking.table_description import Storage
from litestar_audit.tracking.track import Track, describe
from litestar_audit.tracking.trigger_spec import TriggerSpec
from tests.support.tracked_models import tracked_models

# Each name is another member's value, and the values need quoting in SQL, JSON and the spec's comment.
Stage = enum.Enum("Stage", {"DRAFT": "LIVE", "LIVE": "DRAFT", "ON_HOLD": 'it\'s "$1" */ 5% \\ é,'})
Level = enum.IntEnum("Level", {"LOW": -1, "NONE": 0, "HIGH": 10})
Odd = enum.Enum("Odd", {"YES": True, "HALF": 0.5, "DAY": date(2020, 1, 2)})


class Wrapped(sa.TypeDecorator):
    impl = GUID
    cache_ok = True


class JSONText(sa.TypeDecorator):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value, dialect):
        return None if value is None else json.dumps(value)


def uuid(draw):
    return UUID(int=draw.choice([0, 10**20, draw.getrandbits(128), draw.getrandbits(128)]))


def moment(draw):
    micro = draw.choice([0, 120_000, 1, draw.randrange(10**6)])
    return datetime(2, 1, 1) + timedelta(seconds=draw.randrange(9990 * 365 * 86400), microseconds=micro)


def zoned(draw):
    return moment(draw).replace(tzinfo=timezone(timedelta(minutes=draw.choice([0, 120, -210]))))


def interval(draw):
    size = 10 ** draw.randrange(17)
    return draw.choice([timedelta(microseconds=draw.randint(-size, size)), timedelta(days=-10), timedelta()])


def decimal(scale, digits):
    def drawn(draw):
        size = 10 ** draw.randint(0, digits) - 1
        return Decimal(draw.randint(-size, size)).scaleb(-scale)

    return drawn


def text(draw):
    return "".join(draw.choices("a1 ,'\"\\%é😀\n", k=draw.randrange(6)))


def document(draw):
    return draw.choice(
        [{"a": [1, None, text(draw)], "b": {"api_key": "hunter2"}}, [True, 1.5], text(draw), 7]
    )


def member(members):
    return lambda draw: draw.choice(list(members))


def several(one):
    return lambda draw: [one(draw) for _ in range(draw.randrange(3))]


def by_value(members):
    return [member.value for member in members]


KEYS = {
    "uuid": (sa.Uuid(), uuid),
    "uuid_as_text": (sa.Uuid(as_uuid=False), lambda draw: str(uuid(draw))),
    "uuid_as_hex": (sa.Uuid(native_uuid=False), uuid),
    "guid": (GUID(), uuid),
    "guid_as_hex": (GUID(binary=False), uuid),
    "wrapped": (Wrapped(), uuid),
    "flag": (sa.Boolean(), member([True, False])),
    "big": (sa.BigInteger().with_variant(sa.Integer, "sqlite"), lambda draw: draw.getrandbits(63) - 2**62),
    "price": (sa.Numeric(15, 2), decimal(2, 15)),
    "rate": (sa.Numeric(20, 10), decimal(10, 15)),
    "whole": (sa.Numeric(15), decimal(0, 15)),
    "stage": (sa.Enum(Stage), member(Stage)),
    "stage_as_text": (sa.Enum(Stage, native_enum=False, values_callable=by_value), member(Stage)),
    "level": (sa.Enum(Level), member(Level)),
    "odd": (sa.Enum(Odd), member(Odd)),
    "size": (sa.Enum("S", "M", name="size"), member("SM")),
    "day": (sa.Date(), lambda draw: moment(draw).date()),
    "clock": (sa.Time(), lambda draw: moment(draw).time()),
    "naive": (sa.DateTime(), moment),
    "aware": (sa.DateTime(timezone=True), lambda draw: moment(draw).replace(tzinfo=UTC)),
    "utc": (DateTimeUTC(), zoned),
    "span": (sa.Interval(), interval),
    "span_as_date": (sa.Interval(native=False), interval),
    "data": (sa.LargeBinary(), lambda draw: draw.randbytes(draw.choice([0, 3, 16]))),
    "words": (sa.String(), text),
}
OTHERS = {
    "ratio": (sa.Float(), lambda draw: draw.choice([1.0, 0.1, draw.uniform(-1e9, 1e9)])),
    "inexact": (sa.Numeric(9, 2, asdecimal=False), lambda draw: draw.randrange(10**6) / 100),
    "json": (sa.JSON(), document),
    "jsonb": (JsonB, document),
    "json_as_text": (JSONText(), document),
    "tags": (sa.ARRAY(sa.String).with_variant(sa.JSON, "sqlite"), several(text)),
}
ON_POSTGRES = {
    "stages": (sa.ARRAY(sa.Enum(Stage)), several(member(Stage))),
    "grid": (sa.ARRAY(sa.Enum(Level), dimensions=2), lambda draw: [[member(Level)(draw), None]] * 2),
    "uuids": (sa.ARRAY(GUID), several(uuid)),
    "prices": (postgresql.ARRAY(sa.Numeric(9, 2)), several(decimal(2, 9))),
    "moments": (sa.ARRAY(sa.DateTime(timezone=True)), several(zoned)),
    "zoned_clock": (sa.Time(timezone=True), lambda draw: zoned(draw).timetz()),
}


def table_of(metadata, name, columns, *, is_key=False):
    declared = (sa.Column(column, type, primary_key=is_key) for column, (type, _) in columns.items())
    return sa.Table(name, metadata, sa.Column("id", sa.Integer, primary_key=True), *declared)


def in_python(row):
    return json_document(row, DEFAULT_MASKING, changes=False)


@pytest.fixture
async def models(database):
    async with tracked_models(database) as models:
        yield models


async def test_values_and_record_ids_are_formatted_as_python_formats_them(models, kind):
    draw, metadata = random.Random(13), sa.MetaData()
    columns = KEYS | OTHERS | (ON_POSTGRES if kind == "postgres" else {})
    wide = table_of(metadata, "wide", columns)
    names = list(KEYS)
    groups = [{name: KEYS[name] for name in names[start::5]} for start in range(5)]
    keyed = [table_of(metadata, f"keyed{n}", group, is_key=True) for n, group in enumerate(groups)]
    await models.track(metadata, wide, *keyed)

    def drawn(columns, id, nulls=0.0):
        return {"id": id} | {
            n: None if draw.random() < nulls else one(draw) for n, (_, one) in columns.items()
        }

    rows = [drawn(columns, id, nulls=0.1) for id in range(60)]
    models.session.execute(wide.insert(), rows)
    assert [changes for *_, changes in await models.writes()] == [
        {name: (None, value) for name, value in in_python(row).items()} for row in rows
    ]

    expected = []
    for row in rows[:20]:
        later = drawn(columns, row["id"], nulls=0.1)
        models.session.execute(wide.update().filter_by(id=row["id"]), later)
        old, new = in_python(row), in_python(later)
        expected.append({name: (old[name], new[name]) for name in old if old[name] != new[name]})
    assert [changes for *_, changes in await models.writes()] == expected

    for table, group in zip(keyed, groups, strict=True):
        rows = [drawn(group, id) for id in range(20)]
        models.session.execute(table.insert(), rows)
        assert [id for _, _, id, _ in await models.writes()] == [record_id_of([*r.values()]) for r in rows]


async def test_a_value_that_sql_wrote_is_formatted_as_it_reads_back_or_else_as_it_is(models):
    metadata = sa.MetaData()
    table = table_of(
        metadata, "item", {n: KEYS[n] for n in ("price", "naive", "uuid_as_hex", "stage_as_text")}
    )
    await models.track(metadata, table)

    models.session.execute(
        sa.text("INSERT INTO item VALUES (1, 12.51 * 1.1, '2026-01-02 03:04:05', 'x', 'GONE')")
    )

    [(*_, changes)] = await models.writes()
    new = [str(new).rstrip() for _, new in changes.values()]
    assert new == ["1", "13.76", "2026-01-02T03:04:05", "x", "GONE"]

    # The format outlives a migration, until the sync that follows it.
    models.session.execute(sa.text("ALTER TABLE item ADD COLUMN added text"))
    models.session.execute(table.update().values(stage_as_text=Stage.ON_HOLD))
    assert await models.writes() == [
        ("item", "update", "1", {"stage_as_text": ("GONE", Stage.ON_HOLD.value)})
    ]


def test_the_spec_tells_how_each_column_stores_its_values():
    description = describe(Track(table_of(sa.MetaData(), "wide", KEYS | OTHERS)))
    present = dict.fromkeys(field.column for field in description.fields)
    spec = TriggerSpec.of(description.on_sqlite(), DEFAULT_MASKING, present, ["id"])

    assert TriggerSpec.from_sql([spec.comment()]) == spec
    storages = {rule.column: rule.storage for rule in spec.rules}
    assert storages["guid"] == storages["wrapped"] == Storage("uuid", "bytes")
    assert storages["uuid"] == storages["guid_as_hex"] == Storage("uuid", "hex")
    assert storages["utc"] == Storage("timestamptz", "iso")
    assert storages["span"] == Storage("interval", "epoch")
    assert storages["tags"] == Storage("json")
    assert storages["level"] == Storage("integer", members=(("LOW", "-1"), ("NONE", "0"), ("HIGH", "10")))
    choices = {field.name: field.choices for field in description.fields}
    assert choices["level"] == ((-1, "Low"), (0, "None"), (10, "High"))
    assert choices["size"] == (("S", "S"), ("M", "M"))
