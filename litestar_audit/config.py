"""The plugin's settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from litestar.types import Guard

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.orms import Model
from litestar_audit.recording.recorder import STORE_TIMEOUT, OnFailure
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.sealing.sealed_log import OnCheckpoint
from litestar_audit.sealing.signing import listed_keys
from litestar_audit.tracking.track import Track, as_tracks
from litestar_audit.web.config import DEFAULT_PATH, AuditViewer
from litestar_audit.web.middleware.config import AuditMiddlewareConfig


@dataclass(kw_only=True)
class AuditConfig:
    """The settings of `AuditPlugin`. Every one is optional.

    Raises:
        AuditConfigError: A setting is wrong. The message says how to mend it.
    """

    repository: AuditRepository | None = None
    """Where the log is kept. By default a `PiccoloAuditRepository` on the engine in piccolo_conf.py.

    An app that uses SQLAlchemy passes `SQLAlchemyAuditRepository(engine)`.
    """
    middleware: AuditMiddlewareConfig = field(default_factory=AuditMiddlewareConfig)
    """Which requests are recorded, and what is kept of them."""
    track: Sequence[Model | Track] = ()
    """The tables whose every write is recorded with old and new values: classes, names or `Track`s."""
    masking: Masking | None = None
    """Further names to treat as secrets, or names to exempt. None keeps the repository's own masking."""

    path: str = DEFAULT_PATH
    """Where the pages and the JSON API are mounted."""
    guards: Sequence[Guard] | None = None
    """Litestar guards that decide who may read the log. None admits only admins, and [] admits everyone."""
    undo_guards: Sequence[Guard] | None = None
    """Guards that decide who may undo in the pages, after `guards`. None keeps the pages read-only.

    The list must not be empty, because the right to read the log is no right to write to the app's tables.
    """
    login_url: str | None = None
    """Where the pages send a visitor who is not logged in. `{next}` in it becomes the page they asked for."""
    template_dir: str | Path | None = None
    """A folder of Jinja templates that replace the built-in ones of the same names."""
    viewers: Sequence[AuditViewer] = ()
    """Further mounts of the pages and the API, each limited to a part of the log, such as one tenant's."""
    read_node: str | None = None
    """A replica for the pages, the API and exports to read, by its name in `extra_nodes`."""

    store_timeout: float = STORE_TIMEOUT
    """How many seconds a request waits for its entry to be stored before the store counts as down."""
    spool_dir: str | Path | None = None
    """A folder that keeps entries while the store is down. Without it they go to Python's logging."""
    spool_max_bytes: int = 256 * 1024 * 1024
    """The most that the spool may hold. Entries beyond it go to Python's logging."""
    fail_closed: bool = False
    """Answer 503, without running the handler, to recorded requests while the store is down."""
    on_failure: OnFailure | None = None
    """Called with the entry, the error and a `DeliveryHealth` when an entry cannot be stored at once."""

    seal_interval: float | None = 5.0
    """Seconds between the runs of the sealer in each worker. None leaves sealing to you."""
    signing_key: str | None = field(default=None, repr=False)
    """Signs checkpoints. `litestar audit keygen` makes one. By default LITESTAR_AUDIT_SIGNING_KEY."""
    public_keys: Sequence[str] = ()
    """Further keys whose signatures are trusted, such as earlier ones as `retire-key` prints them."""
    on_checkpoint: OnCheckpoint | None = None
    """Called with the text of each new checkpoint, so that you can keep it outside the database."""
    retention: timedelta | None = None
    """Entries older than this are purged once a day. None keeps everything."""
    archive_dir: str | Path | None = None
    """A folder to which `retention` copies entries before it purges them."""

    enabled: bool = True
    """With False, the plugin opens no connection, records no requests and mounts no pages.

    Triggers that are installed go on recording. The commands, and `AuditPlugin.repository`, work as usual.
    """

    def __post_init__(self) -> None:
        as_tracks(self.track)
        _require(isinstance(self.enabled, bool), "enabled must be True or False.")
        self.public_keys = listed_keys(self.public_keys)
        repository = self.repository
        _require(
            repository is None
            or (isinstance(repository, AuditRepository) and not isinstance(repository, type)),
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
        _require(
            self.undo_guards is None
            or (
                isinstance(self.undo_guards, Sequence)
                and len(self.undo_guards) > 0
                and all(map(callable, self.undo_guards))
            ),
            "undo_guards takes a list of one or more guards: undo_guards=[your_guard]. "
            "Leave it out to keep the pages read-only.",
        )
        _require(
            isinstance(self.viewers, Sequence) and all(isinstance(one, AuditViewer) for one in self.viewers),
            "viewers takes a list of AuditViewer: viewers=[AuditViewer(path, guards, scope)].",
        )
        paths = [path.rstrip("/") for path in (self.path, *(viewer.path for viewer in self.viewers))]
        _require(len(set(paths)) == len(paths), "Each viewer needs a path of its own, apart from `path`.")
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
