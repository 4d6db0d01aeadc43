"""Builds, from one config, the parts that the plugin and the commands share."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from litestar_audit.config import AuditConfig
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.orms import adapter_for, adapters_for
from litestar_audit.piccolo.repository import PiccoloAuditRepository
from litestar_audit.recording.health import DeliveryHealth, JobFailure
from litestar_audit.recording.recorder import Recorder
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.protocols import AuditRepository, Undoing
from litestar_audit.repository.reader import ClosedRepository, Reader
from litestar_audit.tracking.sync import TriggerSync
from litestar_audit.tracking.table_description import ColumnAddress, FieldDescription, TableDescription
from litestar_audit.tracking.track import Track, as_tracks, describe, masked_columns, without_catalog
from litestar_audit.web.config import AuditViewer, ControllerConfig, UndoConfig, ViewerConfig
from litestar_audit.web.middleware.shared_state import SharedState

if TYPE_CHECKING:
    from litestar_audit.recording.spool import Spool

_DATABASE_SETTINGS = ("track", "read_node", "signing_key", "public_keys", "on_checkpoint", "retention")


class Wiring:
    def __init__(self, config: AuditConfig) -> None:
        self.config = config
        self.repository: AuditRepository = (
            PiccoloAuditRepository() if config.repository is None else config.repository
        )
        self.sql_repository = self.repository if isinstance(self.repository, DatabaseRepository) else None
        self._configure_repository()
        self.masking: Masking = getattr(self.repository, "masking", DEFAULT_MASKING)
        self.tracks = as_tracks(config.track)
        self._columns = _TrackedColumns([*map(without_catalog, self.tracks)], self.masking)
        # A table that is given by name has no description until a sync has read the catalog.
        self._knows_columns = not any(isinstance(track.table, str) for track in self.tracks)
        self.spool = _spool(config)
        self.recorder = Recorder(
            self.repository,
            spool=self.spool,
            timeout=config.store_timeout,
            fail_closed=config.fail_closed,
            on_failure=config.on_failure,
        )
        self.job_failures: dict[str, JobFailure] = {}
        self.reader = Reader(self.repository, node=config.read_node)

    def _configure_repository(self) -> None:
        # The user's own object is changed, so that their calls to it mask and sign as the plugin's do.
        config, kind = self.config, type(self.repository).__name__
        if config.masking is not None:
            if not hasattr(self.repository, "masking"):
                raise AuditConfigError(f"masking is set, but {kind} has no `masking` attribute to put it in.")
            self.repository.masking = config.masking
        if self.sql_repository is not None:
            parts = internals(self.sql_repository)
            parts.join_plugin(bool(config.track))
            parts.configure(config.signing_key, config.public_keys, config.on_checkpoint)
        elif unusable := [name for name in _DATABASE_SETTINGS if getattr(config, name)]:
            raise AuditConfigError(
                f"`{unusable[0]}` needs the log in the app's database, not in {kind}. "
                "Change the line to `repository=PiccoloAuditRepository()` or "
                f"`repository=SQLAlchemyAuditRepository(engine)`, or leave out `{unusable[0]}`."
            )

    def require_sql_repository(self) -> DatabaseRepository:
        if self.sql_repository is None:
            raise AuditConfigError(
                "This needs PiccoloAuditRepository or SQLAlchemyAuditRepository, "
                f"not {type(self.repository).__name__}."
            )
        return self.sql_repository

    def trigger_sync(self) -> TriggerSync:
        # The list is read again, since a subclass with a table of its own may have been imported meanwhile.
        self.tracks = as_tracks(self.config.track)
        return TriggerSync(self.tracks, internals(self.require_sql_repository()).backend, self.masking)

    async def sync(self) -> None:
        """Sync the triggers, and keep out of the requests' entries what the triggers keep out of theirs."""
        triggers = self.trigger_sync()
        await triggers.sync()
        self._columns = _TrackedColumns(triggers.described, self.masking)
        self._knows_columns = True

    def middleware_state(self) -> SharedState:
        aliases = [(adapter_for(track.table).table_name, track.model_name) for track in self.tracks]
        aliases += [(name, t.model_name) for t in self.tracks for name in adapter_for(t.table).class_names]
        aliases += [(track.model_name, track.model_name) for track in self.tracks]
        return SharedState(
            self.recorder,
            self.config.middleware,
            aliases,
            hidden_columns=lambda model: self._columns.hidden(model),
            all_masked_columns=lambda: self._columns.all_masked(),
            has_secret_key=lambda model: self._columns.has_secret_key(model),
            soft_deleting=lambda model: self._columns.soft_deleting(model),
            knows_columns=lambda: self._knows_columns,
        )

    @property
    def masked_columns(self) -> set[ColumnAddress]:
        return self._columns.addresses()

    def controller_config(self) -> ControllerConfig:
        config, undo = self.config, None
        if config.undo_guards and isinstance(self.repository, Undoing):
            undo = UndoConfig(self.repository, tuple(config.undo_guards), Reader(self.repository))
        return ControllerConfig(
            self.reader,
            self.recorder.record,
            self.recorder.health,
            guards=config.guards,
            log_reads=config.middleware.log_reads,
            template_dir=None if config.template_dir is None else Path(config.template_dir),
            login_url=config.login_url,
            job_failures=self.job_failures,
            undo=undo,
        )

    def viewer_config(self, viewer: AuditViewer) -> ControllerConfig:
        """The settings of a viewer's controller, with no open reader, no health and no undo."""
        return ControllerConfig(
            Reader(ClosedRepository()),
            self.recorder.record,
            DeliveryHealth,
            guards=viewer.guards,
            log_reads=self.config.middleware.log_reads,
            template_dir=None if viewer.template_dir is None else Path(viewer.template_dir),
            login_url=viewer.login_url,
            viewer=ViewerConfig(viewer, self.reader.within),
        )


