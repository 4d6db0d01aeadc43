"""Reads a table's columns, its key and its inherited tenant from PostgreSQL's catalog."""

from collections.abc import Sequence
from typing import NamedTuple

from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Session
from litestar_audit.tracking.installer import choose_key
from litestar_audit.tracking.postgres.column_sql import ColumnWriter, PostgresColumn, literal, text_array
from litestar_audit.tracking.shared_sql import PARENT_ROW, identifier
from litestar_audit.tracking.table_description import (
    FieldDescription,
    FieldKind,
    ForeignKeyConstraint,
    TableDescription,
    TenantDescription,
)
from litestar_audit.tracking.trigger_spec import TenantRule, TriggerSpec, check_tenant, rule_for

# Each type is looked up by itself. A join would read all of pg_type, which grows with the tables.
_COLUMNS = """
    SELECT attnum, row_number() OVER (ORDER BY attnum), attname, atttypid::regtype::text,
        format_type(atttypid, CASE WHEN typname NOT IN ('varchar', '_varchar') THEN atttypmod END),
        CASE WHEN typtype = 'c' OR typname = 'hstore' THEN 'record'
             WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname
             WHEN typcategory = 'A' THEN '_other'
             WHEN typtype = 'e' THEN 'enum'
             ELSE 'other' END,
        attgenerated = 'v'
    FROM pg_attribute, LATERAL (
        WITH RECURSIVE layers(type, depth) AS (
            SELECT atttypid, 0 UNION ALL
            SELECT (SELECT typbasetype FROM pg_type WHERE oid = type), depth + 1 FROM layers WHERE type <> 0)
        SELECT * FROM pg_type
        WHERE oid = (SELECT type FROM layers WHERE type <> 0 ORDER BY depth DESC LIMIT 1) OFFSET 0) AS base
    WHERE attrelid = $1::text::regclass AND attnum > 0 AND NOT attisdropped
    ORDER BY attnum"""
_UNIQUE_INDEXES = """
    SELECT indisprimary, indimmediate, ARRAY(
        SELECT attname::text FROM unnest(indkey::int2[]) WITH ORDINALITY AS listed(attnum, place)
        JOIN pg_attribute USING (attnum) WHERE attrelid = indrelid AND place <= indnkeyatts ORDER BY place)
    FROM pg_index
    WHERE indrelid = $1::text::regclass AND indisunique AND indisvalid
      AND indpred IS NULL AND indexprs IS NULL"""
# A partitioned table's primary key must include the partition key, even if its ids are unique without it.
_GENERATED_IDS_OF_PARTITIONED_TABLE = """
    SELECT attname FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE attrelid = $1::text::regclass AND relkind = 'p' AND attnum > 0 AND NOT attisdropped
      AND (atttypid = 'uuid'::regtype OR pg_get_serial_sequence($1, attname) IS NOT NULL)"""

# As in a model, a schema is named only where the search path does not lead to the table.
_ADDRESS = """
    SELECT CASE WHEN NOT pg_table_is_visible(c.oid) THEN nspname::text END, relname::text
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ('r', 'p') AND c.oid = {}"""
_NAMES = """ARRAY(
    SELECT attname::text FROM unnest({}) WITH ORDINALITY AS listed(attnum, place)
    JOIN pg_attribute USING (attnum) WHERE attrelid = {} ORDER BY place)"""
_FOREIGN_KEYS = f"""
    SELECT {_NAMES.format("conkey", "conrelid")}, target.*, {_NAMES.format("confkey", "confrelid")},
        CASE confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'r' THEN 'RESTRICT' WHEN 'n' THEN 'SET NULL'
            WHEN 'd' THEN 'SET DEFAULT' ELSE 'NO ACTION' END
    FROM pg_constraint, LATERAL ({_ADDRESS.format("confrelid")}) AS target
    WHERE conrelid = $1::text::regclass AND contype = 'f' AND conparentid = 0 ORDER BY conname"""
_NULLABLE = "SELECT attname::text FROM pg_attribute WHERE attrelid = $1::text::regclass AND NOT attnotnull"
_KINDS: dict[str, FieldKind] = {"bool": "boolean", "json": "json", "jsonb": "json"}


class Key(NamedTuple):
    """The columns of a table's record id, and whether one statement can exchange two rows' keys."""

    columns: Sequence[str]
    can_swap: bool


