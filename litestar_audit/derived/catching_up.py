"""Keeps data that is derived from sealed entries, each kind from a bookmark of its own."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache

from litestar_audit.db.database import DERIVED_TABLES, Database, Row, Session
from litestar_audit.derived.bookmarks import move_bookmarks, read_bookmarks
from litestar_audit.derived.summary import Period
from litestar_audit.sealing.queries import (
    BatchSize,
    SealedRow,
    count_seals_and_receipts,
    read_fingerprint,
    read_head,
    read_sealed_between,
)

logger = logging.getLogger("litestar_audit")

# In place of a position, this bookmark holds the number of receipts that the derived data reflects.
RECEIPTS = "receipts"
# Totals that lag by more entries than this would save no reading.
_MOST_LAG = 50_000


class Derived(ABC):
    """One kind of derived data. Whatever removes entries must also remove what was derived from them."""

    # The name of its bookmark. Under a new name, the data is derived again from the first entry on.
    name: str
    # The model whose entries it is derived from. With None it gets every seal, also that of a purged entry.
    model_name: str | None = None

    @abstractmethod
    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        """The rows to store for these seals. SQLite's write lock is not held yet."""

    @abstractmethod
    async def store(self, session: Session, rows: Sequence[Row]) -> None:
        """Store what `derive` gave, in the transaction that moves the bookmark."""


class HeldBatch:
    """Derives from the seals that the sealer is about to store, which saves reading their entries again."""

    def __init__(self, kinds: Sequence[Derived], sealed: Sequence[SealedRow]) -> None:
        self._derived = [(kind, kind.derive(_of_model(sealed, kind.model_name))) for kind in kinds]
        self._after, self._end = sealed[0].position - 1, sealed[-1].position

    async def store(self, session: Session, bookmarks: Mapping[str, int] | None) -> None:
        """Call this in the transaction that stores the seals. A kind that lags is left to `catch_up`."""
        if bookmarks is not None:
            due = [(kind, rows) for kind, rows in self._derived if bookmarks.get(kind.name, 0) == self._after]
            for kind, rows in due:
                await kind.store(session, rows)
            await move_bookmarks(session, {kind.name: self._end for kind, _ in due})


async def usable_bookmark(database: Database, session: Session, name: str) -> int:
    """The position that these totals have reached, or 0 if they are of no use."""
    bookmarks = await read_bookmarks(database, session) or {}
    if not (reached := bookmarks.get(name, 0)):
        return 0
    last_position, receipts = await count_seals_and_receipts(session)
    # With another number of receipts, the totals still count what an earlier version has removed.
    return reached if last_position - reached <= _MOST_LAG and receipts == bookmarks.get(RECEIPTS, 0) else 0


def period_of(day: str) -> Period | None:
    """None for a day such as `infinity`, which an outside client can store, and no overview shows."""
    try:
        parsed = date.fromisoformat(day)
    except ValueError:
        return None
    return Period(parsed, parsed) if str(parsed) == day else None


async def catch_up(database: Database, kinds: Sequence[Derived], *, most_batches: int | None = None) -> None:
    """Bring `kinds` up to the last seal. With `most_batches`, stop early, or if another worker is at it."""
    batch_size, done = BatchSize(2000), 0
    while kinds and done != most_batches:
        async with database.sealer_lock(wait=most_batches is None) as session:
            if session is None or not await _add_batch(database, session, kinds, batch_size):
                return
        done += 1


@cache
def _warn_once() -> None:
    logger.warning(
        "One of the tables %s is missing, or this role may not use it, so some pages are slow. "
        "Run `litestar audit migrate`, and give the role the rights that docs/how-to/deploy.md lists.",
        ", ".join(DERIVED_TABLES),
    )


async def _add_batch(
    database: Database, session: Session, kinds: Sequence[Derived], batch_size: BatchSize
) -> bool:
    """Whether there may be more to do."""
    bookmarks = await read_bookmarks(database, session)
    if bookmarks is None:
        _warn_once()
        return False
    last = (await read_head(session)).last_position
    behind = [kind for kind in kinds if bookmarks.get(kind.name, 0) < last]
    if not behind:
        return False
    # The nearest go first, so that a new kind's long way does not hold up the others.
    reached = max(bookmarks.get(kind.name, 0) for kind in behind)
    together = [kind for kind in behind if bookmarks.get(kind.name, 0) == reached]
    end = min(last, reached + batch_size.rows)
    before = bookmarks, await read_fingerprint(session, end)
    sealed = await _read(database, session, together, reached, end)
    derived = [(kind, kind.derive(_of_model(sealed, kind.model_name))) for kind in together]
    await session.begin_writing()
    # SQLite reads before it locks, so another sealer, a removal or `clear_log` may have come first.
    if before == (await read_bookmarks(database, session), await read_fingerprint(session, end)):
        for kind, rows in derived:
            await kind.store(session, rows)
        await move_bookmarks(session, {kind.name: end for kind in together})
    batch_size.learn([row.entry for row in sealed] or [None])
    return True


async def _read(
    database: Database, session: Session, kinds: Sequence[Derived], after: int, end: int
) -> list[SealedRow]:
    models = [kind.model_name for kind in kinds if kind.model_name is not None]
    return await read_sealed_between(
        database, session, after, end, models if len(models) == len(kinds) else None
    )


def _of_model(sealed: Sequence[SealedRow], model_name: str | None) -> Sequence[SealedRow]:
    if model_name is None:
        return sealed
    return [row for row in sealed if row.entry and row.entry.model_name == model_name]
