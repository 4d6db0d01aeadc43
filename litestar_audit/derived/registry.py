"""The list of the kinds of derived data, and the calls through which sealing and removal keep them all."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import cache
from typing import Any

from litestar_audit.db.database import BOOKMARKS, DERIVED_TABLES, FIRST_TABLES, Database, Session
from litestar_audit.derived.actor_totals import ActorTotals
from litestar_audit.derived.bookmarks import (
    DAMAGE_REPORTS,
    RECEIPTS,
    increment_counter,
    move_bookmarks,
    read_bookmarks,
    set_counter,
)
from litestar_audit.derived.daily_totals import DailyTotals
from litestar_audit.derived.email_addresses import Addresses
from litestar_audit.derived.kind import Builder, Derived, IndexedField, Removed, StoreStep
from litestar_audit.derived.mentions import Mentions
from litestar_audit.derived.references import ReferenceIndexes
from litestar_audit.derived.subtree_hashes import SubtreeHashes
from litestar_audit.derived.tenant_totals import TenantTotals
from litestar_audit.sealing.queries import (
    BatchSize,
    SealedRow,
    count_receipts,
    read_fingerprint,
    read_head,
    read_origin,
    read_sealed_between,
)

logger = logging.getLogger("litestar_audit")

KINDS: tuple[type[Derived], ...] = (
    DailyTotals,
    Addresses,
    ActorTotals,
    Mentions,
    ReferenceIndexes,
    TenantTotals,
    SubtreeHashes,
)
# Reads which foreign keys the tracked tables have.
ReadIndexed = Callable[[Session], Awaitable[Sequence[IndexedField]]]


class DerivedData:
    """All the kinds, in one database."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._kinds = [kind(database) for kind in KINDS]

    def prepare(self, sealed: Sequence[SealedRow]) -> list[StoreStep]:
        """Derive from a batch that is about to be sealed, before SQLite's write lock is taken."""
        return [step for kind in self._kinds if (step := kind.prepare(sealed))]

    async def store(self, session: Session, steps: Sequence[StoreStep]) -> None:
        """Store what `prepare` gave, in the transaction that stores the seals."""
        bookmarks = await read_bookmarks(self._database, session)
        moved: dict[str, int] = {}
        for step in steps:
            moved |= await step(session, bookmarks)
        if moved:
            await move_bookmarks(session, moved)

    async def catch_up(self, read_indexed: ReadIndexed, most_batches: int | None) -> None:
        """Bring every kind up to the last seal. With `most_batches`, stop early, as `build` does."""
        async with self._database.read(None) as session:
            must_mend = await self._receipts_if_any_is_new(session) is not None
            origin = await read_origin(session) if DAMAGE_REPORTS else ""
        if must_mend:
            await self._mend()
        for kind in self._kinds:
            if (origin, kind.name) in DAMAGE_REPORTS:
                async with self._database.write() as session, session.removing():
                    await kind.start_over(session)
                DAMAGE_REPORTS.discard((origin, kind.name))
            await kind.catch_up(most_batches)
        async with self._database.read(None) as session:
            indexed = await read_indexed(session)
            builders = [builder for kind in self._kinds for builder in await kind.builders(session, indexed)]
        await build(self._database, builders, most_batches)

    async def forget(self, session: Session, removed: Removed) -> None:
        """Have every kind forget one batch. Call it in the receipt's transaction, once the log is changed."""
        for kind in self._kinds:
            await kind.forget(session, removed)
        await increment_counter(session, RECEIPTS)

    async def clear(self, session: Session) -> None:
        """Empty every kind, in the transaction that has emptied the log."""
        # A log of the first release lacks the later tables until it is migrated.
        is_migrated = all([await session.column(self._database.column_names, t) for t in DERIVED_TABLES])
        for kind in self._kinds:
            if is_migrated or kind.table in FIRST_TABLES:
                await kind.start_over(session)
        if is_migrated:
            await session.fetch(f"DELETE FROM {BOOKMARKS}")

    async def _mend(self) -> None:
        """Delete what is still derived from entries that an earlier version has removed."""
        async with self._database.write() as session:
            if (receipts := await self._receipts_if_any_is_new(session)) is None:
                return
            async with session.removing():
                for kind in self._kinds:
                    await kind.mend(session)
                await set_counter(session, RECEIPTS, receipts)

    async def _receipts_if_any_is_new(self, session: Session) -> int | None:
        """The number of receipts, if `forget` has not counted them all. An earlier version counts none."""
        # A role that may not use these tables leaves the mending to one that may.
        if (bookmarks := await read_bookmarks(self._database, session)) is None:
            return None
        receipts = await count_receipts(session)
        return None if receipts == bookmarks.get(RECEIPTS, 0) else receipts


async def build(
    database: Database, builders: Sequence[Builder[Any]], most_batches: int | None = None
) -> None:
    """Give `builders` the entries up to the last seal.

    With `most_batches`, stop after so many batches, or at once if another worker holds the sealer's lock.
    """
    batch_size, done = BatchSize(2000), 0
    while builders and done != most_batches:
        async with database.sealer_lock(wait=most_batches is None) as session:
            if session is None or not await _add_batch(database, session, builders, batch_size):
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
    database: Database, session: Session, builders: Sequence[Builder[Any]], batch_size: BatchSize
) -> bool:
    """Add the next batch of entries, and return whether there may be more to do."""
    bookmarks = await read_bookmarks(database, session)
    if bookmarks is None:
        _warn_once()
        return False
    last = (await read_head(session)).last_position
    behind = [builder for builder in builders if bookmarks.get(builder.name, 0) < last]
    if not behind:
        return False
    # The builders that lag least go first, so that a new one does not hold them up.
    reached = max(bookmarks.get(builder.name, 0) for builder in behind)
    due = [builder for builder in behind if bookmarks.get(builder.name, 0) == reached]
    end = min(last, reached + batch_size.rows)
    before = bookmarks, await read_fingerprint(session, end)
    models = [builder.model_name for builder in due if builder.model_name is not None]
    only = models if len(models) == len(due) else None
    sealed = await read_sealed_between(database, session, reached, end, only)
    derived = [builder.derive(_of_model(sealed, builder.model_name)) for builder in due]
    await session.begin_writing()
    # SQLite reads before it locks, so another sealer, a removal or `clear_log` may have come first.
    if before == (await read_bookmarks(database, session), await read_fingerprint(session, end)):
        for builder, own in zip(due, derived, strict=True):
            await builder.store(session, own)
        await move_bookmarks(session, {builder.name: end for builder in due})
    batch_size.learn([row.entry for row in sealed] or [None])
    return True


def _of_model(sealed: Sequence[SealedRow], model_name: str | None) -> Sequence[SealedRow]:
    if model_name is None:
        return sealed
    return [row for row in sealed if row.entry and row.entry.model_name == model_name]
