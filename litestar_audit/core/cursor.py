"""A place in the log, for paging that holds still while entries arrive."""

import base64
from dataclasses import dataclass
from datetime import datetime

from litestar_audit.core import limits
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.json_values import as_utc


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
