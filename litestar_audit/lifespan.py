"""What the plugin does at start-up and at shutdown."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from litestar_audit.background_jobs import Job, log_jobs
from litestar_audit.core.concurrency import detached
from litestar_audit.core.errors import AuditError, AuditStoreError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repository.database import ReplicaReader
from litestar_audit.wiring import Wiring

logger = logging.getLogger("litestar_audit")

_WATCH_SECONDS = 2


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
        jobs = [Job("Watching the spool and the triggers", self._watch, _WATCH_SECONDS)]
        if wiring.sql_repository:
            jobs += log_jobs(wiring.sql_repository, config)
        if isinstance(wiring.reader, ReplicaReader) and config.read_node:
            # This call stops the app if `read_node` names no node.
            wiring.reader.node_backend(config.read_node)
        if wiring.tracks:
            try:
                await wiring.trigger_sync().sync()
            except AuditStoreError as error:
                # The app's own start-up hooks may yet create the tables. `started` tries again after them.
                logger.debug("The triggers must wait: %s", error)
                self._sync_is_due = True
        tasks = [detached(job.repeat(wiring.job_failures)) for job in jobs]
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
            # Without triggers, writes would go unrecorded, so the app must not start. It may start
            # while the database is unreachable, because nothing can be written then.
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

    async def _drain(self) -> None:
        wiring = self._wiring
        is_down = wiring.recorder.health().store_is_down
        await wiring.recorder.close()
        if wiring.sql_repository is None:
            return
        try:
            async with asyncio.timeout(self._config.store_timeout):
                await wiring.sql_repository.close()
                if self._config.seal_interval and not is_down:
                    await wiring.sql_repository.integrity.seal(wait=False)
                    await wiring.sql_repository.close()
        except (AuditError, TimeoutError) as error:
            logger.error("The last entries were not sealed at shutdown: %r", error)


def _is_unreachable(cause: BaseException | None) -> bool:
    # These are PostgreSQL's classes for a lost connection, no resources, and a server starting or stopping.
    return isinstance(cause, OSError) or (getattr(cause, "sqlstate", None) or "")[:2] in ("08", "53", "57")
