"""Which entries belong to one bulk change, and what they add up to."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NamedTuple, Self

from litestar_audit.core.entry import AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.impersonation import IMPERSONATOR

_FEWEST_IN_A_REQUEST = 50
# Without a request id, only their likeness says that entries belong together, so it takes more of them.
_FEWEST_IN_A_MINUTE = 200
_REST_OF_A_MINUTE = timedelta(minutes=1, microseconds=-1)


@dataclass(frozen=True)
class EntryGroup:
    """What the entries of one bulk change have in common. Each is a success, and is about a record.

    A group is one actor's part of one request. Entries with no request id, such as those of a statement in
    `psql`, are grouped by their model, their action and their minute on the clock instead. The actor is
    always part of a group, because an app may let its clients choose their request ids.
    """

    actor_id: str | None
    actor_email: str | None
    ip_address: str | None
    # The value in `metadata`, under `acting_key`, that tells apart people who share an actor.
    acting: str | None
    request_id: str | None = None
    model_name: str | None = None
    action: str | None = None
    minute: datetime | None = None

    @classmethod
    def of(cls, entry: AuditEntry) -> Self | None:
        """Return the group of `entry`, or None if the entry always has a line of its own."""
        if entry.outcome is not AuditOutcome.SUCCESS or entry.model_name is None or entry.record_id is None:
            return None
        group = cls(entry.actor_id, entry.actor_email, entry.ip_address, None, entry.request_id)
        if entry.request_id is None:
            minute = entry.timestamp.replace(second=0, microsecond=0)
            group = replace(group, model_name=entry.model_name, action=str(entry.action), minute=minute)
        acting = (entry.metadata or {}).get(group.acting_key)
        if acting is None:
            return group
        return replace(group, acting=str(acting)) if type(acting) in (str, int) else None

    @property
    def acting_key(self) -> str:
        return "database_role" if self.request_id is None else IMPERSONATOR

    @property
    def fewest(self) -> int:
        """How many entries make the group a bulk change."""
        return _FEWEST_IN_A_MINUTE if self.request_id is None else _FEWEST_IN_A_REQUEST

    def narrow(self, filters: AuditQueryFilters) -> AuditQueryFilters:
        """Return `filters`, unpaged, and limited to this group as far as filters can describe it."""
        filters = replace(filters, cursor=None, offset=0, actor_id=self.actor_id, ip_address=self.ip_address)
        if self.minute is None:
            return replace(filters, request_id=self.request_id)
        last = self.minute + _REST_OF_A_MINUTE
        return replace(
            filters,
            model_name=self.model_name,
            action=self.action,
            start_date=max(self.minute, filters.start_date or self.minute),
            end_date=min(last, filters.end_date or last),
        )


class ChangeKind(NamedTuple):
    model_name: str
    action: str


@dataclass(frozen=True)
class BulkChange:
    """The entries of a group that match some filters. If it is not exact, only the newest were counted."""

    group: EntryGroup
    newest: AuditEntry
    # The time of the oldest entry that was counted.
    since: datetime
    kinds: Counter[ChangeKind]
    is_exact: bool

    @property
    def count(self) -> int:
        return self.kinds.total()
