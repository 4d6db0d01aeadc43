"""The methods by which a database's repository undoes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from litestar_audit.core.entry import AuditEntry
from litestar_audit.repository.sql import SQLRepository
from litestar_audit.sealing.signing import Keys
from litestar_audit.undo.log_reader import read_undo_links
from litestar_audit.undo.plan import OnUndoProgress, UndoLink, UndoPlan
from litestar_audit.undo.undoer import Options, Undoer


class UndoingRepository(SQLRepository):
    """Undoes on the database that entries are written to, and never on a replica."""

    @property
    @abstractmethod
    def keys(self) -> Keys:
        """The keys under which entries are checked. This is for the package's own use."""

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
    ) -> UndoPlan:
        """Make one tracked record as it was at a moment. It is re-created, or deleted, if need be.

        The other arguments, and the errors, are those of `undo`.

        Args:
            model_name: The model's name in the log.
            record_id: The record's id.
            at: A time, or an entry to get the record as it was just after it.
        """
        options = Options(dry_run, partial, any_origin, reason, expect, on_progress)
        return await self._undoer(options).restore(model_name, record_id, at)

    async def undone_by(self, entries: Sequence[AuditEntry]) -> Mapping[str, UndoLink]:
        """Return the latest undo of each entry that was undone, alone or with its request, by its id."""
        async with self._reading() as session:
            return await read_undo_links(self.database, session, entries)

    def _undoer(self, options: Options) -> Undoer:
        return Undoer(self.backend.database, self.masking, self.keys, self.query_timeout, options)
