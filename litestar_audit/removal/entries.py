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
_MATCHED, _SHARED = "matched", "shared_endings"


@dataclass(frozen=True)
class Purge:
    """What a purge selects: the entries older than `before`. A filter that is None selects all.

    Attributes:
        is_known: False if the purge's own metadata was erased. It may then have taken any such entry.
        shared_endings: For a purge of one tenant, the models in which that tenant had deleted a row that
            others have entries about, or changed its key. None if that is not known.
        entry_id: The id of the entry from which it was read.
    """

    before: datetime
    action: str | None = None
    model_name: str | None = None
    tenant_id: str | None = None
    is_known: bool = True
    entry_id: str | None = field(default=None, compare=False)
    shared_endings: tuple[str, ...] | None = None

    def entry(self, matched: int) -> AuditEntry:
        """The entry that records this purge, which has counted `matched` entries."""
        details: dict[str, Any] = {
            "before": as_utc(self.before),
            "action": self.action,
            "model_name": self.model_name,
            _MATCHED: matched,
        }
        if self.tenant_id is not None:
            details[_SHARED] = None if self.shared_endings is None else list(self.shared_endings)
        # Erasing the person who ran the purge empties the metadata, and leaves the record id.
        entry = AuditEntry(
            PURGE,
            model_name=LOG_MODEL,
            record_id=as_utc(self.before).isoformat(),
            metadata={**details, "tenant_id": self.tenant_id},
        )
        if self.tenant_id is None and entry.metadata:
            # The key was given so that the context's metadata could not supply it.
            del entry.metadata["tenant_id"]
        return entry

    @classmethod
    def read(cls, entry: AuditEntry) -> "Purge":
        """The purge that `entry` records. `before` is no later than the entry. A masked filter is None."""
        details = entry.metadata or {}
        if (before := _moment(details.get("before"))) is None:
            before = min(_moment(entry.record_id) or entry.timestamp, entry.timestamp)
            return cls(before, is_known=False, entry_id=entry.id)
        filters = [details.get(name) for name in ("action", "model_name", "tenant_id")]
        action, model_name, tenant_id = (None if value in (None, MASK) else str(value) for value in filters)
        is_known = MASK not in filters
        shared = tuple(listed) if isinstance(listed := details.get(_SHARED), list) else None
        return cls(min(before, entry.timestamp), action, model_name, tenant_id, is_known, entry.id, shared)

    def selects(self, actions: Collection[str], model_name: str) -> bool:
        """Whether it may have taken entries of the model that have one of `actions`, of any tenant."""
        return self.action in (None, *actions) and self.model_name in (None, model_name)

    def spares_shared(self, model_name: str) -> bool:
        """Whether it took no ending of a record that others than its one tenant have entries about."""
        known = self.shared_endings
        return self.tenant_id is not None and known is not None and {model_name, MASK}.isdisjoint(known)

    def spares(self, tenant_id: str | None) -> bool:
        """Whether it was limited to another tenant than this one. None stands for every tenant."""
        return tenant_id is not None and self.tenant_id not in (None, tenant_id)


def _moment(text: Any) -> datetime | None:
    try:
        return as_utc(datetime.fromisoformat(text))
    except (TypeError, ValueError, OverflowError):
        return None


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
