"""What to look for in the log, and the cursor that says where a page starts."""

import base64
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any, Self

from litestar_audit.core import limits
from litestar_audit.core.columns import COLUMNS, FILTER_COLUMNS
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome, as_text, checked_outcome
from litestar_audit.core.errors import FilterError
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.matching import Condition, FieldChanged, conditions_of, value_text
from litestar_audit.core.search_language import parse_search


@dataclass(frozen=True)
class AuditCursor:
    """A place in the log from which to read a page. Unlike an offset, it holds still as entries arrive.

    Make one with `AuditCursor.at(entries[-1])`, and pass it as `AuditQueryFilters(cursor=...)`. `str(cursor)`
    is safe in a URL, and `parse` reads it back.
    """

    timestamp: datetime
    """The time of the entry that marks the place."""
    entry_id: str
    """The id of the entry that marks the place. This entry is not part of the page."""
    newer: bool = False
    """Select the entries just newer than the place, not the older ones. The newest still comes first."""
    """Select the entries just newer than the place, instead of the older ones. The newest still comes first.
    """

    @classmethod
    def at(cls, entry: AuditEntry, *, newer: bool = False) -> "AuditCursor":
        """Return a cursor for the entries older than `entry` or, with `newer`, for those just newer."""
        return cls(entry.timestamp, entry.id, newer)

    @classmethod
    def parse(cls, text: str) -> "AuditCursor":
        """Read the text that `str(cursor)` gave.

        Raises:
            ValueError: `text` is not a cursor.
        """
        refusal = FilterError("cursor", "this is not a cursor from this log. Leave it out to start again.")
        try:
            decoded = base64.urlsafe_b64decode(text[:400] + "==").decode()
            direction, timestamp, entry_id = decoded.split(" ", 2)
            cursor = cls(as_utc(datetime.fromisoformat(timestamp)), entry_id, direction == "n")
        except ValueError as error:
            raise refusal from error
        if str(cursor) != text or not (0 < len(entry_id) <= limits.ID and entry_id.isprintable()):
            raise refusal
        return cursor

    def __str__(self) -> str:
        text = f"{'n' if self.newer else 'o'} {as_utc(self.timestamp).isoformat()} {self.entry_id}"
        return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")


# The email filter matches a part of the address. Every other simple filter must equal its column.
_EXACT = {name: column for name, column in FILTER_COLUMNS.items() if name != "actor_email"}


class _Arguments:
    """Remembers the filters that were given as None, which the fields cannot tell from those left out.

    A viewer needs this to refuse `AuditQueryFilters(tenant_id=None, model_name="Order")`. It is kept in a
    slot, so that a repository which reads `vars(filters)` finds only filters there.
    """

    __slots__ = ("given_as_none",)
    given_as_none: tuple[str, ...]

    def __new__(cls, *args: Any, **named: Any) -> Self:
        made = super().__new__(cls)
        # `dataclasses.replace` names every field, and so says nothing by naming one.
        names_all = len(named) >= len(fields(AuditQueryFilters))
        made.given_as_none = () if names_all else tuple(name for name in named if named[name] is None)
        return made


@dataclass
class AuditQueryFilters(_Arguments):
    """What to look for in the log. An entry must pass every filter that is not None.

    Raises:
        ValueError: A value cannot be used. The message names the filter.
    """

    action: AuditAction | str | None = None
    """The exact action."""
    actor_id: Any = None
    """The actor's id, compared as text, so 7 and "7" are the same."""
    actor_email: str | None = None
    """Any part of the actor's email, in any letter case."""
    model_name: str | None = None
    """The model's exact name."""
    record_id: Any = None
    """The record's id, compared as text."""
    start_date: datetime | None = None
    """The earliest time, inclusive. A naive time is taken as UTC."""
    end_date: datetime | None = None
    """The latest time, inclusive. A naive time is taken as UTC."""
    ip_address: str | None = None
    """The client's exact address."""
    limit: int = 100
    """The most entries that `query` returns. `count` ignores it."""
    offset: int = 0
    """How many entries `query` skips. For deep pages, a cursor is much quicker."""
    outcome: AuditOutcome | str | None = None
    """success, failure or denied."""
    request_id: str | None = None
    """The id that the entries of one request share."""
    entry_id: str | None = None
    """The id of one entry."""
    cursor: AuditCursor | str | None = None
    """Where `query` goes on from: an `AuditCursor`, or its text."""
    changed_field: str | None = None
    """The exact name of a field of `changes`. A key nested in a value is not a field."""
    old_value: Any = None
    """A field's whole value before the change, compared as text. Write "null" for None."""
    new_value: Any = None
    """A field's whole value after the change, in the same field as `changed_field` and `old_value`."""
    search: str | None = None
    """Words, phrases and terms, as in `model:Order -actor:job "gift wrap"` (docs/reference/queries.md)."""
    tenant_id: Any = None
    """The tenant's id, compared as text."""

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
        if self.search is not None:
            if not isinstance(self.search, str):
                raise FilterError("search", f"must be text, not {type(self.search).__name__}.")
            parse_search(self.search)

    def matches(self, entry: AuditEntry) -> bool:
        """Whether a stored entry passes the filters. `limit`, `offset` and `cursor` play no part."""
        return Criteria(self).matches(entry)


# The help text of each simple filter, for the API's description and the commands.
FILTER_HELP = {
    field.name: COLUMNS[FILTER_COLUMNS[field.name]].filter_help or ""
    for field in fields(AuditQueryFilters)
    if field.name in FILTER_COLUMNS
}
SEARCH_HELP = {
    "changed_field": "The exact name of a field that changed.",
    "old_value": "A field's whole value before the change.",
    "new_value": "A field's whole value after the change.",
    "search": 'Words, phrases and terms, such as: model:Order field:status -actor:job "gift wrap"',
}


class Criteria:
    """Filters in the form that a store compares: with each value formatted as in a stored entry.

    The filters are validated again, because they may have been changed since they were made.
    """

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
        # What the filters ask that a repository with only the simple filters does not know.
        self.conditions: list[Condition] = conditions_of(parse_search(filters.search or ""))
        field = as_text(filters.changed_field, limits.NAME)
        old, new = value_text(filters.old_value), value_text(filters.new_value)
        if (field, old, new) != (None, None, None):
            self.conditions.append(FieldChanged(() if field is None else (field,), old, new))

    @property
    def whole_tenant(self) -> str | None:
        """The tenant's id, if that is the only filter besides `conditions`."""
        is_alone = len(self.exact) == 1 and (self.email_part, self.start, self.end) == (None, None, None)
        return self.exact.get("tenant_id") if is_alone else None

    def matches_email(self, email: str | None) -> bool:
        return self.email_part is None or (email is not None and self.email_part in email.casefold())

    def matches(self, entry: AuditEntry) -> bool:
        return (
            all(getattr(entry, column) == text for column, text in self.exact.items())
            and self.matches_email(entry.actor_email)
            and (self.start is None or entry.timestamp >= self.start)
            and (self.end is None or entry.timestamp <= self.end)
            and all(condition.matches(entry) for condition in self.conditions)
        )
