"""Helpers for objects that outlive an event loop, or serve several."""

import asyncio
import threading
from collections.abc import AsyncGenerator, Callable, Coroutine
from contextvars import Context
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
