"""How a trigger on PostgreSQL reads a tenant that its rows inherit from another table."""

from typing import NamedTuple

from litestar_audit.capture.plan import Plan, TenantRule, check_tenant, rule_for
from litestar_audit.capture.postgres.catalog import read_columns
from litestar_audit.capture.postgres.column_sql import ColumnWriter, literal, text_array
from litestar_audit.capture.shared_sql import PARENT_ROW
from litestar_audit.core.masking import Masking
from litestar_audit.db.database import Session
from litestar_audit.tracking.table_description import TenantDescription


class InheritedTenant(NamedTuple):
    """The rule, and SQL for whether it still works. A migration of the parent must not make writes fail."""

    rule: TenantRule
    is_readable: str


async def read_inherited_tenant(
    session: Session, schema: str, plan: Plan, parent: str | None, tenant: TenantDescription, masking: Masking
) -> InheritedTenant:
    """`schema` is the log's. `parent` is the catalog's name for `tenant.parent`, or None if it is missing."""
    assert tenant.parent is not None
    columns = {column.name: column for column in (await read_columns(session, parent) if parent else ())}
    field = tenant.field
    check_tenant(tenant.parent, field, masking, columns)
    text = ColumnWriter(schema, plan, columns[field.column], rule_for(field, masking)).key_part(PARENT_ROW)
    used = {field.column, *dict(tenant.links).values()}
    needed = [f"{name} {column.declared_type}" for name, column in columns.items() if name in used]
    is_readable = f"""{text_array(needed)} <@ ARRAY(
        SELECT (attname || ' ' || atttypid::regtype) COLLATE "default" FROM pg_attribute
        WHERE attrelid = to_regclass({literal(parent)})
          AND has_column_privilege(attrelid, attnum, 'SELECT'))"""
    return InheritedTenant(TenantRule(field.column, parent, tenant.links, text), is_readable)
