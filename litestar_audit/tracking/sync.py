"""Brings the triggers in step with the list of tracked tables, and logs each change of tracking."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from litestar_audit.core.entry import (
    OUTDATED,
    SOFT_DELETE,
    TRACKING_CHANGED,
    TRACKING_STARTED,
    TRACKING_STOPPED,
    TRIGGERS_WERE_WORKING,
    WRITES_MAY_BE_MISSING,
    AuditEntry,
)
from litestar_audit.core.errors import AuditConfigError, AuditStoreError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.backend import Backend
from litestar_audit.db.database import LOG, Session
from litestar_audit.db.entry_rows import to_row
from litestar_audit.db.migrations import require_log
from litestar_audit.orms import Model, adapter_for, default_backend
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.tracking.choices import Choices
from litestar_audit.tracking.installed_tables import installer_for
from litestar_audit.tracking.installer import InstalledTriggers, TriggerInstaller, WantedTriggers
from litestar_audit.tracking.shared_sql import ORIGIN, can_mark, given_columns, insert_lists, sync_origin
from litestar_audit.tracking.table_description import ColumnAddress
from litestar_audit.tracking.track import Track, as_tracks, describe, masked_columns, with_catalog
from litestar_audit.tracking.trigger_spec import VERSION, TriggerSpec, without_model_info


class SyncEntries:
    """Makes the entries of a sync's steps. Ask for them in the order in which the steps are taken."""

    def __init__(self, installer: TriggerInstaller, installed: Mapping[str, InstalledTriggers]) -> None:
        self._installer = installer
        self._models = {table: old.spec.model for table, old in installed.items() if old.spec}

    def for_installing(
        self, wanted: WantedTriggers, old: InstalledTriggers | None, state: str
    ) -> list[AuditEntry]:
        """The entries for putting the `wanted` triggers in place of the `old`, which were in `state`."""
        model = wanted.spec.model
        details: dict[str, Any] = {"table": wanted.table, **wanted.spec.fields()}
        if wanted.spec.tenant_field:
            details["tenant"] = wanted.spec.tenant_field
        if wanted.spec.soft_delete or (old and old.spec and old.spec.soft_delete):
            details[SOFT_DELETE] = wanted.spec.soft_delete_field
        if old is None or (old.spec and old.spec.model != model):
            ended = [self.for_removing(old)] if old else []
            self._models[wanted.table] = model
            return [*ended, AuditEntry(TRACKING_STARTED, model_name=model, metadata=details)]
        self._models[wanted.table] = model
        details["triggers_were"] = state
        were_working = state in ("stale", OUTDATED, RELABELLED)
        if not were_working or old.spec is None or _has_other_key(old.spec, wanted.spec):
            details[WRITES_MAY_BE_MISSING] = True
        elif self._has_other_fields(old.spec, wanted.spec):
            details |= {WRITES_MAY_BE_MISSING: True, TRIGGERS_WERE_WORKING: True}
        if redefined := wanted.spec.redefined_fields(old.spec) if old.spec else []:
            details["redefined"] = redefined
        if old.spec and (replaced := [*wanted.spec.replaced_fields(old.spec), *redefined]):
            details["replaced"] = replaced
        return [AuditEntry(TRACKING_CHANGED, model_name=model, metadata=details)]

    def for_removing(self, old: InstalledTriggers) -> AuditEntry:
        """The entry for taking the `old` triggers from their model."""
        model = self._models.pop(old.table, None)
        if model in self._models.values():
            # The model goes on in another table. Its entries so far may be about the rows of either.
            details = {"former_table": old.table, WRITES_MAY_BE_MISSING: True, TRIGGERS_WERE_WORKING: True}
            return AuditEntry(TRACKING_CHANGED, model_name=model, metadata=details)
        was_working = old.spec and not old.disabled and len(old.definitions) == self._installer.trigger_count
        gap = {} if was_working else {WRITES_MAY_BE_MISSING: True}
        ended = {SOFT_DELETE: None} if old.spec and old.spec.soft_delete else {}
        return AuditEntry(TRACKING_STOPPED, model_name=model, metadata={"table": old.table, **gap, **ended})

    def _has_other_fields(self, old: TriggerSpec, new: TriggerSpec) -> bool:
        """Whether one of the specs gives no entry for a write that the other records."""
        unknown = {rule.column for rule in new.rules} - {rule.column for rule in old.rules}
        if unknown and not self._installer.notices_new_columns:
            return True
        return set(old.fields()["ignored"]) != set(new.fields()["ignored"])


