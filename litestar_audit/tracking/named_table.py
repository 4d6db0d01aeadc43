"""A table that is tracked by its name, and so is described by the database's catalog and by no model."""

from collections.abc import Awaitable, Callable, Collection
from dataclasses import replace
from typing import Any

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend
from litestar_audit.tracking.adapter import ModelAdapter
from litestar_audit.tracking.table_description import (
    ColumnAddress,
    FieldDescription,
    ForeignKeyDescription,
    TableDescription,
)

ReadTable = Callable[[str | None, str], Awaitable[TableDescription | None]]


class NamedTable(ModelAdapter):
    """The table `name`, or `schema.name`. Until it has a description, it takes any string for a column."""

    migrate_command = "your migrations"

    def __init__(self, name: str, description: TableDescription | None = None) -> None:
        self._schema, _, self._name = name.rpartition(".")
        self._description = description

    @property
    def class_name(self) -> str:
        return self._name

    @property
    def schema(self) -> str | None:
        return self._description.schema if self._description else self._schema or None

    @property
    def table_name(self) -> str:
        return self._description.table if self._description else self._name

    @property
    def description(self) -> TableDescription:
        assert self._description is not None
        return self._description

    def is_column(self, value: object) -> bool:
        return False

    def field_name(self, column: Any) -> str:
        if not isinstance(column, str):
            raise AuditConfigError(f"Table {self._name} is tracked by name, so give its columns as strings.")
        if self._description and column not in (names := [field.name for field in self._description.fields]):
            raise AuditConfigError(f"{self._name} has no column {column!r}. Choose from: {', '.join(names)}.")
        return column

    def prepare_engine(self, log: Backend, masking: Masking) -> None:
        log.carry_actor(masking)


async def read_named_table(
    name: str, read: ReadTable, secrets: Collection[ColumnAddress]
) -> NamedTable | None:
    """The table as the catalog has it, or None if it is missing.

    Each foreign key is followed to its end, because it holds a copy of what may be a secret. `secrets` has
    the columns that only a model shows to be secret.
    """

    async def linked(table: TableDescription, column: str, path: set[ColumnAddress]) -> FieldDescription:
        address = ColumnAddress.of(table.schema, table.table, column)
        field = next(field for field in table.fields if field.column == column)
        key = next((key for key in table.foreign_keys if column in key.columns), None)
        link = None
        if key and address not in path and (parent := await read(key.schema, key.table)):
            target = await linked(parent, key.target_columns[key.columns.index(column)], {*path, address})
            link = ForeignKeyDescription(
                schema=key.schema, table=key.table, target=target, on_delete=key.on_delete
            )
        return replace(field, secret=address in secrets, foreign_key=link)

    given = NamedTable(name)
    if (table := await read(given.schema, given.table_name)) is None:
        return None
    fields = tuple([await linked(table, field.column, set()) for field in table.fields])
    return NamedTable(name, replace(table, fields=fields))
