"""`log`, `query` and `count` on any backend."""

from abc import ABC, abstractmethod
from contextlib import AbstractAsyncContextManager
from datetime import datetime
from typing import Self

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend
from litestar_audit.db.database import Database, Session
from litestar_audit.db.entry_rows import from_row, to_row
from litestar_audit.db.migrations import migrate
from litestar_audit.search.distinct_values import distinct
from litestar_audit.search.entry_search import Search


class SQLRepository(ABC):
    def __init__(self, masking: Masking, query_timeout: float) -> None:
        if not query_timeout > 0:
            raise ValueError("query_timeout must be a number of seconds above 0.")
        self.masking = masking
        self.query_timeout = query_timeout

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar copies routers and handlers with their middleware, and an engine cannot be copied.
        return self

    @property
    @abstractmethod
    def backend(self) -> Backend:
        """The engine, database and writer that entries go to. This is for the package's own use."""

    @property
    def database(self) -> Database:
        """The log's connections and SQL dialect. This is for the package's own use."""
        return self.backend.database

    async def log(self, entry: AuditEntry) -> None:
        """Store a masked copy of `entry`, and return once it is committed.

        Inside a Piccolo engine's transaction, or on a repository that was given an SQLAlchemy session, the
        entry joins that transaction, and is committed or rolled back with it.
        Logging the same entry again stores nothing.

        Raises:
            AuditConflictError: A different entry is stored under its id.
            AuditStoreError: The database is down, lacks the migrations, or refused the entry.
        """
        await self.backend.writer.write(to_row(entry.for_storage(self.masking)))

    async def query(self, filters: AuditQueryFilters | None = None) -> list[AuditEntry]:
        """Return a page of the matching entries, newest first. In a tie, the last written comes first.

        Raises:
            AuditStoreError: The database cannot be read, or took over `query_timeout` seconds.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            rows = await Search(self.database, session, criteria).page()
        return [from_row(row) for row in rows]

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        """Return how many entries match, whatever the filters' `limit`, `offset` and `cursor`.

        Raises:
            AuditStoreError: The database cannot be read, or took over `query_timeout` seconds.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self.database, session, criteria).count()

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stop counting at `most`."""
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self.database, session, criteria).count_up_to(most)

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """Return the time up to which a search from the filters' cursor reads about `entries` entries.

        It is None if fewer are left. The pages use it to search a large log a stretch at a time.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self.database, session, criteria).reach(entries)

    async def choices(self, within: AuditQueryFilters | None = None) -> tuple[list[str], list[str]]:
        """Return the actions and the model names, each sorted, of the log or of what matches `within`."""
        async with self._reading() as session:
            if within is not None:
                return await Search(self.database, session, Criteria(within)).choices()
            actions = await distinct(self.database, session, "action")
            return actions, await distinct(self.database, session, "model_name")

    async def migrate(self) -> list[str]:
        """Create or upgrade the log's tables in this repository's database, with Piccolo's migrations.

        It needs no piccolo_conf.py, prints nothing, and is safe in several workers at once, so it can be
        one of the app's `on_startup` hooks. `piccolo migrations forwards audit` then finds nothing to do.

        Returns:
            The ids of the migrations that this call completed. It is empty if none was pending.

        Raises:
            AuditConfigError: A transaction is open, the role may not migrate, the database is not in UTF-8,
                or an unrelated table is called `migration` or `admin_audit_log`.
            AuditStoreError: The database is down, or refused a statement.
        """
        return await migrate(self.backend.database)

    async def close(self) -> None:
        """Wait for queued entries, then close this event loop's connections. Later calls open new ones."""
        await self.backend.writer.drain()
        await self.backend.database.close_idle()

    def joins_transaction(self) -> bool:
        """Whether `log` would now join a transaction of the caller's."""
        return self.backend.database.in_transaction()

    def _reading(self) -> AbstractAsyncContextManager[Session]:
        return self.database.read(self.query_timeout, join=True)
