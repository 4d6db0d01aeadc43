"""Finds the delete that set off a cascade, so that the pages can offer to bring back all of it."""

from dataclasses import replace

from litestar_audit.core.entry import UPDATES, AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.history.logged_names import side_of
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.labels import reference_in
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTables, pointing_at
from litestar_audit.undo.plan import CASCADE_TIME, OUTLIVING

# How many of a request's entries about one table are searched, and how many parents are followed.
_SEARCHED = 100
_MOST_PARENTS = 20


def may_cascade(tables: TrackedTables, entry: AuditEntry) -> bool:
    """Whether `entry` can be a part of a cascade, as far as that can be told without a query."""
    if (table := tables.get(entry.model_name or "")) is None:
        return False
    has_children = entry.action == AuditAction.DELETE and bool(pointing_at(tables, table.model_name))
    return has_children or any(key.key_in(_released(entry, key)) for key in table.recorded_foreign_keys)


async def first_delete(reader: Reader, tables: TrackedTables, entry: AuditEntry) -> AuditEntry:
    """The delete of the outermost record that took the row of `entry` with it. If none did, `entry`."""
    path = [entry]
    while len(path) <= _MOST_PARENTS and (parent := await _deleted_parent(reader, tables, path[-1])):
        if any(parent.id == passed.id for passed in path):
            # Rows that point at each other in a circle all come back from any one of them.
            return parent
        path.append(parent)
    return path[-1]


async def cascade_of(reader: Reader, tables: TrackedTables, entry: AuditEntry) -> AuditEntry | None:
    """The delete that set off the cascade of which `entry` is a part. None if it is a part of none."""
    first = await first_delete(reader, tables, entry)
    if first.id != entry.id:
        return first
    if entry.action != AuditAction.DELETE:
        return None
    for table, key in pointing_at(tables, entry.model_name or ""):
        others = await reader.query(replace(_along_with(entry), model_name=table.model_name))
        target = [side_of(entry, "old").get(name) for name in key.target_fields]
        released = ([_released(other, key).get(name) for name in key.fields] for other in others)
        if len(others) == _SEARCHED or (None not in target and target in released):
            return entry
    return None


async def is_only_delete(reader: Reader, delete: AuditEntry) -> bool:
    """Whether the request of `delete` has deleted no other row of that table."""
    filters = replace(_along_with(delete), action=AuditAction.DELETE, model_name=delete.model_name, limit=2)
    return len(await reader.query(filters)) == 1


async def _deleted_parent(reader: Reader, tables: TrackedTables, entry: AuditEntry) -> AuditEntry | None:
    table = tables.get(entry.model_name or "")
    keys = table.recorded_foreign_keys if table else []
    for key in sorted(keys, key=lambda key: key.on_delete != "CASCADE"):
        if entry.action == AuditAction.DELETE and key.on_delete in OUTLIVING:
            continue
        if (parent := reference_in(tables, key, _released(entry, key))) is None:
            continue
        filters = replace(
            _along_with(entry),
            action=AuditAction.DELETE,
            model_name=parent.model_name,
            record_id=None if parent.by else parent.key,
        )
        deletes = [
            delete
            for delete in await reader.query(filters)
            if delete.request_id == entry.request_id
            and replace(key, fields=key.target_fields).key_in(side_of(delete, "old")) == parent.key
        ]
        if deletes:
            return min(deletes, key=lambda delete: abs(delete.timestamp - entry.timestamp))
    return None


def _released(entry: AuditEntry, key: TrackedForeignKey) -> dict[str, object]:
    """The row's old values, if the entry deleted it or emptied `key`."""
    is_emptied = any(side_of(entry, "new").get(name, "") is None for name in key.fields)
    lets_go = entry.action in UPDATES and (is_emptied or key.on_delete == "SET DEFAULT")
    return side_of(entry, "old") if lets_go or entry.action == AuditAction.DELETE else {}


def _along_with(entry: AuditEntry) -> AuditQueryFilters:
    filters = AuditQueryFilters(outcome=AuditOutcome.SUCCESS, request_id=entry.request_id, limit=_SEARCHED)
    if entry.request_id is not None:
        return filters
    return replace(
        filters, start_date=entry.timestamp - CASCADE_TIME, end_date=entry.timestamp + CASCADE_TIME
    )
