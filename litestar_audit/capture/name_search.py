"""Finds live records by words in their names, since their entries may hold only their ids."""

from collections.abc import Sequence

from litestar_audit.capture.record_namer import RecordNamer
from litestar_audit.db.database import Database, Session
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.tracking.labels import Reference, label_of

# SQL lets some rows through that do not match, so more are read than a page shows.
_CANDIDATES = 30


async def find_by_name(
    database: Database, session: Session, words: Sequence[str], scope: Scope | None = None
) -> dict[Reference, str]:
    """The names of some records that may have one of `words` in a field of their own label."""
    live = await LiveRows.open(database, session, scope)
    candidates = []
    for model_name, table in live.tables.items():
        label = label_of(table, live.tables)
        fields = [name for name, *_ in (label.paths if label else ()) if not table.foreign_key_of(name)]
        record_ids = await live.containing(model_name, fields, words, _CANDIDATES)
        candidates += [Reference(model_name, record_id) for record_id in record_ids]
    names = await RecordNamer(database, session, live).name(candidates)
    return {reference: name.text for reference, name in names.items() if name.text is not None}
