"""A trigger formats and masks a value exactly as Python does."""

import json
import warnings
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest
from piccolo.apps.user.tables import BaseUser
from piccolo.columns import column_types as c

from litestar_audit import AuditQueryFilters, Masking, Track, audit_context, mask_sensitive_changes
from litestar_audit.core import limits
from litestar_audit.core.changes import same
from litestar_audit.core.masking import STEMS, WORDS

SECRET = "sample-secret"
HIDDEN = ("***", "***")
NOON = datetime(2026, 3, 5, 12)
PARIS = timezone(timedelta(hours=1))
ODD_TEXT = 'it\'s "é" \\ \\u0041 🙂 {} %s $1\n\t\x01'
NULLABLE = {"null": True, "default": None}

# A column, and the values that it takes one after another. The first is also tried as a primary key.
SAMPLES = {
    "varchar": (c.Varchar, {}, ["007", "", ODD_TEXT, "null", "a", "A"]),
    "char": (c.Char, {"length": 2}, ["ab", "cd"]),
    "email": (c.Email, {}, ["ann@example.com"]),
    "text": (c.Text, {}, [ODD_TEXT, "1.0", '{"a": 1}']),
    "uuid": (c.UUID, {}, [UUID(int=10), UUID(int=2**127)]),
    "integer": (c.Integer, {}, [-5, 0, 2**31 - 1]),
    "bigint": (c.BigInt, {}, [2**63 - 1, -(2**63)]),
    "smallint": (c.SmallInt, {}, [7]),
    "timestamp": (c.Timestamp, {}, [NOON, NOON.replace(microsecond=120_000), datetime(999, 1, 1)]),
    "timestamptz": (c.Timestamptz, {}, [NOON.replace(tzinfo=PARIS), NOON.replace(microsecond=1, tzinfo=UTC)]),
    "date": (c.Date, {}, [date(2026, 3, 5), date(999, 1, 1)]),
    "time": (c.Time, {}, [time(0), time(23, 59, 59, 100)]),
    "interval": (
        c.Interval,
        {},
        [timedelta(400, 1.5), timedelta(0), timedelta(seconds=-10), timedelta(0, 0, 1)],
    ),
    "boolean": (c.Boolean, {}, [True, False]),
    "numeric": (
        c.Numeric,
        {"digits": (12, 2)},
        [Decimal(n) for n in ("44.00", "44.01", "-0.10", "9999999999.99")],
    ),
    "whole": (c.Numeric, {"digits": (18, 0)}, [Decimal(100), Decimal(10**15)]),
    "decimal": (c.Decimal, {}, [Decimal("1.25"), Decimal(3), Decimal("0.00001"), Decimal("1e20")]),
    "real": (c.Real, {}, [2.0, 0.1, float("inf")]),
    "float": (c.Float, {}, [1.5]),
    "double": (c.DoublePrecision, {}, [0.1 + 0.2, 1e300, 5e-324, float("-inf"), 1e16]),
    "json": (c.JSON, {}, [{"a": [1, 2.5, None, True], ODD_TEXT: ODD_TEXT}, [], {"token": {"a": 1}}, 5, True]),
    "jsonb": (c.JSONB, {}, [{"b": {"c": "é"}}, [{"apiKey": 1}], {}, 1.5]),
    "bytea": (c.Bytea, {}, [b"\x00\xff", b""]),
    "blob": (c.Blob, {}, [b"a"]),
    "texts": (c.Array, {"base_column": c.Varchar()}, [[ODD_TEXT, "password"], [], ["a", None]]),
    "integers": (c.Array, {"base_column": c.Integer()}, [[1, 2], [2, 1]]),
    "grid": (c.Array, {"base_column": c.Array(c.Integer())}, [[[1], [2]]]),
    "booleans": (c.Array, {"base_column": c.Boolean()}, [[True, False]]),
    "doubles": (c.Array, {"base_column": c.DoublePrecision()}, [[0.1, 2.0]]),
    "dates": (c.Array, {"base_column": c.Date()}, [[date(2026, 3, 5)]]),
    "times": (c.Array, {"base_column": c.Time()}, [[time(1, 2, 3, 400_000), None]]),
    "moments": (c.Array, {"base_column": c.Timestamp()}, [[NOON, NOON.replace(microsecond=1000)]]),
    "instants": (c.Array, {"base_column": c.Timestamptz()}, [[NOON.replace(tzinfo=PARIS)]]),
    "prices": (
        c.Array,
        {"base_column": c.Numeric(digits=(5, 2))},
        [[Decimal("1.50"), None, Decimal("2.00")]],
    ),
    "tariff": (c.Array, {"base_column": c.Array(c.Numeric(digits=(5, 2)))}, [[[Decimal("1.50")]]]),
}
POSTGRES_SAMPLES = {
    "uuids": (c.Array, {"base_column": c.UUID()}, [[UUID(int=1)]]),
    "intervals": (c.Array, {"base_column": c.Interval()}, [[timedelta(days=1), None]]),
    "blobs": (c.Array, {"base_column": c.Bytea()}, [[b"\x00"]]),
    "not_a_number": (c.DoublePrecision, {}, [float("nan")]),
    "exact": (c.Numeric, {}, [Decimal("1234567890123456789012345678901234.50"), Decimal("NaN")]),
}


