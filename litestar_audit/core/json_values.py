"""Turns any Python value into bounded, masked JSON. The triggers format values the same way."""

import dataclasses
import math
from collections import deque
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from types import SimpleNamespace
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.masking import MASK, Masking
from litestar_audit.core.text import cut, storable

TOO_DEEP = "[cut: nested too deeply]"
TOO_LARGE = "[cut: entry too large]"
CYCLE = "[cut: contains itself]"

_NODE_COST = 8
_LARGEST_NUMBER = 10**300
# How many items a container keeps once the budget is spent, by depth. Every changed field keeps its
# old and new, so one huge value cannot push the others out of the entry.
_ALWAYS_KEPT = {0: 2000, 1: 2}


def as_utc(moment: datetime) -> datetime:
    """Convert to UTC. A naive datetime means UTC, and one out of range becomes the earliest or latest."""
    if moment.tzinfo is UTC:
        return moment
    if moment.utcoffset() is None:
        return moment.replace(tzinfo=UTC)
    try:
        return moment.astimezone(UTC)
    except OverflowError:
        return (datetime.min if moment.year == 1 else datetime.max).replace(tzinfo=UTC)


def format_value(value: Any) -> str:
    """Return the text that is stored for an id, or for a value that JSON has no type for."""
    if type(value) is int and abs(value) < _LARGEST_NUMBER:
        return str(value)
    if isinstance(value, Enum):
        return format_value(value.value)
    if isinstance(value, datetime):
        return (value if value.utcoffset() is None else as_utc(value)).isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        seconds = Decimal(f"{value // timedelta(microseconds=1)}e-6")
        return "PT" + f"{seconds:f}".rstrip("0").rstrip(".") + "S"
    if isinstance(value, Decimal):
        return f"{value:f}" if value.is_finite() and abs(value.adjusted()) < 1000 else str(value)
    if isinstance(value, bytes | bytearray | memoryview):
        data = memoryview(value).tobytes() if isinstance(value, memoryview) else value
        text, length = "\\x" + data[: limits.VALUE].hex(), 2 + 2 * len(data)
        return text if length <= limits.VALUE else cut(text, limits.VALUE, length)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int) and abs(value) >= _LARGEST_NUMBER:
        # Decimal digits take quadratic time, and Python refuses to write more than 4,300 of them.
        return str(value) if value.bit_length() < 14_000 else hex(value)
    if (table := _table_of(value)) is not None:
        return format_value(getattr(value, table.primary_key._meta.name))
    try:
        return str.__str__(str(value))
    except Exception as error:
        return f"[{type(value).__name__}: str() raised {type(error).__name__}]"


def json_document(document: Mapping[Any, Any], masking: Masking | None, *, changes: bool) -> dict[str, Any]:
    """Return a copy of an entry's `changes` or `metadata` in JSON types, masked and cut to the limits.

    `changes` says that the top-level keys are changed fields, so that a masked one keeps its `old` and `new`.
    Converting the result again changes nothing.
    """
    return _Converter(masking, changes).mapping(document, 0)


def _table_of(value: Any) -> Any:
    """Return the table metadata of a Piccolo row, or None for any other value.

    Rows need their own handling, because `str(row)` shows every column, even the secret ones.
    """
    kind = type(value)
    is_row = hasattr(kind, "_meta") and any(base.__module__ == "piccolo.table" for base in kind.__mro__)
    return value._meta if is_row else None


def _fields(value: Any) -> Mapping[str, Any] | None:
    """Return the fields of a record-like object, or None. Storing its repr would leak its secret fields."""
    if (table := _table_of(value)) is not None:
        columns = [column._meta for column in table.columns]
        return {column.name: MASK if column.secret else getattr(value, column.name) for column in columns}
    kind = type(value)
    if dataclasses.is_dataclass(kind):
        names: Iterable[str] = [field.name for field in dataclasses.fields(kind) if field.repr]
    elif isinstance(value, SimpleNamespace):
        names = vars(value)
    elif isinstance(value, tuple):
        names = getattr(kind, "_fields", ())
    elif hasattr(kind, "__attrs_attrs__"):
        names = [field.name for field in kind.__attrs_attrs__ if field.repr]
    else:
        names = getattr(kind, "__struct_fields__", None) or getattr(kind, "model_fields", None) or ()
    return {name: getattr(value, name, None) for name in names} or None


