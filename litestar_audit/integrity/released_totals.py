"""The actors' totals as version 0.1.0 reads them: a row of `admin_audit_total` for each actor and day.

This version never reads them. It keeps them up for some weeks after an upgrade, so that the workers of 0.1.0
show the right overview during a deploy or after a roll-back, and then deletes them.
"""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import BOOKMARKS, Database, Session
from litestar_audit.integrity import daily_totals

# In place of a position, the migration gives this bookmark the ordinal of the day of the upgrade.
NAME = "upgraded"
KEPT_DAYS = 30


async def keep_up(
    database: Database, session: Session, entries: Sequence[EntryRow], bookmarks: Mapping[str, int] | None
) -> None:
    """Call this in the transaction that seals `entries`. Without `bookmarks`, the upgrade may be recent."""
    if bookmarks is not None and NAME not in bookmarks:
        return
    if bookmarks is None or datetime.now(UTC).toordinal() <= bookmarks[NAME] + KEPT_DAYS:
        await daily_totals.add(session, daily_totals.by_actor(entries))
    elif await session.value(database.may_delete, "admin_audit_total"):
        await _delete_a_day(session)


async def _delete_a_day(session: Session) -> None:
    rows = "FROM admin_audit_total WHERE kind = 'actor'"
    if (day := await session.value(f"SELECT min(day) {rows}")) is not None:
        await session.fetch(f"DELETE {rows} AND day = $1", day)
    else:
        await session.fetch(f"DELETE FROM {BOOKMARKS} WHERE name = $1", NAME)
