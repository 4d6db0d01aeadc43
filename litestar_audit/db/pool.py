"""The log's own few connections.

The app's pool belongs to one event loop, may not be started, and can be used up by the very handlers
whose entries are waiting, so the log does not borrow from it.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Generic, Protocol, TypeVar

MOST_CONNECTIONS = 4
IDLE_SECONDS = 30


class Connection(Protocol):
    def is_closed(self) -> bool: ...

    def terminate(self) -> None: ...


C = TypeVar("C", bound=Connection)
T = TypeVar("T")


class Pool(Generic[C]):
    """Opens connections on demand and closes idle ones. Belongs to one event loop."""

    def __init__(self, connect: Callable[[], Awaitable[C]]) -> None:
        self._connect = connect
        self._idle: list[C] = []
        self._free = asyncio.Semaphore(MOST_CONNECTIONS)
        self._sweep: asyncio.TimerHandle | None = None

    async def acquire(self, first_step: Callable[[C], Awaitable[T]]) -> tuple[C, T]:
        """Take a connection and run a step that is safe to repeat, on another if an idle one has died."""
        await self._free.acquire()
        try:
            while True:
                was_idle = bool(self._idle)
                connection = self._idle.pop() if was_idle else await self._connect()
                if was_idle and connection.is_closed():
                    connection.terminate()
                    continue
                try:
                    return connection, await first_step(connection)
                except BaseException as error:
                    had_died = was_idle and isinstance(error, Exception) and connection.is_closed()
                    connection.terminate()
                    if not had_died:
                        raise
        except BaseException:
            self._free.release()
            raise

    def release(self, connection: C, *, clean: bool) -> None:
        """Give a connection back. One that is not clean is closed, which rolls back its work."""
        self._free.release()
        if not clean:
            connection.terminate()
            return
        self._idle.append(connection)
        if self._sweep is None:
            self._sweep = asyncio.get_running_loop().call_later(IDLE_SECONDS, self.close_idle)

    def close_idle(self) -> None:
        if self._sweep is not None:
            self._sweep.cancel()
            self._sweep = None
        while self._idle:
            self._idle.pop().terminate()
