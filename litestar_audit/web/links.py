"""The URLs that one page links to."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any
from urllib.parse import quote, urlencode

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filter_parsing import FILTER_PARAMETERS, as_filter_text
from litestar_audit.core.filters import AuditCursor
from litestar_audit.repository.bulk_changes import BulkChange, ChangeKind
from litestar_audit.web.controller_config import Admin

LIST_PARAMETERS = (*FILTER_PARAMETERS, "limit", "bulk")


class Links:
    """Builds URLs for the templates, which have it as `links`.

    `base` is the path of the pages as the browser sees it, and `root` is the part of it that a proxy adds.
    `ids_in_query` is for an app in which a route with a path parameter cannot be reached.
    """

    def __init__(
        self, root: str, base: str, params: Mapping[str, str], admin: Admin | None, ids_in_query: bool = False
    ) -> None:
        self._ids_in_query = ids_in_query
        self._root = root
        self._base = base
        self._admin = admin
        self._zone = params.get("tz", "").strip() or None
        self._current = {name: params[name] for name in LIST_PARAMETERS if params.get(name, "").strip()}

    def to(self, path: str = "", **query: Any) -> str:
        """The URL of `path` below the pages. It keeps the time zone, and leaves out values of None."""
        given = {name: str(value) for name, value in {"tz": self._zone, **query}.items() if value is not None}
        return f"{self._base + path or '/'}{'?' if given else ''}{urlencode(given, safe='@:')}"

    def outside(self, url: str) -> str:
        """The URL of a page of the host app. A path from the root gets the proxy's prefix."""
        return self._root + url if url.startswith("/") and not url.startswith("//") else url

    def static(self, name: str) -> str:
        """The URL of one of the pages' static files."""
        return f"{self._base}/static/{name}"

    def entries(self, **filters: Any) -> str:
        """The URL of the list with only these filters."""
        return self.to(**_filter_parameters(filters))

    def field_search(self, model_name: str | None, field: str) -> str:
        """The URL of the list of the entries that changed this field of this model."""
        return self.entries(model_name=model_name, changed_field=field)

    def days(self, first: date, last: date, **filters: Any) -> str:
        """The URL of the list from the UTC day `first` to the UTC day `last`, both included."""
        return self.to(**_filter_parameters(filters), start_date=first, end_date=last, tz=None)

    def changed(self, **query: Any) -> str:
        """The URL of the current list with these parameters set. A value of None removes a parameter."""
        return self.to(**{**self._current, **query})

    def narrowed(self, **filters: Any) -> str:
        """The URL of the current list with these filters added."""
        return self.changed(**_filter_parameters(filters))

    def bulk(self, change: BulkChange, kind: ChangeKind | None = None) -> str:
        """The URL of the current list, limited to the entries of a bulk change, or to one kind of them."""
        group = change.group
        filters = {"request_id": group.request_id, "actor_id": group.actor_id, "ip_address": group.ip_address}
        if group.actor_id is None:
            filters["actor_email"] = group.actor_email
        if group.minute is None:
            return self.narrowed(**filters, **(kind._asdict() if kind else {}))
        start = change.since if change.is_exact else group.minute
        return self.narrowed(
            **filters,
            model_name=group.model_name,
            action=group.action,
            start_date=start.isoformat(),
            end_date=change.newest.timestamp.isoformat(),
            bulk="open",
        )

    def export(self, format: str) -> str:
        """The URL that downloads all the entries of the current list, as `csv`, `jsonl` or `proof`."""
        return self.to("/export", **{"format": format, **self._current, "limit": None, "bulk": None})

    def entry(self, entry_id: str) -> str:
        """The URL of one entry's page."""
        # Browsers resolve dots and routers merge slashes even when escaped, so such an id goes in the query.
        if self._ids_in_query or "/" in entry_id or "\\" in entry_id or not entry_id.strip("."):
            return self.to("/entries", id=entry_id)
        return self.to(f"/entries/{quote(entry_id, safe='')}")

    def history(
        self,
        model_name: str,
        record_id: Any,
        entry: AuditEntry | None = None,
        cursor: AuditCursor | str | None = None,
        **query: Any,
    ) -> str:
        """The URL of a record's history. With `entry`, the page shows the record's state after that entry."""
        exact = _filter_parameters(
            {"model_name": model_name, "record_id": record_id, "entry_id": entry and entry.id}
        )
        return self.to("/history", **exact, cursor=cursor, **query)

    def compare(self, model_name: str, record_id: Any, since: AuditEntry | datetime | None = None) -> str:
        """The URL of the page that compares a record at two moments, the first of which is `since`."""
        moment = since.id if isinstance(since, AuditEntry) else since and since.isoformat()
        record = _filter_parameters({"model_name": model_name, "record_id": record_id})
        return self.to("/compare", **record, **{"from": moment})

    def undo(self, *, entry_id: str | None = None, request_id: str | None = None) -> str:
        """The URL of the preview for undoing an entry or a request."""
        return self.to("/undo", **_filter_parameters({"entry_id": entry_id, "request_id": request_id}))

    def restore(self, model_name: str, record_id: Any, at: datetime | AuditEntry) -> str:
        """The URL of the preview for making a record as it was at a time, or just after an entry."""
        moment = {"entry_id": at.id} if isinstance(at, AuditEntry) else {"at": at.isoformat()}
        record = {"model_name": model_name, "record_id": record_id}
        return self.to("/undo", **_filter_parameters({**record, **moment}))

    def admin_home(self) -> str | None:
        """The URL of the mounted admin, or None if the app has none."""
        return self.outside(self._admin.home_url()) if self._admin else None

    def admin_record(self, model_name: str, record_id: Any) -> str | None:
        """The URL of a record in the mounted admin, or None if the admin does not show the model."""
        url = self._admin.record_url(model_name, str(record_id)) if self._admin else None
        return self.outside(url) if url else None


def _filter_parameters(filters: Mapping[str, Any]) -> dict[str, str]:
    return {name: as_filter_text(str(value)) for name, value in filters.items() if value is not None}
