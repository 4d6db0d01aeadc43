import enum
import uuid
from contextlib import asynccontextmanager
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest
import sqlalchemy as sa
from piccolo import columns
from piccolo.columns import JSON, ForeignKey, Varchar

from litestar_audit import Track, audit_context
from litestar_audit.core.entry import record_id_of
from litestar_audit.repository.database import internals
from litestar_audit.rows.live_rows import FoundRows, LiveRows
from tests.support.tracked_models import tracked_models

TOKEN = uuid.UUID("0a1b2c3d-0000-4000-8000-00000000abcd")
MOMENT = datetime(2026, 1, 2, 3, 4, 5)


class Size(enum.Enum):
    small = "s"
    large = "l"


@asynccontextmanager
async def live_rows(repository):
    async with internals(repository).database.read(10) as session:
        yield await LiveRows.open(internals(repository).database, session)


async def assert_found_as_logged(repository, model, record_id, changes, searchable):
    logged = {name: new for name, (_, new) in changes.items()}
    expected = FoundRows({record_id: logged}, set(), True)
    async with live_rows(repository) as live:
        assert await live.read(model, [record_id, "no such id", "9" * 30, "a,b", ""]) == expected
        for name in searchable:
            assert await live.read(model, [record_id_of([logged[name]]), "'"], by=[name]) == expected, name


async def test_piccolos_rows_are_read_and_found_as_they_are_logged(shop):
    values = {
        "code": (columns.UUID(primary_key=True), TOKEN),
        "text": (Varchar(), 'Zoë, "%"\n'),
        "count": (columns.BigInt(), 2**40),
        "flag": (columns.Boolean(), True),
        "price": (columns.Numeric(digits=(6, 2)), Decimal("1.50")),
        "ratio": (columns.DoublePrecision(), 0.25),
        "day": (columns.Date(), date(2026, 1, 2)),
        "seen": (columns.Timestamp(), MOMENT),
        "sent": (columns.Timestamptz(), MOMENT.replace(tzinfo=UTC)),
        "span": (columns.Interval(), timedelta(seconds=90)),
        "data": (columns.Bytea(), b"\x00\xff"),
        "tags": (columns.Array(Varchar()), ["a", "b"]),
        "extra": (JSON(), {"password": "hunter2", "n": [1]}),
    }
    thing = await shop.tracked("Thing", **{name: column for name, (column, _) in values.items()})
    await thing.insert(thing(**{name: value for name, (_, value) in values.items()}))
    [(_, record_id, changes)] = await shop.writes()

    assert changes["extra"] == (None, {"password": "***", "n": [1]})
    await assert_found_as_logged(shop.store, "Thing", record_id, changes, values.keys() - {"tags", "extra"})


async def test_sqlalchemys_rows_are_read_and_found_as_they_are_logged(database):
    values = {
        "code": (sa.Uuid, TOKEN),
        "text": (sa.Text, 'a,"b"\nc'),
        "digits": (sa.Uuid(native_uuid=False), TOKEN),
        "size": (sa.Enum(Size), Size.large),
        "price": (sa.Numeric(6, 2), Decimal("1.50")),
        "clock": (sa.Time, time(3, 4)),
        "seen": (sa.DateTime, MOMENT),
        "sent": (sa.DateTime(timezone=True), MOMENT.replace(tzinfo=UTC)),
        "span": (sa.Interval(native=False), timedelta(seconds=90)),
    }
    declared = (sa.Column(n, type, primary_key=n in ("code", "text")) for n, (type, _) in values.items())
    thing = sa.Table("thing", sa.MetaData(), *declared)
    async with tracked_models(database) as models:
        await models.track(thing.metadata, thing)
        models.session.execute(thing.insert().values({name: value for name, (_, value) in values.items()}))
        [(_, _, record_id, changes)] = await models.writes()

        await assert_found_as_logged(models.repository, "thing", record_id, changes, values)


async def test_secrets_and_erased_records_are_never_read(shop):
    team = await shop.create("Team", name=Varchar())
    user = await shop.create("Member", name=Varchar(), iban=Varchar(), note=Varchar(), team=ForeignKey(team))
    await shop.track(team, Track(user, mask=["iban"], exclude=["note"]))
    await team.insert(team(name="Red"))
    await user.insert(*(user(name=name, iban="DE1", note="n", team=1) for name in ("A", "B", "C", "D")))
    await shop.store.erase_record("Member", 2)
    await shop.store.purge(before=datetime.now(UTC), model_name="Member", action="create")
    await user.update({user.name: "c"}).where(user.id == 3)
    with audit_context(actor_id="clerk"):
        await shop.store.erase_record("Member", 3)
    await shop.store.erase_actor(actor_id="clerk")

    async with live_rows(shop.store) as live:
        found = await live.read("Member", ["1"], by=["team"], fields=["name", "iban", "note"])
        assert found == FoundRows({"1": {"name": "A"}, "4": {"name": "D"}}, {"2", "3"}, True)
        assert await live.read("Member", ["DE1"], by=["iban"]) == FoundRows()
        assert await live.read("Untracked", ["1"]) == FoundRows()
        assert not (await live.read("Member", ["1"], by=["team"], limit=3)).is_complete
        assert (await live.read("Member", ["1", "4"], fields=[], within={"name": "D"})).rows == {"4": {}}


