"""Writes the lines of a proof export, under the checkpoint that was the last when it began."""

from collections.abc import Sequence
from typing import Self

from litestar_audit.core.errors import AuditIntegrityError, FilterError
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.integrity.proof_format import Consistency, end_line, header_line
from litestar_audit.integrity.proved_lines import ProvedLines
from litestar_audit.sealing.checkpoints import Checkpoint, read_head
from litestar_audit.sealing.queries import read_sealed
from litestar_audit.sealing.signing import Keys, split_note


class ProofExport:
    """Each batch is read in a snapshot of its own, so a slow download holds up no purge or vacuum."""

    def __init__(
        self, database: Database, seconds: float, lines: ProvedLines, saved: Sequence[Consistency]
    ) -> None:
        self.unsealed = 0
        self._written = 0
        self._database = database
        self._seconds = seconds
        self._lines = lines
        self._saved = saved

    @classmethod
    async def start(cls, database: Database, keys: Keys, seconds: float, saved_notes: Sequence[str]) -> Self:
        async with database.read(seconds) as session:
            lines = ProvedLines(database, keys, _signed((await read_head(session)).note, keys))
            trees = {
                (saved.origin, saved.size, saved.root): saved for saved in map(Checkpoint.parse, saved_notes)
            }
            proofs = [await _consistency(session, lines, saved) for saved in trees.values()]
        return cls(database, seconds, lines, proofs)

    def first_line(self) -> str:
        return header_line(self._lines.note, self._saved)

    async def entry_lines(self, entry_ids: Sequence[str]) -> list[str]:
        params = Params()
        among = self._database.among(params, entry_ids)
        async with self._database.read(self._seconds) as session:
            rows = await read_sealed(self._database, session, f"s.entry_id {among}", *params.values)
            covered = {row.entry_id: row for row in rows if row.position <= self._lines.checkpoint.size}
            lines = await self._lines.of(session, [covered[id] for id in entry_ids if id in covered])
            self.unsealed += await self._count_stored(session, [id for id in entry_ids if id not in covered])
        self._written += len(lines)
        return lines

    def last_line(self) -> str:
        return end_line(entries=self._written, unsealed=self.unsealed)

    async def _count_stored(self, session: Session, entry_ids: Sequence[str]) -> int:
        """An entry that was purged since the search has no seal either, but it is not waiting for one."""
        if not entry_ids:
            return 0
        params = Params()
        sql = f"SELECT l.id FROM {LOG} l WHERE l.id {self._database.among(params, entry_ids)}"
        return len(await session.column(sql, *params.values))


def _signed(note: str | None, keys: Keys) -> str:
    """The last checkpoint, if a proof can rest on it."""
    if note is None:
        raise FilterError("format", "a proof needs a signed checkpoint, and nothing is sealed yet.")
    try:
        checkpoint = Checkpoint.parse(note)
    except ValueError as error:
        raise AuditIntegrityError("The last checkpoint is damaged. Run `litestar audit verify`.") from error
    if checkpoint.signed_from is None or not split_note(note).signatures:
        raise FilterError(
            "format",
            "a proof needs a signed checkpoint, and this log is not signed. Its operator can set up a key "
            "with `litestar audit keygen`, and then run `litestar audit seal --start-signing`.",
        )
    if keys.trusted and (objection := keys.objection(note)):
        raise AuditIntegrityError(f"The last checkpoint {objection}. `litestar audit verify` tells more.")
    return note


async def _consistency(session: Session, lines: ProvedLines, saved: Checkpoint) -> Consistency:
    name, last = f"The saved checkpoint of size {saved.size:,}", lines.checkpoint
    if saved.origin != last.origin:
        raise AuditIntegrityError(f"{name} belongs to another log, {saved.origin}.")
    if saved.size > last.size:
        raise AuditIntegrityError(f"{name} is ahead of the log, whose last one has the size {last.size:,}.")
    try:
        return await lines.consistency(session, saved.size, saved.root)
    except AuditIntegrityError as error:
        raise AuditIntegrityError(f"{name} cannot be proved to be of this history. {error}") from error
