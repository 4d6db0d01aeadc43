"""What the plugin does at start-up, in the background and at shutdown."""

import asyncio
import logging
import random
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

from litestar_audit.core.entry import PURGE
from litestar_audit.core.errors import AuditError, AuditStoreError
from litestar_audit.core.event_loops import detached
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.piccolo_repository import PiccoloAuditRepository, ReplicaReader
from litestar_audit.wiring import Wiring

logger = logging.getLogger("litestar_audit")

_WATCH_SECONDS = 2
_RETENTION_SECONDS = 3600


class Lifespan:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._config = wiring.config
        self._sync_is_due = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        wiring, config = self._wiring, self._config
        if wiring.spool:
            wiring.spool.prepare()
        jobs: list[tuple[str, Callable[[], Awaitable[object]], float]] = [
            ("Watching the spool and the triggers", self._watch, _WATCH_SECONDS)
        ]
        if repository := wiring.piccolo:
            # A key, an engine or a node that is wrong stops the app here.
            integrity = repository.integrity
            if isinstance(wiring.reader, ReplicaReader):
                wiring.reader.node_engine()
            if config.seal_interval:
                jobs.append(("Sealing", lambda: integrity.seal(wait=False), config.seal_interval))
            if retention := config.retention:
                jobs.append(("Retention", lambda: self._retain(repository, retention), _RETENTION_SECONDS))
        if wiring.tracks:
            try:
                await wiring.trigger_sync().sync()
            except AuditStoreError as error:
                # The app's own start-up may yet create the tables. `started` tries again, and raises.
                logger.debug("The triggers must wait: %s", error)
                self._sync_is_due = True
        tasks = [detached(_repeat(*job)) for job in jobs]
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
            await self._drain()

    async def started(self) -> None:
        """Runs after the app's own start-up hooks."""
        try:
            async with asyncio.timeout(None if self._sync_is_due else self._config.store_timeout):
                if self._sync_is_due:
                    await self._sync()
                await self._wiring.repository.query(AuditQueryFilters(limit=1))
        except (AuditStoreError, TimeoutError) as error:
            # With no triggers, writes would go unrecorded. With no database, there are no writes.
            if self._sync_is_due and not _is_unreachable(error.__cause__):
                raise
            self._wiring.recorder.note_outage(error)
        self._wiring.recorder.recover()

    async def _sync(self) -> None:
        await self._wiring.trigger_sync().sync()
        self._sync_is_due = False

    async def _watch(self) -> None:
        # Another worker may have died and left entries in the spool.
        self._wiring.recorder.recover()
        if self._sync_is_due:
            await self._sync()

    async def _retain(self, repository: PiccoloAuditRepository, retention: timedelta) -> None:
        # A cut-off at midnight makes it one purge a day, by whichever worker comes first.
        before = datetime.combine((datetime.now(UTC) - retention).date(), time.min, UTC)
        for earlier in await repository.query(AuditQueryFilters(action=PURGE, limit=10)):
            details = earlier.metadata or {}
            is_whole = details.get("action") is None and details.get("model_name") is None
            if is_whole and details.get("before") == before.isoformat():
                return
        folder = self._config.archive_dir
        archive = None if folder is None else Path(folder) / f"audit-before-{before.date()}.jsonl"
        await repository.purge(before=before, archive=archive)

    async def _drain(self) -> None:
        wiring = self._wiring
        is_down = wiring.recorder.health().store_is_down
        await wiring.recorder.close()
        if wiring.piccolo is None:
            return
        try:
            async with asyncio.timeout(self._config.store_timeout):
                await wiring.piccolo.close()
                if self._config.seal_interval and not is_down:
                    await wiring.piccolo.integrity.seal(wait=False)
                    await wiring.piccolo.close()
        except (AuditError, TimeoutError) as error:
            logger.error("The last entries were not sealed at shutdown: %r", error)


async def _repeat(name: str, job: Callable[[], Awaitable[object]], seconds: float) -> None:
    # Workers that start together need not go on in step.
    await asyncio.sleep(random.uniform(0.5, 1) * min(seconds, 3))
    reported = None
    while True:
        try:
            await job()
        except Exception as error:
            if repr(error) != reported:
                logger.error("%s failed: %s", name, error, exc_info=not isinstance(error, AuditError))
            reported = repr(error)
        else:
            reported = None
        await asyncio.sleep(seconds)


def _is_unreachable(cause: BaseException | None) -> bool:
    # PostgreSQL's classes for a lost connection, no resources, and a server that is starting or stopping.
    return isinstance(cause, OSError) or (getattr(cause, "sqlstate", None) or "")[:2] in ("08", "53", "57")
