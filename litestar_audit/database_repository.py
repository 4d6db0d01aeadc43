"""What the repositories of both ORMs do: keep the log itself, and the seals over it."""

from abc import abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any

from litestar_audit.capture.installed_tables import read_installed_tables
from litestar_audit.capture.live_rows import LiveRows
from litestar_audit.capture.name_search import find_by_name
from litestar_audit.capture.record_namer import RecordNamer
from litestar_audit.capture.session_snapshot import session_snapshot
from litestar_audit.core.bulk_changes import BulkChange, EntryGroup
from litestar_audit.core.cursor import AuditCursor
from litestar_audit.core.entry import ERASE, KEY_RETIRED, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.json_values import spell
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.core.record_names import RecordName, Reference
from litestar_audit.core.related_entry import RelatedEntry
from litestar_audit.core.seal_check import SealCheck
from litestar_audit.core.summary import AuditSummary, Period
from litestar_audit.core.tracked_tables import TrackedTables
from litestar_audit.integrity.archive import Archive
from litestar_audit.integrity.daily_totals import read_summary
from litestar_audit.integrity.derived_data import Derived
from litestar_audit.integrity.erased_person import ErasedPerson
from litestar_audit.integrity.filtered_summary import read_filtered_summary
from litestar_audit.integrity.manager import IntegrityManager, OnCheckpoint
from litestar_audit.integrity.proof_export import ProofExport
from litestar_audit.integrity.removal_selection import Selection, of_record
from litestar_audit.integrity.retirement import retire
from litestar_audit.integrity.seal_checks import check_shown
from litestar_audit.integrity.seal_state import read_seal_state
from litestar_audit.integrity.signing import Keys
from litestar_audit.integrity.tenant_totals import tenant_totals
from litestar_audit.integrity.verification_report import Verification
from litestar_audit.integrity.verifier import OnProgress, Verifier
from litestar_audit.related.relations import indexes
from litestar_audit.related.timeline import read_timeline
from litestar_audit.repositories.protocols import ProofWriter, SealState
from litestar_audit.repositories.purge_filters import ANY_TENANT, purge_entry, purge_filters
from litestar_audit.repositories.snapshot import Snapshot
from litestar_audit.repositories.sql.backend import Backend
from litestar_audit.repositories.sql.bulk_changes import BulkReader
from litestar_audit.repositories.sql.database import Database
from litestar_audit.repositories.sql.repository import SQLRepository
from litestar_audit.repositories.sql.rows import to_row
from litestar_audit.repositories.sql.search import Search
from litestar_audit.undo.repository import UndoingRepository

# A page does without names rather than wait longer, as it would for a table that a migration has locked.
NAMING_SECONDS = 2
# Finding a name scans the tracked tables, on top of the page's search of the log.
NAME_SEARCH_SECONDS = 0.5
# Until a large log's subtrees are stored, a proof reads its seals. A page does not wait for all of them.
SEAL_CHECK_SECONDS = 3