def as_python_logs(old, new, masking=Masking()):  # noqa: B008
    return mask_sensitive_changes({"value": {"old": old, "new": new}}, masking)["value"]


def test_every_column_type_has_a_sample():
    types = {t for t in vars(c).values() if isinstance(t, type) and issubclass(t, c.Column)}
    tested_below = {c.Column, c.Serial, c.BigSerial, c.ForeignKey, c.Secret, c.PrimaryKey}
    assert types - tested_below == {column for column, _, _ in SAMPLES.values()}


async def test_every_column_type_is_formatted_as_python_formats_it(shop, kind, database):
    samples = SAMPLES | (POSTGRES_SAMPLES if kind == "postgres" else {})
    if kind == "postgres":
        # A session's own ways of printing values must not reach the log.
        for setting in (
            "timezone 'Asia/Tokyo'",
            "datestyle 'SQL, DMY'",
            "extra_float_digits -3",
            "bytea_output escape",
        ):
            database.outside(f"ALTER DATABASE {database.name} SET {setting.replace(' ', ' = ', 1)}")
        await shop.engine.pool.expire_connections()
    columns = {name: column(**options, **NULLABLE) for name, (column, options, _) in samples.items()}
    table = await shop.tracked("Sample", **columns)
    await table.insert(table())
    await shop.news()

    wrong, row = {}, dict.fromkeys(samples)
    for step in range(7):
        new = {name: [*values, None][step] for name, (_, _, values) in samples.items() if step <= len(values)}
        encoded = {n: json.dumps(v) if "json" in n and v is not None else v for n, v in new.items()}
        await table.update(encoded, force=True)
        [entry] = await shop.news()
        assert entry.changes.keys() == new.keys()
        for name, value in new.items():
            if not same(entry.changes[name], expected := as_python_logs(row[name], value)):
                wrong[name, step] = (entry.changes[name], expected)
        row |= new
    assert wrong == {}

    first = {name: values[0] for name, (_, _, values) in samples.items()}
    await table.insert(table(**first))
    await table.update(first, force=True).where(table.id == 2)
    await table.delete().where(table.id == 2)
    created, deleted = await shop.news()
    for name, value in first.items():
        assert same(created.changes[name], as_python_logs(None, value)), name
        assert same(deleted.changes[name], as_python_logs(value, None)), name


async def test_a_key_of_any_type_is_found_by_its_python_value(shop):
    keys = {
        name: (column(**options, primary_key=True), values[0])
        for name, (column, options, values) in SAMPLES.items()
        if column not in (c.JSON, c.JSONB, c.Array)
    }
    keys["serial"] = (c.BigSerial(primary_key=True), 2**40)
    keys["long"] = (c.Text(primary_key=True), "é" * 400)
    tables = {name: await shop.create(f"By_{name}", code=column) for name, (column, _) in keys.items()}
    await shop.track(*tables.values())
    for name, table in tables.items():
        await table.insert(table(code=keys[name][1]))
        await table.delete(force=True)
    missed = {
        name: [e.record_id for e in await shop.store.query(AuditQueryFilters(model_name=f"By_{name}"))]
        for name, (_, key) in keys.items()
        if await shop.store.count(AuditQueryFilters(model_name=f"By_{name}", record_id=key)) != 2
    }
    assert missed == {}


async def test_a_foreign_key_is_formatted_as_the_key_it_points_at(shop):
    rate = await shop.create("Rate", percent=c.Numeric(digits=(4, 2), primary_key=True))
    sale = await shop.tracked("Sale", rate=c.ForeignKey(rate))
    await rate.insert(rate(percent=Decimal("5.50")))
    await sale.insert(sale(rate=Decimal("5.50")))
    assert (await shop.writes())[0][2]["rate"] == (None, "5.50")


