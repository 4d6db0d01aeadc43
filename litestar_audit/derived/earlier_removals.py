"""Mends derived data after a purge or an erasure by an earlier version, which knows nothing of that data.

Each batch of a removal leaves a receipt. This version counts its own, so any further receipt is another's.
"""

from litestar_audit.db.database import BOOKMARKS, Database, Session
from litestar_audit.derived import actor_totals, addresses, mentions, references, tenant_totals
from litestar_audit.derived.bookmarks import move_bookmarks, read_bookmarks
from litestar_audit.derived.catching_up import RECEIPTS
from litestar_audit.sealing.queries import count_receipts


async def count_own_receipt(session: Session) -> None:
    """Call this in the transaction that writes a receipt and clears the derived data of its entries."""
    await session.fetch(
        f"""INSERT INTO {BOOKMARKS} (name, position) VALUES ($1, 1)
            ON CONFLICT (name) DO UPDATE SET position = {BOOKMARKS}.position + 1""",
        RECEIPTS,
    )


async def mend_derived_data(database: Database) -> None:
    """Delete what is still derived from entries that an earlier version has removed."""
    async with database.read(None) as session:
        if await _receipts_if_any_is_new(database, session) is None:
            return
    async with database.write() as session:
        if (receipts := await _receipts_if_any_is_new(database, session)) is None:
            return
        async with session.removing():
            await references.forget_removed(session)
            await addresses.forget_removed(session)
            await mentions.forget_removed(session)
            # A receipt does not say whose entries it removed, nor of which days.
            await actor_totals.start_over(session)
            await tenant_totals.start_over(session)
            await move_bookmarks(session, {RECEIPTS: receipts})


async def _receipts_if_any_is_new(database: Database, session: Session) -> int | None:
    # A role that may not use these tables leaves the mending to one that may.
    if (bookmarks := await read_bookmarks(database, session)) is None:
        return None
    receipts = await count_receipts(session)
    return None if receipts == bookmarks.get(RECEIPTS, 0) else receipts
