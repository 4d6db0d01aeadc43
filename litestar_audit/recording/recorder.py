"""Stores the middleware's entries, and replays the spool.

If the store fails, an entry goes to the spool or to Python's logging.
"""

import asyncio
import inspect
import logging
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from litestar_audit.core.concurrency import Batcher, PerLoop, detached
from litestar_audit.core.entry import AuditEntry, AuditOutcome
from litestar_audit.core.errors import AuditError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.json_lines import UNLESS_RECORDED, from_record, load_json, log_fallback, to_line
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.core.text import one_line
from litestar_audit.recording.deduplication import ENTRY_ERRORS, is_recorded, log_entry
from litestar_audit.recording.health import DeliveryHealth
from litestar_audit.repository.protocols import AuditRepository, Transactional

if TYPE_CHECKING:
    from litestar_audit.recording.spool import Spool


logger = logging.getLogger("litestar_audit")

_BATCH_BYTES = 100_000
_BATCH_SECONDS = 60


async def replay(spool: "Spool", repository: AuditRepository) -> None:
    """Store the spool's entries, and set aside the lines that can never be stored.

    If the store fails, its error is raised and the entries that were not stored stay in the spool.
    """
    with spool.replaying() as paths:
        for path in paths:
            refused = await _replay_file(path, repository)
            await asyncio.to_thread(spool.set_aside, refused)
            path.unlink()


async def _replay_file(path: Path, repository: AuditRepository) -> list[bytes]:
    refused = []
    with path.open("rb") as file:
        while batch := await asyncio.to_thread(file.readlines, _BATCH_BYTES):
            lines = [line.strip() for line in batch if line.strip()]
            async with asyncio.timeout(_BATCH_SECONDS):
                writes = (_store_line(line, repository) for line in lines)
                errors = await asyncio.gather(*writes, return_exceptions=True)
            for line, error in zip(lines, errors, strict=True):
                if isinstance(error, ENTRY_ERRORS):
                    logger.error("A line of the spool cannot be stored, and is set aside: %r", error)
                    refused.append(line)
                elif error is not None:
                    raise error
    return refused


async def _store_line(line: bytes, repository: AuditRepository) -> None:
    record = load_json(line)
    await log_entry(repository, from_record(record), bool(record.get(UNLESS_RECORDED)))


OnFailure = Callable[[AuditEntry, Exception, DeliveryHealth], Awaitable[None] | None]
STORE_TIMEOUT = 5.0
RETRY_SECONDS = 0.5


class _Probe(NamedTuple):
    """An entry that the store failed to take, which is tried again to learn whether the outage is over."""

    entry: AuditEntry
    unless_recorded: bool


