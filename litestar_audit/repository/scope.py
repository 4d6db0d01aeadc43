"""The part of the log that a viewer may see."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from datetime import datetime
from enum import Enum
from typing import Any, Self
from uuid import UUID

from litestar_audit.core.columns import COLUMNS, FILTER_COLUMNS
from litestar_audit.core.entry import AuditEntry, as_text
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.impersonation import IMPERSONATOR, impersonator_in
from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import MASK
from litestar_audit.core.matching import ByActor, Equals, FieldChanged, Named, Since, Words
from litestar_audit.tracking.tracked_tables import TrackedTable

# The actions of the log's own entries begin with this.
LOG_ACTIONS = "audit."
_IS_LOG_ENTRY = Named("action", f"{LOG_ACTIONS}*")
_EXACT = [name for name in FILTER_COLUMNS if name != "actor_email"]
_DATES = ("start_date", "end_date")
# A kind of condition that is not listed here is taken to read metadata.
_WITHOUT_METADATA = (ByActor, FieldChanged, Equals, Named, Since)


class ScopeError(Exception):
    """What a viewer's `scope` returned cannot limit the log. The message is for the server's log."""


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Which entries one request to a viewer may see, and what it sees of each.

    Attributes:
        exact: The text that each of these filters must equal. It is never empty.
        start: The earliest time, if there is one.
        end: The latest time, if there is one.
    """

    exact: Mapping[str, str]
    start: datetime | None = None
    end: datetime | None = None
    shows_metadata: bool = False
    shows_log_entries: bool = False
    shows_seals: bool = False
    allows_proof: bool = False

    @classmethod
    def of(cls, filters: object, **shown: bool) -> Self:
        """The scope that a host's filters describe. Raises ScopeError unless they surely limit the log."""
        if not isinstance(filters, AuditQueryFilters):
            raise ScopeError(f"it must return AuditQueryFilters, not {type(filters).__name__}.")
        for field in fields(AuditQueryFilters):
            if field.name not in (*_EXACT, *_DATES) and getattr(filters, field.name) != field.default:
                raise ScopeError(f"it sets {field.name}. Only dates and {', '.join(_EXACT)} can be used.")
        if unset := [name for name in _EXACT if name in filters.given_as_none]:
            raise ScopeError(f"{unset[0]} is None.")
        given = {name: value for name in _EXACT if (value := getattr(filters, name)) is not None}
        if not given:
            raise ScopeError("it has no value for an exact filter, such as tenant_id or actor_id.")
        criteria = Criteria(filters)
        return cls(
            exact={name: _exact_text(name, value) for name, value in given.items()},
            start=criteria.start,
            end=criteria.end,
            **shown,
        )

    @property
    def tenant_id(self) -> str | None:
        """The tenant, if the scope has one."""
        return self.exact.get("tenant_id")

    @property
    def whole_tenant(self) -> str | None:
        """The tenant, if the scope is all of that tenant's log. Only then may the tenant's rows be read."""
        return self.tenant_id if len(self.exact) == 1 and not (self.start or self.end) else None

    def row_limits(self, table: TrackedTable) -> dict[str, str] | None:
        """The text that a field of the table's row must have for it to be read. None if no row may be."""
        if self.whole_tenant is None or table.tenant_field is None:
            return None
        return {table.tenant_field: self.whole_tenant}

    def has_whole_records(self, table: TrackedTable | None) -> bool:
        """Whether a record with one entry in the scope has all in it. `table` is None if untracked."""
        # Several tenants may write to one row of a tracked table that has no tenant column.
        is_shared = self.tenant_id is not None and table is not None and table.tenant_field is None
        is_partial = self.exact.keys() - {"tenant_id", "model_name", "record_id"} or self.start or self.end
        return not (is_shared or is_partial)

    def allows(self, entry: AuditEntry) -> bool:
        """Whether a stored entry is in the scope."""
        return (
            all(getattr(entry, FILTER_COLUMNS[name]) == text for name, text in self.exact.items())
            and (self.start or entry.timestamp) <= entry.timestamp <= (self.end or entry.timestamp)
            and self.allows_action(entry.action)
        )

    def allows_action(self, action: str) -> bool:
        return self.shows_log_entries or not _IS_LOG_ENTRY.accepts(action)

    def shown(self, entry: AuditEntry) -> AuditEntry:
        """The entry without what is hidden."""
        if self.shows_metadata or entry.metadata is None:
            return entry
        # Without this mark, the log would blame a user for what somebody did in their name.
        is_impersonated = impersonator_in(entry.metadata) is not None
        return replace(entry, metadata={IMPERSONATOR: MASK} if is_impersonated else None)

    def claimed(self, entry: AuditEntry) -> AuditEntry:
        """The entry with the scope's tenant, since a use of a viewer belongs in that tenant's log."""
        return entry if self.tenant_id is None else replace(entry, tenant_id=self.tenant_id)

    def narrow(self, filters: AuditQueryFilters) -> AuditQueryFilters | None:
        """Add the scope's own filters to `filters`. None if the two contradict each other."""
        asked = Criteria(filters)
        if any(asked.exact.get(FILTER_COLUMNS[name], text) != text for name, text in self.exact.items()):
            return None
        exact: dict[str, Any] = {**self.exact}
        return replace(
            filters,
            **exact,
            start_date=max(filter(None, (asked.start, self.start)), default=None),
            end_date=min(filter(None, (asked.end, self.end)), default=None),
        )

    def criteria(self, filters: AuditQueryFilters) -> Criteria | None:
        """What a stored entry must meet to be in the scope, and to match `filters` by what is shown of it.

        It is None if no entry can. Raises FilterError if the search asks about something that is hidden.
        """
        narrowed = self.narrow(filters)
        criteria = self._as_shown(Criteria(narrowed or filters))
        return criteria if narrowed else None

    def everything(self) -> Criteria:
        """What a stored entry must meet to be in the scope."""
        return self._as_shown(Criteria(self.narrow(AuditQueryFilters())))

    def _as_shown(self, criteria: Criteria) -> Criteria:
        for place, condition in enumerate([] if self.shows_metadata else criteria.conditions):
            if isinstance(condition, Words):
                criteria.conditions[place] = replace(condition, in_metadata=False)
            elif type(condition) not in _WITHOUT_METADATA:
                raise FilterError("q", "has a term for details that this log does not show. Leave it out.")
        if not self.shows_log_entries:
            criteria.conditions.append(replace(_IS_LOG_ENTRY, negated=True))
        return criteria


def _exact_text(name: str, value: object) -> str:
    plain = value.value if isinstance(value, Enum) else value
    # The text of any other object, such as a row or a list, might be the same for two tenants.
    if isinstance(plain, bool) or not isinstance(plain, str | int | UUID):
        raise ScopeError(f"{name} must be text, a whole number or a UUID, not {type(value).__name__}.")
    text = format_value(value)
    if not text.strip():
        raise ScopeError(f"{name} is blank.")
    if as_text(text, COLUMNS[FILTER_COLUMNS[name]].limit) != text:
        raise ScopeError(f"{name} is too long to be stored whole, or has a character that cannot be.")
    return text