class _TrackedColumns:
    """What the middleware asks about the tracked tables' columns.

    Nothing is worked out ahead: a lazy foreign key can be followed only once the app's modules are imported.
    """

    def __init__(self, tracks: Sequence[Track], masking: Masking) -> None:
        self._tracks = tracks
        self._masking = masking
        self.addresses = cache(lambda: masked_columns(tracks))
        self.hidden = cache(self._hidden_columns)
        self.all_masked = cache(self._all_masked_columns)
        self.has_secret_key = cache(self._has_secret_key)
        self.soft_deleting = cache(self._soft_deleting)

    def _descriptions(self, model_name: str) -> list[TableDescription]:
        """Each tracked table that holds a part of the model's records."""
        owners = adapters_for(next(track.table for track in self._tracks if track.model_name == model_name))
        tracks = (track for track in self._tracks if track.table in owners)
        return [describe(track).with_targets_masked(self.addresses()) for track in tracks]

    def _has_secret_key(self, model_name: str) -> bool:
        keys = (key for table in self._descriptions(model_name) for key in table.key_fields)
        return any(key.needs_mask(self._masking) for key in keys)

    def _soft_deleting(self, model_name: str) -> list[str]:
        return [table.model_name for table in self._descriptions(model_name) if table.soft_delete]

    def _hidden_columns(self, model_name: str) -> list[str]:
        fields = (field for table in self._descriptions(model_name) for field in table.fields)
        return _names_in_requests(f for f in fields if f.ignored or f.needs_mask(self._masking))

    def _all_masked_columns(self) -> list[str]:
        tables = (describe(track).with_targets_masked(self.addresses()) for track in self._tracks)
        return _names_in_requests(f for table in tables for f in table.fields if f.needs_mask(self._masking))


def _names_in_requests(fields: Iterable[FieldDescription]) -> list[str]:
    # A request has no class's name before an attribute, as the field `Intern.notes` has.
    return [name for field in fields for name in (field.name.rpartition(".")[2], field.column)]


def _spool(config: AuditConfig) -> "Spool | None":
    if config.spool_dir is None:
        return None
    try:
        # The spool is imported late, so that the rest of the package works on systems without flock.
        from litestar_audit.recording.spool import Spool
    except ImportError as error:
        raise AuditConfigError("spool_dir needs Linux, macOS or another POSIX system.") from error
    return Spool(config.spool_dir, config.spool_max_bytes)
