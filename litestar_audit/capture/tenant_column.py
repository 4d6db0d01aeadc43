"""Finds the column that `Track(tenant=...)` names, and refuses one that cannot name a tenant."""

from litestar_audit.capture.adapter import ModelAdapter
from litestar_audit.capture.models import AnyColumn, Model, adapter_for, adapters_for, declared_names
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.tracking.table_description import FieldDescription, TableDescription, TenantDescription


def tenant_field_name(model: Model, column: AnyColumn) -> str:
    """The field name of `column`. Unlike `describe_tenant`, this follows no foreign key."""
    return _holder(model, column).field_name(column)


def describe_tenant(model: Model, column: AnyColumn) -> TenantDescription:
    """Where the rows of `model`'s own table have their tenant."""
    own, holder = adapter_for(model).description, _holder(model, column)
    table = holder.description
    field = next(field for field in table.fields if field.name == holder.field_name(column))
    if field.kind == "json" or field.dimensions:
        raise AuditConfigError(
            f"{table.model_name}.{field.name} holds a document or a list, so it cannot be the tenant."
        )
    if (table.schema, table.table) == (own.schema, own.table):
        return TenantDescription(field)
    links = {key.column: target for key in own.key_fields if (target := _column_reached(key, table))}
    if {*links.values()} != {*table.key_columns}:
        raise AuditConfigError(
            f"The rows of {own.model_name} cannot take their tenant from {table.model_name}.{field.name}. "
            "Move the column to the base class, and have each subclass's key point at its parent's."
        )
    return TenantDescription(field, table, tuple(links.items()))


def _holder(model: Model, column: AnyColumn) -> ModelAdapter:
    """The adapter of the one of `model`'s tables that has `column`."""
    own = adapter_for(model)
    if not (isinstance(column, str) or own.is_column(column)):
        raise AuditConfigError("Track's tenant takes one column, such as tenant=Order.org.")
    for adapter in adapters_for(model).values():
        if declared_names(adapter, [column]):
            return adapter
    # This raises the adapter's own error, which lists the model's columns.
    own.field_name(column)
    return own


def _column_reached(field: FieldDescription, table: TableDescription) -> str | None:
    """The column of `table` that a chain of foreign keys from `field` leads to."""
    while (key := field.foreign_key) is not None:
        if (key.schema, key.table) == (table.schema, table.table):
            return key.target.column
        field = key.target
    return None