async def test_another_format_of_a_value_is_no_change(shop):
    table = await shop.tracked("Sample", price=c.Numeric(), a=c.JSON(), b=c.JSONB(), at=c.Timestamptz())
    document, reordered = '{"x": 1, "y": [1.0]}', '{"y":[1],"x":1}'
    await table.insert(table(price=Decimal("44.00"), a=document, b=document, at=NOON.replace(tzinfo=UTC)))
    await shop.news()
    at = NOON.replace(hour=13, tzinfo=PARIS)
    await table.update(price=Decimal("44.0"), a=reordered, b=reordered, at=at, force=True)
    assert await shop.writes() == []
    await table.update(a='{"x": true, "y": [1]}', b='{"x": "1", "y": [1]}', force=True)
    assert [list(changes) for _, _, changes in await shop.writes()] == [["a", "b"]]


async def test_odd_names_are_recorded_as_the_class_has_them(shop):
    names = [
        "it's",
        "with space",
        "100%s",
        "é$body$",
        "back\\slash",
        "*/ --",
        "select",
        "who",
        "changes",
        "n",
    ]
    columns = {f"f{n}": c.Integer(db_column_name=name) for n, name in enumerate(names)}
    table = await shop.create("Odd", tablename="Odd 'table' 5%", **columns)
    await shop.track(Track(table, name="It's 100% \\ odd */", mask=["with space"]))
    assert await shop.track(Track(table, name="It's 100% \\ odd */", mask=[table.f1])) == []
    await table.insert(table())
    for _ in range(2):
        await table.update({getattr(table, name): getattr(table, name) + 1 for name in columns}, force=True)
        await table.raw(f'ALTER TABLE {table._meta.get_formatted_tablename()} ADD "new{_} 5%\'" integer')
    *_, entry = await shop.news()
    assert entry.model_name == "It's 100% \\ odd */"
    assert entry.changes == {name: {"old": 1, "new": 2} for name in columns} | {
        "f1": {"old": "***", "new": "***"}
    }


@pytest.mark.only("postgres")
async def test_tables_of_one_name_in_two_schemas_stay_apart(shop):
    ours = await shop.create("Item", n=c.Integer())
    theirs = await shop.create("Item", schema="Other Shop", m=c.Integer())
    assert await shop.track(ours, Track(theirs, name="Theirs")) == ["public.item", '"Other Shop".item']
    await ours.insert(ours())
    await theirs.insert(theirs())
    assert [(e.model_name, list(e.changes)) for e in await shop.news()] == [
        ("Item", ["id", "n"]),
        ("Theirs", ["id", "m"]),
    ]


@pytest.mark.only("postgres")
async def test_types_that_piccolo_does_not_have_are_recorded_too(shop, database):
    database.outside("""
        CREATE DOMAIN document AS jsonb; CREATE DOMAIN moment AS timestamp;
        CREATE TYPE mood AS ENUM ('a', 'b');
        CREATE TABLE sample (id int, doc document, at moment, mood mood, moods mood[], spot point)""")
    await shop.track(shop.declare("Sample", **{n: c.Text() for n in ("doc", "at", "mood", "moods", "spot")}))
    database.outside("""
        INSERT INTO sample VALUES (1);
        UPDATE sample SET doc = '{"pin": 1}', at = '2026-03-05 12:00',
            mood = 'a', moods = '{b}', spot = '1,2'""")
    _, (_, _, changes) = await shop.writes()
    assert [new for _, new in changes.values()] == [
        {"pin": "***"},
        "2026-03-05T12:00:00",
        "a",
        ["b"],
        "(1,2)",
    ]


async def test_a_table_of_three_hundred_columns_is_recorded(shop):
    table = await shop.tracked("Wide", **{f"c{n}": c.Varchar() for n in range(300)})
    await table.insert(table())
    await table.update({table.c299: "x"}, force=True)
    assert [len(changes) for _, _, changes in await shop.writes()] == [301, 1]


