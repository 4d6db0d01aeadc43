"""The entries that record a purge or an erasure: how each is written, and how it is read again."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from litestar_audit.core.entry import ERASE, LOG_MODEL, PURGE, AuditEntry, AuditOutcome
from litestar_audit.core.json_values import as_utc
from litestar_audit.core.masking import MASK

# The metadata keys that name an erased record. `erased_records` reads them in SQL.
ERASED_MODEL, ERASED_RECORD = "model_name", "record_id"
_MATCHED, _SHARED = "matched", "shared"


@dataclass(frozen=True)
class Purge:
    """What a purge selects: the entries older than `before`. A filter that is None selects all.

    Attributes:
        is_known: False if the purge's own metadata was erased. It may then have taken any such entry.
        shared: For a purge of one tenant, the actions of that tenant's writes to records which others have
            entries about, by model. None if that is not known.
        entry_id: The id of the entry from which it was read.
    """

    before: datetime
    action: str | None = None
    model_name: str | None = None
    tenant_id: str | None = None
    is_known: bool = True
    entry_id: str | None = field(default=None, compare=False)
    shared: Mapping[str, Sequence[str]] | None = field(default=None, compare=False)

    def entry(self, matched: int) -> AuditEntry:
        """The entry that records this purge, which has counted `matched` entries."""
        details: dict[str, Any] = {
            "before": as_utc(self.before),
            "action": self.action,
            "model_name": self.model_name,
            _MATCHED: matched,
        }
        if self.tenant_id is not None:
            details[_SHARED] = None if self.shared is None else [[m, *a] for m, a in self.shared.items()]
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
        shared = _shared_in(details.get(_SHARED))
        return cls(min(before, entry.timestamp), action, model_name, tenant_id, is_known, entry.id, shared)

    def selects(self, actions: Collection[str], model_name: str) -> bool:
        """Whether it may have taken entries of the model that have one of `actions`, of any tenant."""
        return self.action in (None, *actions) and self.model_name in (None, model_name)

    def spares_shared(self, actions: Collection[str], model_name: str) -> bool:
        """Whether it took none of `actions` from a record that others than its tenant have entries about."""
        if self.tenant_id is None or self.shared is None:
            return False
        return set(actions).isdisjoint(self.shared.get(model_name, ()))

    def spares(self, tenant_id: str | None) -> bool:
        """Whether it was limited to another tenant than this one. None stands for every tenant."""
        return tenant_id is not None and self.tenant_id not in (None, tenant_id)


def purges_in(entries: Iterable[AuditEntry]) -> list[Purge]:
    """The purges that these entries record. One that was refused took nothing, and is left out."""
    return [Purge.read(entry) for entry in entries if entry.outcome != AuditOutcome.DENIED]


def _shared_in(listed: Any) -> dict[str, list[str]] | None:
    """Each model is stored in a list with its actions, since a key such as "Token" would be masked."""
    if not isinstance(listed, list) or not all(isinstance(item, list) and item for item in listed):
        return None
    return {str(model_name): list(map(str, actions)) for model_name, *actions in listed}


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
