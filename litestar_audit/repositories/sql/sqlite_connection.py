"""An SQLite connection with a thread of its own, so that a whole transaction can take one hop."""

import asyncio
import os
import sqlite3
import time
import weakref
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

T = TypeVar("T")
_Jobs = SimpleQueue[Callable[[], None] | None]

# Python's default of 5 is too short when several processes queue for the one write lock.
BUSY_SECONDS = 30
# SQLite tries a lock five times in this span. The longer it waits the less often it tries, down to ten times
# a second, and a stream of other writes can then keep it out for seconds.
_BRIEF_SECONDS = 0.02


def is_busy(error: sqlite3.Error) -> bool:
    """Whether `error` says that another connection holds a lock."""
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def _identity(path: Any) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        # A URI or an in-memory database, or a file that is gone.
        return None
    return status.st_dev, status.st_ino


def _run_jobs(jobs: _Jobs) -> None:
    while (job := jobs.get()) is not None:
        job()
        # A job refers to its connection, which could otherwise never be collected while this thread waits.
        del job


class ThreadedConnection:
    """Connects on first use. A transaction begins only with a BEGIN, whatever `arguments` say.

    Args:
        arguments: An engine's arguments for `aiosqlite.connect`.
    """

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self._arguments = {
            "timeout": BUSY_SECONDS,
            **arguments,
            "check_same_thread": False,
            "isolation_level": None,
        }
        # With `autocommit=True`, `commit()` does nothing. With False, a transaction is always open.
        self._arguments.pop("autocommit", None)
        self._arguments.pop("iter_chunk_size", None)
        self._arguments.pop("loop", None)
        self._connection: sqlite3.Connection | None = None
        self._file: tuple[int, int] | None = None
        self._waits_briefly = False
        self._jobs: _Jobs = SimpleQueue()
        self._stop = weakref.finalize(self, self._jobs.put, None)
        self._stop.atexit = False
        # An executor would refuse work once the main thread has ended, though other threads may still write.
        # The thread is a daemon so that an idle connection does not keep the process alive.
        Thread(target=_run_jobs, args=[self._jobs], name="litestar-audit", daemon=True).start()

    async def call(self, work: Callable[[sqlite3.Connection], T], *, wait_briefly: bool = False) -> T:
        """Run `work` in the connection's thread, and return its result.

        With `wait_briefly`, a statement soon fails on a busy database, and `work` can call `take_write_lock`.
        """
        if not self._stop.alive:
            raise sqlite3.ProgrammingError("Cannot operate on a closed database.")
        future: Future[T] = Future()
        self._jobs.put(partial(self._call, work, wait_briefly, future))
        return await asyncio.wrap_future(future)

    def _call(self, work: Callable[[sqlite3.Connection], T], wait_briefly: bool, future: Future[T]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                connection = self._connection or self._connect()
                self._set_wait(connection, briefly=wait_briefly)
                future.set_result(work(connection))
            except BaseException as error:
                future.set_exception(error)

    def take_write_lock(self, connection: sqlite3.Connection) -> None:
        """Begin a write transaction from inside `call`, trying often to get in between other writers."""
        deadline = time.monotonic() + self._arguments["timeout"]
        self._set_wait(connection, briefly=True)
        while not connection.in_transaction:
            try:
                connection.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError as error:
                if not is_busy(error) or time.monotonic() >= deadline:
                    raise
        # The commit may have to wait for readers, and keeps its place while it does.
        self._set_wait(connection, briefly=False)

    def _set_wait(self, connection: sqlite3.Connection, *, briefly: bool) -> None:
        if briefly != self._waits_briefly:
            seconds = self._arguments["timeout"]
            milliseconds = round(1000 * (min(seconds, _BRIEF_SECONDS) if briefly else seconds))
            connection.execute(f"PRAGMA busy_timeout = {milliseconds}")
            self._waits_briefly = briefly

    def _connect(self) -> sqlite3.Connection:
        connection: sqlite3.Connection = sqlite3.connect(**self._arguments)
        self._connection = connection
        # The host's `factory` may have chosen a shape for rows, and ours are read as tuples.
        connection.row_factory = None
        connection.execute("PRAGMA foreign_keys = 1")
        self._file = _identity(self._arguments["database"])
        return connection

    def is_closed(self) -> bool:
        """Also true once the file has been deleted or replaced: writes to the old one would be lost."""
        return self._connection is not None and self._file != _identity(self._arguments["database"])

    def terminate(self) -> None:
        """Close the connection once its current work is done, without waiting for that."""
        if self._stop.alive:
            self._jobs.put(self._close)
            self._stop()

    def _close(self) -> None:
        if self._connection is not None:
            self._connection.close()
