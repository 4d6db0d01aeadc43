"""How far each kind of derived data has come, and the entries that it has yet to reach.

A bookmark is a position in the tree. Positions have no holes and never change, so a kind that is new, or that
an older version's sealer has passed over, catches up from where it stands.

The table of bookmarks also holds a few named counters, which are not positions.
"""

import logging
from collections.abc import Mapping

from litestar_audit.db.database import BOOKMARKS, DERIVED_TABLES, LOG, Database, Params, Row, Session
from litestar_audit.sealing.queries import (
    count_seals_and_receipts,
    read_ends,
    read_last_position,
    read_origin,
    read_watermark,
)

logger = logging.getLogger("litestar_audit")

# The counter of the receipts whose removals the derived data reflects.
RECEIPTS = "receipts"
# The log's origin and the kind's name, wherever a read in this process has met damaged data. A read cannot
# write, so the next round of sealing starts that kind over.
DAMAGE_REPORTS: set[tuple[str, str]] = set()
# Totals that lag by more entries than this would save no reading.
_MOST_LAG = 50_000
_MOVE = "ON CONFLICT (name) DO UPDATE SET position = excluded.position"


async def read_bookmarks(database: Database, session: Session) -> dict[str, int] | None:
    """All bookmarks and counters, by name. None without the second migration or its grants."""
    tests = (database.may_read.replace("$1", f"'{table}'") for table in DERIVED_TABLES)
    if not await session.value(f"SELECT ({') AND ('.join(tests)})"):
        return None
    return {
        name: int(position)
        for name, position in await session.fetch(f"SELECT name, position FROM {BOOKMARKS}")
    }


async def move_bookmarks(session: Session, positions: Mapping[str, int]) -> None:
    await session.insert(BOOKMARKS, {"name": "text", "position": "bigint"}, list(positions.items()), _MOVE)


async def read_bookmark(session: Session, name: str) -> int:
    """One bookmark, for a removal, which must fail under a role that may not read it."""
    return int(await session.value(f"SELECT position FROM {BOOKMARKS} WHERE name = $1", name) or 0)


async def usable_bookmark(database: Database, session: Session, name: str) -> int:
    """The position that these totals have reached, or 0 if they are of no use."""
    bookmarks = await read_bookmarks(database, session) or {}
    if not (reached := bookmarks.get(name, 0)):
        return 0
    last_position, receipts = await count_seals_and_receipts(session)
    # With another number of receipts, the totals still count what an earlier version has removed.
    return reached if last_position - reached <= _MOST_LAG and receipts == bookmarks.get(RECEIPTS, 0) else 0


async def delete_bookmark(session: Session, name: str) -> None:
    await session.fetch(f"DELETE FROM {BOOKMARKS} WHERE name = $1", name)


async def set_counter(session: Session, name: str, value: int) -> None:
    await move_bookmarks(session, {name: value})


async def increment_counter(session: Session, name: str) -> None:
    await session.fetch(
        f"""INSERT INTO {BOOKMARKS} (name, position) VALUES ($1, 1)
            ON CONFLICT (name) DO UPDATE SET position = {BOOKMARKS}.position + 1""",
        name,
    )


async def report_damage(session: Session, name: str, table: str) -> None:
    """Have the kind with this name started over."""
    logger.warning(
        "%s is damaged. If this process does not seal, delete the row %r of %s to refill it.",
        table,
        name,
        BOOKMARKS,
    )
    DAMAGE_REPORTS.add((await read_origin(session), name))


async def count_past_bookmark(database: Database, session: Session, reached: int) -> int:
    """About how many entries lie past the bookmark `reached`."""
    watermark = await read_watermark(database, session)
    last_position, last_order = await read_ends(database, session)
    unsealed = last_order - (0 if watermark.top_id is None else watermark.top)
    return unsealed + last_position - reached


async def read_past_bookmark(
    database: Database, session: Session, reached: int, columns: str, where: str, params: Params
) -> list[Row]:
    """Select `columns` of the entries `l` that match `where` and lie past the bookmark `reached`.

    `where` should use no index, so that only those entries are read. Unless `session` holds one snapshot, an
    entry that is sealed meanwhile may be found twice.
    """
    watermark = await read_watermark(database, session)
    found: list[Row] = []
    for source in (watermark.past_top, watermark.in_holes) if watermark.holes else (watermark.past_top,):
        own = _copy(params)
        found += await session.fetch(f"SELECT {columns} {source(database, own)} AND {where}", *own.values)
    # The seals are read last, so that an entry which gets its seal meanwhile is not missed.
    if reached < await read_last_position(session):
        own = _copy(params)
        found += await session.fetch(
            f"""SELECT {columns} FROM admin_audit_seal s CROSS JOIN {LOG} l
                WHERE l.id = s.entry_id AND s.position > {own(reached)} AND {where}""",
            *own.values,
        )
    return found


def _copy(params: Params) -> Params:
    copy = Params()
    copy.values = list(params.values)
    return copy