async def test_a_huge_value_is_cut_and_marked_and_the_write_is_whole(shop):
    table = await shop.tracked("File", text=c.Text(), data=c.Bytea(), doc=c.JSON(), parts=c.Array(c.Text()))
    text, data = "é" * 3_000_000, b"\xff" * 3_000_000
    await table.insert(table(text=text, data=data, doc={"password": SECRET, "text": text}, parts=[text]))
    await table.update({table.text: text + "!"}, force=True)
    created, updated = await shop.news()
    assert created.changes["text"] == as_python_logs(None, text)
    assert created.changes["data"] == as_python_logs(None, data)
    assert all(created.changes[name]["new"].startswith("…[cut from ") for name in ("doc", "parts"))
    assert updated.changes == {"text": as_python_logs(text, text + "!")}
    assert (await table.select(table.data).first())["data"] == data


async def test_awkward_json_never_fails_the_write_or_hides_the_other_fields(shop):
    table = await shop.tracked("Doc", doc=c.JSON(), n=c.Integer())
    documents = [
        *(f'{{"password": "{SECRET}", "a": {value}}}' for value in ('"\\u0000"', '"\\ud800"', "1e999999")),
        *("[" * depth + f'{{"token": "{SECRET}"}}' + "]" * depth for depth in (100, 1500, 5000)),
        *("[" * depth + "]" * depth for depth in (1500, 1999, 5000)),
        f'{{"pass\\u0077ord": "{SECRET}"}}',
        f'{{"token": "{SECRET}", "token": "{SECRET}"}}',
        json.dumps({'a"b.c': {"token": SECRET}, "": {"token": SECRET}, "d[0]": {"token": SECRET}}),
        json.dumps([{"token": SECRET}] * 150),
        '{"a": "\\u0000"}',
        "[1e999]",
        f"[{'9' * 5000}]",
    ]
    await table.insert(table(doc="{}", n=-1))
    for n, document in enumerate(documents):
        await table.raw("UPDATE doc SET doc = {}, n = {}", document, n)
    _, *entries = await shop.news()
    assert [entry.changes.get("n", {}).get("new") for entry in entries] == list(range(len(documents)))
    assert json.dumps([entry.changes for entry in entries], allow_nan=False, ensure_ascii=False).encode()
    assert SECRET not in await shop.raw_log()


@pytest.mark.only("sqlite")
async def test_a_value_of_the_wrong_type_never_fails_the_write(shop, database):
    columns = {name: column(**options, **NULLABLE) for name, (column, options, _) in SAMPLES.items()}
    await shop.tracked("Sample", **columns)
    junk = [
        "'text'",
        "x'00ff'",
        "1.5",
        "7",
        "9e999",
        "'[1, \"a\", [2], {}]'",
        "'{\"a\": 1}'",
        "'a' || char(0) || 'b'",
    ]
    junk += ["CAST(x'ff' AS TEXT)", "'[1]' || char(0) || 'x'", f"zeroblob({limits.VALUE})"]
    for value in junk:
        database.outside(f"INSERT INTO sample VALUES (NULL{f', {value}' * len(columns)})")
    assert [len(entry.changes) for entry in await shop.news()] == [len(columns) + 1] * len(junk)


async def test_secret_columns_show_that_they_changed_and_never_reach_the_log(shop):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        legacy = c.Secret()
    columns = {
        "hint": c.Varchar(secret=True),
        "legacy": legacy,
        "apiKey": c.Text(),
        "iban": c.Varchar(),
        "innocent": c.Varchar(db_column_name="password_hash"),
        "tax_number": c.Varchar(),
    }
    table = await shop.create("Customer", **columns)
    await shop.track(Track(table, mask=[table.iban]), masking=Masking(add=["taxNumber"]))
    with audit_context(tax_number=SECRET, token=SECRET):
        await table.insert(table(**dict.fromkeys(columns, SECRET)))
        await table.update({table.iban: SECRET + "2", table.hint: SECRET}, force=True)
        await table.delete(force=True)
    hidden = dict.fromkeys(columns, HIDDEN)
    assert await shop.writes() == [
        ("create", "1", {"id": (None, 1), **hidden}),
        ("update", "1", {"iban": HIDDEN}),
        ("delete", "1", {"id": (1, None), **hidden}),
    ]
    assert SECRET not in await shop.raw_log()


async def test_a_secret_key_is_not_the_record_id_nor_shown_by_a_foreign_key(shop):
    session = await shop.create("Login", token=c.Varchar(primary_key=True))
    visit = await shop.create("Visit", login=c.ForeignKey(session))
    await shop.track(session, visit)
    await session.insert(session(token=SECRET))
    await visit.insert(visit(login=SECRET))
    assert await shop.writes() == [
        ("create", "***", {"token": HIDDEN}),
        ("create", "1", {"id": (None, 1), "login": HIDDEN}),
    ]


