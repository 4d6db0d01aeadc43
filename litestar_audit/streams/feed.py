"""Reads sealed entries in position order, for `litestar audit tail`."""

import json
from collections.abc import Awaitable, Callable

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import AuditIntegrityError
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.core.json_lines import to_line
from litestar_audit.db.database import Database
from litestar_audit.db.entry_rows import from_row
from litestar_audit.sealing.queries import read_head, read_sealed_after

_FEED_BATCH = 500


async def read_feed(
    database: Database,
    after: int,
    filters: AuditQueryFilters | None = None,
    find: Callable[[str], Awaitable[AuditEntry | None]] | None = None,
) -> list[str | None]:
    """JSON lines for the next positions, one for each, so that line `n` is position `after + n + 1`.

    With `filters`, there is None for an entry that does not match them or was purged. With `find`, each entry
    is read again through it by its id, and there is None for one that it hides.
    """
    async with database.read(None) as session:
        rows = await read_sealed_after(database, session, after, _FEED_BATCH)
        if not rows and after > (size := (await read_head(session)).size):
            raise AuditIntegrityError(
                f"The log ends at position {size}, before {after}. Was a backup restored?"
            )
    criteria = Criteria(filters)
    lines: list[str | None] = []
    for position, row in enumerate(rows, after + 1):
        is_purged = row.entry_id is None and row.receipt_id is not None
        if row.position != position or (row.entry is None and not is_purged):
            if lines:
                break
            raise AuditIntegrityError(
                f"The entry at position {position} was deleted. Run `litestar audit verify`. "
                f"To go on past it, pass --after {position}."
            )
        if row.entry is None:
            purged = json.dumps({"position": position, "purged": True}, separators=(",", ":"))
            lines.append(purged if filters is None else None)
        else:
            entry = await find(row.entry.id) if find else from_row(row.entry)
            lines.append(to_line(entry, position=position) if entry and criteria.matches(entry) else None)
    return lines
