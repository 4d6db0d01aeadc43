"""Reads an entry's values so that they can be written back, and tells which of them the log lacks."""

import json
import re
import sqlite3
from collections.abc import Callable, Mapping
from datetime import timedelta
from decimal import Decimal
from functools import cache
from typing import Any, Literal

import msgspec

from litestar_audit.core import limits
from litestar_audit.core.changes import is_part
from litestar_audit.core.json_values import TOO_DEEP
from litestar_audit.core.masking import MASK
from litestar_audit.core.text import is_cut
from litestar_audit.db.entry_rows import read_document

# The triggers log 15 digits if SQLite reads those back as the same float, and else more than are needed.
_SHORT = 15


@cache
def _connection() -> sqlite3.Connection:
    return sqlite3.connect(":memory:", check_same_thread=False, cached_statements=0)


def logged_float(text: str) -> float:
    """The float for which the triggers on SQLite log `text`."""
    digits = text.partition("e")[0].replace(".", "").strip("-0")
    if len(digits) > _SHORT:
        return float(text)
    [(number,)] = _connection().execute("SELECT CAST(? AS REAL)", [text]).fetchall()
    return float(number)


Lack = Literal["masked", "cut", "part", "deep"]

# The object that holds the old and the new value takes one level of nesting.
DEEPEST_VALUE = limits.DEPTH - 1

_decode = msgspec.json.Decoder().decode
_decode_sides = msgspec.json.Decoder(dict[str, dict[str, msgspec.Raw]]).decode
_decode_simple = msgspec.json.Decoder(dict[str, dict[str, str | int | bool | None]]).decode
_NEGATIVE_ZERO = re.compile(r":\s*-0")
_SECONDS = re.compile(r"PT(?P<seconds>-?\d+(\.\d+)?)S")


class Verbatim:
    """A value that also has its JSON as the log holds it, with the digits and spacing that decoding loses."""

    text: str


class _Object(dict[str, Any], Verbatim):
    pass


class _Array(list[Any], Verbatim):
    pass


class _Number(float, Verbatim):
    pass


class _Damaged(str):
    """Stands for a value that could only be read in part, such as text that is not UTF-8."""


def exact_changes(text: str | None) -> dict[str, Any]:
    """The `changes` of a stored entry. Its values lose nothing when a `RowWriter` writes them."""
    if text is None:
        return {}
    if not _NEGATIVE_ZERO.search(text):
        # Most entries hold only values that lose nothing in decoding.
        try:
            return _decode_simple(text)
        except ValueError:
            pass
    try:
        return {
            field: {side: _exact(bytes(raw)) for side, raw in change.items()}
            for field, change in _decode_sides(text).items()
        }
    except (ValueError, RecursionError):
        return {field: _with_damage(change) for field, change in (read_document(text) or {}).items()}


def _exact(raw: bytes) -> Any:
    if raw == b"-0":
        return -0.0
    if _is_too_deep(raw):
        return TOO_DEEP
    try:
        value = _decode(raw)
    except (ValueError, RecursionError):
        return _Damaged(raw.decode())
    kept: Verbatim
    if isinstance(value, dict):
        kept = _Object(value)
    elif isinstance(value, list):
        kept = _Array(value)
    elif isinstance(value, float) and _needs_text(value, raw.decode()):
        kept = _Number(value)
    else:
        return value
    kept.text = raw.decode()
    return kept


def _is_too_deep(raw: bytes) -> bool:
    """Whether a reader of the log, or of the live row, gets only the upper levels of this value."""
    if raw.count(b"[") + raw.count(b"{") <= DEEPEST_VALUE:
        return False
    change = read_document(f'{{"field":{{"new":{raw.decode()}}}}}')
    return TOO_DEEP in json.dumps(change, ensure_ascii=False)


def _needs_text(number: float, text: str) -> bool:
    has_more_digits = "e" not in text and Decimal(text) != Decimal(repr(number))
    return has_more_digits or logged_float(text) != number


def _with_damage(change: Any) -> Any:
    if not isinstance(change, dict):
        return change
    # The lenient reader writes each byte that it cannot decode as \xff.
    return {side: _Damaged(value) if "\\x" in str(value) else value for side, value in change.items()}


def is_masked(change: Mapping[str, Any]) -> bool:
    """Whether a field was masked when `change` was logged. A real `***` is on only one side of a change."""
    return bool(change.get("old") == change.get("new") == MASK)


def lack_in(value: Any, hides: Callable[[str], bool]) -> Lack | None:
    """Why `value` is not all of what the row held. `hides` tells the keys under which `***` is a mask."""
    if isinstance(value, str):
        return (
            "deep" if value == TOO_DEEP else "cut" if is_cut(value) or isinstance(value, _Damaged) else None
        )
    if isinstance(value, dict):
        if is_part(value):
            return "part"
        if any(item == MASK and hides(key) for key, item in value.items()):
            return "masked"
        value = list(value.values())
    if isinstance(value, list):
        return next(filter(None, (lack_in(item, hides) for item in value)), None)
    return None


def json_text(value: Any, dump: Callable[[Any], str] = json.dumps) -> str:
    """The JSON of a logged value: as the log holds it if that is known, and else as `dump` writes it."""
    return value.text if isinstance(value, Verbatim) else dump(value)


def interval_of(value: Any) -> timedelta | None:
    """The interval that the log formats as `value`, or None if it is not one."""
    if not (isinstance(value, str) and (match := _SECONDS.fullmatch(value))):
        return None
    return timedelta(microseconds=int(Decimal(match["seconds"]).scaleb(6)))