class _UniqueIndex(NamedTuple):
    is_primary: bool
    is_immediate: bool
    columns: list[str]


async def read_columns(session: Session, table: str) -> list[PostgresColumn]:
    """The columns of `table`, in order."""
    # Read the types' names under the trigger function's own search path, since it compares them as text.
    await session.fetch("SELECT set_config('litestar_audit.path', current_setting('search_path'), true)")
    await session.fetch("SET LOCAL search_path = pg_catalog")
    rows = await session.fetch(_COLUMNS, table)
    await session.fetch("SELECT set_config('search_path', current_setting('litestar_audit.path'), true)")
    return [PostgresColumn(*row) for row in rows]


async def read_table(session: Session, schema: str | None, name: str) -> TableDescription | None:
    """What `TriggerInstaller.read_table` returns."""
    given = ".".join(identifier(part) for part in (schema, name) if part)
    if not (found := await session.fetch(_ADDRESS.format("to_regclass($1)"), given)):
        return None
    [(schema, name)] = found
    # `read_columns` changes the search path, so it needs the schema.
    qualified = "SELECT relnamespace::regnamespace || '.' || quote_ident(relname) FROM pg_class"
    table = await session.value(f"{qualified} WHERE oid = to_regclass($1)", given)
    nullable = await session.column(_NULLABLE, table)
    fields = tuple(
        FieldDescription(
            name=column.name,
            column=column.name,
            kind=_KINDS.get(column.type.removeprefix("_"), "other"),
            dimensions=int(column.type.startswith("_")),
            nullable=column.name in nullable,
        )
        for column in await read_columns(session, table)
    )
    indexes = map(_UniqueIndex._make, await session.fetch(_UNIQUE_INDEXES, table))
    key = next((index.columns for index in indexes if index.is_primary), [])
    rows = await session.fetch(_FOREIGN_KEYS, table)
    foreign_keys = tuple(
        ForeignKeyConstraint(tuple(columns), target_schema, target, tuple(target_columns), on_delete)
        for columns, target_schema, target, target_columns, on_delete in rows
    )
    return TableDescription.from_catalog(schema, name, fields, key, foreign_keys)


async def read_key(session: Session, table: str, description: TableDescription) -> Key:
    """The key by which the log tells the rows of `table` apart."""
    indexes = [_UniqueIndex(*row) for row in await session.fetch(_UNIQUE_INDEXES, table)]
    generated = await session.column(_GENERATED_IDS_OF_PARTITIONED_TABLE, table)
    columns = choose_key(
        description,
        primary_key=next((index.columns for index in indexes if index.is_primary), []),
        unique=[*(index.columns for index in indexes), *([name] for name in generated)],
    )
    is_enforced = any(index.is_immediate and {*index.columns} <= {*columns} for index in indexes)
    return Key(columns, can_swap=not is_enforced)


class InheritedTenant(NamedTuple):
    """The rule for an inherited tenant, and SQL for whether the parent's column can still be read.

    The triggers test that first, so that a migration of the parent cannot make writes fail.
    """

    rule: TenantRule
    is_readable: str


async def read_inherited_tenant(
    session: Session,
    schema: str,
    spec: TriggerSpec,
    parent: str | None,
    tenant: TenantDescription,
    masking: Masking,
) -> InheritedTenant:
    """How a trigger reads the tenant that its rows inherit from another table.

    `schema` is the log's. `parent` is the catalog's name for `tenant.parent`, or None if it is missing.
    """
    assert tenant.parent is not None
    columns = {column.name: column for column in (await read_columns(session, parent) if parent else ())}
    field = tenant.field
    check_tenant(tenant.parent, field, masking, columns)
    text = ColumnWriter(schema, spec, columns[field.column], rule_for(field, masking)).key_part(PARENT_ROW)
    used = {field.column, *dict(tenant.links).values()}
    needed = [f"{name} {column.declared_type}" for name, column in columns.items() if name in used]
    is_readable = f"""{text_array(needed)} <@ ARRAY(
        SELECT (attname || ' ' || atttypid::regtype) COLLATE "default" FROM pg_attribute
        WHERE attrelid = to_regclass({literal(parent)})
          AND has_column_privilege(attrelid, attnum, 'SELECT'))"""
    return InheritedTenant(TenantRule(field.column, parent, tenant.links, text), is_readable)
