"""The interfaces behind which PostgreSQL and SQLite differ, and the names of the log's tables."""

from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.text_patterns import Substring

Own = TypeVar("Own")
Joined = TypeVar("Joined")


class Connector(ABC, Generic[Own, Joined]):
    """Opens connections as the app's engine does, and finds the caller's transaction."""

    # The base classes of the driver's errors, if it is neither asyncpg nor sqlite3.
    errors: tuple[type[Exception], ...] = ()

    @abstractmethod
    async def connect(self) -> Own:
        """A new connection that belongs to no pool, and begins a transaction only when it is told to."""

    def in_transaction(self) -> bool:
        """Whether the caller has a transaction that the log's reads and writes should join."""
        return False

    def joined(self) -> AbstractAsyncContextManager[Joined]:
        """The connection of the caller's transaction. Ask for it only while `in_transaction`."""
        raise RuntimeError("There is no transaction to join.")


# A row of any query. Unpack it into names where it is fetched.
Row = Sequence[Any]

LOG = "admin_audit_log"
ACTOR_TOTALS = "admin_audit_actor_total"
ADDRESSES = "admin_audit_address"
BOOKMARKS = "admin_audit_bookmark"
MENTIONS = "admin_audit_mention"
REFERENCES = "admin_audit_reference"
SUBTREES = "admin_audit_subtree"
TENANT_TOTALS = "admin_audit_tenant_total"
# The tables of the first migration, without which there is no log.
FIRST_TABLES = (LOG, "admin_audit_seal", "admin_audit_checkpoint", "admin_audit_receipt", "admin_audit_total")
# The tables of the second migration, which the sealer fills.
DERIVED_TABLES = (ACTOR_TOTALS, ADDRESSES, BOOKMARKS, MENTIONS, REFERENCES, SUBTREES, TENANT_TOTALS)
# The tables that hold the log and all that is derived from it.
TABLES = (*FIRST_TABLES, *DERIVED_TABLES)
# Piccolo's command is not named, because it reaches only the database of piccolo_conf.py, and does nothing
# where its history says that a dropped table was migrated.
MIGRATE = "Run `litestar audit migrate`, or call `await repository.migrate()`."
NOT_MIGRATED = f"Table {{table}} is missing. {MIGRATE}"
NOT_ADOPTED = f"Table {LOG} lacks columns or indexes that the log's migrations add. {MIGRATE}"
TOO_SLOW = "The query took over {seconds:g} seconds. Narrow the filters, or raise query_timeout."


class Params:
    """Collects a statement's arguments, handing out `$1`, `$2`... Both databases take that syntax."""

    def __init__(self) -> None:
        self.values: list[Any] = []

    def __call__(self, value: Any) -> str:
        self.values.append(value)
        return f"${len(self.values)}"


class Span(NamedTuple):
    """Whole numbers from `low` to `high`, both included."""

    low: int
    high: int


@dataclass(frozen=True)
class Scan:
    """A read of one index, as several ranges that are each in time order.

    A key gives the values of the index's leading `columns` for one range. The time index has none.
    """

    index: str
    columns: tuple[str, ...]
    keys: Sequence[tuple[str | None, ...]]


class Session(ABC):
    """One connection, inside one transaction unless it comes from `Database.migrating`.

    Select JSON as text, because the connection of a caller's transaction may have decoders of its own.
    """

    @abstractmethod
    async def fetch(self, sql: str, *args: Any) -> Sequence[Row]: ...

    @abstractmethod
    async def insert(self, table: str, types: Mapping[str, str], rows: Sequence[Row], then: str = "") -> None:
        """Insert `rows` into `table`.

        `types` maps each column to its PostgreSQL type. `then` is an ON CONFLICT clause.
        """

    @abstractmethod
    async def writers(self) -> set[str]:
        """Names for the open transactions that may hold entries not yet visible."""

    @abstractmethod
    async def begin_writing(self) -> None:
        """In a `Database.sealer_lock`, marks the end of the reads that need no write lock."""

    @abstractmethod
    def removing(self) -> AbstractAsyncContextManager[None]:
        """Lifts the append-only rule for this transaction alone."""

    async def may(self, right: str, table: str) -> bool:
        """Whether this role has a right, such as DELETE, on the table or on some of its columns."""
        return True

    async def may_have_sampled(self, tables: Sequence[str], removed: Mapping[str, Collection[str]]) -> bool:
        """Whether the planner's statistics of `tables` may hold a removed value that the log no longer has.

        `removed` has the values by the log's columns. Their removal must have been committed.
        """
        return True

    @abstractmethod
    async def refresh_statistics(self, table: str) -> bool:
        """Rid the planner's statistics of values that the table no longer has. False if this role may not."""

    @abstractmethod
    async def follow_index(self, scan: Scan, *, parallel: bool = False) -> None:
        """Keep the planner to the scan's index, whatever its statistics say.

        With `parallel`, the database may share the read among its workers.
        """

    async def value(self, sql: str, *args: Any) -> Any:
        """The only column of the first row, or None if there is no row."""
        return next(iter(await self.column(sql, *args)), None)

    async def column(self, sql: str, *args: Any) -> list[Any]:
        """The values of a query that has one column."""
        return [value for (value,) in await self.fetch(sql, *args)]

    async def entries(self, sql: str, *args: Any) -> list[EntryRow]:
        """The rows of a query that selects `Database.entry_columns`."""
        return list(map(EntryRow._make, await self.fetch(sql, *args)))


