"""What a purge selects and what it records, the same for every repository."""

from datetime import datetime, timedelta
from typing import Any

from litestar_audit.core.context import tenant_text
from litestar_audit.core.entry import LOG_MODEL, PURGE, AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_values import as_utc

# The default of `tenant_id`. It is not None, because an id that is None by mistake would purge every tenant.
ANY_TENANT: Any = object()


def purge_filters(
    before: datetime, action: str | None, model_name: str | None, tenant_id: Any
) -> AuditQueryFilters:
    if not isinstance(before, datetime):
        raise TypeError(f"before must be a datetime, not {type(before).__name__}.")
    if before.year < 2:
        raise ValueError(f"before must be later than the year 1, not {before}.")
    tenant = None if tenant_id is ANY_TENANT else tenant_text(tenant_id)
    if tenant == "":
        raise ValueError(f"tenant_id cannot be {tenant_id!r}. Leave it out to purge every tenant's entries.")
    last = as_utc(before) - timedelta(microseconds=1)
    return AuditQueryFilters(end_date=last, action=action, model_name=model_name, tenant_id=tenant)


def purge_entry(before: datetime, filters: AuditQueryFilters, matched: int) -> AuditEntry:
    details = {
        "before": as_utc(before),
        "action": filters.action,
        "model_name": filters.model_name,
        "matched": matched,
    }
    if filters.tenant_id is not None:
        details["tenant_id"] = filters.tenant_id
    return AuditEntry(PURGE, model_name=LOG_MODEL, metadata=details)
