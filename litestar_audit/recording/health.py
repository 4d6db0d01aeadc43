"""How the delivery of the middleware's entries and the background jobs are going."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class DeliveryHealth:
    """Whether the middleware's entries are reaching the store. `AuditConfig.on_failure` is given one.

    `backlog` and `set_aside` describe the spool, which processes may share. The other fields describe only
    this process, since it started.
    """

    store_is_down: bool = False
    """Whether the store has failed and has not yet recovered."""
    failures: int = 0
    """How many entries were not stored at the first attempt."""
    logged_only: int = 0
    """How many of the `failures` could not be spooled, and went to Python's logging instead."""
    backlog: int = 0
    """How many entries wait in the spool."""
    set_aside: int = 0
    """How many lines of the spool could not be stored, and were moved to `set-aside.jsonl`."""
    last_error: str | None = None
    """The message of the latest failure, or None if nothing has failed."""
    last_failure_at: datetime | None = None
    """The time of the latest failure in UTC, or None if nothing has failed."""


@dataclass(frozen=True)
class JobFailure:
    """A background job of this process whose last run failed. The pages show it in their banner."""

    job: str
    cause: str
    # When the job first failed, in UTC, after its last run that succeeded.
    since: datetime
    # The text of the newest checkpoint that this process has seen, which the database may have lost.
    checkpoint: str | None
