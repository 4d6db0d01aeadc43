"""The URLs that one page links to."""

from collections.abc import Mapping
from datetime import date
from typing import Any
from urllib.parse import quote, urlencode

from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filter_parsing import FILTER_NAMES, as_filter_text
from litestar_audit.web.controller_config import Admin

LIST_PARAMETERS = (*FILTER_NAMES, "range", "tz", "limit")


class Links:
    """`base` is the pages' own path as the browser sees it, and `root` the part that a proxy adds."""

    def __init__(self, root: str, base: str, params: Mapping[str, str], admin: Admin | None) -> None:
        self._root = root
        self._base = base
        self._admin = admin
        self._zone = params.get("tz", "").strip() or None
        self._current = {name: params[name] for name in LIST_PARAMETERS if params.get(name, "").strip()}

    def to(self, path: str = "", **query: Any) -> str:
        """A page of ours, in the zone of this one."""
        given = {name: str(value) for name, value in {"tz": self._zone, **query}.items() if value is not None}
        return f"{self._base + path or '/'}{'?' if given else ''}{urlencode(given, safe='@:')}"

    def outside(self, url: str) -> str:
        """A URL of the host's."""
        return self._root + url if url.startswith("/") and not url.startswith("//") else url

    def static(self, name: str) -> str:
        return f"{self._base}/static/{name}"

    def entries(self, **filters: Any) -> str:
        return self.to(**_filter_parameters(filters))

    def days(self, first: date, last: date, **filters: Any) -> str:
        """The entries of whole UTC days."""
        return self.to(**_filter_parameters(filters), start_date=first, end_date=last, tz=None)

    def changed(self, **query: Any) -> str:
        """The current list, with some parameters set or, by None, removed."""
        return self.to(**{**self._current, **query})

    def narrowed(self, **filters: Any) -> str:
        return self.changed(**_filter_parameters(filters))

    def export(self, format: str) -> str:
        return self.to("/export", **{"format": format, **self._current, "limit": None})

    def entry(self, entry_id: str) -> str:
        # Browsers resolve dots and routers fold slashes, however they are escaped.
        if "/" in entry_id or "\\" in entry_id or not entry_id.strip("."):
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
        exact = _filter_parameters(
            {"model_name": model_name, "record_id": record_id, "entry_id": entry and entry.id}
        )
        return self.to("/history", **exact, cursor=cursor, **query)

    def admin_home(self) -> str | None:
        return self.outside(self._admin.home_url()) if self._admin else None

    def admin_record(self, model_name: str, record_id: Any) -> str | None:
        url = self._admin.record_url(model_name, str(record_id)) if self._admin else None
        return self.outside(url) if url else None


def _filter_parameters(filters: Mapping[str, Any]) -> dict[str, str]:
    return {name: as_filter_text(str(value)) for name, value in filters.items() if value is not None}