class Recorder:
    """Delivers entries to a repository, without letting a failure of the store change a response.

    Args:
        repository: Where the entries go.
        spool: Where entries wait during an outage. Without one, they go to Python's logging.
        timeout: How many seconds to wait for the store.
        fail_closed: Whether requests that would be recorded are refused during an outage.
        on_failure: Called with the masked entry, the error and the health, for each entry that was not stored
            at once.
    """

    def __init__(
        self,
        repository: AuditRepository,
        *,
        spool: "Spool | None" = None,
        timeout: float = STORE_TIMEOUT,
        fail_closed: bool = False,
        on_failure: OnFailure | None = None,
    ) -> None:
        self.masking: Masking = getattr(repository, "masking", DEFAULT_MASKING)
        self._repository = repository
        self._transactional = repository if isinstance(repository, Transactional) else None
        self._spool = spool
        self._timeout = timeout
        self._fail_closed = fail_closed
        self._on_failure = on_failure
        self._health = DeliveryHealth()
        self._outage: Exception | None = None
        # A store can answer queries and still refuse every write, so with `fail_closed` an outage ends only
        # when a write succeeds.
        self._probe: _Probe | None = None
        self._spooling = PerLoop(lambda: Batcher(self._append, log_fallback))
        self._recovery: asyncio.Task[None] | None = None
        self._background: set[asyncio.Task[None]] = set()

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar deep-copies handlers with their middleware, but the copies must share this object.
        return self

    def refuses_requests(self) -> bool:
        """Whether `fail_closed` is set and the store is down. If so, recovery is started too."""
        if self._fail_closed and self._outage is not None:
            self.recover()
            return True
        return False

    def health(self) -> DeliveryHealth:
        """Return the current state of delivery, with the spool's lines counted afresh."""
        backlog, set_aside = self._spool.line_counts() if self._spool else (0, 0)
        is_down = self._outage is not None
        return replace(self._health, store_is_down=is_down, backlog=backlog, set_aside=set_aside)

    def is_in_transaction(self) -> bool:
        """Whether an entry would now join a transaction of the caller's."""
        try:
            return self._transactional is not None and self._transactional.joins_transaction()
        except AuditError as error:
            # `record` meets the same error, and reports it.
            logger.debug("The audit store has no database: %s", error)
            return False

    async def has_recorded(
        self, entry: AuditEntry, forms: Sequence[AuditEntry], *, since: datetime | None
    ) -> bool:
        """Whether one of the `forms` of `entry` has been logged under its request id, at or after `since`.

        Returns False if the store cannot tell, because a second entry is better than none. For the same
        reason, `entry` is stored if the call is cancelled.
        """
        if self._outage is not None:
            return False
        try:
            async with asyncio.timeout(self._timeout):
                for form in forms:
                    if await is_recorded(self._repository, form, since):
                        return True
                return False
        except asyncio.CancelledError:
            self._in_background(self._deliver(entry, unless_recorded=False))
            raise
        except Exception as error:
            # `record` meets the same error, and reports it.
            logger.debug("The audit store could not be searched: %s", _error_text(error))
            return False

    async def join(self, entry: AuditEntry, *, unless_recorded: bool) -> None:
        """Try to store `entry` in the caller's transaction. The caller must `record` it once that ends."""
        try:
            async with asyncio.timeout(self._timeout):
                await log_entry(self._repository, entry, unless_recorded)
        except Exception as error:
            # The transaction may be read-only or aborted, which says nothing of the store's health.
            logger.debug(
                "An entry must wait for the end of its request's transaction: %s", _error_text(error)
            )

    async def record(self, entry: AuditEntry, *, unless_recorded: bool = False) -> None:
        """Return once `entry` is stored, spooled or logged. Cancelling the call does not lose it.

        With `unless_recorded`, the entry is dropped if its request's action is already in the log.
        """
        if entry.outcome is not AuditOutcome.SUCCESS:
            # The entry is stored from another task, outside any transaction of the request, because such a
            # transaction is about to be rolled back.
            await asyncio.shield(self._in_background(self._deliver(entry, unless_recorded)))
            return
        try:
            await self._deliver(entry, unless_recorded)
        except asyncio.CancelledError:
            self._in_background(self._deliver(entry, unless_recorded))
            raise

    def report_outage(self, error: Exception) -> None:
        """Mark the store as down because of `error`, and start trying to reach it again."""
        if self._outage is None:
            logger.error("The audit store has failed: %s", _error_text(error))
        self._outage = error
        self._health = replace(self._health, last_error=_error_text(error), last_failure_at=datetime.now(UTC))
        self.recover()

    def recover(self) -> None:
        """Start the task that retries the store and replays the spool, if needed and not yet running."""
        running = self._recovery and not self._recovery.done() and not self._recovery.get_loop().is_closed()
        if not running and self._needs_recovery():
            self._recovery = detached(self._recover())

    async def close(self) -> None:
        """Wait for this event loop's pending entries and callbacks, then stop the recovery."""
        loop = asyncio.get_running_loop()
        while pending := [task for task in self._background if task.get_loop() is loop and not task.done()]:
            await asyncio.wait(pending, timeout=2 * self._timeout)
            if not all(task.done() for task in pending):
                logger.error("Shutting down while on_failure or the spool is still busy.")
                break
        await (await self._spooling.get()).drain()
        if self._recovery is not None and self._recovery.get_loop() is loop:
            self._recovery.cancel()
            await asyncio.wait([self._recovery])

    def _in_background(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = detached(work)
        self._background.add(task)
        task.add_done_callback(self._background.discard)
        return task

    async def _deliver(self, entry: AuditEntry, unless_recorded: bool) -> None:
        # With a spool, requests need not each wait for a store that is known to be down.
        error = self._outage if self._spool else None
        if error is not None and await self._spool_or_log(entry, unless_recorded, error, or_log=False):
            return
        try:
            async with asyncio.timeout(self._timeout):
                await log_entry(self._repository, entry, unless_recorded)
        except Exception as failure:
            if not isinstance(failure, ENTRY_ERRORS):
                self._probe = _Probe(entry, unless_recorded) if self._fail_closed else None
                self.report_outage(failure)
            await self._spool_or_log(entry, unless_recorded, failure, or_log=True)
        else:
            self._outage = self._probe = None

    async def _spool_or_log(
        self, entry: AuditEntry, unless_recorded: bool, error: Exception, *, or_log: bool
    ) -> bool:
        """Spool `entry`, and return whether it was kept. `or_log` falls back to Python's logging."""
        masked = entry.for_storage(self.masking)
        line = to_line(masked, **({UNLESS_RECORDED: True} if unless_recorded else {}))
        spooled = False
        if self._spool:
            try:
                await (await self._spooling.get()).submit(line, len(line))
                spooled = True
            except OSError as spool_error:
                logger.error("The audit spool has failed: %s", _error_text(spool_error))
        if not (spooled or or_log):
            return False
        if not spooled:
            log_fallback(line)
        self._health = replace(
            self._health,
            failures=self._health.failures + 1,
            logged_only=self._health.logged_only + (not spooled),
            last_error=_error_text(error),
            last_failure_at=datetime.now(UTC),
        )
        self.recover()
        if self._on_failure:
            self._in_background(self._notify(self._on_failure, masked, error))
        return True

    async def _append(self, lines: Sequence[str]) -> Sequence[Exception | None]:
        assert self._spool is not None
        fitting = await asyncio.to_thread(self._spool.append, [line.encode() for line in lines])
        return [None if n < fitting else OSError("it is full (spool_max_bytes)") for n in range(len(lines))]

    async def _notify(self, callback: OnFailure, entry: AuditEntry, error: Exception) -> None:
        try:
            if inspect.isawaitable(result := callback(entry, error, self.health())):
                await result
        except Exception:
            logger.exception("on_failure failed.")

    def _needs_recovery(self) -> bool:
        return self._outage is not None or (self._spool is not None and self._spool.has_backlog())

    async def _store_probe(self) -> None:
        if self._probe is None:
            return
        try:
            await log_entry(self._repository, self._probe.entry, self._probe.unless_recorded)
        except ENTRY_ERRORS as error:
            logger.error("The audit store refuses an entry that was kept: %s", _error_text(error))
        self._probe = None

    async def _recover(self) -> None:
        while self._needs_recovery():
            try:
                async with asyncio.timeout(self._timeout):
                    await self._repository.query(AuditQueryFilters(limit=1))
                    await self._store_probe()
                if self._spool and self._spool.has_backlog():
                    await replay(self._spool, self._repository)
            except Exception as error:
                self.report_outage(error)
            else:
                if self._outage is not None:
                    logger.warning("The audit store answers again.")
                self._outage = None
            await asyncio.sleep(RETRY_SECONDS)


def _error_text(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "it did not answer within store_timeout"
    return one_line(str(error) or type(error).__name__)[:500]