class DatabaseRepository(UndoingRepository):
    """Keeps the log in PostgreSQL or SQLite. A subclass only says how an ORM's engine reaches it."""

    def __init__(
        self,
        *,
        masking: Masking = DEFAULT_MASKING,
        signing_key: str | None = None,
        public_keys: Iterable[str] = (),
        on_checkpoint: OnCheckpoint | None = None,
        query_timeout: float = 30,
    ) -> None:
        super().__init__(masking, query_timeout)
        self._signing_key = signing_key
        self._public_keys = public_keys
        self._on_checkpoint = on_checkpoint
        self._integrity: IntegrityManager | None = None

    @abstractmethod
    def node_backend(self, node: str) -> Backend:
        """The replica that `read_node` names. This is for the package's own use."""

    def expect_tracking(self) -> None:
        """Hear from the plugin, before the app starts, that it tracks models. For the package's own use."""

    def configure(
        self, signing_key: str | None, public_keys: Iterable[str], on_checkpoint: OnCheckpoint | None
    ) -> None:
        """Take the plugin's settings, where it has them. This is for the package's own use."""
        self._signing_key = signing_key or self._signing_key
        self._public_keys = public_keys or self._public_keys
        self._on_checkpoint = on_checkpoint or self._on_checkpoint
        self._integrity = None

    @property
    def keys(self) -> Keys:
        """The signing key and the trusted keys. This is for the package's own use."""
        return Keys.with_environment(self._signing_key, self._public_keys)

    @property
    def integrity(self) -> IntegrityManager:
        """What seals and removes entries. This is for the package's own use."""
        if self._integrity is None or self._integrity.database is not self.database:
            self._integrity = IntegrityManager(
                self.database, self.keys, self.log, self._on_checkpoint, self._derived
            )
        return self._integrity

    async def _derived(self) -> Sequence[Derived]:
        async with self._reading() as session:
            tables = (await read_installed_tables(self.database, session)).described
            return [*indexes(tables), *await tenant_totals(self.database, session)]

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

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        """Return the positions of those of `entry_ids` that are sealed, and the last checkpoint."""
        async with self.database.read(self.query_timeout) as session:
            return await read_seal_state(self.database, session, entry_ids)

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

    async def seal(self) -> int:
        """Seal the committed entries, and return how many were new. The plugin calls this every few seconds.

        Raises:
            AuditIntegrityError: The last checkpoint is damaged, has gone, or does not fit the keys.
            AuditConfigError: It was called inside a transaction.
        """
        return await self.integrity.seal()

    async def checkpoint(self) -> str | None:
        """Return the text of the last checkpoint, or None if nothing is sealed yet."""
        return (await self.seal_state([])).checkpoint

    async def verify(
        self, *, checkpoint: str | None = None, on_progress: OnProgress | None = None
    ) -> Verification:
        """Check every sealed entry. Tampering is reported in the result, and raises nothing.

        Args:
            checkpoint: The text of one or more checkpoints that were kept outside the database.
            on_progress: Called after each batch with the number of entries checked, and their total.

        Raises:
            ValueError: `checkpoint` is not a checkpoint.
        """
        return await Verifier(self.database, self.keys).run(checkpoint, on_progress)

    async def retire_key(
        self, public_key: str, *, checkpoint: str | None = None, on_progress: OnProgress | None = None
    ) -> str:
        """Verify the log, and return a spelling of an earlier key that vouches only for what exists now.

        Put it in `public_keys`, in place of `public_key`. The other arguments are those of `verify`.

        Raises:
            AuditConfigError: The key is not in `public_keys`, is retired already, or has no successor.
            AuditIntegrityError: The log does not verify.
        """
        await self.seal()
        retired = await retire(self.database, self.keys, public_key, checkpoint, on_progress)
        await self.log(AuditEntry(KEY_RETIRED, model_name=LOG_MODEL, metadata={"retired": str(retired)}))
        await self.seal()
        return str(retired)

    async def purge(
        self,
        *,
        before: datetime,
        action: AuditAction | str | None = None,
        model_name: str | None = None,
        tenant_id: Any = ANY_TENANT,
        archive: str | Path | None = None,
        dry_run: bool = False,
        on_progress: OnProgress | None = None,
    ) -> int:
        """Delete old entries, record the purge, and return how many went. The log still verifies afterwards.

        Args:
            before: Only entries older than this are deleted.
            action: Delete only entries of this action.
            model_name: Delete only entries of this model.
            tenant_id: Delete only entries of this tenant. None and "" raise ValueError, so that a missing id
                cannot widen the purge.
            archive: A JSON Lines file to which the entries are appended before they are deleted.
            dry_run: Only count the entries.
            on_progress: Called after each batch with the number of entries deleted, and their total.

        Raises:
            AuditIntegrityError: The entries' seals do not verify. An entry that differs from its seal stays,
                and the error names it once the others are deleted.
        """
        filters = purge_filters(before, action, model_name, tenant_id)
        async with self.database.read(None) as session:
            matched = await Search(self.database, session, Criteria(filters)).count()
        if dry_run:
            return matched
        if not matched:
            return await self._remove_nothing()
        entry = purge_entry(before, filters, matched)
        file = None if archive is None else Archive(archive)
        return await self.integrity.remove([Selection(filters)], None, entry, matched, file, on_progress)

    async def erase_actor(
        self, *, actor_id: Any = None, actor_email: str | None = None, dry_run: bool = False
    ) -> int:
        """Empty the actor, address, user agent and metadata of one person's entries, and return how many.

        The log's entries about itself lose their metadata too if it names the person, as an export's can.
        So do the entries that have the person as their impersonator.

        Args:
            actor_id: The person's id.
            actor_email: Their whole address, in any letter case. Failed logins that tried it match too.
            dry_run: Only count the entries.

        Raises:
            ValueError: Neither `actor_id` nor `actor_email` is given, or the `reason` of the surrounding
                `audit_context` names the person.
            AuditIntegrityError: The log, or one of these entries, does not verify.
        """
        if actor_id is None and not (actor_email or "").strip():
            raise ValueError("Give actor_id, actor_email or both.")
        person = await ErasedPerson.find(self.database, actor_id, (actor_email or "").strip() or None)
        entry = AuditEntry(ERASE, model_name=LOG_MODEL)
        if person.is_actor_of(to_row(entry.for_storage(self.masking))):
            # The actor is erasing themselves. Given a request id, the entry takes nothing from the context.
            entry = AuditEntry(ERASE, model_name=LOG_MODEL, request_id=entry.request_id)
        context = entry.for_storage(self.masking).metadata or {}
        person.require_unnamed_in(context.get("reason"))
        kept = {key: value for key, value in context.items() if not person.is_named_by(key, value)}
        entry.metadata = {**kept, "of": "actor"}
        return await self._erase(person.selections, ("actor", "metadata"), entry, dry_run)

    async def erase_record(self, model_name: str, record_id: Any, *, dry_run: bool = False) -> int:
        """Empty the changes and metadata of one record's entries, and return how many. `dry_run` only counts.

        The pages no longer read or name its row, even if it had no entries.

        Raises:
            ValueError: `model_name` or `record_id` is None.
            AuditIntegrityError: The log, or one of these entries, does not verify.
        """
        if model_name is None or record_id is None:
            raise ValueError("Give both model_name and record_id.")
        details = {"of": "record", "model_name": model_name, "record_id": record_id}
        entry = AuditEntry(ERASE, model_name=LOG_MODEL, metadata=details)
        erased = await self._erase(of_record(model_name, record_id), ("changes", "metadata"), entry, dry_run)
        if not erased and not dry_run and await self._shows_row(model_name, record_id):
            # No emptied entry marks the row as erased. This one does, in columns that no erasure empties.
            await self.log(AuditEntry(ERASE, model_name=model_name, record_id=record_id))
        return erased

    async def _shows_row(self, model_name: str, record_id: Any) -> bool:
        """Whether the record is a live row of a tracked table, and has not been erased."""
        async with self.database.read(None, join=True) as session:
            live = await LiveRows.open(self.database, session)
            return bool((await live.read(model_name, [spell(record_id)], fields=[])).rows)

    async def _erase(
        self, selections: Sequence[Selection], parts: Sequence[str], entry: AuditEntry, dry_run: bool
    ) -> int:
        matched = await self.integrity.count(selections)
        if dry_run:
            return matched
        if not matched:
            return await self._remove_nothing()
        entry.metadata = {**(entry.metadata or {}), "matched": matched}
        return await self.integrity.remove(selections, parts, entry, matched)

    async def _remove_nothing(self) -> int:
        if not self.joins_transaction():
            await self.integrity.finish_earlier_removals()
        return 0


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