def _has_other_key(old: TriggerSpec, new: TriggerSpec) -> bool:
    """Whether triggers with the `old` spec logged writes under other record ids."""
    if (old.key_columns, old.key_is_secret) != (new.key_columns, new.key_is_secret):
        return True
    # An enum's member is logged by its value, which is then the record id.
    enums = {rule.field for rule in new.rules if rule.storage and rule.storage.members}
    if enums.intersection(new.field_names(new.key_columns), new.redefined_fields(old)):
        return True
    before = {rule.column: rule.identity for rule in old.rules}
    for rule in new.rules:
        earlier = before.get(rule.column)
        is_key = rule.column in new.key_columns
        if is_key and rule.identity and earlier and not rule.identity.continues(earlier):
            return True
    return False


logger = logging.getLogger("litestar_audit")

RELABELLED = "out of date in their labels, choices or foreign keys"
UNLISTED = "tracked, but not in this list"
# The two states of an unlisted table that logs under a listed table's model name.
SUPERSEDED = "left on a renamed table, and log under the name of a listed one"
CLASHING = "logging under the name of a listed table"
CLASH_REMEDY = (
    "Run `litestar audit sync --prune` to stop tracking it, or list it with another `Track(name=...)`."
)
_INSUFFICIENT_PRIVILEGE = "42501"
_STILL_RECORDING = {
    OUTDATED: "keeps the triggers of an earlier version, which record its writes as that version did, "
    "even in `pause_tracking`.",
    RELABELLED: "is recorded as it should be, but the pages go on using its earlier label, choices and "
    "foreign keys.",
}


@dataclass(frozen=True)
class SyncStep:
    """One table whose triggers are out of step.

    Attributes:
        table: The table's name, as the database's catalog writes it.
        state: "missing", "disabled", "stale", `OUTDATED`, `RELABELLED`, `UNLISTED`, `SUPERSEDED` or
            `CLASHING`.
        statements: The statements of the transaction that mends the table and logs the change.
        track: The table's settings, or None if the table is unlisted.
    """

    table: str
    state: str
    statements: list[str]
    track: Track | None = None

    @property
    def needs_prune(self) -> bool:
        """Whether only a sync with `prune` takes this step, since another process may list the table."""
        return self.state in (UNLISTED, CLASHING)


async def sync_tracking(
    tables: Iterable[Model | Track],
    *,
    masking: Masking | None = None,
    prune: bool = False,
    repository: DatabaseRepository | None = None,
) -> list[str]:
    """Install or update the triggers that record writes to `tables`.

    The plugin does this at start-up, so call it only in scripts, workers and tests that run without the
    app. Each change of tracking is itself logged. A second call with the same arguments changes nothing.

    Args:
        tables: Piccolo tables, SQLAlchemy models or names, or a `Track` for each table that needs settings.
        masking: Which names hold secrets. Pass the same as in `AuditConfig`. By default the repository's.
        prune: Stop tracking the tables that are not listed. By default they stay tracked, since
            another process may list them. A renamed table whose model is listed with another table is
            always stopped.
        repository: The repository of the tables' database. SQLAlchemy models need it, and its engine
            then tells the triggers who is writing.

    Returns:
        The names of the tables whose triggers changed.

    Raises:
        AuditConfigError: A table cannot be tracked as given, its engine is not an audited one, or
            triggers must change while a transaction is open or the database role may not change them.
        AuditStoreError: The log or a listed table has not been migrated.
    """
    tracks = as_tracks(tables)
    if repository is not None:
        backend = internals(repository).backend
    else:
        models = [track.table for track in tracks if not isinstance(track.table, str)]
        backend = adapter_for(models[0]).own_backend() if models else default_backend()
    if masking is None:
        masking = DEFAULT_MASKING if repository is None else repository.masking
    return [step.table for step in await TriggerSync(tracks, backend, masking).sync(prune=prune)]


