"""Keeps removed values out of the query planner's statistics, which hold samples of each column.

Taking new samples costs far more than removing a few entries, so it is done only when it may be needed.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import LOG, Database, Session
from litestar_audit.derived.bookmarks import read_bookmarks, set_counter
from litestar_audit.derived.registry import KINDS
from litestar_audit.sealing.queries import count_receipts

logger = logging.getLogger("litestar_audit")

# The tables whose columns hold ids and addresses.
_SAMPLED = (LOG, *(kind.table for kind in KINDS if kind.is_sampled))
# The counter of the receipts whose removed values are in no sample. Through it, a run
# also makes up for one that was interrupted, or that an earlier version made.
_NAME = "statistics"
# A run with more entries than this takes new samples without looking at the old ones.
_MOST_ENTRIES = 200


class PlannerSamples:
    """Collects the values that one run removes, and clears them from the statistics at its end."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._removed: dict[str, set[str]] = defaultdict(set)
        self._entries = 0
        self._receipts = 0
        self._cleared_at_start: int | None = None

    async def add(self, session: Session, entries: Sequence[EntryRow], columns: Iterable[str]) -> None:
        """Collect the removed values of one batch. Call this once for each receipt, in its transaction."""
        if not self._receipts:
            self._cleared_at_start = await self._cleared(session)
        self._receipts += 1
        self._entries += len(entries)
        for column in columns if self._entries <= _MOST_ENTRIES else ():
            for entry in entries:
                if (value := getattr(entry, column)) is not None:
                    self._removed[column].add(value)

    async def clear(self) -> None:
        """Refresh the statistics if they may hold a removed value. Every run ends with this."""
        async with self._database.write() as session:
            if not (receipts := await count_receipts(session)):
                return
            cleared = await self._cleared(session)
            must_refresh = not self._knows_all(cleared, receipts) or (
                self._removed and await session.may_have_sampled(_SAMPLED, self._removed)
            )
            if must_refresh and (stale := [t for t in _SAMPLED if not await session.refresh_statistics(t)]):
                logger.warning(
                    "The database's statistics may still hold removed values. As the owner, run: ANALYZE %s",
                    ", ".join(stale),
                )
            elif cleared not in (None, receipts):
                await set_counter(session, _NAME, receipts)

    def _knows_all(self, cleared: int | None, receipts: int) -> bool:
        """Whether this run has collected every value that was removed since the samples were last cleared."""
        if cleared is None or self._entries > _MOST_ENTRIES:
            return False
        has_other_run_ended = self._receipts and cleared != self._cleared_at_start
        return cleared + self._receipts == receipts and not has_other_run_ended

    async def _cleared(self, session: Session) -> int | None:
        bookmarks = await read_bookmarks(self._database, session)
        return None if bookmarks is None else bookmarks.get(_NAME, 0)
