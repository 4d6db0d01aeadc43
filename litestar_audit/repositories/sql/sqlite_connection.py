"""An SQLite connection with a thread of its own, so that a whole transaction can take one hop."""

import asyncio
import os
import sqlite3
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

# Python's default of 5 is too short when several processes queue for the one write lock.
BUSY_SECONDS = 30


def _identity(path: Any) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        # A URI or an in-memory database, or a file that is gone.
        return None
    return status.st_dev, status.st_ino


class ThreadedConnection:
    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = {"timeout": BUSY_SECONDS, **arguments, "check_same_thread": False}
        self._arguments.pop("iter_chunk_size", None)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="litestar-audit")
        self._connection: sqlite3.Connection | None = None
        self._file: tuple[int, int] | None = None
        self._terminated = False

    async def call(self, work: Callable[[sqlite3.Connection], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._call, work)

    def _call(self, work: Callable[[sqlite3.Connection], T]) -> T:
        if self._connection is None:
            self._connection = sqlite3.connect(**self._arguments)
            self._connection.execute("PRAGMA foreign_keys = 1")
            self._file = _identity(self._arguments["database"])
        return work(self._connection)

    def is_closed(self) -> bool:
        """Also true once the file has been deleted or replaced: writes to the old one would be lost."""
        return self._connection is not None and self._file != _identity(self._arguments["database"])

    def terminate(self) -> None:
        if not self._terminated:
            self._terminated = True
            self._thread.submit(self._close)
            self._thread.shutdown(wait=False)

    def _close(self) -> None:
        if self._connection is not None:
            self._connection.close()
