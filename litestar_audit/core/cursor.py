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
    """Selects the entries older than one entry, or with `newer` those just newer. `str()` is URL-safe."""

    timestamp: datetime
    entry_id: str
    newer: bool = False

    @classmethod
    def at(cls, entry: AuditEntry, *, newer: bool = False) -> "AuditCursor":
        return cls(entry.timestamp, entry.id, newer)

    @classmethod
    def parse(cls, text: str) -> "AuditCursor":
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
