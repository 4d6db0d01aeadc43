"""The work that each worker repeats while the app runs, and how often: sealing and retention."""

import asyncio
import logging
import random
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from litestar_audit.config import AuditConfig
from litestar_audit.core.entry import PURGE
from litestar_audit.core.errors import AuditError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.recording.health import JobFailure
from litestar_audit.repository.database import DatabaseRepository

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
    integrity = repository.integrity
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
    for earlier in await repository.query(AuditQueryFilters(action=PURGE, start_date=recent, limit=10)):
        details = earlier.metadata or {}
        is_whole = all(details.get(name) is None for name in ("action", "model_name", "tenant_id"))
        if is_whole and details.get("before") == before.isoformat():
            return
    archive = None if archive_dir is None else Path(archive_dir) / f"audit-before-{before.date()}.jsonl"
    await repository.purge(before=before, archive=archive)