class Database(ABC):
    """The database that holds the log, with all the SQL that differs between PostgreSQL and SQLite.

    The SQL in these attributes expects the log's table under the alias `l`.
    """

    kind: Literal["postgres", "sqlite"]
    # A number that grows with each entry written.
    order: str
    # The highest `order` that the database can have given out itself, or NULL if this role cannot tell.
    order_ceiling: str
    # What an entry above the `{ceiling}` leads to, and what to do about it.
    out_of_order_advice: str
    # The write order as text for the leaf, or NULL where the order is not stable enough to be sealed.
    sealed_order: str
    # The entry's UTC day, as YYYY-MM-DD.
    day: str
    # The SELECT list of an `EntryRow`.
    entry_columns: str
    # Whether a commit syncs the disk only once, as on PostgreSQL. SQLite's rollback journal takes several.
    commits_cheaply: bool
    # Opens a transaction that may write, in which each statement sees all that was committed before it.
    begin: str
    # The type of a primary key that numbers itself.
    serial: str
    # A query for the names of the columns of the table `$1`. It has no rows if there is no such table.
    column_names: str
    # A query that is true if the table `$1` exists, and this role may read it.
    may_read: str
    # The same, for deleting its rows.
    may_delete: str
    # A query that is true if a migration made the log's table, and not `create_table` or litestar-admin.
    log_is_migrated: str
    # A query for the database's name, or for the whole path of its file.
    own_name: str

    def __init__(self, connector: Connector[Any, Any]) -> None:
        self.connector = connector

    def joining(self, connector: Connector[Any, Any]) -> Self:
        """This database, with the same connections of its own, for the transaction of `connector`."""
        joining = copy(self)
        joining.connector = connector
        return joining

    @abstractmethod
    def read(self, seconds: float | None, *, join: bool = False) -> AbstractAsyncContextManager[Session]:
        """One snapshot, for at most `seconds`. With `join`, the caller's transaction if there is one."""

    @abstractmethod
    def write(self) -> AbstractAsyncContextManager[Session]:
        """A transaction that excludes the sealer and other removals."""

    @abstractmethod
    def sealer_lock(self, *, wait: bool) -> AbstractAsyncContextManager[Session | None]:
        """A session that holds the sealer's lock, or None if another worker holds it and `wait` is off."""

    @abstractmethod
    def migrating(self) -> AbstractAsyncContextManager[Session]:
        """A connection with no transaction open. It is closed afterwards, which rolls back any left open.

        In a caller's transaction it is the caller's connection, since another would wait for its locks.
        """

    @asynccontextmanager
    async def migration_transaction(self, session: Session) -> AsyncIterator[None]:
        """A transaction in a session from `migrating`, unless the session is in the caller's already."""
        if self.in_transaction():
            yield
            return
        await session.fetch(self.begin)
        yield
        await session.fetch("COMMIT")

    @abstractmethod
    async def encoding_problem(self, session: Session) -> str | None:
        """Why the database cannot hold all text and what to do about it, or None if it can."""

    def in_transaction(self) -> bool:
        """Whether the caller has a transaction open that reads and writes can join."""
        return self.connector.in_transaction()

    @abstractmethod
    async def append(self, rows: Sequence[EntryRow], *, join: bool) -> Sequence[EntryRow]:
        """Insert the rows whose ids are new, and return the stored rows for any id that was not."""

    @abstractmethod
    def is_about_a_row(self, error: BaseException | None) -> bool:
        """Whether a driver's error may be the fault of one row, rather than of the database."""

    @abstractmethod
    async def close_idle(self) -> None: ...

    @abstractmethod
    def instant(self, params: Params, moment: datetime) -> str: ...

    @abstractmethod
    def among(self, params: Params, values: Iterable[str] | Iterable[int], type: str = "text") -> str:
        """SQL to follow an expression, true where it is one of `values`."""

    @abstractmethod
    def contains(self, params: Params, expression: str, text: str) -> str:
        """A test that `expression` holds exactly this text."""

    @abstractmethod
    def is_ascii(self, expression: str) -> str:
        """A test that the text has only ASCII characters."""

    @abstractmethod
    def leading(self, column: str, value: str) -> str:
        """A test for equality that, with ORDER BY `column`, only an index which starts with it can serve."""

    @abstractmethod
    def texts(self, params: Params, values: Iterable[str]) -> str:
        """SQL for a table `t(value)` that holds `values`."""

    @abstractmethod
    def spans(self, params: Params, spans: Sequence[Span]) -> str:
        """SQL for a table `r(low, high)` that holds `spans`."""

    @abstractmethod
    def scan(self, params: Params, scan: Scan, where: str, *, newer: bool, each: int) -> str:
        """A query for (range, moment, place): up to `each` entries of each range, numbered from 0."""

    def some(self, params: Params, scan: Scan, where: str, most: int) -> str:
        """A query with a row for each entry of the scan, to be counted. It may stop at `most` a range."""
        return self.scan(params, scan, where, newer=False, each=most)

    @abstractmethod
    def may_hold(
        self, params: Params, substring: Substring, columns: Sequence[str], documents: Sequence[str]
    ) -> str:
        """A test that a row passes if the substring is in one of its text `columns` or JSON `documents`."""

    @abstractmethod
    def using(self, index: str) -> str:
        """What follows `admin_audit_log l` to name the index to read."""
