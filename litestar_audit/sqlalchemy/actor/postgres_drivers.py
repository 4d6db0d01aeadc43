"""What differs between SQLAlchemy's drivers for PostgreSQL. None of them is imported."""

import re
from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection

from litestar_audit.sqlalchemy.actor.execution import named_rows

# libpq's number for a connection that is in no transaction.
_IDLE = 0


class _Driver(NamedTuple):
    """How to ask a driver's own connection about itself, and how to give it arguments."""

    is_in_transaction: Callable[[Any], bool]
    is_closed: Callable[[Any], bool]
    process_id: Callable[[Any], int]
    with_placeholders: Callable[[str], str]
    # Whether, under AUTOCOMMIT, an `executemany` that fails keeps its earlier rows.
    commits_row_by_row: bool = False


_ON_LIBPQ = _Driver(
    is_in_transaction=lambda own: own.info.transaction_status != _IDLE,
    is_closed=lambda own: bool(own.closed),
    process_id=lambda own: own.info.backend_pid,
    with_placeholders=cache(lambda sql: re.sub(r"\$\d", "%s", sql)),
)
DRIVERS = {
    "asyncpg": _Driver(
        is_in_transaction=lambda own: own.is_in_transaction(),
        is_closed=lambda own: own.is_closed(),
        process_id=lambda own: own.get_server_pid(),
        with_placeholders=lambda sql: sql,
    ),
    "psycopg": _ON_LIBPQ,
    "psycopg2": _ON_LIBPQ._replace(commits_row_by_row=True),
}


class DriverConnection:
    """The connection below an SQLAlchemy `Connection`. What is sent here fires no event and is not echoed."""

    def __init__(self, connection: Connection) -> None:
        self._driver = DRIVERS[connection.dialect.driver]
        self.commits_row_by_row = self._driver.commits_row_by_row
        self._dbapi: Any = connection.connection.dbapi_connection
        self._own: Any = connection.connection.driver_connection

    def is_in_transaction(self) -> bool:
        """Whether the server has a transaction open, whatever SQLAlchemy believes."""
        return not self.is_closed() and self._driver.is_in_transaction(self._own)

    def is_closed(self) -> bool:
        """Whether the connection is closed or lost."""
        return self._driver.is_closed(self._own)

    def commits_each_statement(self) -> bool:
        """Whether the next statement would be a transaction by itself."""
        return self._dbapi.autocommit and not self.is_in_transaction()

    def process_id(self) -> int:
        """The id of the server's process, as the server or a pooler gave it."""
        return self._driver.process_id(self._own)

    def execute(self, sql: str, *args: Any) -> None:
        """Run `sql`, which has `$1`, `$2` and so on once each and in order."""
        with closing(self._dbapi.cursor()) as cursor:
            cursor.execute(self._driver.with_placeholders(sql), args)

    def fetch(self, sql: str, *args: Any) -> list[dict[str, Any]]:
        """Like `execute`, but return the rows."""
        with closing(self._dbapi.cursor()) as cursor:
            cursor.execute(self._driver.with_placeholders(sql), args)
            return named_rows(cursor)


def error_code(error: BaseException) -> str | None:
    """The SQLSTATE of a driver's error, or None for any other error."""
    return getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
