"""The log and the tracked rows as one database session sees them."""

from collections.abc import Mapping

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditQueryFilters, Criteria
from litestar_audit.db.database import Database, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.history.snapshot import LiveRow, Snapshot
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.search.entry_search import Search


class _SessionLog:
    def __init__(self, database: Database, session: Session) -> None:
        self._database = database
        self._session = session

    async def query(self, filters: AuditQueryFilters) -> list[AuditEntry]:
        return list(map(from_row, await Search(self._database, self._session, Criteria(filters)).page()))


async def session_snapshot(database: Database, session: Session) -> Snapshot:
    """A snapshot that reads through `session`, and so lasts as long as its transaction."""
    live = await LiveRows.open(database, session)

    async def read_row(model_name: str, record_id: str, within: Mapping[str, str]) -> LiveRow | None:
        found = await live.read(model_name, [record_id], within=within)
        if record_id in found.rows:
            return LiveRow(exists=True, values=found.rows[record_id])
        is_absent = found.is_complete and not found.erased and not within
        return LiveRow(exists=False, values={}) if is_absent else None

    return Snapshot(_SessionLog(database, session), live.tables, read_row)
