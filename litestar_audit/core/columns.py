"""The columns of the log, defined once. SELECT lists, inserts and simple filters are derived from them."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, get_type_hints

from litestar_audit.core import limits


@dataclass(frozen=True)
class LogColumn:
    # The type on PostgreSQL. SQLite holds every column as text.
    type: str = "text"
    # The length at which a filter's text is cut, so that it equals a value that was cut when stored.
    limit: int = limits.NAME
    # The help text of the column's filter. A column without one has no simple filter.
    filter_help: str | None = None
    # The name of the filter, where it is not the column's own.
    filter_name: str | None = None


class EntryRow(NamedTuple):
    """An entry as the database holds it, with every value as text. A new column goes last."""

    id: Annotated[str, LogColumn(filter_help="The id of one entry.", filter_name="entry_id")]
    timestamp: Annotated[str, LogColumn("timestamptz")]
    action: Annotated[str, LogColumn(filter_help="Such as update, login or invoice.approved.")]
    actor_id: Annotated[str | None, LogColumn(filter_help="The actor's exact id.")]
    actor_email: Annotated[
        str | None, LogColumn(filter_help="Part of the actor's email, in any letter case.")
    ]
    model_name: Annotated[str | None, LogColumn(filter_help="The model's exact name.")]
    record_id: Annotated[str | None, LogColumn(filter_help="The record's exact id.")]
    changes: Annotated[str | None, LogColumn("json")]
    metadata: Annotated[str | None, LogColumn("json")]
    ip_address: Annotated[
        str | None, LogColumn(limit=limits.ADDRESS, filter_help="The client's exact address.")
    ]
    user_agent: Annotated[str | None, LogColumn()]
    outcome: Annotated[str, LogColumn(filter_help="success, failure or denied.")]
    request_id: Annotated[
        str | None, LogColumn(limit=limits.REQUEST_ID, filter_help="The id that one request's entries share.")
    ]
    tenant_id: Annotated[str | None, LogColumn(filter_help="The tenant's exact id.")]


COLUMNS: dict[str, LogColumn] = {
    name: hint.__metadata__[0] for name, hint in get_type_hints(EntryRow, include_extras=True).items()
}
# The name of each simple filter, and of the column that it reads.
FILTER_COLUMNS = {column.filter_name or name: name for name, column in COLUMNS.items() if column.filter_help}
