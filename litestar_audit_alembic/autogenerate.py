"""Keeps the log's tables out of `alembic revision --autogenerate` and `alembic check`."""

from typing import TYPE_CHECKING, Any

from litestar_audit_alembic.log_tables import LogTables

# Alembic is still being imported when it loads this module.
if TYPE_CHECKING:
    from alembic.autogenerate.api import AutogenContext
    from alembic.operations.ops import UpgradeOps
    from alembic.util import PriorityDispatchResult

_IS_FILTERED = "litestar_audit_is_filtered"


def compare_without_log(context: "AutogenContext", operations: "UpgradeOps") -> "PriorityDispatchResult":
    """Run the whole comparison in a context that has our filters as well as those of env.py.

    Removing operations afterwards would be too late: Alembic would have printed "Detected removed table".
    """
    from alembic.autogenerate.api import AutogenContext
    from alembic.util import PriorityDispatchResult

    if context.opts.get(_IS_FILTERED):
        return PriorityDispatchResult.CONTINUE
    log_tables = LogTables(context)

    def include_name(name: str | None, kind: Any, parents: Any) -> bool:
        return context.run_name_filters(name, kind, parents) and not (
            kind == "table" and name and log_tables.includes(parents["schema_name"], name)
        )

    def include_object(item: Any, name: Any, kind: Any, reflected: bool, compare_to: Any) -> bool:
        return context.run_object_filters(item, name, kind, reflected, compare_to) and not (
            kind == "table" and log_tables.includes(item.schema, name)
        )

    options = {"include_name": include_name, "include_object": include_object, _IS_FILTERED: True}
    filtered = AutogenContext(context.migration_context, context.metadata, {**context.opts, **options})
    filtered.imports = context.imports
    filtered.comparators.dispatch("autogenerate", qualifier=context.dialect.name)(filtered, operations)
    return PriorityDispatchResult.STOP


def remove_log_operations(context: "AutogenContext", operations: "UpgradeOps", schemas: object) -> None:
    """Before Alembic 1.18, a comparator can only run after Alembic's own."""
    log_tables = LogTables(context)
    operations.ops[:] = [
        operation
        for operation in operations.ops
        if not log_tables.includes(getattr(operation, "schema", None), getattr(operation, "table_name", ""))
    ]
