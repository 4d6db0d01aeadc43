"""What a purge selects and what it records, the same for every repository."""

from datetime import datetime, timedelta

from litestar_audit.core.entry import LOG_MODEL, PURGE, AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_values import as_utc


def purge_filters(before: datetime, action: str | None, model_name: str | None) -> AuditQueryFilters:
    if not isinstance(before, datetime):
        raise TypeError(f"before must be a datetime, not {type(before).__name__}.")
    if before.year < 2:
        raise ValueError(f"before must be later than the year 1, not {before}.")
    last = as_utc(before) - timedelta(microseconds=1)
    return AuditQueryFilters(end_date=last, action=action, model_name=model_name)


def purge_entry(before: datetime, action: str | None, model_name: str | None, matched: int) -> AuditEntry:
    details = {"before": as_utc(before), "action": action, "model_name": model_name, "matched": matched}
    return AuditEntry(PURGE, model_name=LOG_MODEL, metadata=details)
