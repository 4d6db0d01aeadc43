"""How the delivery of the middleware's entries is going."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class DeliveryHealth:
    """`backlog` and `set_aside` count lines in the spool. The rest is about this process alone."""

    store_is_down: bool = False
    # Entries that the store did not take at once, and those of them that went to Python's logging.
    failures: int = 0
    logged_only: int = 0
    backlog: int = 0
    set_aside: int = 0
    last_error: str | None = None
    last_failure_at: datetime | None = None
