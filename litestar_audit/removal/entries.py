"""The entries that record a purge or an erasure: how each is written, and how it is read again."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from litestar_audit.core.entry import ERASE, LOG_MODEL, PURGE, AuditEntry
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK

# The metadata keys that name an erased record. `erased_records` reads them in SQL.
ERASED_MODEL, ERASED_RECORD = "model_name", "record_id"
_MATCHED = "matched"


@dataclass(frozen=True)
class Purge:
    """What a purge selects: the entries older than `before`. A filter that is None selects all.

    Attributes:
        is_known: False if the purge's own metadata was erased. It may then have taken any earlier entry.
        entry_id: The id of the entry from which it was read.
    """

    before: datetime
    action: str | None = None
    model_name: str | None = None
    tenant_id: str | None = None
    is_known: bool = True
    entry_id: str | None = field(default=None, compare=False)

    def entry(self, matched: int) -> AuditEntry:
        """The entry that records this purge, which has counted `matched` entries."""
        details = {
            "before": as_utc(self.before),
            "action": self.action,
            "model_name": self.model_name,
            _MATCHED: matched,
        }
        entry = AuditEntry(PURGE, model_name=LOG_MODEL, metadata={**details, "tenant_id": self.tenant_id})
        if self.tenant_id is None and entry.metadata:
            # The key was given so that the context's metadata could not supply it.
            del entry.metadata["tenant_id"]
        return entry

    @classmethod
    def read(cls, entry: AuditEntry) -> "Purge":
        """The purge that `entry` records. `before` is no later than the entry. A masked filter is None."""
        details = entry.metadata or {}
        try:
            before = as_utc(datetime.fromisoformat(details["before"]))
        except (KeyError, TypeError, ValueError, OverflowError):
            return cls(entry.timestamp, is_known=False, entry_id=entry.id)
        filters = [details.get(name) for name in ("action", "model_name", "tenant_id")]
        action, model_name, tenant_id = (None if value in (None, MASK) else str(value) for value in filters)
        is_known = MASK not in filters
        return cls(min(before, entry.timestamp), action, model_name, tenant_id, is_known, entry.id)

    def selects(self, actions: Collection[str], model_name: str) -> bool:
        """Whether it may have taken entries of the model that have one of `actions`, of any tenant."""
        return self.action in (None, *actions) and self.model_name in (None, model_name)

    def spares(self, tenant_id: str | None) -> bool:
        """Whether it was limited to another tenant than this one. None stands for every tenant."""
        return tenant_id is not None and self.tenant_id not in (None, tenant_id)


def record_erasure_entry(model_name: str, record_id: Any) -> AuditEntry:
    """The entry that records the erasure of one record's values."""
    details = {"of": "record", ERASED_MODEL: model_name, ERASED_RECORD: record_id}
    return AuditEntry(ERASE, model_name=LOG_MODEL, metadata=details)


def with_matched(metadata: dict[str, Any] | None, matched: int) -> dict[str, Any]:
    """An erasure's metadata, with the number of entries that the erasure has counted."""
    return {**(metadata or {}), _MATCHED: matched}


def matched_in(metadata: Any) -> int | None:
    """How many entries a purge or an erasure had counted. None if the number was erased or masked."""
    matched = metadata.get(_MATCHED) if isinstance(metadata, dict) else None
    return matched if type(matched) is int else None