class _Converter:
    __slots__ = ("budget", "changes", "masking", "open")

    def __init__(self, masking: Masking | None, changes: bool) -> None:
        self.masking = masking
        self.changes = changes
        self.budget = limits.DOCUMENT
        self.open: set[int] = set()

    def text(self, text: str) -> str:
        text = storable(text, limits.VALUE if self.budget > 0 else limits.NAME)
        self.budget -= len(text)
        return text

    def value(self, value: Any, depth: int) -> Any:
        kind = type(value)
        if kind is str:
            return self.text(value)
        if value is None or kind is bool:
            return value
        if kind is dict or kind is list:
            return self.container(value, value, depth)
        if kind is not int and isinstance(value, Enum):
            return self.value(value.value, depth)
        if isinstance(value, int) and abs(value) < _LARGEST_NUMBER:
            self.budget -= value.bit_length() // 3
            return int(value)
        if isinstance(value, float):
            if math.isfinite(value):
                return float(value)
            return self.text("NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity")
        if (fields := _fields(value)) is not None:
            return self.container(value, fields, depth)
        if isinstance(value, set | frozenset):
            return self.container(value, sorted(value, key=format_value), depth)
        if isinstance(value, Mapping | list | tuple | deque):
            return self.container(value, value, depth)
        return self.text(format_value(value))

    def container(self, original: object, items: Any, depth: int) -> Any:
        if depth > limits.DEPTH:
            return self.text(TOO_DEEP)
        identity = id(original)
        if identity in self.open:
            return self.text(CYCLE)
        self.open.add(identity)
        is_mapping = type(items) is dict or isinstance(items, Mapping)
        result = self.mapping(items, depth) if is_mapping else self.sequence(items, depth)
        self.open.remove(identity)
        return result

    def is_full(self, kept: int, depth: int) -> bool:
        return self.budget <= 0 and kept >= _ALWAYS_KEPT.get(depth, 0)

    def mapping(self, items: Mapping[Any, Any], depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        masking = self.masking
        for key, value in items.items():
            if self.budget <= 0 and self.is_full(len(result), depth):
                result["…"] = TOO_LARGE
                break
            if type(key) is str and len(key) <= limits.NAME and key.isprintable():
                name = whole = key
            else:
                whole = key if type(key) is str else _key_text(key)
                name, whole = storable(whole, limits.NAME), whole[: limits.VALUE]
            if name in result:
                name = f"{name[: limits.NAME - 16]} ({len(result)})"
            self.budget -= _NODE_COST + len(name)
            if masking is not None and masking.hides(whole):
                is_change = isinstance(value, Mapping) and value.keys() == {"old", "new"}
                as_change = is_change or (self.changes and depth == 0)
                result[name] = {"old": MASK, "new": MASK} if as_change else MASK
            # Nearly all values are of the next three kinds, which are spared the calls that `value` makes.
            elif type(value) is str and len(value) <= limits.NAME and value.isprintable():
                self.budget -= len(value)
                result[name] = value
            elif type(value) is int and abs(value) < _LARGEST_NUMBER:
                self.budget -= value.bit_length() // 3
                result[name] = value
            elif type(value) is dict:
                result[name] = self.container(value, value, depth + 1)
            else:
                result[name] = self.value(value, depth + 1)
        return result

    def sequence(self, items: Any, depth: int) -> list[Any]:
        # Headers and form fields often come as (name, value) tuples, so the name decides about masking.
        is_pair = type(items) is tuple and len(items) == 2 and isinstance(items[0], str | bytes)
        if is_pair and self.masking is not None and self.masking.hides(_key_text(items[0])):
            items = (items[0], MASK)
        result: list[Any] = []
        for item in items:
            if self.is_full(len(result), depth):
                result.append(TOO_LARGE)
                break
            self.budget -= _NODE_COST
            result.append(self.value(item, depth + 1))
        return result


def _key_text(key: Any) -> str:
    return key.decode("utf-8", "backslashreplace") if isinstance(key, bytes) else format_value(key)
