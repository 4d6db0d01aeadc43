"""The repository that keeps the log in PostgreSQL or SQLite, whatever the ORM."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import date, datetime
from pathlib import Path
from typing import Any, Self

from litestar_audit.core.entry import ERASE, KEY_RETIRED, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.backend import Backend
from litestar_audit.db.database import Database, Session
from litestar_audit.db.entry_rows import from_row, to_row
from litestar_audit.db.migrations import migrate
from litestar_audit.derived.daily_totals import read_summary
from litestar_audit.derived.filtered_summary import read_filtered_summary
from litestar_audit.derived.kind import IndexedField
from litestar_audit.derived.summary import AuditSummary, Period
from litestar_audit.history.related.pointing_rows import indexes
from litestar_audit.history.related.timeline import read_timeline
from litestar_audit.removal.archive import Archive
from litestar_audit.removal.entries import record_erasure_entry, with_matched
from litestar_audit.removal.erased_person import ErasedPerson
from litestar_audit.removal.selection import (
    ANY_TENANT,
    Selection,
    of_record,
    purge_entry,
    purge_filters,
    read_shared_writes,
    refuse_mistyped,
)
from litestar_audit.repository.internals import Internals
from litestar_audit.repository.protocols import RelatedEntry, SealState
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.sealing.entry_checks import Verification
from litestar_audit.sealing.queries import read_seal_state
from litestar_audit.sealing.retired_keys import retire
from litestar_audit.sealing.sealed_log import OnCheckpoint
from litestar_audit.sealing.verifier import OnProgress, Verifier
from litestar_audit.search.distinct_values import distinct
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.installed_tables import read_installed_tables
from litestar_audit.undo.links import read_undo_links
from litestar_audit.undo.plan import OnUndoProgress, UndoLink, UndoPlan
from litestar_audit.undo.undoer import Options, Undoer


class DatabaseRepository(ABC):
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
        if not query_timeout > 0:
            raise ValueError("query_timeout must be a number of seconds above 0.")
        self.masking = masking
        self.query_timeout = query_timeout
        self._internals = Internals(
            find_backend=self._find_backend,
            find_replica=self._find_replica,
            join_plugin=self._join_plugin,
            forget_engine=self._forget_engine,
            log=lambda entry: self.log(entry),
            read_indexed=self._read_indexed,
            signing_key=signing_key,
            public_keys=public_keys,
            on_checkpoint=on_checkpoint,
        )

    def __deepcopy__(self, memo: object) -> Self:
        # Litestar copies routers and handlers with their middleware, and an engine cannot be copied.
        return self

    async def log(self, entry: AuditEntry) -> None:
        """Store a masked copy of `entry`, and return once it is committed.

        Inside a Piccolo engine's transaction, or on a repository that was given an SQLAlchemy session, the
        entry joins that transaction, and is committed or rolled back with it.
        Logging the same entry again stores nothing.

        Raises:
            AuditConflictError: A different entry is stored under its id.
            AuditStoreError: The database is down, lacks the migrations, or refused the entry.
        """
        await self._internals.backend.writer.write(to_row(entry.for_storage(self.masking)))

    async def query(self, filters: AuditQueryFilters | None = None) -> list[AuditEntry]:
        """Return a page of the matching entries, newest first. In a tie, the last written comes first.

        Raises:
            AuditStoreError: The database cannot be read, or took over `query_timeout` seconds.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            rows = await Search(self._read_database, session, criteria).page()
        return [from_row(row) for row in rows]

    async def count(self, filters: AuditQueryFilters | None = None) -> int:
        """Return how many entries match, whatever the filters' `limit`, `offset` and `cursor`.

        Raises:
            AuditStoreError: The database cannot be read, or took over `query_timeout` seconds.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self._read_database, session, criteria).count()

    async def count_up_to(self, filters: AuditQueryFilters, most: int) -> int:
        """Like `count`, but stop counting at `most`."""
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self._read_database, session, criteria).count_up_to(most)

    async def search_reach(self, filters: AuditQueryFilters, entries: int) -> datetime | None:
        """Return the time up to which a search from the filters' cursor reads about `entries` entries.

        It is None if fewer are left. The pages use it to search a large log a stretch at a time.
        """
        criteria = Criteria(filters)
        async with self._reading() as session:
            return await Search(self._read_database, session, criteria).reach(entries)

    async def choices(self, within: AuditQueryFilters | None = None) -> tuple[list[str], list[str]]:
        """Return the actions and the model names, each sorted, of the log or of what matches `within`."""
        async with self._reading() as session:
            if within is not None:
                return await Search(self._read_database, session, Criteria(within)).choices()
            actions = await distinct(self._read_database, session, "action")
            return actions, await distinct(self._read_database, session, "model_name")

    async def summary(
        self, *, days: int = 30, last_day: date | None = None, within: AuditQueryFilters | None = None
    ) -> AuditSummary:
        """Count the entries of `days` whole UTC days, from 1 to 366, up to `last_day` or else today.

        With `within`, such as `AuditQueryFilters(tenant_id="acme")`, only the entries that match it count.
        """
        period = Period.ending(last_day, days)
        async with self._read_database.read(self.query_timeout) as session:
            if within is not None:
                return await read_filtered_summary(self._read_database, session, period, Criteria(within))
            return await read_summary(self._read_database, session, period)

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
        async with self._read_database.read(self.query_timeout) as session:
            return await read_timeline(self._read_database, session, filters, with_own=with_own)

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        """Return the positions of those of `entry_ids` that are sealed, and the last checkpoint."""
        async with self._read_database.read(self.query_timeout) as session:
            return await read_seal_state(self._read_database, session, entry_ids)

    async def undone_by(self, entries: Sequence[AuditEntry]) -> Mapping[str, UndoLink]:
        """Return the latest undo of each entry that was undone, alone or with its request, by its id."""
        async with self._reading() as session:
            return await read_undo_links(self._read_database, session, entries)

    async def undo(
        self,
        *,
        entry_id: str | None = None,
        request_id: str | None = None,
        dry_run: bool = False,
        partial: bool = False,
        any_origin: bool = False,
        reason: str | None = None,
        expect: str | None = None,
        on_progress: OnUndoProgress | None = None,
    ) -> UndoPlan:
        """Reverse one write to a tracked table, or all of a request's writes: exactly, or not at all.

        The undo is one transaction of its own, and is recorded in the name of the current actor. The app's
        Python validation and hooks do not run.

        Args:
            entry_id: The entry of a create, an update or a delete.
            request_id: The request, or the `audit_context` block.
            dry_run: Only return the plan, with its obstacles.
            partial: Go ahead where the log lacks values or rows. The plan's `left` says which.
            any_origin: Also believe entries that no trigger has marked or whose checkpoint no trusted key
                has signed, and a request id that several used. An altered entry is never believed.
            reason: Why it is undone, for the metadata of the undo's entries.
            expect: The `digest` of a dry run's plan. Any other plan is refused.
            on_progress: Called after each batch with the number of rows written, and their total.

        Raises:
            AuditUndoError: The undo is refused. It is also an `AuditConflictError` if later changes are why.
            AuditStoreError: The database failed, or a row stayed locked for `query_timeout` seconds.
            ValueError: Not exactly one of `entry_id` and `request_id` is given.
        """
        options = Options(dry_run, partial, any_origin, reason, expect, on_progress)
        return await self._undoer(options).undo(entry_id, request_id)

    async def restore(
        self,
        model_name: str,
        record_id: Any,
        *,
        at: datetime | AuditEntry,
        dry_run: bool = False,
        partial: bool = False,
        any_origin: bool = False,
        reason: str | None = None,
        expect: str | None = None,
        on_progress: OnUndoProgress | None = None,
        with_related: bool = False,
    ) -> UndoPlan:
        """Make one tracked record as it was at a moment. It is re-created, or deleted, if need be.

        The other arguments, and the errors, are those of `undo`.

        Args:
            model_name: The model's name in the log.
            record_id: The record's id.
            at: A time, or an entry to get the record as it was just after it.
            with_related: Also put back the rows that pointed at the record then, their own children, and
                its links. If `at` is the record's delete, put back the record and what went with it.
        """
        options = Options(dry_run, partial, any_origin, reason, expect, on_progress)
        return await self._undoer(options).restore(model_name, record_id, at, with_related=with_related)

    async def seal(self) -> int:
        """Seal the committed entries, and return how many were new. The plugin calls this every few seconds.

        Raises:
            AuditIntegrityError: The last checkpoint is damaged, has gone, or does not fit the keys.
            AuditConfigError: It was called inside a transaction.
        """
        return await self._internals.integrity.seal()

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
        return await Verifier(self._internals.database, self._internals.keys).run(checkpoint, on_progress)

    async def retire_key(
        self, public_key: str, *, checkpoint: str | None = None, on_progress: OnProgress | None = None
    ) -> str:
        """Verify the log, and return a form of an earlier key that vouches only for what exists now.

        Put it in `public_keys`, in place of `public_key`. The other arguments are those of `verify`.

        Raises:
            AuditConfigError: The key is not in `public_keys`, is retired already, or has no successor.
            AuditIntegrityError: The log does not verify.
        """
        await self.seal()
        retired = await retire(
            self._internals.database, self._internals.keys, public_key, checkpoint, on_progress
        )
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
            ValueError: Nothing matches, and `action` or `model_name` is a pattern, or in the wrong case.
            AuditIntegrityError: The entries' seals do not verify. An entry that differs from its seal stays,
                and the error names it once the others are deleted.
        """
        filters = purge_filters(before, action, model_name, tenant_id)
        async with self._internals.database.read(None) as session:
            matched = await Search(self._internals.database, session, Criteria(filters)).count()
            shared = []
            if matched and filters.tenant_id is not None and not dry_run:
                shared = await read_shared_writes(self._internals.database, session, filters.tenant_id)
        if not matched:
            refuse_mistyped(filters, *await self.choices())
        if dry_run:
            return matched
        if not matched:
            return await self._remove_nothing()
        entry = purge_entry(before, filters, matched, shared)
        file = None if archive is None else Archive(archive)
        return await self._internals.integrity.remove(
            [Selection(filters)], None, entry, matched, file, on_progress
        )

    async def erase_actor(
        self,
        *,
        actor_id: Any = None,
        actor_email: str | None = None,
        dry_run: bool = False,
        login_name: str | None = None,
    ) -> int:
        """Empty the actor, address, user agent and metadata of one person's entries, and return how many.

        The log's entries about itself lose their metadata too if it names the person, as an export's can.
        So do the entries that have the person as their impersonator.

        Args:
            actor_id: The person's id.
            actor_email: Their whole address, in any letter case. Failed logins that tried it match too.
            dry_run: Only count the entries.
            login_name: Their username, if the log may not know it. Failed logins that tried it match too.

        Raises:
            ValueError: Neither `actor_id` nor `actor_email` is given, or the `reason` of the surrounding
                `audit_context` names the person.
            AuditIntegrityError: The log, or one of these entries, does not verify.
        """
        if actor_id is None and not (actor_email or "").strip():
            raise ValueError("Give actor_id, actor_email or both.")
        person = await ErasedPerson.find(
            self._internals.database, actor_id, (actor_email or "").strip() or None, login_name
        )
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
            ValueError: `model_name` or `record_id` is None, or `model_name` is in the wrong case.
            AuditIntegrityError: The log, or one of these entries, does not verify.
        """
        if model_name is None or record_id is None:
            raise ValueError("Give both model_name and record_id.")
        entry = record_erasure_entry(model_name, record_id)
        erased = await self._erase(of_record(model_name, record_id), ("changes", "metadata"), entry, dry_run)
        if not erased:
            refuse_mistyped(AuditQueryFilters(model_name=model_name), *await self.choices())
        if not erased and not dry_run and await self._shows_row(model_name, record_id):
            # No emptied entry marks the row as erased. This one does, in columns that no erasure empties.
            await self.log(AuditEntry(ERASE, model_name=model_name, record_id=record_id))
        return erased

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
        return await migrate(self._internals.database)

    async def close(self) -> None:
        """Wait for queued entries, then close this event loop's connections. Later calls open new ones."""
        await self._internals.backend.writer.drain()
        await self._internals.database.close_idle()

    def joins_transaction(self) -> bool:
        """Whether `log` would now join a transaction of the caller's."""
        return self._internals.database.in_transaction()

    @abstractmethod
    def _find_backend(self) -> Backend:
        """The engine, database and writer that entries go to."""

    @abstractmethod
    def _find_replica(self, node: str) -> Backend:
        """The replica that `read_node` names. Raises AuditConfigError if there is none."""

    @abstractmethod
    def _join_plugin(self, is_tracking: bool) -> None:
        """Prepare to be a plugin's repository, or raise AuditConfigError."""

    def _forget_engine(self) -> None:  # noqa: B027
        """Drop the engine that was found, if it is one that can change."""

    @property
    def _read_database(self) -> Database:
        return self._internals.read_database

    def _reading(self) -> AbstractAsyncContextManager[Session]:
        return self._read_database.read(self.query_timeout, join=True)

    def _undoer(self, options: Options) -> Undoer:
        return Undoer(
            self._internals.database, self.masking, self._internals.keys, self.query_timeout, options
        )

    async def _read_indexed(self, session: Session) -> Sequence[IndexedField]:
        tables = (await read_installed_tables(self._internals.database, session)).described
        return [(index.model_name, index.field) for index in indexes(tables)]

    async def _shows_row(self, model_name: str, record_id: Any) -> bool:
        """Whether the record is a live row of a tracked table, and has not been erased."""
        async with self._internals.database.read(None, join=True) as session:
            live = await LiveRows.open(self._internals.database, session)
            return bool((await live.read(model_name, [format_value(record_id)], fields=[])).rows)

    async def _erase(
        self, selections: Sequence[Selection], parts: Sequence[str], entry: AuditEntry, dry_run: bool
    ) -> int:
        matched = await self._internals.integrity.count(selections)
        if dry_run:
            return matched
        if not matched:
            return await self._remove_nothing()
        entry.metadata = with_matched(entry.metadata, matched)
        return await self._internals.integrity.remove(selections, parts, entry, matched)

    async def _remove_nothing(self) -> int:
        if not self.joins_transaction():
            await self._internals.integrity.finish_earlier_removals()
        return 0


def internals(repository: DatabaseRepository) -> Internals:
    """The repository's databases, keys and sealing, for the rest of the package."""
    return repository._internals
