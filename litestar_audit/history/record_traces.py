"""What the log says of many records at once: which were erased, and what their entries hold."""

import json
from collections.abc import Collection
from datetime import datetime
from typing import Any

from litestar_audit.core.changes import like_patterns
from litestar_audit.core.entry import ERASE, LOG_MODEL, AuditAction, AuditOutcome
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import read_document
from litestar_audit.removal.entries import ERASED_MODEL, ERASED_RECORD
from litestar_audit.repository.scope import Scope
from litestar_audit.search.conditions import in_scope

# How many of a record's entries are looked at, so that a long history costs no more than a short one.
_NEAREST = 10
# How many are searched for a change of a field. Anything older may be one.
_SEARCHED = 200
# An erasure puts a digest of this length in place of a part's shorter salt.
_DIGEST_BYTES = 32
_ID_LIST = {
    "postgres": "(SELECT unnest({ids}::text[]) AS value)",
    "sqlite": "(SELECT value FROM json_each({ids}))",
}
_METADATA = {
    "postgres": "l.metadata ->> '{key}'",
    "sqlite": "iif(json_valid(l.metadata), CAST(json_extract(l.metadata, '$.{key}') AS TEXT), NULL)",
}


async def erased_records(
    database: Database, session: Session, model_name: str, record_ids: Collection[str]
) -> set[str]:
    """Those of `record_ids` that were erased.

    Either of two traces may be gone: a purge deletes the emptied entries, and erasing the person who ran
    the erasure empties its own entry. So both are looked for. A row that had no entries to empty has
    a third trace instead: an erasure's entry that is about the record itself.
    """
    if not record_ids:
        return set()
    params = Params()
    model, ids = params(model_name), _ids(database, params, record_ids)
    named_model, named_id = (
        _METADATA[database.kind].format(key=key) for key in (ERASED_MODEL, ERASED_RECORD)
    )
    sql = f"""
        SELECT k.value FROM {ids} AS k
        WHERE EXISTS (
            SELECT 1 FROM ({_nearest(database, "l.id, l.changes IS NULL AS is_empty", model, "ASC")}) AS e
            WHERE e.is_empty AND (
                SELECT length(s.changes_opening) FROM admin_audit_seal s WHERE s.entry_id = e.id
            ) = {_DIGEST_BYTES})
        UNION
        SELECT {named_id} FROM {LOG} l {database.using("action")}
        WHERE l.action = '{ERASE}' AND l.model_name = '{LOG_MODEL}' AND l.outcome <> '{AuditOutcome.DENIED}'
          AND {named_model} = {model} AND {named_id} IN {ids}
        UNION
        SELECT l.record_id FROM {LOG} l {database.using("action")}
        WHERE l.action = '{ERASE}' AND l.model_name = {model} AND l.record_id IN {ids}"""
    return set(await session.column(sql, *params.values))


async def logged_values(
    database: Database, session: Session, entry_ids: Collection[str]
) -> dict[str, dict[str, Any]]:
    """The values that each of these writes left in its row, or that a delete found, by the entry's id."""
    if not entry_ids:
        return {}
    params = Params()
    sql = f"""
        SELECT l.id, CASE WHEN l.action = '{AuditAction.DELETE}' THEN 'old' ELSE 'new' END,
            CAST(l.changes AS TEXT)
        FROM {LOG} l WHERE l.id {database.among(params, entry_ids)}"""
    return {
        entry_id: {name: change.get(side) for name, change in changes.items() if isinstance(change, dict)}
        for entry_id, side, text in await session.fetch(sql, *params.values)
        if (changes := read_document(text))
    }


async def unchanged_since(
    database: Database,
    session: Session,
    model_name: str,
    record_ids: Collection[str],
    fields: Collection[str],
    scope: Scope | None,
) -> dict[str, datetime]:
    """The last time at which an update may have changed one of `fields`, for each record that has one."""
    if not record_ids:
        return {}
    params = Params()
    model, ids = params(model_name), _ids(database, params, record_ids)
    named = " OR ".join(f"CAST(l.changes AS TEXT) LIKE {params(like_patterns(name)[0])}" for name in fields)
    columns = f"l.timestamp, l.action <> '{AuditAction.CREATE}' AND l.action <> '{AuditAction.DELETE}'"
    where = in_scope(database, params, scope)
    sql = f"""
        SELECT k.value, (
            SELECT coalesce(
                max(CASE WHEN e.changes THEN e.timestamp END),
                CASE WHEN count(*) = {_SEARCHED} THEN min(e.timestamp) END)
            FROM ({_nearest(database, f"{columns} AND ({named}) AS changes", model, "DESC", where, _SEARCHED)}
            ) AS e)
        FROM {ids} AS k"""
    rows = await session.fetch(sql, *params.values)
    return {record_id: datetime.fromisoformat(str(moment)) for record_id, moment in rows if moment}


def _ids(database: Database, params: Params, record_ids: Collection[str]) -> str:
    listed = list(record_ids)
    return _ID_LIST[database.kind].format(
        ids=params(listed if database.kind == "postgres" else json.dumps(listed))
    )


def _nearest(
    database: Database, columns: str, model: str, direction: str, where: str = "TRUE", limit: int = _NEAREST
) -> str:
    """A query for the oldest or the newest entries of the record `k.value`."""
    # With an equal id, PostgreSQL may walk the whole time index. Only an index on the id gives this order.
    order = ", ".join(f"{column} {direction}" for column in ("l.record_id", "l.timestamp", database.order))
    return f"""
        SELECT {columns} FROM {LOG} l {database.using("model")}
        WHERE l.model_name = {model} AND l.record_id BETWEEN k.value AND k.value AND {where}
        ORDER BY {order} LIMIT {limit}"""
