"""Asks PostgreSQL whether its planner's statistics hold a value that the log no longer has."""

from collections.abc import Collection, Mapping, Sequence

from litestar_audit.core.columns import COLUMNS
from litestar_audit.repositories.sql.database import LOG, Session

# No index leads to every value of these columns, so a value is looked for only among the newest entries.
_UNINDEXED = ("user_agent", "outcome")
_NEWEST = f"(SELECT * FROM {LOG} ORDER BY seq DESC LIMIT 2000)"

# A host's expressions and partitions have statistics of their own, and row security hides them all.
_HAS_HIDDEN_SAMPLES = """
    SELECT row_security_active(t.oid) OR t.relhassubclass
        OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = t.oid AND attgenerated <> '')
        OR EXISTS (SELECT FROM pg_index WHERE indrelid = t.oid AND indexprs IS NOT NULL)
        OR EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = t.oid)
    FROM pg_class t WHERE t.oid = to_regclass($1)"""
_SAMPLES = """
    SELECT s.attname::text, sample
    FROM pg_stats s, unnest(s.most_common_vals::text::text[] || s.histogram_bounds::text::text[]) AS sample
    WHERE s.tablename = $1 AND s.schemaname = (
        SELECT nspname FROM pg_namespace n JOIN pg_class t ON t.relnamespace = n.oid
        WHERE t.oid = to_regclass($1))"""


async def is_owner(session: Session, table: str) -> bool:
    sql = "SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass($1)"
    return bool(await session.value(sql, table))


async def may_have_sampled(
    session: Session, tables: Sequence[str], removed: Mapping[str, Collection[str]]
) -> bool:
    if any([await session.value(_HAS_HIDDEN_SAMPLES, table) for table in tables]):
        return True
    # Values of the type json cannot be compared, and so are never sampled.
    comparable = {name: values for name, values in removed.items() if COLUMNS[name].type != "json"}
    if not comparable:
        return False
    if not all([await is_owner(session, table) for table in tables]):
        return True
    # An ANALYZE that is under way may have read the values before they went. This lock waits for its end.
    await session.fetch(f"LOCK {', '.join(tables)} IN SHARE UPDATE EXCLUSIVE MODE")
    await session.fetch("SET LOCAL DateStyle = ISO")
    samples = {table: await session.fetch(_SAMPLES, table) for table in tables}
    # The other tables copy the log's text into columns of other names.
    copied = {sample for table in tables if table != LOG for _, sample in samples[table]}
    for name, values in comparable.items():
        sampled = [sample for column, sample in samples[LOG] if column == name]
        if await _lacks_any(session, name, values, [*sampled, *copied.intersection(values)]):
            return True
    return False


async def _lacks_any(session: Session, column: str, removed: Collection[str], sampled: list[str]) -> bool:
    """Whether a value that was both removed and sampled is in no other entry."""
    type, source = COLUMNS[column].type, _NEWEST if column in _UNINDEXED else LOG
    sql = f"""
        SELECT 1 FROM unnest($1::text[]::{type}[]) AS removed(value)
        WHERE removed.value = ANY($2::text[]::{type}[])
          AND (SELECT 1 FROM {source} l WHERE l.{column} = removed.value LIMIT 1) IS NULL
        LIMIT 1"""
    return bool(sampled and await session.value(sql, list(removed), sampled))
