"""The base of both ORMs' repositories, with the reads that the pages need."""

from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import date

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.db.backend import Backend
from litestar_audit.db.database import Database
from litestar_audit.derived.daily_totals import read_summary
from litestar_audit.derived.filtered_summary import read_filtered_summary
from litestar_audit.derived.summary import AuditSummary, Period
from litestar_audit.history.names import RecordNamer, find_by_name
from litestar_audit.history.related.timeline import read_timeline
from litestar_audit.history.session_snapshot import session_snapshot
from litestar_audit.history.snapshot import Snapshot
from litestar_audit.proofs.file_writing import ProofExport
from litestar_audit.repository.bulk_changes import BulkChange, EntryGroup
from litestar_audit.repository.protocols import ProofWriter, RelatedEntry, SealCheck
from litestar_audit.repository.sealing import SealingRepository
from litestar_audit.repository.sql import SQLRepository
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.sealing.entry_checks import check_shown
from litestar_audit.sealing.signing import Keys
from litestar_audit.search.bulk_changes import BulkReader
from litestar_audit.tracking.installed_tables import read_installed_tables
from litestar_audit.tracking.labels import RecordName, Reference
from litestar_audit.tracking.tracked_tables import TrackedTables

# A page does without names rather than wait longer, as it would for a table that a migration has locked.
NAMING_SECONDS = 2
# Finding a name scans the tracked tables, on top of the page's search of the log.
NAME_SEARCH_SECONDS = 0.5
# Until a large log's subtrees are stored, a proof reads its seals. A page does not wait for all of them.
SEAL_CHECK_SECONDS = 3


class DatabaseRepository(SealingRepository):
    """Keeps the log in PostgreSQL or SQLite. A subclass only says how an ORM's engine reaches it."""

    @abstractmethod
    def node_backend(self, node: str) -> Backend:
        """The replica that `read_node` names. This is for the package's own use."""

    def expect_tracking(self) -> None:
        """Hear from the plugin, before the app starts, that it tracks models. For the package's own use."""

    async def summary(
        self, *, days: int = 30, last_day: date | None = None, within: AuditQueryFilters | None = None
    ) -> AuditSummary:
        """Count the entries of `days` whole UTC days, from 1 to 366, up to `last_day` or else today.

        With `within`, such as `AuditQueryFilters(tenant_id="acme")`, only the entries that match it count.
        """
        period = Period.ending(last_day, days)
        async with self.database.read(self.query_timeout) as session:
            if within is not None:
                return await read_filtered_summary(self.database, session, period, Criteria(within))
            return await read_summary(self.database, session, period)

    async def tracked_tables(self) -> TrackedTables:
        """The tracked tables, as their installed triggers describe them. For the package's own use."""
        async with self._reading() as session:
            return (await read_installed_tables(self.database, session)).described

    async def large_groups(self, filters: AuditQueryFilters, groups: Sequence[EntryGroup]) -> set[EntryGroup]:
        """Find the groups that are bulk changes. This is for the package's own use."""
        async with self.database.read(self.query_timeout) as session:
            return await BulkReader(self.database, session, filters).large_groups(groups)

    async def bulk_change(self, filters: AuditQueryFilters, group: EntryGroup) -> BulkChange | None:
        """Count the entries of a bulk change. This is for the package's own use."""
        async with self.database.read(self.query_timeout) as session:
            return await BulkReader(self.database, session, filters).bulk_change(group)

    async def read_past(
        self, filters: AuditQueryFilters, changes: Sequence[BulkChange]
    ) -> tuple[list[AuditEntry], AuditCursor]:
        """Read the entries that lie among those of bulk changes. This is for the package's own use."""
        async with self.database.read(self.query_timeout) as session:
            return await BulkReader(self.database, session, filters).read_past(changes)

    async def record_names(self, references: Collection[Reference]) -> Mapping[Reference, RecordName]:
        """The names of tracked records, from their live rows. This is for the package's own use."""
        async with self.database.read(min(self.query_timeout, NAMING_SECONDS), join=True) as session:
            live = await LiveRows.open(self.database, session)
            return await RecordNamer(self.database, session, live).name(references)

    async def records_named(self, words: Sequence[str]) -> Mapping[Reference, str]:
        """Find tracked records by words in their names. This is for the package's own use."""
        async with self.database.read(min(self.query_timeout, NAME_SEARCH_SECONDS)) as session:
            return await find_by_name(self.database, session, words)

    async def related_entries(
        self, filters: AuditQueryFilters, *, with_own: bool = False
    ) -> list[RelatedEntry]:
        """Return a page of the entries of tracked rows while they pointed at one record, newest first.

        Args:
            filters: The record's `model_name` and `record_id`, and the page's `limit` and `cursor`.
            with_own: Include the record's own entries.

        Raises:
            ValueError: `filters` names no record, or has another filter.
            AuditStoreError: The database cannot be read, or took over `query_timeout` seconds.
        """
        async with self.database.read(self.query_timeout) as session:
            return await read_timeline(self.database, session, filters, with_own=with_own)

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Snapshot]:
        """The log and the tracked rows at one instant, for `state_at`. This is for the package's own use."""
        if type(self).query is not SQLRepository.query:
            # A subclass's own `query` may hide entries, so nothing is read past it.
            yield Snapshot(self)
            return
        async with self._reading() as session:
            yield await session_snapshot(self.database, session)

    async def check_seal(
        self, entry: AuditEntry, show: Callable[[AuditEntry], AuditEntry] = lambda stored: stored
    ) -> SealCheck:
        """Check an entry against the last checkpoint. This is for the package's own use."""
        async with self.database.read(min(self.query_timeout, SEAL_CHECK_SECONDS)) as session:
            return await check_shown(self.database, session, self.keys, entry, show)

    async def proof_writer(self, saved_checkpoints: Sequence[str] = ()) -> ProofWriter:
        """Begin a proof export under the last checkpoint. This is for the package's own use."""
        if type(self).query is not SQLRepository.query:
            # A subclass's own `query` may hide values, so nothing is read past it.
            raise FilterError("format", f"a proof would bypass {type(self).__name__}.query().")
        return await ProofExport.start(self.database, self.keys, self.query_timeout, saved_checkpoints)


class ReplicaReader(DatabaseRepository):
    """Reads from one of the `extra_nodes`, and still writes to the primary."""

    def __init__(self, primary: DatabaseRepository, node: str) -> None:
        super().__init__(masking=primary.masking, query_timeout=primary.query_timeout)
        self._primary = primary
        self._node = node

    @property
    def backend(self) -> Backend:
        return self._primary.backend

    @property
    def keys(self) -> Keys:
        return self._primary.keys

    def node_backend(self, node: str) -> Backend:
        return self._primary.node_backend(node)

    @property
    def database(self) -> Database:
        return self.node_backend(self._node).database
