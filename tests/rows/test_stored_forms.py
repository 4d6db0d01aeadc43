"""Rows that are written back from the log are stored exactly as their ORM had stored them."""

import math
import random
import sqlite3
from contextlib import closing
from datetime import UTC

import pytest
import sqlalchemy as sa
from piccolo import columns

from litestar_audit import sync_tracking
from litestar_audit.repository.database import internals
from litestar_audit.rows.catalog import RowRefusedError
from litestar_audit.rows.logged_values import exact_changes
from litestar_audit.sqlalchemy import SQLAlchemyAuditRepository
from tests.sqlalchemy_apps import test_values as values
from tests.support.row_writing import row_writer
from tests.support.sqlalchemy_engines import DRIVERS, async_engine_for

ROWS = 15


def real(draw):
    return draw.choice(
        [0.1, -0.0, 1e22, math.inf, -math.inf, math.nan, draw.random(), draw.uniform(-1e9, 1e9)]
    )


def words(draw):
    return draw.choice(["***", "Infinity", "\\x00", "NULL", "007", "null", "{a}", values.text(draw)])


def document(draw):
    return draw.choice(
        [{"z": [1.0, None, words(draw)], "a": {"stars": "***"}}, [2**62, 1e-7], [], 7, 0.1, True]
    )


def stored_rows(database, table):
    if database.kind == "postgres":
        return sorted(database.outside(f"SELECT to_json(t::text) FROM {table} t").splitlines())
    with closing(sqlite3.connect(database.name)) as connection:
        return sorted(map(repr, connection.execute(f"SELECT * FROM {table}")))


async def logged(repository, model, action, side):
    database = internals(repository).database
    sql = f"SELECT {database.entry_columns} FROM admin_audit_log l WHERE model_name = $1 AND action = $2"
    async with database.read(10) as session:
        entries = await session.entries(sql, model, action)
    return {e.record_id: {f: c[side] for f, c in exact_changes(e.changes).items()} for e in entries}


async def assert_comes_back(repository, database, model, table):
    """Delete the rows and insert them again. Then give each the next one's values, and put its own back."""
    before = stored_rows(database, table)
    rows = await logged(repository, model, "create", "new")
    async with row_writer(repository) as writer:
        key = (await writer.table(model)).spec.key_columns
        await writer.delete({model: rows})
    assert (len(before) > 0, stored_rows(database, table)) == (True, [])

    async with row_writer(repository) as writer:
        await writer.insert({model: rows})
    assert stored_rows(database, table) == before

    others = [{f: value for f, value in row.items() if f not in key} for row in rows.values()]
    if len(key) == 1:
        async with row_writer(repository) as writer:
            await writer.update(model, dict(zip(rows, others[1:], strict=False)))
        assert stored_rows(database, table) != before
        changed = await logged(repository, model, "update", "old")
        async with row_writer(repository) as writer:
            await writer.update(model, changed)
        assert stored_rows(database, table) == before


async def test_piccolos_values_come_back(shop, database, kind):
    digits = 38 if kind == "postgres" else 15
    types = {
        "words": (columns.Text, {}, words),
        "code": (columns.UUID, {}, values.uuid),
        "flag": (columns.Boolean, {}, values.member([True, False])),
        "big": (columns.BigInt, {}, lambda draw: draw.getrandbits(64) - 2**63),
        "single": (columns.Real, {}, real),
        "double": (columns.DoublePrecision, {}, real),
        "price": (columns.Numeric, {"digits": (digits, 2)}, values.decimal(2, digits)),
        "amount": (columns.Numeric, {}, values.decimal(7, digits)),
        "day": (columns.Date, {}, lambda draw: values.moment(draw).date()),
        "clock": (columns.Time, {}, lambda draw: values.moment(draw).time()),
        "naive": (columns.Timestamp, {}, values.moment),
        "aware": (columns.Timestamptz, {}, values.zoned),
        "span": (columns.Interval, {}, values.interval),
        "data": (columns.Bytea, {}, lambda draw: draw.randbytes(draw.randrange(4))),
        "doc": (columns.JSON, {}, document),
        "docb": (columns.JSONB, {}, document),
    }
    arrays = {
        "tags": (columns.Varchar(), words),
        "grid": (columns.Array(columns.Integer()), lambda draw: [draw.randrange(9), None]),
        "ratios": (columns.DoublePrecision(), lambda draw: draw.random()),
        "prices": (columns.Numeric(digits=(9, 2)), values.decimal(2, 9)),
        "moments": (columns.Timestamptz(), lambda draw: values.moment(draw).replace(tzinfo=UTC)),
    }
    types |= {n: (columns.Array, {"base_column": c}, values.several(one)) for n, (c, one) in arrays.items()}
    wide = await shop.tracked("Wide", **{n: type(null=True, **more) for n, (type, more, _) in types.items()})
    draw = random.Random(15)
    drawn = (
        {name: None if draw.random() < 0.1 else one(draw) for name, (_, _, one) in types.items()}
        for _ in range(ROWS)
    )
    await wide.insert(*(wide(**row) for row in drawn))

    await assert_comes_back(shop.store, database, "Wide", "wide")
    async with row_writer(shop.store) as writer:
        note = (await writer.table("Wide")).caveat("span", f"PT{30 * 86400}S")
    assert ("never in months" in (note or "")) == (kind == "postgres")


