"""The settings of a viewer, which is the pages and the API once more for a part of the log."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

from litestar.types import Guard

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.filters import AuditQueryFilters


@dataclass
class AuditViewer:
    """Mounts the pages, the API and the export for a part of the log. List it in `AuditConfig(viewers=...)`.

    Raises:
        AuditConfigError: A setting is wrong. The message says how to mend it.
    """

    path: str
    """Where it is mounted, such as "/settings/audit" or "/orgs/{org_id:int}/audit"."""
    guards: Sequence[Guard]
    """Litestar guards that decide who may use it. The rule of the main pages plays no part."""
    scope: Callable[[Any], AuditQueryFilters | Awaitable[AuditQueryFilters | None] | None]
    """Given the request, returns the exact filters that limit it, such as `tenant_id`. It may be async.

    It runs after the guards. If it returns None, or filters with an empty value, the answer is 403.
    """
    _: KW_ONLY
    template_dir: str | Path | None = None
    """A folder of Jinja templates that replace the built-in ones of the same names, in this viewer."""
    login_url: str | None = None
    """Where it sends a visitor who is not logged in. `{next}` in it becomes the page they asked for."""
    show_metadata: bool = False
    """Show, search and export each entry's metadata, which also names an impersonator."""
    show_log_entries: bool = False
    """Show those of the log's own `audit.*` entries that are in the scope."""
    show_seals: bool = False
    """Show seal positions and the last checkpoint. They reveal how many entries the whole log has."""
    allow_proof_export: bool = False
    """Offer the export with proof. It holds metadata and seals, whatever the settings above hide."""

    def __post_init__(self) -> None:
        if not (isinstance(self.path, str) and self.path.startswith("/")) or ":path}" in self.path:
            raise AuditConfigError(
                "A viewer's path must start with a slash and hold no {name:path}, like /settings/audit."
            )
        if not (isinstance(self.guards, Sequence) and all(map(callable, self.guards))):
            raise AuditConfigError("A viewer's guards must be a list: guards=[your_guard].")
        if not callable(self.scope):
            raise AuditConfigError(
                "A viewer's scope must be a function, like "
                "scope=lambda request: AuditQueryFilters(tenant_id=request.user.org_id)."
            )
        if self.template_dir is not None and not Path(self.template_dir).is_dir():
            raise AuditConfigError(f"template_dir {self.template_dir} is not a folder. Create it.")
        for name in ("show_metadata", "show_log_entries", "show_seals", "allow_proof_export"):
            if not isinstance(getattr(self, name), bool):
                raise AuditConfigError(f"{name} must be True or False.")
