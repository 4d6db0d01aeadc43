"""SQL that turns a value as SQLAlchemy stores it on SQLite into the text of Python's value."""

from collections.abc import Callable
from typing import NamedTuple

from litestar_audit.tracking.table_description import Storage


class Conversion(NamedTuple):
    """How to spell one form of stored value. SQLite lets any column hold a value of any other form too.

    Attributes:
        applies: Given the SQL for a value, SQL that is true if the value has this form.
        text: Given the SQL for such a value and the column's scale, SQL for its text.
    """

    applies: Callable[[str], str]
    text: Callable[[str, int | None], str]


def conversion_name(storage: Storage) -> str:
    """The name of the `Spelling` for a column that is neither JSON nor an enum."""
    if storage.kind == "decimal" and storage.scale is not None:
        return "rounded"
    if storage.kind == "interval":
        return "interval" if storage.form == "epoch" else "plain"
    return storage.kind if storage.kind in (*CONVERSIONS, "boolean", "decimal") else "plain"


def _is_uuid(value: str) -> str:
    is_hex = f"length({value}) = 32 AND {value} NOT GLOB '*[^0-9a-fA-F]*'"
    return f"iif(typeof({value}) = 'blob', length({value}) = 16, {is_hex})"


def _uuid(value: str, scale: int | None) -> str:
    digits = f"iif(typeof({value}) = 'blob', hex({value}), {value})"
    groups = (f"substr({digits}, {place})" for place in ("1, 8", "9, 4", "13, 4", "17, 4", "21"))
    return f"lower(printf('%s-%s-%s-%s-%s', {', '.join(groups)}))"


def _is_number(value: str) -> str:
    return f"typeof({value}) IN ('integer', 'real') AND {value} NOT IN (9e999, -9e999)"


def _rounded(value: str, scale: int | None) -> str:
    # SQLite keeps digits beyond the scale, which SQLAlchemy rounds off when it reads the value.
    zeros = "." + "0" * scale if scale and scale > 0 else ""
    # A float's sixteenth digit is noise, so the shorter text of its first fifteen is padded if it fits.
    text = f"CAST({value} AS TEXT)"
    places = f"length({text}) - instr({text}, '.')"
    return f"""CASE WHEN typeof({value}) = 'integer' THEN {value} || '{zeros}'
        WHEN {text} NOT GLOB '*e*' AND {places} <= {scale} THEN {text} || substr('{zeros}', 2 + {places})
        ELSE printf('%.{max(scale or 0, 0)}f', {value}) END"""


def _is_time(value: str) -> str:
    return f"typeof({value}) = 'text' AND length({value}) < 40 AND {value} GLOB '??:??:??*'"


def _is_timestamp(value: str) -> str:
    return f"typeof({value}) = 'text' AND length({value}) < 40 AND {value} GLOB '????-??-?? ??:??:??*'"


def _iso(value: str, scale: int | None) -> str:
    return f"replace(replace({value}, ' ', 'T'), '.000000', '')"


def _iso_in_utc(value: str, scale: int | None) -> str:
    # SQLAlchemy stores no zone, but another client may have.
    return f"{_iso(value, scale)} || iif(substr({value}, 20) GLOB '*[Z+-]*', '', '+00:00')"


def _whole_seconds(value: str) -> str:
    return f"strftime('%s', substr({value}, 1, 19))"


def _is_interval(value: str) -> str:
    return f"{_is_timestamp(value)} AND {_whole_seconds(value)} IS NOT NULL"


def _interval(value: str, scale: int | None) -> str:
    # Whole numbers, because a float would lose the microseconds of a long interval.
    micro = f"({_whole_seconds(value)} * 1000000 + CAST(substr({value} || '000000', 21, 6) AS INTEGER))"
    seconds = f"printf('%d.%06d', abs({micro}) / 1000000, abs({micro}) % 1000000)"
    return f"iif({value} < '1970-', 'PT-', 'PT') || rtrim(rtrim({seconds}, '0'), '.') || 'S'"


CONVERSIONS = {
    "uuid": Conversion(_is_uuid, _uuid),
    "rounded": Conversion(_is_number, _rounded),
    "time": Conversion(_is_time, _iso),
    "timestamp": Conversion(_is_timestamp, _iso),
    "timestamptz": Conversion(_is_timestamp, _iso_in_utc),
    "interval": Conversion(_is_interval, _interval),
}
