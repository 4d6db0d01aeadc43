"""Helpers for objects that outlive an event loop, and for callers that share one durable write."""

import asyncio
import threading
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine, Sequence
from contextvars import Context
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

T = TypeVar("T")


def detached(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    """Start a task that inherits neither its creator's transaction nor its actor."""
    return asyncio.create_task(work, context=Context())


def run_to_end(coroutine: Coroutine[Any, Any, T]) -> T:
    """Return the result of a coroutine that awaits only blocking calls, and so needs no event loop.

    This lets a listener, which is a plain function, use the code that the Piccolo engines await.
    """
    try:
        coroutine.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
    coroutine.close()
    raise RuntimeError(f"{coroutine!r} waited for an event loop inside an SQLAlchemy listener.")


class _Held(NamedTuple, Generic[T]):
    value: T
    # The loop refers to its generators weakly, so this reference keeps the generator open.
    lifetime: AsyncGenerator[None, None]


class PerLoop(Generic[T]):
    """One value for each event loop, made on first use and closed when its loop shuts down."""

    def __init__(self, make: Callable[[], T], close: Callable[[T], None] | None = None) -> None:
        self._make = make
        self._close = close
        self._values: dict[asyncio.AbstractEventLoop, _Held[T]] = {}
        self._lock = threading.Lock()

    async def get(self) -> T:
        """Return the value of the running loop, making it if this is the first use."""
        loop = asyncio.get_running_loop()
        if (held := self._values.get(loop)) is not None:
            return held.value
        value = self._make()
        lifetime = self._lifetime(loop, value)
        with self._lock:
            self._values = {other: held for other, held in self._values.items() if not other.is_closed()}
            self._values[loop] = _Held(value, lifetime)
        await anext(lifetime)
        return value

    async def _lifetime(self, loop: asyncio.AbstractEventLoop, value: T) -> AsyncGenerator[None, None]:
        # A loop closes its async generators after its last task, which is its only public shutdown hook.
        try:
            yield
        finally:
            self._values.pop(loop, None)
            if self._close is not None:
                self._close(value)


MAX_BATCH_ITEMS = 1000
MAX_BATCH_BYTES = 4_000_000
MAX_QUEUED_BYTES = 32_000_000
SHUTDOWN_SECONDS = 10
_SMALLEST_HALF = 16


@dataclass(slots=True)
class _Queued(Generic[T]):
    item: T
    size: int
    done: asyncio.Future[None]


class Batcher(Generic[T]):
    """Writes the queued items together, as soon as the previous write ends. It belongs to one event loop.

    Args:
        write: Writes a batch, and returns an error or None for each item.
        abandoned: Receives an item that was not written and whose caller has stopped waiting, so that no
            error can be raised for it.
        overlap: Split a crowd of callers in two, so that each half runs while the other half's write is under
            way. This helps if a write's time goes mostly on its rows, and not if it goes on waiting for the
            disk.
    """

    def __init__(
        self,
        write: Callable[[Sequence[T]], Awaitable[Sequence[Exception | None]]],
        abandoned: Callable[[T], None],
        *,
        overlap: bool = False,
    ) -> None:
        self._write = write
        self._abandoned = abandoned
        self._overlap = overlap
        self._queue: deque[_Queued[T]] = deque()
        self._queued_bytes = 0
        self._room = asyncio.Event()
        self._writer: asyncio.Task[None] | None = None

    async def submit(self, item: T, size: int) -> None:
        """Return once `item` is written. Cancelling the call does not take it back."""
        try:
            while self._queued_bytes > MAX_QUEUED_BYTES:
                self._room.clear()
                await self._room.wait()
        except asyncio.CancelledError:
            self._abandoned(item)
            raise
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._queue.append(_Queued(item, size, done))
        self._queued_bytes += size
        if self._writer is None:
            self._start()
        try:
            await done
        except asyncio.CancelledError:
            # The caller was cancelled after its write failed, but before the error could be raised.
            if not done.cancelled() and done.exception() is not None:
                self._abandoned(item)
            raise

    async def drain(self) -> None:
        """Wait until no item is queued or being written."""
        while self._writer is not None:
            await asyncio.wait([self._writer])

    def _start(self) -> None:
        work = self._run()
        # Advance the coroutine into its `try` block. A task that is cancelled before its first step never
        # runs, and would leave the queue unwritten.
        work.send(None)
        self._writer = detached(work)
        self._writer.add_done_callback(self._on_writer_done)

    def _on_writer_done(self, writer: asyncio.Task[None]) -> None:
        if writer is self._writer:
            # The writer did not finish: it ran out of time at shutdown, or was cancelled a second time.
            self._writer = None
            error = RuntimeError("The event loop shut down before the entry was written.")
            self._resolve_callers([error] * len(self._queue))

    async def _run(self) -> None:
        try:
            await asyncio.sleep(0)
            await self._write_queued()
        except asyncio.CancelledError:
            # The loop is shutting down, and waits for its cancelled tasks. Writes are safe to repeat.
            async with asyncio.timeout(SHUTDOWN_SECONDS):
                await self._write_queued()
        self._writer = None

    async def _write_queued(self) -> None:
        half = max(_SMALLEST_HALF, len(self._queue) // 2)
        max_items = min(MAX_BATCH_ITEMS, half) if self._overlap else MAX_BATCH_ITEMS
        while self._queue:
            batch, total = [], 0
            for queued in self._queue:
                batch.append(queued.item)
                total += queued.size
                if len(batch) == max_items or total >= MAX_BATCH_BYTES:
                    break
            max_items = MAX_BATCH_ITEMS
            try:
                errors = await self._write(batch)
            except Exception as error:
                errors = [error] * len(batch)
            self._resolve_callers(errors)

    def _resolve_callers(self, errors: Sequence[Exception | None]) -> None:
        for error in errors:
            queued = self._queue.popleft()
            self._queued_bytes -= queued.size
            if queued.done.cancelled():
                if error is not None:
                    self._abandoned(queued.item)
            elif error is None:
                queued.done.set_result(None)
            else:
                queued.done.set_exception(error)
        self._room.set()
