"""What to look for in the log."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.columns import COLUMNS, FILTER_COLUMNS
from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome, as_text, checked_outcome
from litestar_audit.core.errors import FilterError
from litestar_audit.core.json_values import as_utc

# The email filter matches a part of the address. Every other simple filter must equal its column.
_EXACT = {name: column for name, column in FILTER_COLUMNS.items() if name != "actor_email"}


@dataclass
class AuditQueryFilters:
    """An entry must pass every filter that is set. Both dates are inclusive, and naive ones mean UTC."""

    action: AuditAction | str | None = None
    actor_id: Any = None
    actor_email: str | None = None
    model_name: str | None = None
    record_id: Any = None
    start_date: datetime | None = None
    end_date: datetime | None = None
    ip_address: str | None = None
    limit: int = 100
    offset: int = 0
    outcome: AuditOutcome | str | None = None
    request_id: str | None = None
    entry_id: str | None = None
    cursor: AuditCursor | str | None = None

    def __post_init__(self) -> None:
        for name in ("limit", "offset"):
            number = getattr(self, name)
            if type(number) is not int or not 0 <= number <= limits.OFFSET:
                raise FilterError(name, f"must be a whole number from 0 to {limits.OFFSET}.")
        for name in ("start_date", "end_date"):
            moment = getattr(self, name)
            if moment is not None:
                if not isinstance(moment, datetime):
                    raise FilterError(name, f"must be a datetime, not {type(moment).__name__}.")
                setattr(self, name, as_utc(moment))
        if self.outcome is not None:
            self.outcome = checked_outcome(self.outcome)
        if self.cursor is not None and not isinstance(self.cursor, AuditCursor):
            self.cursor = AuditCursor.parse(str(self.cursor))

    def matches(self, entry: AuditEntry) -> bool:
        """Whether a stored entry passes. Paging (`limit`, `offset`, `cursor`) is left to the store."""
        return Criteria(self).matches(entry)


# The help text of each simple filter, for the API's description and the commands.
FILTER_HELP = {
    field.name: COLUMNS[FILTER_COLUMNS[field.name]].filter_help or ""
    for field in fields(AuditQueryFilters)
    if field.name in FILTER_COLUMNS
}


class Criteria:
    """Filters checked afresh, and spelled the way that stores spell entries."""

    def __init__(self, filters: AuditQueryFilters | None) -> None:
        filters = AuditQueryFilters() if filters is None else replace(filters)
        self.exact: dict[str, str] = {
            column: text
            for name, column in _EXACT.items()
            if (text := as_text(getattr(filters, name), COLUMNS[column].limit)) is not None
        }
        email = as_text(filters.actor_email, limits.NAME)
        self.email_part = None if email is None else email.casefold()
        self.start, self.end = filters.start_date, filters.end_date
        self.limit, self.offset = filters.limit, filters.offset
        self.cursor = filters.cursor if isinstance(filters.cursor, AuditCursor) else None

    def matches_email(self, email: str | None) -> bool:
        return self.email_part is None or (email is not None and self.email_part in email.casefold())

    def matches(self, entry: AuditEntry) -> bool:
        return (
            all(getattr(entry, column) == text for column, text in self.exact.items())
            and self.matches_email(entry.actor_email)
            and (self.start is None or entry.timestamp >= self.start)
            and (self.end is None or entry.timestamp <= self.end)
        )
