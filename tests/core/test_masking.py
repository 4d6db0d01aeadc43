from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import msgspec
import pytest
from piccolo.columns import ForeignKey, Varchar
from piccolo.engine.sqlite import SQLiteEngine
from piccolo.table import Table

from litestar_audit import AuditEntry, Masking, mask_sensitive_changes

SECRET = "sample-secret"
HIDDEN = {"old": "***", "new": "***"}


@dataclass
class Login:
    name: str
    password: str


class LoginStruct(msgspec.Struct):
    name: str
    password: str


class Account(Table, db=SQLiteEngine(":memory:")):
    name = Varchar()
    password = Varchar()
    hint = Varchar(secret=True)


class Visit(Table, db=Account._meta.db):
    account = ForeignKey(Account)


def stored(metadata):
    return AuditEntry("update", metadata=metadata).for_storage().metadata


@pytest.mark.parametrize(
    "name",
    [
        *("password", "password_hash", "secret_key", "api_key", "PASSWORD", "newPassword", "X-API-Key"),
        *("access_token", "Authorization", "Set-Cookie", "card_number", "cardNumber", "user[password]"),
        *("cvv", "userPIN", "PINCode", "otp1", "private key", "secretary_secret", "x" * 300 + "password"),
    ],
)
def test_a_secret_name_is_masked_in_changes_and_at_any_depth(name):
    assert list(mask_sensitive_changes({name: {"old": SECRET, "new": None}}).values()) == [HIDDEN]
    assert SECRET not in str(stored({"a": [{"b": ({name: [SECRET]},)}]}))
    assert SECRET not in str(mask_sensitive_changes({"settings": {"old": {name: SECRET}, "new": {}}}))


@pytest.mark.parametrize(
    "name", ["email", "shipping", "passenger", "secretary", "tokenizer", "key", "author"]
)
def test_an_everyday_name_is_left_alone(name):
    changes = {name: {"old": "a", "new": "b"}}
    assert mask_sensitive_changes(changes) == changes


@pytest.mark.parametrize(
    "holder",
    [
        Login("sample", SECRET),
        LoginStruct("sample", SECRET),
        SimpleNamespace(name="sample", password=SECRET),
        namedtuple("Form", "name password")("sample", SECRET),
    ],
)
def test_a_secret_in_an_objects_field_is_masked(holder):
    assert stored({"form": holder}) == {"form": {"name": "sample", "password": "***"}}


def test_a_piccolo_row_does_not_carry_its_secrets_into_the_log():
    account = Account(id=7, name="sample", password=SECRET, hint=SECRET)
    entry = AuditEntry(
        "update", actor_id=account, record_id=account, metadata={"visit": Visit(id=1, account=account)}
    ).for_storage()
    assert (entry.actor_id, entry.record_id) == ("7", "7")
    assert entry.metadata == {
        "visit": {"id": 1, "account": {"id": 7, "name": "sample", "password": "***", "hint": "***"}}
    }


def test_headers_as_pairs_are_masked():
    headers = [(b"authorization", SECRET.encode()), ("accept", "*/*")]
    assert [pair[1] for pair in stored({"headers": headers})["headers"]] == ["***", "*/*"]


def test_names_can_be_added_and_exempted():
    masking = Masking(add=["IBAN"], exempt=["token_count"])
    changes = {name: {"old": 1, "new": 2} for name in ("payer_iban", "tokenCount", "token_count_secret")}
    assert list(mask_sensitive_changes(changes, masking).values()) == [HIDDEN, {"old": 1, "new": 2}, HIDDEN]


@pytest.mark.parametrize("names", ["iban", [""], ["_"], [None]])
def test_a_setting_that_would_match_everything_is_refused(names):
    with pytest.raises(TypeError, match="list of names"):
        Masking(add=names)


def test_names_given_by_a_generator_are_kept():
    assert Masking(add=(name for name in ["iban"])).hides("iban")
