"""Reads a date or a time as people type it."""

import re
from datetime import UTC, date, datetime, time, tzinfo

from litestar_audit.core.json_values import as_utc

_MOMENT = re.compile(
    r"""(?P<day>\d{4}-\d\d-\d\d|\d{8})
        (?:[T ](?P<time>\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?|\d{4}(?:\d\d(?:[.,]\d+)?)?)
           (?:\ ?(?P<utc>Z|UTC|GMT)|(?P<sign>\ ?[+-]|\ {1,2})(?P<offset>\d\d(?::?\d\d)?))?)?""",
    re.VERBOSE | re.ASCII,
)


def parse_moment(text: str, zone: tzinfo = UTC, *, end_of_day: bool = False) -> datetime:
    """An ISO 8601 date or time, as UTC. `zone` applies where the text names none."""
    refusal = ValueError(
        f"{text[:60]!r} is not a date that can be read. Write YYYY-MM-DD, or YYYY-MM-DD HH:MM with a time."
    )
    match = _MOMENT.fullmatch(text.strip().upper())
    if match is None:
        raise refusal
    try:
        day = date.fromisoformat(match["day"])
        if match["time"] is None:
            # In a zone whose clocks go back at midnight, the day ends with the second 23:59.
            clock = time.max.replace(fold=1) if end_of_day else time.min
        elif match["offset"]:
            # A "+" that was not URL-encoded arrives as a space.
            clock = time.fromisoformat(f"{match['time']}{match['sign'].strip() or '+'}{match['offset']}")
        else:
            clock = time.fromisoformat(match["time"] + ("Z" if match["utc"] else ""))
    except ValueError as error:
        raise refusal from error
    return as_utc(datetime.combine(day, clock, clock.tzinfo or zone))
