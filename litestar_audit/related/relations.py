"""What the foreign keys of the tracked tables mean for a record's history."""

from litestar_audit.integrity.references import References
from litestar_audit.tracking.tracked_tables import TrackedForeignKey, TrackedTable, TrackedTables


def is_shared_key(tables: TrackedTables, table: TrackedTable, key: TrackedForeignKey) -> bool:
    """Whether `key` is the table's primary key and points at another's, as in joined inheritance."""
    target = tables.get(key.target_model or "")
    return target is not None and (key.fields, key.target_fields) == (table.key_fields, target.key_fields)


def sharing_key(tables: TrackedTables, model_name: str) -> list[str]:
    """The model, and then the others whose row of the same id is part of the same record."""
    pairs = [
        {table.model_name, str(key.target_model)}
        for table in tables.values()
        for key in table.recorded_foreign_keys
        if is_shared_key(tables, table, key)
    ]
    found = [model_name]
    # The list grows while it is read, which follows a hierarchy to any depth.
    for name in found:
        found += sorted({other for pair in pairs if name in pair for other in pair}.difference(found))
    return found


def other_side(table: TrackedTable, key: TrackedForeignKey) -> TrackedForeignKey | None:
    """The table's other foreign key, if it is a joining table.

    Such a table has two foreign keys, which make up its primary key or are all that it records besides.
    """
    others = [other for other in table.foreign_keys if other != key]
    if len(others) != 1:
        return None
    [other] = others
    joined, own_key = {*key.fields, *other.fields}, set(table.key_fields)
    is_bare = {*table.recorded, *table.masked} <= joined | own_key
    return other if joined == own_key or (is_bare and joined.isdisjoint(own_key)) else None


def followed_fields(table: TrackedTable, key: TrackedForeignKey) -> list[str]:
    """The recorded fields of `key`, and those of the other side of a joining table."""
    other = other_side(table, key)
    return [name for name in (*key.fields, *(other.fields if other else ())) if name in table.recorded]


def index_of(table: TrackedTable, key: TrackedForeignKey) -> References:
    """A composite key is found by its last field, since the first is often one that many rows share."""
    return References(table.model_name, key.fields[-1])


def indexes(tables: TrackedTables) -> list[References]:
    """The indexes that the sealer must keep. A shared key needs none, as it is the record id."""
    needed = (
        index_of(table, key)
        for table in tables.values()
        for key in table.recorded_foreign_keys
        if not (table.key_is_secret or is_shared_key(tables, table, key))
    )
    return list({index.name: index for index in needed}.values())
