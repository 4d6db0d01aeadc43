"""One statement on its way to the driver, and what both databases need in order to enclose it."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from sqlalchemy import Connection

from litestar_audit.core.masking import Masking

_LOCK = "litestar_audit.write_lock"


class RunStatement(Protocol):
    def __call__(self, between_rows: Callable[[], None] | None = None) -> None: ...


class Execution(NamedTuple):
    """A statement that SQLAlchemy is about to send.

    Attributes:
        connection: The connection that it is sent on.
        sql: Its final text.
        run: Sends it, as SQLAlchemy would have. Given a function, an `executemany` calls that function
            whenever the driver moves on to the next set of parameters.
        masking: Masks the metadata of `audit_context`.
        is_streamed: Whether its rows stay with the database until they are fetched.
    """

    connection: Connection
    sql: str
    run: RunStatement
    masking: Masking
    is_streamed: bool


@contextmanager
def write_lock(connection: Connection) -> Iterator[None]:
    """Lock a connection that tasks or threads share, because it holds one actor at a time."""
    pooled: Any = connection.connection
    # A connection that is detached from its pool has no record.
    info = pooled.info if pooled.record_info is None else pooled.record_info
    is_async = connection.dialect.is_async
    lock = info.get(_LOCK) or info.setdefault(_LOCK, asyncio.Lock() if is_async else threading.RLock())
    if is_async:
        pooled.dbapi_connection.run_async(lambda _: lock.acquire())
    else:
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def named_rows(cursor: Any) -> list[dict[str, Any]]:
    """The rows of the statement that a DBAPI cursor has run, if it gives any."""
    names = [name for name, *_ in cursor.description or ()]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()] if names else []