async def test_a_tracks_mask_reaches_every_foreign_key_that_leads_to_the_column(shop):
    number = c.Varchar(unique=True, db_column_name="no")
    card = await shop.create("Card", number=number)
    wallet = await shop.create("Wallet", card=c.ForeignKey(card, target_column="number", primary_key=True))
    account = await shop.create("Account", card=c.ForeignKey(card, target_column="number", unique=True))
    untracked = await shop.create("Purse", account=c.ForeignKey(account, target_column="card", unique=True))
    purse = c.ForeignKey(untracked, target_column="account")
    payment = await shop.create("Payment", purse=purse, card=c.ForeignKey(card))
    await shop.track(payment, wallet, card)
    # The mask comes later than the tracking, last in the list, and through another class for the table.
    twin = shop.declare("Card", schema="public" if shop.engine.engine_type == "postgres" else None)
    assert len(await shop.track(payment, wallet, Track(twin, mask=["no"]))) == 3

    await card.insert(card(number=SECRET))
    await wallet.insert(wallet(card=SECRET))
    await account.insert(account(card=SECRET))
    await untracked.insert(untracked(account=SECRET))
    await payment.insert(payment(purse=SECRET, card=1))
    assert (await shop.writes())[1:] == [
        ("create", "***", {"card": HIDDEN}),
        ("create", "1", {"id": (None, 1), "purse": HIDDEN, "card": (None, 1)}),
    ]
    await card.delete(force=True)
    assert [action for action, _, _ in await shop.writes()] == ["delete"] * 3
    assert SECRET not in await shop.raw_log()


async def test_a_mask_reaches_a_foreign_key_within_its_table_and_an_exclusion_reaches_none(shop):
    folder = await shop.create("Folder", parent=c.ForeignKey("self"))
    shelf = await shop.create("Shelf", name=c.Varchar())
    book = await shop.create("Book", shelf=c.ForeignKey(shelf))
    await shop.track(Track(folder, mask=["id"]), Track(shelf, include=["name"]), book)
    await shelf.insert(shelf(id=7))
    await folder.insert(folder(id=7, parent=7))
    await book.insert(book(shelf=7))
    assert (await shop.writes())[1:] == [
        ("create", "***", {"id": HIDDEN, "parent": HIDDEN}),
        ("create", "1", {"id": (None, 1), "shelf": (None, 7)}),
    ]


async def test_secrets_inside_json_are_masked_as_python_masks_them(shop):
    masking = Masking(add=["iban", "пароль", "a*[b]^"], exempt=["token_count", "clé_token"])
    table = await shop.create("Doc", doc=c.JSONB())
    await shop.track(table, masking=masking)
    shapes = ("{}", "x{}", "{}x", "x_{}", "X{}", "{}X", "{}Xy", "{}1", "é{}", "{}é")
    names = [shape.format(word) for word in ("pin", "Pin", "PIN", "pIN") for shape in shapes]
    names += [*STEMS, *WORDS, "API-Key", "secretary", "Token Count", "payerIBAN", "Пароль", "CLÉ_TOKEN"]
    names += ["A*[B]^", "ab"]
    await table.insert(*(table(doc={"outer": [{name: 1}]}) for name in names))
    logged = {int(id): changes["doc"][1] for _, id, changes in await shop.writes()}
    assert [logged[n + 1] for n in range(len(names))] == [
        as_python_logs(None, {"outer": [{name: 1}]}, masking)["new"] for name in names
    ]


async def test_secrets_in_an_array_of_documents_never_reach_the_log(shop):
    table = await shop.tracked("Doc", docs=c.Array(c.JSONB()))
    await table.insert(table(docs=[json.dumps({"token": SECRET})]))
    assert "docs" in (await shop.writes())[0][2]
    assert SECRET not in await shop.raw_log()


async def test_piccolos_user_table_can_be_tracked(shop):
    class User(BaseUser, tablename="piccolo_user", db=shop.engine):
        _pbkdf2_iteration_count = 1

    await shop.track(User)
    user = await User.create_user("sample", SECRET, email="sample@example.com", active=True)
    await User.update_password("sample", SECRET + "2")
    assert await User.login("sample", SECRET + "2") == user.id
    created, changed, logged_in = (changes for _, _, changes in await shop.writes())
    assert (created["username"], created["password"]) == ((None, "sample"), HIDDEN)
    assert (changed, list(logged_in)) == ({"password": HIDDEN}, ["last_login"])
    assert "pbkdf2" not in await shop.raw_log()