async def test_a_secret_under_a_recorded_name_and_a_dropped_table_are_not_read(shop, database):
    user = await shop.tracked("Member", name=Varchar(), password=Varchar())
    await user.insert(user(name="A", password="hunter2"))
    async with live_rows(shop.store) as live:
        assert (await live.read("Member", ["1"])).rows == {"1": {"id": 1, "name": "A"}}

    async with internals(shop.store).database.write() as session:
        await session.fetch("ALTER TABLE member RENAME name TO old_name")
        await session.fetch("ALTER TABLE member RENAME password TO name")
    async with live_rows(shop.store) as live:
        assert (await live.read("Member", ["1"])).rows == {"1": {"id": 1}}

    await user.alter().drop_table()
    async with live_rows(shop.store) as live:
        assert await live.read("Member", ["1"]) == FoundRows()


@pytest.mark.only("postgres")
async def test_a_row_that_the_role_cannot_see_does_not_pass_for_a_deleted_one(shop, product):
    role, database = f"reader_{uuid.uuid4().hex}", internals(shop.store).database
    stages = {
        f"GRANT SELECT ON admin_audit_log, admin_audit_seal TO {role}": FoundRows(),
        f"GRANT SELECT (id, name) ON product TO {role}": FoundRows(
            {"1": {"id": 1, "name": "Tea"}}, set(), True
        ),
        "REVOKE EXECUTE ON FUNCTION admin_audit_spell(text) FROM PUBLIC": FoundRows(),
        "GRANT EXECUTE ON FUNCTION admin_audit_spell(text) TO PUBLIC": None,
        "ALTER TABLE product ENABLE ROW LEVEL SECURITY": FoundRows(),
    }
    async with database.migrating() as session:
        await session.fetch("BEGIN")
        await session.fetch(f"CREATE ROLE {role}")
        for statement, expected in stages.items():
            await session.fetch(statement)
            if expected is not None:
                await session.fetch(f"SET ROLE {role}")
                assert await (await LiveRows.open(database, session)).read("Product", ["1"]) == expected
                await session.fetch("RESET ROLE")


@pytest.mark.only("postgres")
async def test_rows_can_be_locked_and_the_sessions_settings_change_no_value(shop):
    await shop.engine.run_ddl("CREATE TABLE stay (id serial PRIMARY KEY, during tstzrange)")
    await shop.track(shop.declare("Stay", during=Varchar()))
    await shop.engine.run_ddl("INSERT INTO stay (during) VALUES ('[2026-01-01 00:00+00,)')")
    [(_, _, changes)] = await shop.writes()

    async with internals(shop.store).database.write() as session:
        await session.fetch("SET LOCAL TimeZone = 'Asia/Tokyo'")
        found = await (await LiveRows.open(internals(shop.store).database, session)).read(
            "Stay", ["1"], lock=True
        )

        assert (None, found.rows["1"]["during"]) == changes["during"]
        assert await session.value("SHOW TimeZone") == "Asia/Tokyo"
        assert await shop.engine.run_ddl("SELECT id FROM stay FOR UPDATE SKIP LOCKED") == []


async def test_rows_are_found_through_the_tables_index(shop, product, kind):
    plans = []
    async with internals(shop.store).database.read(10) as session:
        live, fetch = await LiveRows.open(internals(shop.store).database, session), session.fetch
        if kind == "postgres":
            await fetch("SET LOCAL enable_seqscan = off")

        async def explaining(sql, *args):
            if " AS NEW WHERE" in sql or " AS n WHERE" in sql:
                explain = "EXPLAIN" if kind == "postgres" else "EXPLAIN QUERY PLAN"
                plans.append(str([tuple(row) for row in await fetch(f"{explain} {sql}", *args)]))
            return await fetch(sql, *args)

        session.fetch = explaining
        await live.read("Product", ["1", "2"])
        await live.read("Product", ["Tea"], by=["name"])

    assert ["Index Cond" in plan or "SEARCH NEW USING" in plan for plan in plans] == [True, True]
