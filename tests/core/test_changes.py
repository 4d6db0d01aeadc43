from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from litestar_audit import calculate_changes, mask_sensitive_changes

NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)


def test_only_what_changed_is_returned():
    old = {"email": "old@example.com", "name": "John", "role": "viewer"}
    new = {"email": "new@example.com", "name": "John", "role": "admin"}
    assert calculate_changes(old, new) == {
        "email": {"old": "old@example.com", "new": "new@example.com"},
        "role": {"old": "viewer", "new": "admin"},
    }
    assert calculate_changes(old, new, include_unchanged=True)["name"] == {"old": "John", "new": "John"}


def test_a_missing_field_counts_as_none():
    assert calculate_changes({"a": 1, "c": None}, {"b": 2}) == {
        "a": {"old": 1, "new": None},
        "b": {"old": None, "new": 2},
    }


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (Decimal("44.00"), Decimal("44.0")),
        (Decimal("0.10"), 0.1),
        (NOON, NOON.astimezone(timezone(timedelta(hours=1)))),
        (NOON.replace(tzinfo=None), NOON),
        ({"a": 1, "b": {"c": 2, "d": 3}}, {"b": {"d": 3, "c": 2}, "a": 1}),
        (float("nan"), Decimal("sNaN")),
        ([1, 2], (1, 2)),
    ],
)
def test_another_format_of_a_value_is_no_change(old, new):
    assert calculate_changes({"field": old}, {"field": new}) == {}


@pytest.mark.parametrize(
    ("old", "new", "stored"),
    [
        (Decimal("44.00"), Decimal("44.01"), ["44.00", "44.01"]),
        (None, "None", [None, "None"]),
        (0, False, [0, False]),
        ([1], [True], [[1], [True]]),
        (1, "1", [1, "1"]),
        ({"a": None}, {}, [{"a": None}, {}]),
        (2**53, 2**53 + 1, [2**53, 2**53 + 1]),
        (NOON, datetime(2026, 3, 5, 13), ["2026-03-05T12:00:00+00:00", "2026-03-05T13:00:00"]),
    ],
)
def test_a_change_keeps_its_digits_and_types(old, new, stored):
    changes = mask_sensitive_changes(calculate_changes({"field": old}, {"field": new}))
    assert repr(list(changes["field"].values())) == repr(stored)


def test_very_deep_and_cyclic_values_are_compared():
    def deep(value):
        for _ in range(10_000):
            value = [value]
        return {"field": value}

    def cyclic(value):
        items = [value]
        items.append(items)
        return {"field": items}

    for shape in (deep, cyclic):
        assert list(calculate_changes(shape(1), shape(1))) == []
        assert list(calculate_changes(shape(1), shape(2))) == ["field"]