class TriggerSync:
    """Compares the installed triggers with those that `tracks` need, and mends the differences.

    Creating one also gives `masking` to the engine of each tracked table.

    Args:
        tracks: The tables that should be tracked.
        backend: The log's database.
        masking: Which names hold secrets.

    Raises:
        AuditConfigError: A table's engine is not an audited one, or is for another database.
    """

    def __init__(self, tracks: Sequence[Track], backend: Backend, masking: Masking) -> None:
        for track in tracks:
            adapter_for(track.table).prepare_engine(backend, masking)
        self._tracks = tracks
        # The tracks as `pending` last read them, with the tables that are given by name described.
        self.described: list[Track] = []
        self._masked_columns: set[ColumnAddress] = set()
        self._masking = masking
        self._database = backend.database
        self._installer = installer_for(backend.database)

    async def pending(self) -> list[SyncStep]:
        """The steps that a sync with `prune` would take. Nothing is changed."""
        async with self._database.read(None, join=True) as session:
            return await self._steps(session)

    async def untracked_namesakes(self) -> list[str]:
        """The untracked tables that have a tracked table's name in another schema."""
        async with self._database.read(None, join=True) as session:
            installed = await self._installer.installed(session)
            namesakes = {
                name for table in installed for name in await self._installer.namesakes(session, table)
            }
        return sorted(namesakes - installed.keys())

    async def sync(self, *, prune: bool = False, must_upgrade: bool = False) -> list[SyncStep]:
        """Take the pending steps, and return those taken. `prune` and the errors are `sync_tracking`'s.

        An earlier version's triggers still record every write, and so do those with an old label. So if they
        cannot be replaced now, that is only a warning, unless `must_upgrade` is set.
        """
        done = []
        for seen in await self.pending():
            if seen.needs_prune and not prune:
                if seen.state == CLASHING:
                    logger.warning("The triggers of %s are %s. %s", seen.table, CLASHING, CLASH_REMEDY)
                continue
            try:
                done += await self._take(seen)
            except (AuditConfigError, AuditStoreError) as error:
                if seen.state not in _STILL_RECORDING or must_upgrade:
                    raise
                logger.warning("%s %s %s", seen.table, _STILL_RECORDING[seen.state], error)
        return done

    async def _take(self, seen: SyncStep) -> list[SyncStep]:
        if self._database.in_transaction():
            raise AuditConfigError(
                f"The triggers of {seen.table} are {seen.state}, and are installed in a transaction of "
                "their own. Sync outside yours."
            )
        # Each table gets its own transaction, because locking two at once could deadlock with a writer.
        async with self._database.write() as session:
            # Compare again under the lock, because another worker may have mended the table meanwhile.
            steps = await self._steps(session, only=seen)
            for step in steps:
                await self._apply(session, step)
        return steps

    async def _apply(self, session: Session, step: SyncStep) -> None:
        try:
            for statement in step.statements:
                await session.fetch(statement)
        except Exception as error:
            if getattr(error, "sqlstate", None) != _INSUFFICIENT_PRIVILEGE:
                raise
            raise AuditConfigError(
                f"The triggers of {step.table} are {step.state}, and this database role may not change them "
                f"({error}). Run `litestar audit sync` as the tables' owner, or have the owner run the "
                "output of `litestar audit sync --sql`."
            ) from error

    async def _steps(self, session: Session, only: SyncStep | None = None) -> list[SyncStep]:
        installer = self._installer
        await require_log(self._database, session)
        if only is None:
            self.described = await with_catalog(self._tracks, partial(installer.read_table, session))
            self._masked_columns = masked_columns(self.described)
        installed = await self._installed(session, only)
        helpers_are_current = await installer.helpers_are_current(session)
        entries = SyncEntries(installer, installed)
        steps = []
        for track in self.described if only is None else filter(None, [only.track]):
            description = describe(track).with_targets_masked(self._masked_columns)
            wanted = await installer.wanted(session, description, self._masking)
            if wanted is None:
                adapter = adapter_for(track.table)
                raise AuditStoreError(
                    f"Table {description.table} is missing, so {adapter.class_name} cannot be tracked. "
                    f"Run {adapter.migrate_command}."
                )
            old = installed.pop(wanted.table, None)
            if state := _state(wanted, old, helpers_are_current):
                if state == "stale" and old and await self._only_upgrades(session, track, old):
                    state = OUTDATED
                statements = await installer.installation(session, wanted, old)
                former = old.spec.choices if old and old.spec and old.spec.model == track.model_name else None
                if state != RELABELLED or former != wanted.spec.choices:
                    origin = await self._origin(session, wanted, former)
                    written = entries.for_installing(wanted, old, state)
                    statements += (self._insert(entry, origin) for entry in written)
                steps.append(SyncStep(wanted.table, state, statements, track))
        for old in installed.values():
            if only and old.table != only.table:
                continue
            statements = [*old.removal, self._insert(entries.for_removing(old))]
            steps.append(SyncStep(old.table, self._unlisted_state(old), statements))
        if only is None:
            return steps
        # Another worker may have listed a superseded table meanwhile, and then its triggers stay.
        return [s for s in steps if s.table == only.table and (only.needs_prune or not s.needs_prune)]

    def _unlisted_state(self, old: InstalledTriggers) -> str:
        if old.spec is None or all(track.model_name != old.spec.model for track in self._tracks):
            return UNLISTED
        return SUPERSEDED if old.was_renamed else CLASHING

    async def _installed(self, session: Session, only: SyncStep | None) -> dict[str, InstalledTriggers]:
        """The triggers that bear on the step `only`, or all. Reading all for each step would be quadratic."""
        if only and only.track:
            old = await self._installer.installed_on(session, only.table)
            # The other tables matter only if a model leaves this one, because it may go on in one of them.
            if old is None or old.spec is None or old.spec.model == only.track.model_name:
                return {old.table: old} if old else {}
        return await self._installer.installed(session)

    async def _only_upgrades(self, session: Session, track: Track, old: InstalledTriggers) -> bool:
        """Whether an earlier version wrote the `old` triggers for the same settings as `track` has now."""
        if old.spec is None or old.spec.version >= VERSION:
            return False
        # That version did not follow foreign keys to the masks of other tables, so those are left out here.
        alone = await self._installer.wanted(session, describe(track), self._masking)
        return alone is not None and alone.spec.only_upgrades(old.spec)

    async def _origin(self, session: Session, wanted: WantedTriggers, former: Choices | None) -> str | None:
        if not await can_mark(session, self._database.column_names):
            return None
        types = {rule.field: wanted.types[rule.column] for rule in wanted.spec.rules}
        return sync_origin(types, wanted.spec.choices or {}, former)

    def _insert(self, entry: AuditEntry, origin: str | None = None) -> str:
        row = to_row(entry.for_storage(self._masking))
        values = given_columns(row, self._installer.literal)
        if origin:
            values[ORIGIN] = self._installer.literal(origin)
        insert = insert_lists({**values, "timestamp": self._installer.now})
        return f"INSERT INTO {LOG} ({insert.columns})\nVALUES ({insert.values})"


def _state(wanted: WantedTriggers, old: InstalledTriggers | None, helpers_are_current: bool) -> str | None:
    if old is None or old.definitions.keys() != wanted.definitions.keys():
        return "missing"
    if old.disabled:
        return "disabled"
    if not (old.keeps_order and helpers_are_current):
        return "stale"
    if old.definitions == wanted.definitions:
        return None
    return (
        RELABELLED
        if without_model_info(old.definitions) == without_model_info(wanted.definitions)
        else "stale"
    )
