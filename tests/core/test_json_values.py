import decimal
import json
import tracemalloc
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from enum import Enum
from uuid import UUID

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from litestar_audit import AuditEntry
from litestar_audit.core import limits
from litestar_audit.core.json_values import CYCLE, TOO_DEEP, TOO_LARGE
from litestar_audit.core.text import is_cut, one_line, storable

TEXT = st.text(st.characters(exclude_categories=()) | st.sampled_from("\0\ud800"), max_size=8)
KEYS = (
    TEXT | st.sampled_from(["password", "old", "new", "…", "x" * 300, "x" * 301]) | st.integers() | st.none()
)
VALUES = st.recursive(
    st.one_of(
        *(st.none(), st.booleans(), st.integers(), st.floats(), st.decimals(), TEXT, st.binary(max_size=4)),
        *(st.datetimes(timezones=st.none() | st.just(UTC)), st.times(), st.timedeltas(), st.uuids()),
    ),
    lambda inner: (
        st.lists(inner, max_size=3) | st.tuples(KEYS, inner) | st.dictionaries(KEYS, inner, max_size=3)
    ),
    max_leaves=8,
)


class Unprintable:
    def __str__(self):
        raise RuntimeError


def stored(value):
    return AuditEntry("update", metadata={"value": value}).for_storage().metadata["value"]


@pytest.mark.parametrize(
    ("value", "formatted"),
    [
        (Decimal("1E+2"), "100"),
        (Decimal("1E+999999"), "1E+999999"),
        (Decimal("12345678901234567890123456789012345.10"), "12345678901234567890123456789012345.10"),
        (date(2026, 3, 5), "2026-03-05"),
        (time(14, 30, 0, 1000), "14:30:00.001000"),
        (datetime(2026, 3, 5, 13, tzinfo=timezone(timedelta(hours=1))), "2026-03-05T12:00:00+00:00"),
        (datetime.min.replace(tzinfo=timezone(timedelta(hours=1))), "0001-01-01T00:00:00+00:00"),
        (timedelta(days=1, milliseconds=500), "PT86400.5S"),
        (timedelta(seconds=-1.5), "PT-1.5S"),
        (timedelta(0), "PT0S"),
        (memoryview(b"\x00\xff"), "\\x00ff"),
        (UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (Enum("Size", {"LARGE": 3}).LARGE, 3),
        (float("-inf"), "-Infinity"),
        ({2, 1}, [1, 2]),
        ({1: "a", "1": "b", None: "c"}, {"1": "a", "1 (1)": "b", "None": "c"}),
        (1j, "1j"),
        (Unprintable(), "[Unprintable: str() raised RuntimeError]"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_with_no_json_type_is_readable(value, formatted):
    assert stored(value) == formatted


def test_the_apps_decimal_precision_does_not_round_a_duration():
    with decimal.localcontext(prec=3):
        assert stored(timedelta(seconds=86_401.25)) == "PT86401.25S"


def test_a_number_too_long_for_decimal_digits_is_kept_in_hex():
    assert int(stored(10**5000), 16) == 10**5000


def test_a_cycle_is_marked_but_a_value_used_twice_is_not():
    shared = [1]
    cycle = [shared, shared]
    cycle.append(cycle)
    assert stored(cycle) == [[1], [1], CYCLE]


def test_nesting_ten_thousand_deep_is_cut_and_marked():
    value = []
    for _ in range(10_000):
        value = [value]
    assert json.dumps(stored(value)) == "[" * limits.DEPTH + json.dumps(TOO_DEEP) + "]" * limits.DEPTH


def test_a_value_that_doubles_at_each_level_is_cut_and_marked():
    value = ["leaf"]
    for _ in range(60):
        value = [value, value]
    text = json.dumps(stored(value))
    assert TOO_LARGE in text
    assert len(text) < 2 * limits.DOCUMENT


@pytest.mark.parametrize(("unit", "length"), [("x", 50_000_000), (b"x", 100_000_002)])
def test_a_huge_value_is_cut_without_being_copied(unit, length):
    value = unit * 50_000_000
    tracemalloc.start()
    try:
        text = stored(value)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert text.endswith(f"…[cut from {length} characters]")
    assert len(text) <= limits.VALUE
    assert peak < 2_000_000


def test_one_huge_field_does_not_push_the_others_out():
    changes = {"huge": {"old": ["x" * 60_000] * 100, "new": None}, "role": {"old": "viewer", "new": "admin"}}
    entry = AuditEntry("update", changes=changes).for_storage()
    assert entry.changes["huge"]["old"][-1] == TOO_LARGE
    assert entry.changes["role"] == changes["role"]
    assert entry.for_storage() == entry


@settings(max_examples=150)
@given(st.dictionaries(KEYS, VALUES, max_size=3), VALUES)
def test_anything_becomes_strict_json_that_a_second_store_leaves_alone(document, record_id):
    entry = AuditEntry("update", record_id=record_id, changes=document, metadata=document).for_storage()
    text = json.dumps([entry.record_id, entry.changes, entry.metadata], allow_nan=False, ensure_ascii=False)
    assert json.loads(text.encode())[1] == entry.changes
    assert entry.for_storage() == entry


@given(TEXT, st.integers(0, 60))
def test_cut_text_fits_and_says_so(piece, times):
    text = storable(piece * times, 45)
    assert len(text) <= 45
    assert "\0" not in text.encode().decode()
    assert is_cut(text) or text == storable(piece * times, 10_000)


def test_text_that_could_disguise_itself_is_escaped():
    assert one_line("a\u202eb\x1b[2J\r\nc\té") == "a\\u202eb\\x1b[2J\\nc\\té"
