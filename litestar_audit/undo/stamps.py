"""Recognizes what an app's own trigger writes into a column such as `updated_at` or `version`."""

from datetime import UTC, datetime, timedelta
from typing import Any

# A stamp may be rounded to whole seconds.
_ROUNDING = timedelta(seconds=1)


class Stamps:
    """The times that the database's clock has shown in the `seconds` up to `now`."""

    def __init__(self, now: datetime, seconds: float) -> None:
        self._zone = now.tzinfo
        self._earliest = now - timedelta(seconds=seconds) - _ROUNDING
        self._latest = now + _ROUNDING

    def includes(self, value: Any) -> bool:
        """Whether a logged value is such a time. One without a zone may be in UTC or in local time."""
        try:
            moment = datetime.fromisoformat(value)
        except (TypeError, ValueError):
            return False
        zones = (moment.tzinfo,) if moment.tzinfo else (UTC, self._zone)
        return any(self._earliest <= moment.replace(tzinfo=zone) <= self._latest for zone in zones)


def is_next_version(before: Any, afterwards: Any) -> bool:
    """Whether a whole number has been counted up by one."""
    return type(before) is int and type(afterwards) is int and afterwards == before + 1
