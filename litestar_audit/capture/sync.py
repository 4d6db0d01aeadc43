"""Brings the triggers in step with the list of tracked tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from piccolo.engine.base import Engine
from piccolo.table import Table

from litestar_audit.capture.installer import InstalledTriggers, TriggerInstaller, WantedTriggers
from litestar_audit.capture.plan import Plan
from litestar_audit.capture.postgres.installer import PostgresInstaller
from litestar_audit.capture.shared_sql import insert_lists
from litestar_audit.capture.sqlite.installer import SQLiteInstaller
from litestar_audit.capture.track import Track, adapter_for, as_tracks, describe
from litestar_audit.core.columns import COLUMNS
from litestar_audit.core.entry import TRACKING_CHANGED, TRACKING_STARTED, TRACKING_STOPPED, AuditEntry
from litestar_audit.core.errors import AuditConfigError, AuditStoreError
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.repositories.sql.backends import backend_of, default_engine
from litestar_audit.repositories.sql.database import LOG, Session
from litestar_audit.repositories.sql.rows import to_row

UNLISTED = "tracked, but not in this list"


@dataclass(frozen=True)
class SyncStep:
    """One table that is out of step, and the statements of the transaction that mends it."""

    table: str
    state: str
    statements: list[str]
    track: Track | None = None


async def sync_tracking(
    tables: Iterable[type[Table] | Track], *, masking: Masking = DEFAULT_MASKING, prune: bool = False
) -> list[str]:
    """Install or update the triggers of `tables`, and return the names of the tables that changed.

    A tracked table that is not listed stays tracked, since another process may list it. `prune` stops it.
    """
    tracks = as_tracks(tables)
    engine = adapter_for(tracks[0].table).log_engine() if tracks else default_engine()
    return [step.table for step in await TriggerSync(tracks, engine, masking).sync(prune=prune)]


class TriggerSync:
    def __init__(self, tracks: Sequence[Track], engine: Engine[Any], masking: Masking) -> None:
        for track in tracks:
            adapter_for(track.table).prepare_engine(engine, masking)
        self._tracks = tracks
        self._masking = masking
        self._database = backend_of(engine).database
        self._installer: TriggerInstaller = (
            PostgresInstaller() if engine.engine_type == "postgres" else SQLiteInstaller()
        )

    async def pending(self) -> list[SyncStep]:
        async with self._database.read(None) as session:
            return await self._steps(session)

    async def sync(self, *, prune: bool = False) -> list[SyncStep]:
        if self._database.in_transaction():
            raise AuditConfigError("Triggers are installed in transactions of their own. Sync outside yours.")
        done = []
        for seen in await self.pending():
            if seen.state == UNLISTED and not prune:
                continue
            # A transaction for each table, so that locks on two are never held against a writer.
            async with self._database.write() as session:
                # Look again under the lock: another worker may have come first.
                for step in await self._steps(session, only=seen):
                    await self._apply(session, step)
                    done.append(step)
        return done

    async def _apply(self, session: Session, step: SyncStep) -> None:
        try:
            for statement in step.statements:
                await session.fetch(statement)
        except Exception as error:
            if getattr(error, "sqlstate", None) != "42501":
                raise
            raise AuditConfigError(
                f"The triggers of {step.table} are {step.state}, and this database role may not change them "
                f"({error}). Run `litestar audit sync` as the tables' owner, or have the owner run the "
                "output of `litestar audit sync --sql`."
            ) from error

    async def _steps(self, session: Session, only: SyncStep | None = None) -> list[SyncStep]:
        installer = self._installer
        # Fails with the remedy if the log has not been migrated.
        await session.fetch(f"SELECT outcome FROM {LOG} LIMIT 0")
        installed = await installer.installed(session)
        helpers_are_current = await installer.helpers_are_current(session)
        steps = []
        for track in [only.track] if only and only.track else self._tracks:
            description = describe(track)
            wanted = await installer.wanted(session, description, self._masking)
            if wanted is None:
                raise AuditStoreError(
                    f"Table {description.table} is missing, so {adapter_for(track.table).class_name} "
                    "cannot be tracked. Run `piccolo migrations forwards all`."
                )
            old = installed.pop(wanted.table, None)
            if state := _state(wanted, old, helpers_are_current):
                statements = await installer.installation(session, wanted, old)
                statements += map(self._insert, self._entries(wanted, old, state))
                steps.append(SyncStep(wanted.table, state, statements, track))
        for old in installed.values():
            steps.append(SyncStep(old.table, UNLISTED, [*old.removal, self._insert(_stopped(old))]))
        return [step for step in steps if only is None or step.table == only.table]

    def _entries(self, wanted: WantedTriggers, old: InstalledTriggers | None, state: str) -> list[AuditEntry]:
        model = wanted.plan.model
        details: dict[str, Any] = {"table": wanted.table, **wanted.plan.fields()}
        if old is None or (old.plan and old.plan.model != model):
            started = AuditEntry(TRACKING_STARTED, model_name=model, metadata=details)
            return [_stopped(old), started] if old else [started]
        details["triggers_were"] = state
        if state != "stale" or old.plan is None or self._watches_other_columns(old.plan, wanted.plan):
            details["writes_may_be_missing"] = True
        return [AuditEntry(TRACKING_CHANGED, model_name=model, metadata=details)]

    def _watches_other_columns(self, old: Plan, new: Plan) -> bool:
        unknown = {rule.column for rule in new.rules} - {rule.column for rule in old.rules}
        if unknown and not self._installer.notice_new_columns:
            return True
        return set(old.fields()["ignored"]) != set(new.fields()["ignored"])

    def _insert(self, entry: AuditEntry) -> str:
        row = to_row(entry.for_storage(self._masking))
        values = {column: self._installer.literal(text) for column, text in zip(COLUMNS, row, strict=True)}
        insert = insert_lists({**values, "timestamp": self._installer.now})
        return f"INSERT INTO {LOG} ({insert.columns})\nVALUES ({insert.values})"


def _state(wanted: WantedTriggers, old: InstalledTriggers | None, helpers_are_current: bool) -> str | None:
    if old is None or old.definitions.keys() != wanted.definitions.keys():
        return "missing"
    if old.disabled:
        return "disabled"
    return None if old.definitions == wanted.definitions and helpers_are_current else "stale"


def _stopped(old: InstalledTriggers) -> AuditEntry:
    model = old.plan.model if old.plan else None
    return AuditEntry(TRACKING_STOPPED, model_name=model, metadata={"table": old.table})
