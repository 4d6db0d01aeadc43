"""An SQLite connection with a thread of its own, so that a whole transaction can take one hop."""

import asyncio
import os
import sqlite3
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, NamedTuple, TypeVar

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


def file_identity(path: Any) -> tuple[int, int] | None:
    """What tells the file at `path` from one that takes its place, or None if there is no such file."""
    try:
        status = os.stat(path)
    except OSError:
        # A URI or an in-memory database, or a file that is gone.
        return None
    return status.st_dev, status.st_ino


class Opened(NamedTuple):
    """A connection on which only a BEGIN begins a transaction, with its file and its wait for locks."""

    connection: sqlite3.Connection
    path: Any
    timeout: float


Opener = Callable[[], AbstractContextManager[Opened]]


@contextmanager
def open_with(arguments: Mapping[str, Any]) -> Iterator[Opened]:
    """Connect with an engine's arguments for `aiosqlite.connect`."""
    options = {"timeout": BUSY_SECONDS, **arguments, "check_same_thread": False, "isolation_level": None}
    # With `autocommit=True`, `commit()` does nothing. With False, a transaction is always open.
    for name in ("autocommit", "iter_chunk_size", "loop"):
        options.pop(name, None)
    with closing(sqlite3.connect(**options)) as connection:
        yield Opened(connection, options["database"], options["timeout"])


def _run_jobs(jobs: _Jobs, opened: ExitStack) -> None:
    with opened:
        while (job := jobs.get()) is not None:
            job()
            # A job refers to its connection, which could otherwise never be collected during the wait.
            del job


class ThreadedConnection:
    """An SQLite connection with a thread of its own.

    It connects on first use. `opener` is entered and left in that thread.
    """

    def __init__(self, opener: Opener) -> None:
        self._opener = opener
        self._closing = ExitStack()
        self._opened: Opened | None = None
        self._timeout: float = BUSY_SECONDS
        self._file: tuple[int, int] | None = None
        self._waits_briefly = False
        self._jobs: _Jobs = SimpleQueue()
        self._stop = weakref.finalize(self, self._jobs.put, None)
        self._stop.atexit = False
        # An executor would refuse work once the main thread has ended, though other threads may still write.
        # The thread is a daemon so that an idle connection does not keep the process alive.
        Thread(target=_run_jobs, args=[self._jobs, self._closing], name="litestar-audit", daemon=True).start()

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
                connection = (self._opened or self._connect()).connection
                self._set_wait(connection, briefly=wait_briefly)
                future.set_result(work(connection))
            except BaseException as error:
                future.set_exception(error)

    def take_write_lock(self, connection: sqlite3.Connection) -> None:
        """Begin a write transaction from inside `call`, trying often to get in between other writers."""
        deadline = time.monotonic() + self._timeout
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
            seconds = self._timeout
            milliseconds = round(1000 * (min(seconds, _BRIEF_SECONDS) if briefly else seconds))
            connection.execute(f"PRAGMA busy_timeout = {milliseconds}")
            self._waits_briefly = briefly

    def _connect(self) -> Opened:
        opened = self._closing.enter_context(self._opener())
        # The host's `factory` may have chosen a shape for rows, and ours are read as tuples.
        opened.connection.row_factory = None
        opened.connection.execute("PRAGMA foreign_keys = 1")
        self._timeout, self._file = opened.timeout, file_identity(opened.path)
        self._opened = opened
        return opened

    def is_closed(self) -> bool:
        """Whether the connection is closed, or its file deleted or replaced, so that writes would be lost."""
        return self._opened is not None and self._file != file_identity(self._opened.path)

    def terminate(self) -> None:
        """Close the connection once its current work is done, without waiting for that."""
        self._stop()
