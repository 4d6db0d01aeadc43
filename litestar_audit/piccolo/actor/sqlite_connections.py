"""Keeps connections between queries, because SQLite parses every trigger again for each new connection.

Piccolo opens one for each query and each transaction. So a connection is kept only while its next user
cannot tell it from a new one.
"""

import asyncio
import logging
import math
import sqlite3
import threading
import weakref
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any, NamedTuple

from litestar_audit.db.pool import IDLE_SECONDS, MOST_CONNECTIONS
from litestar_audit.db.sqlite_connection import file_identity, is_busy
from litestar_audit.tracking.sqlite.context_sql import (
    CREATE_COUNTER,
    CREATE_ROWID,
    RECURSION_OFF,
    RECURSION_ON,
)
from litestar_audit.tracking.statements import classify

logger = logging.getLogger("litestar_audit")

# Any other argument, such as `factory` or `uri`, may set up a connection in a way that must not last.
_PLAIN_ARGUMENTS = frozenset({"database", "timeout", "detect_types", "isolation_level"})
_PLAIN_VERBS = frozenset(
    {
        "SELECT",
        "WITH",
        "INSERT",
        "UPDATE",
        "DELETE",
        "REPLACE",
        "BEGIN",
        "COMMIT",
        "ROLLBACK",
        "SAVEPOINT",
        "RELEASE",
    }
)
_PLAIN_ATTRIBUTES = frozenset({"in_transaction", "row_factory", "commit", "rollback"})
_FOREIGN_KEYS = "PRAGMA foreign_keys = 1"
_OUR_STATEMENTS = (CREATE_COUNTER, CREATE_ROWID, RECURSION_ON, RECURSION_OFF)
# A connection caches its last statements, each with its arguments and its compiled triggers.
_CACHED_STATEMENTS = 64
_LONGEST_SQL = 20_000


def may_keep(arguments: Mapping[str, Any]) -> bool:
    """Whether the connections that are opened with these arguments of `sqlite3.connect` may be kept."""
    return (
        arguments.keys() - {"check_same_thread"} == _PLAIN_ARGUMENTS and arguments["isolation_level"] is None
    )


class _Origin(NamedTuple):
    """What a connection was opened with. `round` counts how often the idle ones had been closed by then."""

    path: Any
    detect_types: int
    file: tuple[int, int] | None
    round: int


class KeptConnections:
    """Opens as many connections as are in use at once, and keeps a few. Belongs to one event loop."""

    def __init__(self) -> None:
        self._idle: dict[sqlite3.Connection, _Origin] = {}
        self._round = 0
        self._lock = threading.Lock()
        self._sweep: asyncio.TimerHandle | None = None
        self._was_used = False
        weakref.finalize(self, _close_all, self._idle).atexit = False

    def connector(self, arguments: Mapping[str, Any]) -> Callable[[], Any]:
        """A function that any thread can call in place of `sqlite3.connect(**arguments)`."""
        self._was_used = True
        if self._sweep is None:
            self._sweep_later()
        round = self._round
        return lambda: self._lend(arguments, round)

    def close_idle(self) -> None:
        """Close the idle connections now, and those in use when they come back."""
        if self._sweep is not None:
            self._sweep.cancel()
            self._sweep = None
        with self._lock:
            self._round += 1
            _close_all(self._idle)

    def _sweep_later(self) -> None:
        self._was_used = False
        self._sweep = asyncio.get_running_loop().call_later(
            IDLE_SECONDS, lambda: self._sweep_later() if self._was_used else self.close_idle()
        )

    def _lend(self, arguments: Mapping[str, Any], round: int) -> "_Loan":
        path = arguments["database"]
        origin = _Origin(path, arguments["detect_types"], file_identity(path), round)
        if (connection := self._take(origin, arguments["timeout"])) is None:
            options = {**arguments, "check_same_thread": False, "cached_statements": _CACHED_STATEMENTS}
            connection = sqlite3.connect(**options)
            connection.execute(_FOREIGN_KEYS)
        return _Loan(connection, lambda: self._keep(connection, origin))

    def _take(self, origin: _Origin, timeout: float) -> sqlite3.Connection | None:
        with self._lock:
            if not self._idle:
                return None
            connection, opened_with = self._idle.popitem()
        if opened_with == origin and _succeeds(lambda: _refresh(connection, timeout)):
            return connection
        connection.close()
        return None

    def _keep(self, connection: sqlite3.Connection, origin: _Origin) -> bool:
        if origin.file is None or not _succeeds(lambda: _forget(connection)):
            return False
        with self._lock:
            if has_room := origin.round == self._round and len(self._idle) < MOST_CONNECTIONS:
                self._idle[connection] = origin
        return has_room


