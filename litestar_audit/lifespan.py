"""What the plugin does at start-up and at shutdown, and the jobs that each worker repeats in between."""

import asyncio
import logging
import random
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from litestar_audit.config import AuditConfig
from litestar_audit.core.concurrency import detached
from litestar_audit.core.entry import PURGE
from litestar_audit.core.errors import AuditError, AuditStoreError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.recording.health import JobFailure
from litestar_audit.removal.entries import Purge, purges_in
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.wiring import Wiring

# The work that each worker repeats while the app runs, and how often: sealing and retention.

logger = logging.getLogger("litestar_audit")

_RETENTION_SECONDS = 3600


class Job(NamedTuple):
    name: str
    run: Callable[[], Awaitable[object]]
    seconds: float
    last_checkpoint: Callable[[], str | None] = lambda: None

    async def repeat(self, failures: dict[str, JobFailure]) -> None:
        """Run until cancelled. A failure is logged once, and stays in `failures` until a run succeeds."""
        # The random start keeps workers that began together from running their jobs at the same moments.
        await asyncio.sleep(random.uniform(0.5, 1) * min(self.seconds, 3))
        reported = None
        while True:
            try:
                await self.run()
            except Exception as error:
                if repr(error) != reported:
                    is_unexpected = not isinstance(error, AuditError)
                    logger.error("%s failed: %s", self.name, error, exc_info=is_unexpected)
                reported = repr(error)
                since = failures[self.name].since if self.name in failures else datetime.now(UTC)
                failures[self.name] = JobFailure(self.name, _cause(error), since, self.last_checkpoint())
            else:
                reported = None
                failures.pop(self.name, None)
            await asyncio.sleep(self.seconds)


def _cause(error: Exception) -> str:
    if isinstance(error, AuditError):
        return str(error)
    # The message of a host's hook may hold a secret, such as the signed URL of an upload.
    return f"It raised {type(error).__name__}. The server's log has the details."


def log_jobs(repository: DatabaseRepository, config: AuditConfig) -> list[Job]:
    """The jobs that `config` asks for. Raises AuditConfigError if a key or the engine is wrong."""
    integrity = internals(repository).integrity
    jobs = []
    if config.seal_interval:
        seal = partial(integrity.seal, wait=False)
        jobs.append(Job("Sealing", seal, config.seal_interval, integrity.last_seen_checkpoint))
    if config.retention:
        purge = partial(purge_expired, repository, config.retention, config.archive_dir)
        jobs.append(Job("Retention", purge, _RETENTION_SECONDS))
    return jobs


async def purge_expired(
    repository: DatabaseRepository, retention: timedelta, archive_dir: str | Path | None
) -> None:
    # A cut-off at midnight makes it one purge a day, by whichever worker comes first.
    before = datetime.combine((datetime.now(UTC) - retention).date(), time.min, UTC)
    # A recent purge may still be running. One that is older and has left entries failed, and is tried again.
    recent = datetime.now(UTC) - timedelta(seconds=_RETENTION_SECONDS)
    earlier = await repository.query(AuditQueryFilters(action=PURGE, start_date=recent, limit=10))
    if Purge(before) in purges_in(earlier):
        return
    archive = None if archive_dir is None else Path(archive_dir) / f"audit-before-{before.date()}.jsonl"
    await repository.purge(before=before, archive=archive)


_WATCH_SECONDS = 2


class Lifespan:
    """What the plugin does at start-up and at shutdown."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._config = wiring.config
        self._sync_is_due = False

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        wiring, config = self._wiring, self._config
        self._forget_engine()
        if wiring.spool:
            wiring.spool.prepare()
        jobs = [Job("Watching the spool and the triggers", self._watch, _WATCH_SECONDS)]
        if wiring.sql_repository:
            jobs += log_jobs(wiring.sql_repository, config)
        if wiring.sql_repository and config.read_node:
            # This call stops the app if `read_node` names no node.
            internals(wiring.sql_repository).find_replica(config.read_node)
        if wiring.tracks:
            try:
                await wiring.sync()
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
            self._forget_engine()

    def _forget_engine(self) -> None:
        if self._wiring.sql_repository:
            internals(self._wiring.sql_repository).forget_engine()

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
            self._wiring.recorder.report_outage(error)
        self._wiring.recorder.recover()

    async def _sync(self) -> None:
        await self._wiring.sync()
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
                    await internals(wiring.sql_repository).integrity.seal(wait=False)
                    await wiring.sql_repository.close()
        except (AuditError, TimeoutError) as error:
            logger.error("The last entries were not sealed at shutdown: %r", error)


def _is_unreachable(cause: BaseException | None) -> bool:
    # These are PostgreSQL's classes for a lost connection, no resources, and a server starting or stopping.
    return isinstance(cause, OSError) or (getattr(cause, "sqlstate", None) or "")[:2] in ("08", "53", "57")
