"""What the log says of many records at once: which were erased, and what the deleted ones last held."""

import json
from collections.abc import Collection
from typing import Any

from litestar_audit.core.entry import ERASE, LOG_MODEL, AuditAction
from litestar_audit.db.database import LOG, Database, Params, Session
from litestar_audit.db.entry_rows import read_document
from litestar_audit.removal.entries import ERASED_MODEL, ERASED_RECORD
from litestar_audit.repository.scope import Scope
from litestar_audit.search.conditions import in_scope

# How many of a record's entries are looked at, so that a long history costs no more than a short one.
_NEAREST = 10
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
        WHERE l.action = '{ERASE}' AND l.model_name = '{LOG_MODEL}'
          AND {named_model} = {model} AND {named_id} IN {ids}
        UNION
        SELECT l.record_id FROM {LOG} l {database.using("action")}
        WHERE l.action = '{ERASE}' AND l.model_name = {model} AND l.record_id IN {ids}"""
    return set(await session.column(sql, *params.values))


async def last_values(
    database: Database, session: Session, model_name: str, record_ids: Collection[str], scope: Scope | None
) -> dict[str, dict[str, Any]]:
    """What each of the records held when it was deleted, if that is the last write that the log has of it."""
    if not record_ids:
        return {}
    params = Params()
    model, ids = params(model_name), _ids(database, params, record_ids)
    columns = f"l.action, l.changes, l.timestamp, {database.order} AS place"
    sql = f"""
        SELECT k.value, (
            SELECT CASE WHEN e.action = '{AuditAction.DELETE}' THEN CAST(e.changes AS TEXT) END
            FROM ({_nearest(database, columns, model, "DESC", in_scope(database, params, scope))}) AS e
            WHERE e.changes IS NOT NULL ORDER BY e.timestamp DESC, e.place DESC LIMIT 1)
        FROM {ids} AS k"""
    return {
        record_id: {name: change.get("old") for name, change in changes.items() if isinstance(change, dict)}
        for record_id, text in await session.fetch(sql, *params.values)
        if (changes := read_document(text))
    }


def _ids(database: Database, params: Params, record_ids: Collection[str]) -> str:
    listed = list(record_ids)
    return _ID_LIST[database.kind].format(
        ids=params(listed if database.kind == "postgres" else json.dumps(listed))
    )


def _nearest(database: Database, columns: str, model: str, direction: str, where: str = "TRUE") -> str:
    """A query for the oldest or the newest entries of the record `k.value`."""
    # With an equal id, PostgreSQL may walk the whole time index. Only an index on the id gives this order.
    order = ", ".join(f"{column} {direction}" for column in ("l.record_id", "l.timestamp", database.order))
    return f"""
        SELECT {columns} FROM {LOG} l {database.using("model")}
        WHERE l.model_name = {model} AND l.record_id BETWEEN k.value AND k.value AND {where}
        ORDER BY {order} LIMIT {_NEAREST}"""
