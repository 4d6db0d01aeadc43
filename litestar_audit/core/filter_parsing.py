"""Reads filters, dates and durations as people type them, in a URL or on the command line."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, time, timedelta, tzinfo
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from litestar_audit.core import limits
from litestar_audit.core.entry import ACTIONS, OUTCOMES
from litestar_audit.core.errors import FilterError, SearchError
from litestar_audit.core.filters import FILTER_HELP, SEARCH_HELP, AuditQueryFilters
from litestar_audit.core.search_language import parse_moment, with_dates_in
from litestar_audit.core.text import squashed_name

TEXT_FILTERS = tuple(name for name in FILTER_HELP if name not in ("action", "outcome"))
FILTER_NAMES = ("action", "outcome", *TEXT_FILTERS, "start_date", "end_date")
SEARCH_FILTERS = tuple(SEARCH_HELP)
# Every parameter of a URL that chooses entries. `q` is the short name of `search`.
FILTER_PARAMETERS = (*FILTER_NAMES, *SEARCH_FILTERS, "q", "range", "tz")
# Quick ranges, as a number of calendar days that ends with today.
RANGES = {"today": 1, "7d": 7, "30d": 30}

_DURATION = re.compile(r"(?P<number>\d{1,6}) ?(?P<unit>[hdwy])", re.ASCII)
_HOURS = {"h": 1, "d": 24, "w": 7 * 24, "y": 365 * 24}


def parse_duration(text: str) -> timedelta:
    match = _DURATION.fullmatch(text.strip().lower())
    if match is None:
        raise ValueError(f"{text[:60]!r} is not a duration. Write a number and h, d, w or y, such as 365d.")
    return timedelta(hours=int(match["number"]) * _HOURS[match["unit"]])


def parse_zone(text: str | None) -> tzinfo:
    name = (text or "").strip()
    if name.upper() in ("", "UTC", "Z"):
        return UTC
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError, ImportError) as error:
        raise FilterError("tz", f"{name[:60]!r} is not a time zone. Write one like Europe/Paris.") from error


def parse_number(name: str, text: str | None, default: int, lowest: int, highest: int) -> int:
    digits = (text or "").strip()
    if not digits:
        return default
    if not (digits.isascii() and digits.isdigit() and len(digits) < 12 and lowest <= int(digits) <= highest):
        raise FilterError(name, f"must be a whole number from {lowest} to {highest}.")
    return int(digits)


def parse_date_field(
    name: str, params: Mapping[str, str], *, end_of_day: bool, from_form: bool = False
) -> datetime | None:
    """Read a date or a time. In a form, "now" is one too, and an end covers its whole minute or second."""
    zone, text = parse_zone(params.get("tz")), params.get(name, "").strip()
    if not text:
        return None
    if from_form and text.lower() == "now":
        return None if end_of_day else datetime.now(UTC)
    try:
        return parse_moment(text, zone, end_of_day=end_of_day, end_of_time=end_of_day and from_form)
    except ValueError as error:
        raise FilterError(name, str(error)) from error


def parse_filters(
    params: Mapping[str, str], default_limit: int = 100, *, from_form: bool = False
) -> AuditQueryFilters:
    """Read filters from a URL's parameters or a command's options.

    Values are trimmed, and an empty one is no filter. Raises `FilterError`, which names the field.
    """
    given = {name: text.strip() for name, text in params.items() if text.strip()}
    texts = (*TEXT_FILTERS, "changed_field", "old_value", "new_value")
    values: dict[str, Any] = {name: _unquoted(given[name]) for name in texts if name in given}
    if action := given.get("action"):
        values["action"] = ACTIONS.get(action.lower(), _unquoted(action))
    if outcome := given.get("outcome"):
        if outcome.lower() not in OUTCOMES:
            raise FilterError("outcome", "must be success, failure or denied.")
        values["outcome"] = outcome.lower()
    start = parse_date_field("start_date", given, end_of_day=False, from_form=from_form) or _range_start(
        given
    )
    end = parse_date_field("end_date", given, end_of_day=True, from_form=from_form)
    if start and end and start > end:
        if "start_date" in given or not from_form:
            raise FilterError("start_date", "must not be after end_date.")
        # The form still carries the quick range that was chosen before this end was typed.
        start = None
    return AuditQueryFilters(
        start_date=start,
        end_date=end,
        limit=parse_number("limit", given.get("limit"), default_limit, 1, limits.PAGE),
        offset=parse_number("offset", given.get("offset"), 0, 0, limits.OFFSET),
        cursor=given.get("cursor"),
        search=_search(given),
        **values,
    )


def as_filter_text(value: str) -> str:
    """What to type to filter by exactly `value`. Quotes protect what trimming would change."""
    changed = not value or _unquoted(value.strip()) != value or ACTIONS.get(value.lower(), value) != value
    return f'"{value}"' if changed else value


def closest_name(typed: str, names: Iterable[str]) -> str | None:
    """Return the name that `typed` was probably meant to be, such as `Product` for `products`, or None."""
    by_squashed = {squashed_name(name): name for name in names}
    closest = get_close_matches(squashed_name(typed[: limits.NAME]), by_squashed, n=1, cutoff=0.7)
    return by_squashed[closest[0]] if closest else None


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) >= 2 and text[0] == text[-1] == '"' else text


def _search(given: Mapping[str, str]) -> str | None:
    """`q` is short for `search`. If both are given, an entry must match both."""
    searches = []
    for name in ("search", "q"):
        if name in given:
            try:
                searches.append(with_dates_in(parse_zone(given.get("tz")), given[name]))
            except SearchError as error:
                raise SearchError(error.mistake, error.position, error.length, name) from None
    return " ".join(searches) or None


def _range_start(given: Mapping[str, str]) -> datetime | None:
    if "range" not in given:
        return None
    days = RANGES.get(given["range"].lower())
    if days is None:
        raise FilterError("range", f"must be one of {', '.join(RANGES)}.")
    zone = parse_zone(given.get("tz"))
    return datetime.combine(datetime.now(zone).date() - timedelta(days=days - 1), time.min, zone)
