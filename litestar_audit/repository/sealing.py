"""The part of a database's repository that seals, verifies, purges and erases."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from litestar_audit.core.entry import ERASE, KEY_RETIRED, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.filters import Criteria
from litestar_audit.core.json_values import format_value
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.db.entry_rows import to_row
from litestar_audit.derived.catching_up import Derived
from litestar_audit.derived.tenant_totals import tenant_totals
from litestar_audit.history.related.pointing_rows import indexes
from litestar_audit.removal.archive import Archive
from litestar_audit.removal.erased_person import ErasedPerson
from litestar_audit.removal.selection import ANY_TENANT, Selection, of_record, purge_entry, purge_filters
from litestar_audit.repository.protocols import SealState
from litestar_audit.repository.undoing import UndoingRepository
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.sealing.entry_checks import Verification
from litestar_audit.sealing.manager import IntegrityManager, OnCheckpoint
from litestar_audit.sealing.queries import read_seal_state
from litestar_audit.sealing.retired_keys import retire
from litestar_audit.sealing.signing import Keys
from litestar_audit.sealing.verifier import OnProgress, Verifier
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.installed_tables import read_installed_tables


class SealingRepository(UndoingRepository):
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

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        """Return the positions of those of `entry_ids` that are sealed, and the last checkpoint."""
        async with self.database.read(self.query_timeout) as session:
            return await read_seal_state(self.database, session, entry_ids)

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
            return bool((await live.read(model_name, [format_value(record_id)], fields=[])).rows)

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
