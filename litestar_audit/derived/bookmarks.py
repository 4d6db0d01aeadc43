"""How far each kind of derived data has come, and the entries that it has yet to reach.

A bookmark is a position in the tree. Positions have no holes and never change, so a kind that is new, or that
an older version's sealer has passed over, catches up from where it stands.
"""

from collections.abc import Mapping

from litestar_audit.db.database import BOOKMARKS, DERIVED_TABLES, LOG, Database, Params, Row, Session
from litestar_audit.sealing.queries import read_ends, read_last_position, read_watermark

_MOVE = "ON CONFLICT (name) DO UPDATE SET position = excluded.position"


async def read_bookmarks(database: Database, session: Session) -> dict[str, int] | None:
    """The last position that each kind has reached. None without the second migration or its grants."""
    tests = (database.may_read.replace("$1", f"'{table}'") for table in DERIVED_TABLES)
    if not await session.value(f"SELECT ({') AND ('.join(tests)})"):
        return None
    return {
        name: int(position)
        for name, position in await session.fetch(f"SELECT name, position FROM {BOOKMARKS}")
    }


async def move_bookmarks(session: Session, positions: Mapping[str, int]) -> None:
    await session.insert(BOOKMARKS, {"name": "text", "position": "bigint"}, list(positions.items()), _MOVE)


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
