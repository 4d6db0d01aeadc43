import sys
from enum import Enum

import pytest
from piccolo import columns as c
from piccolo.columns.choices import Choice
from piccolo.engine.sqlite import SQLiteEngine
from piccolo.table import Table, create_table_class

from litestar_audit import AuditConfig, AuditPlugin, Masking, Track
from litestar_audit.tracking.track import describe

DB = SQLiteEngine(":memory:")


class Account(Table, db=DB, schema="bank", tablename="accounts"):
    number = c.Numeric(digits=(12, 2), primary_key=True, db_column_name="account_no")
    code = c.Varchar(secret=True, unique=True)
    iban = c.Varchar(unique=True)


class Payment(Table, db=DB):
    account = c.ForeignKey(Account, on_delete=c.OnDelete.set_null)
    by_code = c.ForeignKey(Account, target_column="code")
    payee = c.ForeignKey(Account, target_column=Account.iban)
    refund_of = c.ForeignKey("self")
    note = c.Text(db_column_name="api_key")


def table_with(column):
    return create_table_class("Sample", class_kwargs={"db": DB}, class_members={"value": column})


def fields_of(track):
    return {field.name: field for field in describe(track).fields}


def test_a_table_has_its_names_and_its_key():
    table = describe(Track(Account, name="Bank account"))
    assert (table.model_name, table.schema, table.table) == ("Bank account", "bank", "accounts")
    assert table.key_columns == ("account_no",)
    assert [field.name for field in table.key_fields] == ["number"]
    plain = describe(Track(Payment))
    assert (plain.model_name, plain.schema, plain.key_columns) == ("Payment", None, ("id",))


@pytest.mark.parametrize(
    ("column", "value_kind", "scale", "dimensions"),
    [
        (c.Boolean(), "boolean", None, 0),
        (c.Bytea(), "bytes", None, 0),
        (c.Date(), "date", None, 0),
        (c.Decimal(), "decimal", None, 0),
        (c.Numeric(digits=(5, 3)), "decimal", 3, 0),
        (c.DoublePrecision(), "float", None, 0),
        (c.BigInt(), "integer", None, 0),
        (c.BigSerial(), "integer", None, 0),
        (c.Interval(), "interval", None, 0),
        (c.JSONB(), "json", None, 0),
        (c.Email(), "text", None, 0),
        (c.Text(), "text", None, 0),
        (c.Time(), "time", None, 0),
        (c.Timestamp(), "timestamp", None, 0),
        (c.Timestamptz(), "timestamptz", None, 0),
        (c.UUID(), "uuid", None, 0),
        (c.Column(), "other", None, 0),
        (c.Array(c.Array(c.Numeric(digits=(5, 1)))), "decimal", 1, 2),
        (c.ForeignKey(Account), "decimal", 2, 0),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, c.Column) else None,
)
def test_a_field_has_the_kind_of_its_values(column, value_kind, scale, dimensions):
    field = fields_of(Track(table_with(column)))["value"]
    assert (field.kind, field.scale, field.dimensions) == (value_kind, scale, dimensions)


def test_choices_have_their_values_and_labels():
    class Size(Enum):
        extra_small = "xs"
        large = Choice(value="l", display_name="Big")

    fields = fields_of(Track(table_with(c.Varchar(choices=Size))))
    assert fields["value"].choices == (("xs", "Extra Small"), ("l", "Big"))
    assert fields["id"].choices == ()


def test_a_foreign_key_has_its_target_and_its_rule():
    keys = {
        name: (key.schema, key.table, key.target.column, key.on_delete)
        for name, field in fields_of(Track(Payment)).items()
        if (key := field.foreign_key)
    }
    assert keys == {
        "account": ("bank", "accounts", "account_no", "SET NULL"),
        "by_code": ("bank", "accounts", "code", "CASCADE"),
        "payee": ("bank", "accounts", "iban", "CASCADE"),
        "refund_of": (None, "payment", "id", "CASCADE"),
    }


def test_fields_are_secret_masked_or_ignored_as_the_model_and_the_track_say():
    track = Track(Account, include=["account_no", "code"], exclude=[Account.code], mask=[Account.number])
    assert {name: (f.secret, f.masked, f.ignored) for name, f in fields_of(track).items()} == {
        "number": (False, True, False),
        "code": (True, False, True),
        "iban": (False, False, True),
    }
    assert describe(track).ignores_undeclared
    assert not describe(Track(Account, exclude=["iban"])).ignores_undeclared


def test_a_secret_name_or_a_key_to_a_secret_needs_a_mask():
    def needing(masking):
        return [name for name, field in fields_of(Track(Payment)).items() if field.needs_mask(masking)]

    assert needing(Masking()) == ["by_code", "note"]
    assert needing(Masking(add=["iban"], exempt=["api_key"])) == ["by_code", "payee"]


def test_a_lazy_foreign_key_is_not_followed_while_the_app_is_being_built(monkeypatch):
    table = table_with(c.ForeignKey(c.LazyTableReference("DeclaredLater", module_path=__name__)))
    track = Track(table, mask=[table.value], exclude=["id"])
    AuditPlugin(AuditConfig(track=[track]))
    monkeypatch.setattr(sys.modules[__name__], "DeclaredLater", Account, raising=False)
    assert fields_of(track)["value"].foreign_key.table == "accounts"