class _Loan:
    """Stands in for a connection until it is closed, and notices any use that may leave a trace on it."""

    def __init__(self, connection: sqlite3.Connection, keep: Callable[[], bool]) -> None:
        self._connection: sqlite3.Connection | None = connection
        self._keep = keep
        self._is_plain = True
        self._cursors: weakref.WeakSet[sqlite3.Cursor] = weakref.WeakSet()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._for_attribute(name), name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            super().__setattr__(name, value)
        else:
            setattr(self._for_attribute(name), name, value)

    def execute(self, sql: str, args: Any = ()) -> sqlite3.Cursor:
        cursor = self._open().cursor()
        self._cursors.add(cursor)
        if self._is_plain and sql == _FOREIGN_KEYS:
            # They are on already, and the pragma would make SQLite compile every cached statement again.
            return cursor
        if self._is_plain and sql not in _OUR_STATEMENTS:
            self._is_plain = len(sql) <= _LONGEST_SQL and classify(sql, "sqlite").verb in _PLAIN_VERBS
        return cursor.execute(sql, args)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is None:
            return
        for cursor in list(self._cursors):
            cursor.close()
        if not self._is_plain or connection.in_transaction or not self._keep():
            connection.close()

    def _for_attribute(self, name: str) -> sqlite3.Connection:
        if name not in _PLAIN_ATTRIBUTES:
            self._is_plain = False
        return self._open()

    def _open(self) -> sqlite3.Connection:
        if self._connection is None:
            raise sqlite3.ProgrammingError("Cannot operate on a closed database.")
        return self._connection


def _refresh(connection: sqlite3.Connection, timeout: float) -> None:
    """Set the wait for locks, and load the schema again if it has changed.

    SQLite would refuse some statements by the old schema, without looking for a new one.
    """
    with closing(connection.cursor()) as cursor:
        # This look does not wait, so that no query waits for a lock twice, nor for one that it does not need.
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            cursor.execute("SELECT 1 FROM sqlite_master LIMIT 0")
        except sqlite3.OperationalError as error:
            if not is_busy(error):
                raise
        # Rounded, so that the cache of statements does not fill up with these.
        cursor.execute(f"PRAGMA busy_timeout = {10 * math.ceil(100 * timeout)}")


def _forget(connection: sqlite3.Connection) -> None:
    """Undo what plain statements and our own leave on a connection, except for `total_changes()`."""
    connection.row_factory = None
    with closing(connection.cursor()) as cursor:
        if cursor.execute("SELECT changes() OR last_insert_rowid()").fetchall() == [(1,)]:
            cursor.execute(CREATE_ROWID)
            cursor.execute("REPLACE INTO temp.admin_audit_rowid VALUES (0)")
            cursor.execute("DELETE FROM temp.admin_audit_rowid WHERE 0")
        if cursor.execute("PRAGMA recursive_triggers").fetchall() == [(1,)]:
            cursor.execute(RECURSION_OFF)
        # Cached pages could be taken for current after someone has copied a backup over the file.
        cursor.execute("PRAGMA shrink_memory")


def _succeeds(work: Callable[[], None]) -> bool:
    try:
        work()
    except sqlite3.Error as error:
        logger.debug("A connection is closed, and not used again: %s", error)
        return False
    return True


def _close_all(connections: dict[sqlite3.Connection, _Origin]) -> None:
    while connections:
        connection, _ = connections.popitem()
        connection.close()
