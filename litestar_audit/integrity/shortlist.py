"""Remembers what a slow search has found, so that the later passes of one erasure need not repeat it."""

from collections.abc import Iterable

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import Database, Params
from litestar_audit.repositories.sql.bookmarks import read_unreached
from litestar_audit.sealing.checkpoints import read_head

# With more ids than this, the search is repeated, so that memory stays bounded.
MOST_IDS = 10_000


class Shortlist:
    """An entry that the search could find now was either found then, or had no seal when it began."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._ids: list[str] = []
        self._sealed_before = 0
        self._is_whole = False

    async def begin(self) -> None:
        async with self._database.read(None) as session:
            self._sealed_before = (await read_head(session)).last_position
        self._ids, self._is_whole = [], False

    def add(self, rows: Iterable[EntryRow]) -> None:
        if len(self._ids) <= MOST_IDS:
            self._ids += (row.id for row in rows)

    def end(self) -> None:
        self._is_whole = len(self._ids) <= MOST_IDS

    async def candidates(self) -> list[str] | None:
        """The ids of all entries that may match now. None if the search must be run."""
        if not self._is_whole:
            return None
        async with self._database.read(None) as session:
            where = f"TRUE LIMIT {MOST_IDS}"
            newer = await read_unreached(
                self._database, session, self._sealed_before, "l.id", where, Params()
            )
        if len(newer) >= MOST_IDS:
            return None
        return list(dict.fromkeys([*(str(entry_id) for (entry_id,) in newer), *self._ids]))
