"""The store on Piccolo: the log itself, and the seals over it."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from piccolo.engine.base import Engine

from litestar_audit.core.entry import ERASE, LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.filters import Criteria
from litestar_audit.core.masking import DEFAULT_MASKING, Masking
from litestar_audit.core.summary import AuditSummary, Period
from litestar_audit.integrity.archive import Archive
from litestar_audit.integrity.daily_totals import read_summary
from litestar_audit.integrity.manager import IntegrityManager, OnCheckpoint
from litestar_audit.integrity.removal_selection import Selection, of_actor, of_record
from litestar_audit.integrity.seal_state import read_seal_state
from litestar_audit.integrity.signing import Keys
from litestar_audit.integrity.verification_report import Verification
from litestar_audit.integrity.verifier import OnProgress, Verifier
from litestar_audit.repositories.protocols import SealState
from litestar_audit.repositories.purge_filters import purge_entry, purge_filters
from litestar_audit.repositories.sql.backends import backend_of
from litestar_audit.repositories.sql.database import Database
from litestar_audit.repositories.sql.repository import SQLRepository
from litestar_audit.repositories.sql.rows import to_row
from litestar_audit.repositories.sql.search import Search


class PiccoloAuditRepository(SQLRepository):
    """Uses the engine in piccolo_conf.py unless given one. Making one opens no connection.

    The keys default to LITESTAR_AUDIT_SIGNING_KEY and LITESTAR_AUDIT_PUBLIC_KEYS.
    """

    def __init__(
        self,
        engine: Engine[Any] | None = None,
        *,
        masking: Masking = DEFAULT_MASKING,
        signing_key: str | None = None,
        public_keys: Iterable[str] = (),
        on_checkpoint: OnCheckpoint | None = None,
        query_timeout: float = 30,
    ) -> None:
        super().__init__(engine, masking, query_timeout)
        self._signing_key = signing_key
        self._public_keys = public_keys
        self._on_checkpoint = on_checkpoint
        self._integrity: IntegrityManager | None = None

    def configure(
        self, signing_key: str | None, public_keys: Iterable[str], on_checkpoint: OnCheckpoint | None
    ) -> None:
        self._signing_key = signing_key or self._signing_key
        self._public_keys = public_keys or self._public_keys
        self._on_checkpoint = on_checkpoint or self._on_checkpoint
        self._integrity = None

    @property
    def keys(self) -> Keys:
        return Keys.with_environment(self._signing_key, self._public_keys)

    @property
    def integrity(self) -> IntegrityManager:
        if self._integrity is None or self._integrity.database is not self.database:
            self._integrity = IntegrityManager(self.database, self.keys, self.log, self._on_checkpoint)
        return self._integrity

    async def summary(self, *, days: int = 30, last_day: date | None = None) -> AuditSummary:
        """Counts for `days` whole UTC days that end with `last_day`, by default today."""
        period = Period.ending(last_day, days)
        async with self.database.read(self.query_timeout) as session:
            return await read_summary(self.database, session, period)

    async def seal_state(self, entry_ids: Sequence[str]) -> SealState:
        async with self.database.read(self.query_timeout) as session:
            return await read_seal_state(self.database, session, entry_ids)

    async def seal(self) -> int:
        """Seal the committed entries, and return how many were new."""
        return await self.integrity.seal()

    async def checkpoint(self) -> str | None:
        """The last checkpoint, or None if nothing is sealed yet."""
        return (await self.seal_state([])).checkpoint

    async def verify(
        self, *, checkpoint: str | None = None, on_progress: OnProgress | None = None
    ) -> Verification:
        """Check every sealed entry. `checkpoint` is the text of one or more that were kept elsewhere."""
        return await Verifier(self.database, self.keys).run(checkpoint, on_progress)

    async def purge(
        self,
        *,
        before: datetime,
        action: AuditAction | str | None = None,
        model_name: str | None = None,
        archive: str | Path | None = None,
        dry_run: bool = False,
        on_progress: OnProgress | None = None,
    ) -> int:
        """Delete the entries older than `before`, record that, and return how many went.

        Entries that fail verification stay, and `AuditIntegrityError` names them once the rest is done.
        """
        filters = purge_filters(before, action, model_name)
        async with self.database.read(None) as session:
            matched = await Search(self.database, session, Criteria(filters)).count()
        if dry_run or not matched:
            return matched
        entry = purge_entry(before, action, model_name, matched)
        file = None if archive is None else Archive(archive)
        return await self.integrity.remove([Selection(filters)], None, entry, matched, file, on_progress)

    async def erase_actor(
        self, *, actor_id: Any = None, actor_email: str | None = None, dry_run: bool = False
    ) -> int:
        """Empty the actor, address, user agent and metadata of the entries that have this id or email."""
        if actor_id is None and not (actor_email or "").strip():
            raise ValueError("Give actor_id, actor_email or both.")
        selections = of_actor(actor_id, (actor_email or "").strip() or None)
        return await self._erase(selections, ("actor", "metadata"), {"of": "actor"}, dry_run)

    async def erase_record(self, model_name: str, record_id: Any, *, dry_run: bool = False) -> int:
        """Empty the changes and metadata of one record's entries."""
        if model_name is None or record_id is None:
            raise ValueError("Give both model_name and record_id.")
        details = {"of": "record", "model_name": model_name, "record_id": record_id}
        return await self._erase(of_record(model_name, record_id), ("changes", "metadata"), details, dry_run)

    async def _erase(
        self, selections: Sequence[Selection], parts: Sequence[str], details: dict[str, Any], dry_run: bool
    ) -> int:
        matched = await self.integrity.count(selections)
        if dry_run or not matched:
            return matched
        details = {**details, "matched": matched}
        entry = AuditEntry(ERASE, model_name=LOG_MODEL, metadata=details)
        row = to_row(entry.for_storage(self.masking))
        if "actor" in parts and any(selection.includes(row) for selection in selections):
            # The actor is erasing themselves. Given a request id, the entry takes nothing from the context.
            entry = AuditEntry(ERASE, model_name=LOG_MODEL, metadata=details, request_id=entry.request_id)
        return await self.integrity.remove(selections, parts, entry, matched)


class ReplicaReader(PiccoloAuditRepository):
    """Reads from one of the engine's `extra_nodes`, and still writes to the primary."""

    def __init__(self, primary: PiccoloAuditRepository, node: str) -> None:
        super().__init__(primary.given_engine, masking=primary.masking, query_timeout=primary.query_timeout)
        self._node = node

    def node_engine(self) -> Engine[Any]:
        nodes: dict[str, Engine[Any]] = getattr(self.engine, "extra_nodes", {})
        if self._node not in nodes:
            raise AuditConfigError(
                f"read_node is {self._node!r}, but the engine's extra_nodes are {[*nodes]}."
            )
        return nodes[self._node]

    @property
    def database(self) -> Database:
        return backend_of(self.node_engine()).database
