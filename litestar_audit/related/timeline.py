"""Reads one page of a record's history together with that of the rows around it."""

from dataclasses import replace

from litestar_audit.core.filters import AuditCursor, AuditQueryFilters, Criteria
from litestar_audit.core.masking import MASK
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import from_row
from litestar_audit.related.model_entries import ModelEntries, place_of
from litestar_audit.related.nearest_entries import Found, NearestEntries
from litestar_audit.related.pointing_rows import PointingRows
from litestar_audit.related.relations import is_shared_key, sharing_key
from litestar_audit.related.row_values import Place
from litestar_audit.repository.protocols import RelatedEntry, Relation
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows
from litestar_audit.search.entry_search import Search
from litestar_audit.tracking.tracked_tables import pointing_at

# Past every place in the write order, on either side.
_BEYOND = 2**64


async def read_timeline(
    database: Database,
    session: Session,
    filters: AuditQueryFilters,
    *,
    with_own: bool,
    scope: Scope | None = None,
) -> list[RelatedEntry]:
    """A page of related entries, newest first. `session` must hold one snapshot."""
    record = AuditQueryFilters(model_name=filters.model_name, record_id=filters.record_id)
    if filters.model_name is None or filters.record_id is None or filters != _paged(record, filters):
        raise ValueError(
            "related_entries needs model_name and record_id, and takes only limit and cursor besides."
        )
    criteria = Criteria(filters)
    model_name, record_id, cursor = criteria.exact["model_name"], criteria.exact["record_id"], criteria.cursor
    if not criteria.limit:
        return []
    live = await LiveRows.open(database, session, scope)
    # All the rows of a table whose key is secret share the mask as their id, so none can be followed.
    models = (
        [] if record_id == MASK else await _parts_of_record(database, session, live, model_name, record_id)
    )
    pointing = [
        await PointingRows.find(database, session, live, table, key, record_id)
        for name in models
        for table, key in pointing_at(live.tables, name)
        if not (table.key_is_secret or is_shared_key(live.tables, table, key))
    ]
    start = await _place_of_cursor(database, session, cursor) if cursor else None
    page = NearestEntries(start, criteria.limit, newer=bool(cursor and cursor.newer))
    for name in models or [model_name]:
        if with_own or name != model_name:
            part = replace(filters, model_name=name)
            relation: Relation = "own" if name == model_name else "same_record"
            if wanted := scope.criteria(part) if scope else Criteria(part):
                await _add_entries(database, session, wanted, relation, page)
    for rows in pointing:
        await rows.add_to(page, besides={(name, record_id) for name in models})
    return await _with_entries(database, session, page.newest_first())


def _paged(filters: AuditQueryFilters, like: AuditQueryFilters) -> AuditQueryFilters:
    return replace(filters, limit=like.limit, cursor=like.cursor)


async def _parts_of_record(
    database: Database, session: Session, live: LiveRows, model_name: str, record_id: str
) -> list[str]:
    """The models that hold a part of the record. An employee who was never a manager is not `Manager` 7."""
    models = sharing_key(live.tables, model_name)
    if len(models) == 1 or await ModelEntries(database, session, model_name, live.scope).has_entries(
        record_id
    ):
        return models
    return models if (await live.read(model_name, [record_id], fields=[])).rows else [model_name]


async def _place_of_cursor(database: Database, session: Session, cursor: AuditCursor) -> Place:
    order = await session.value(f"SELECT {database.order} FROM {LOG} l WHERE l.id = $1", cursor.entry_id)
    if order is None:
        # The cursor's entry is gone, so all entries of its time are kept: a repeat is better than a gap.
        order = -_BEYOND if cursor.newer else _BEYOND
    return Place(cursor.timestamp, order)


async def _add_entries(
    database: Database, session: Session, criteria: Criteria, relation: Relation, page: NearestEntries
) -> None:
    rows, params = await Search(database, session, criteria).page(), Params()
    among = database.among(params, [row.id for row in rows])
    sql = f"SELECT l.timestamp, {database.order} FROM {LOG} l WHERE l.id {among}"
    for moment, order in await session.fetch(sql, *params.values):
        page.add(Found(place_of(moment, order), relation))


async def _with_entries(database: Database, session: Session, page: list[Found]) -> list[RelatedEntry]:
    params = Params()
    among = database.among(params, [found.place.order for found in page], "bigint")
    rows = await session.entries(
        f"""SELECT {database.entry_columns} FROM {LOG} l WHERE {database.order} {among}
            ORDER BY {database.order}""",
        *params.values,
    )
    entries = dict(zip(sorted(found.place.order for found in page), map(from_row, rows), strict=True))
    return [
        RelatedEntry(
            entries[found.place.order], found.relation, found.fields, found.movement, {**found.other_side}
        )
        for found in page
    ]
