"""The log's database as one ORM's engine reaches it, with the writer that lets callers share a commit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from litestar_audit.core.changes import same
from litestar_audit.core.columns import EntryRow
from litestar_audit.core.concurrency import Batcher, PerLoop
from litestar_audit.core.errors import AuditConflictError, AuditStoreError, EntryRefusedError
from litestar_audit.core.json_lines import log_fallback, to_line
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Database
from litestar_audit.db.entry_rows import from_row, size_of


class Writer:
    """Stores rows, letting concurrent callers share a commit while each gets its own answer."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._batchers = PerLoop(
            lambda: Batcher(self.write_all, _abandoned, overlap=database.commits_cheaply)
        )

    async def write(self, row: EntryRow) -> None:
        if not self._database.in_transaction():
            await (await self._batchers.get()).submit(row, size_of(row))
            return
        [conflict] = _conflicts([row], await self._database.append([row], join=True))
        if conflict:
            raise conflict

    async def write_all(self, rows: Sequence[EntryRow]) -> Sequence[Exception | None]:
        """Store `rows`, and return an error or None for each.

        Raises only when the database as a whole is at fault.
        """
        try:
            return _conflicts(rows, await self._database.append(rows, join=False))
        except AuditStoreError as error:
            if not self._database.is_about_a_row(error.__cause__):
                raise
            if len(rows) == 1:
                refused = EntryRefusedError(*error.args)
                refused.__cause__ = error.__cause__
                return [refused]
        half = len(rows) // 2
        return [*await self.write_all(rows[:half]), *await self.write_all(rows[half:])]

    async def drain(self) -> None:
        await (await self._batchers.get()).drain()


def _abandoned(row: EntryRow) -> None:
    log_fallback(to_line(from_row(row)))


def _conflicts(rows: Sequence[EntryRow], stored: Sequence[EntryRow]) -> Sequence[Exception | None]:
    if not stored:
        return [None] * len(rows)
    by_id = {row.id: row for row in stored}
    return [
        None if _agree(row, by_id.get(row.id, row)) else AuditConflictError.for_id(row.id) for row in rows
    ]


def _agree(given: EntryRow, stored: EntryRow) -> bool:
    return given == stored or same(from_row(given).to_dict(), from_row(stored).to_dict())


@dataclass(frozen=True)
class Backend:
    """The log's database as one ORM's engine reaches it. `engine` is the ORM's own object."""

    orm: ClassVar[str]

    engine: Any
    database: Database
    writer: Writer

    def carry_actor(self, masking: Masking) -> None:
        """Make the engine tell the triggers who is writing, if the ORM's models do not name an engine."""
