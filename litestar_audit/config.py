"""The plugin's settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from litestar.types import Guard
from piccolo.table import Table

from litestar_audit.capture.track import Track, as_tracks
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.delivery.recorder import STORE_TIMEOUT, OnFailure
from litestar_audit.integrity.manager import OnCheckpoint
from litestar_audit.repositories.protocols import AuditRepository
from litestar_audit.web.controller_config import DEFAULT_PATH
from litestar_audit.web.middleware.config import AuditMiddlewareConfig


@dataclass(kw_only=True)
class AuditConfig:
    """Every setting is optional. docs/reference.md describes each."""

    repository: AuditRepository | None = None
    middleware: AuditMiddlewareConfig = field(default_factory=AuditMiddlewareConfig)
    track: Sequence[type[Table] | Track] = ()
    masking: Masking | None = None

    path: str = DEFAULT_PATH
    guards: Sequence[Guard] | None = None
    login_url: str | None = None
    template_dir: str | Path | None = None
    read_node: str | None = None

    store_timeout: float = STORE_TIMEOUT
    spool_dir: str | Path | None = None
    spool_max_bytes: int = 256 * 1024 * 1024
    fail_closed: bool = False
    on_failure: OnFailure | None = None

    seal_interval: float | None = 5.0
    signing_key: str | None = field(default=None, repr=False)
    public_keys: Sequence[str] = ()
    on_checkpoint: OnCheckpoint | None = None
    retention: timedelta | None = None
    archive_dir: str | Path | None = None

    def __post_init__(self) -> None:
        as_tracks(self.track)
        store = self.repository
        _require(
            store is None or (isinstance(store, AuditRepository) and not isinstance(store, type)),
            "repository must be an object with log, query and count, such as PiccoloAuditRepository().",
        )
        _require(
            isinstance(self.middleware, AuditMiddlewareConfig), "middleware must be an AuditMiddlewareConfig."
        )
        _require(isinstance(self.masking, Masking | None), "masking must be like Masking(add=['iban']).")
        _require(
            self.path.startswith("/") and "{" not in self.path,
            f"path must start with a slash and hold no parameter, like {DEFAULT_PATH}.",
        )
        _require(not callable(self.guards), "guards takes a list: guards=[your_guard].")
        for name in ("template_dir", "archive_dir"):
            folder = getattr(self, name)
            _require(folder is None or Path(folder).is_dir(), f"{name} {folder} is not a folder. Create it.")
        for name in ("store_timeout", "spool_max_bytes", "seal_interval"):
            number = getattr(self, name)
            is_off = number is None and name == "seal_interval"
            _require(is_off or (isinstance(number, int | float) and number > 0), f"{name} must be above 0.")
        for name in ("on_failure", "on_checkpoint"):
            _require(
                getattr(self, name) is None or callable(getattr(self, name)), f"{name} must be a function."
            )
        _require(
            self.retention is None or (isinstance(self.retention, timedelta) and self.retention.days >= 1),
            "retention must be a day or more, like timedelta(days=365). None keeps everything.",
        )
        _require(self.archive_dir is None or self.retention is not None, "archive_dir needs retention.")


def _require(holds: bool, remedy: str) -> None:
    if not holds:
        raise AuditConfigError(remedy)