@pytest.mark.parametrize("driver", DRIVERS)
async def test_sqlalchemys_values_and_keys_come_back(driver, make_database):
    database, draw, metadata = make_database(DRIVERS[driver]), random.Random(15), sa.MetaData()
    types = values.KEYS | values.OTHERS | (values.ON_POSTGRES if database.kind == "postgres" else {})
    types |= {name: (types[name][0], document) for name in ("json", "jsonb", "json_as_text")}
    types |= {"words": (sa.Text(), words), "double": (sa.Double(), real)}
    types["doubles"] = (sa.ARRAY(sa.Double), values.several(real))
    if database.kind == "sqlite":
        del types["doubles"]
    names = list(values.KEYS)
    groups = {f"keyed{n}": {name: values.KEYS[name] for name in names[n::5]} for n in range(5)}
    tables = {values.table_of(metadata, name, group, is_key=True): group for name, group in groups.items()}
    tables[values.table_of(metadata, "wide", types)] = types
    engine = async_engine_for(database, driver)
    repository = SQLAlchemyAuditRepository(engine)
    async with engine.begin() as connection:
        await connection.run_sync(metadata.create_all)
    await sync_tracking(tables, repository=repository)
    async with engine.begin() as connection:
        for table, group in tables.items():
            rows = [{"id": id} | {name: one(draw) for name, (_, one) in group.items()} for id in range(ROWS)]
            await connection.execute(table.insert(), rows)

    for table in tables:
        await assert_comes_back(repository, database, table.name, table.name)
    rows = await logged(repository, "wide", "create", "new")
    async with row_writer(repository) as writer:
        with pytest.raises(RowRefusedError, match=r"wide 3 \(id\) cannot be written"):
            await writer.insert({"wide": {"3": rows["3"]}})
    await engine.dispose()


@pytest.mark.only("sqlite")
async def test_floats_that_sqlite_reads_otherwise_than_python_come_back(shop, database):
    sample = await shop.tracked("Sample", ratio=columns.DoublePrecision())
    ratios = (2.5726701478007197e-295, 2.57267014780072e-295, 3.4520983990612703e-299, 5e-324)
    await sample.insert(*(sample(ratio=ratio) for ratio in ratios))

    await assert_comes_back(shop.store, database, "Sample", "sample")


@pytest.mark.only("postgres")
async def test_postgresqls_own_types_come_back(shop, database):
    database.outside("""
        CREATE TYPE visit AS (at timestamptz, tags text[]);
        CREATE DOMAIN positive AS numeric CHECK (VALUE > 0);
        CREATE TABLE sample (
            id serial PRIMARY KEY, visit visit, visits visit[], hours tstzrange, host inet, bits bit(3),
            cash money, code char(4), size positive, odd numeric, ends timestamp,
            doc json, number jsonb, docs json[])""")
    names = (
        "visit",
        "visits",
        "hours",
        "host",
        "bits",
        "cash",
        "code",
        "size",
        "odd",
        "ends",
        "number",
        "docs",
    )
    await shop.track(shop.declare("Sample", doc=columns.JSON(), **{name: columns.Text() for name in names}))
    database.outside("""
        INSERT INTO sample VALUES (
            40, ('2026-03-05 12:00Z', '{a,"b c"}'), ARRAY[(NULL, '{}')::visit], '[2026-03-05 12:00Z,)',
            '10.0.0.1/8', B'101', 1234.5, 'ab', 1.500, 'NaN', '-infinity',
            '{"b": 1.10,  "a": 0.12345678901234567890123}', '0.12345678901234567890123',
            ARRAY['[1, 2]'::json, '"x"']);
        INSERT INTO sample (id) VALUES (41)""")

    await assert_comes_back(shop.store, database, "Sample", "sample")
    assert database.outside("SELECT nextval('sample_id_seq')") == "42"
