"""Reads the metadata of SQLAlchemy's models and tables, so that the rest of the package need not."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

from sqlalchemy import Column, ColumnElement, ForeignKey, Table, UniqueConstraint, inspect
from sqlalchemy.exc import NoReferenceError
from sqlalchemy.orm import Mapper, QueryableAttribute
from sqlalchemy.orm.exc import UnmappedClassError, UnmappedColumnError

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.masking import Masking
from litestar_audit.db.backend import Backend
from litestar_audit.sqlalchemy.column_types import describe_type
from litestar_audit.tracking.adapter import ModelAdapter
from litestar_audit.tracking.table_description import (
    Bookkeeping,
    FieldDescription,
    ForeignKeyConstraint,
    ForeignKeyDescription,
    OnDelete,
    TableDescription,
)


def key_of(table: Table, mapper: Mapper[Any] | None) -> list[Column[Any]]:
    """The columns that tell the rows apart, or none if the table declares nothing that does."""
    columns = list(table.columns)
    if mapper is not None:
        # In the mapper's order, so that a record has the same id in each table of its hierarchy.
        key = [next((own for own in columns if _copies(own, part)), None) for part in mapper.primary_key]
        if all(column is not None for column in key):
            return [column for column in key if column is not None]
    if table.primary_key.columns:
        return list(table.primary_key.columns)
    unique = [list(rule.columns) for rule in table.constraints if isinstance(rule, UniqueConstraint)]
    complete = [key for key in unique if not any(column.nullable for column in key)]
    if complete:
        return min(complete, key=lambda key: [columns.index(column) for column in key])
    links = [column for column in columns if column.foreign_keys]
    return links if len(links) > 1 else []


def target_of(key: ForeignKey) -> Column[Any] | None:
    """The column that `key` points at, or None if its table is not in the app's metadata."""
    try:
        return key.column
    except NoReferenceError:
        return None


def _copies(column: Column[Any], original: ColumnElement[Any], hops: int = 16) -> bool:
    """Whether `column` is `original`, or a part of its table's primary key that leads to `original`."""
    if column is original:
        return True
    targets = map(target_of, column.foreign_keys if column.primary_key and hops else ())
    return any(target is not None and _copies(target, original, hops - 1) for target in targets)


_ON_DELETE: dict[str, OnDelete] = {action: action for action in get_args(OnDelete)}


def sqlalchemy_adapters(model: object) -> dict[Any, ModelAdapter]:
    """An adapter for each table that holds a part of `model`'s records, by the class that owns the table.

    The model's own table comes first. Empty if `model` is neither a mapped class nor a Core table.
    """
    if isinstance(model, Table):
        return {model: SQLAlchemyAdapter(model, None)}
    try:
        mapper = inspect(model, raiseerr=False) if isinstance(model, type) else None
    except UnmappedClassError as error:
        raise AuditConfigError(
            f"{model!r} is not mapped to a table yet. If it is an abstract base, track its subclasses. "
            "If its table is reflected, reflect that first."
        ) from error
    if not isinstance(mapper, Mapper):
        return {}
    above = [other for other in mapper.iterate_to_root() if other.local_table in mapper.tables]
    owners = map(_table_owner, (mapper, *above, *mapper.self_and_descendants))
    return {owner.class_: _adapter_of(owner) for owner in owners}


def _table_owner(mapper: Mapper[Any]) -> Mapper[Any]:
    """Under single-table inheritance, the topmost class that uses the table. Otherwise `mapper` itself."""
    while mapper.inherits is not None and mapper.inherits.local_table is mapper.local_table:
        mapper = mapper.inherits
    return mapper


def _adapter_of(mapper: Mapper[Any]) -> "SQLAlchemyAdapter":
    if not isinstance(mapper.local_table, Table):
        raise AuditConfigError(
            f"{mapper.class_.__name__} is mapped to a join or a query, and only a table can have triggers. "
            "Track the classes or the tables that it reads from."
        )
    return SQLAlchemyAdapter(mapper.local_table, mapper)


class SQLAlchemyAdapter(ModelAdapter):
    """Reads one table, and the mapper of the class that owns it, if there is one.

    It never configures the mappers, which would fail while a relationship's target is yet to be imported.
    """

    orm = "SQLAlchemy"
    migrate_command = "`alembic upgrade head`"

    def __init__(self, table: Table, mapper: Mapper[Any] | None) -> None:
        self._table = table
        self._mapper = mapper

    @property
    def class_name(self) -> str:
        return self.table_name if self._mapper is None else self._mapper.class_.__name__

    @property
    def class_names(self) -> list[str]:
        mappers = self._mapper.self_and_descendants if self._mapper else ()
        return [m.class_.__name__ for m in mappers if m.local_table is self._table] or [self.class_name]

    @property
    def schema(self) -> str | None:
        return str(self._table.schema) if self._table.schema else None

    @property
    def table_name(self) -> str:
        return str(self._table.name)

    @cached_property
    def description(self) -> TableDescription:
        key = key_of(self._table, self._mapper)
        return TableDescription(
            model_name=self.class_name,
            schema=self.schema,
            table=self.table_name,
            key_columns=tuple(str(column.name) for column in key or self._table.columns),
            fields=tuple(self._describe(column, frozenset()) for column in self._table.columns),
            has_key=bool(key),
            foreign_keys=tuple(sorted(_foreign_keys(self._table), key=repr)),
            extends=self._extends(),
        )

    def _extends(self) -> tuple[str | None, str] | None:
        base = self._mapper.inherits if self._mapper and not self._mapper.concrete else None
        if base is None or not isinstance(base.local_table, Table):
            return None
        adapter = SQLAlchemyAdapter(base.local_table, None)
        return adapter.schema, adapter.table_name

    def prepare_engine(self, log: Backend, masking: Masking) -> None:
        super().prepare_engine(log, masking)
        translations = log.engine.get_execution_options().get("schema_translate_map") or {}
        written = translations.get(self.schema, self.schema)
        if log.database.kind == "sqlite":
            if written not in (None, "main"):
                raise AuditConfigError(
                    f"{self.class_name} is in the attached database {written}, and a trigger can only write "
                    "to its own. Take it out of `track`, or map its schema to None in the engine's "
                    "`schema_translate_map`."
                )
        elif (written or "public") != (self.schema or "public"):
            raise AuditConfigError(
                f"The engine's `schema_translate_map` sends the writes of {self.class_name} to another "
                "schema, where no trigger would see them. Declare that schema in the model, or track a copy "
                f"of its table: `table.to_metadata(MetaData(), schema={written!r})`."
            )

    def is_column(self, value: object) -> bool:
        return isinstance(value, QueryableAttribute | ColumnElement)

    def field_name(self, column: Any) -> str:
        names = self._names
        if isinstance(column, str):
            aliases = {str(own.name): name for own, name in names.items()} | {n: n for n in names.values()}
            if column in aliases:
                return aliases[column]
        elif self.is_column(column):
            for own, name in names.items():
                if own.shares_lineage(column.expression) or self._is_inherited(column, name):
                    return name
        shown = str(column) if self.is_column(column) else repr(column)
        raise AuditConfigError(
            f"{self.class_name} has no column {shown}. Choose from: {', '.join(names.values())}."
        )

    def _is_inherited(self, attribute: object, name: str) -> bool:
        """Whether `attribute` stands for the field `name` too, although it reads from another table."""
        if self._mapper is None or not isinstance(attribute, QueryableAttribute) or attribute.key != name:
            return False
        owner = attribute.parent.mapper
        return self._mapper.isa(owner) or self._table in owner.tables

    @cached_property
    def _names(self) -> dict[Column[Any], str]:
        """The field name of each column: its attribute's name, or its key if no class maps it."""
        owners: dict[Column[Any], tuple[str, str]] = {}
        for mapper in self._mapper.self_and_descendants if self._mapper else ():
            for column in self._table.columns:
                if (key := _attribute_name(mapper, column)) is not None:
                    owners.setdefault(column, (mapper.class_.__name__, key))
        names = {column: str(column.key) for column in self._table.columns}
        names |= {column: key for column, (_, key) in owners.items()}
        # Classes that share a table may each give one name to a column of their own.
        uses = Counter(names.values())
        return names | {column: f"{owner}.{key}" for column, (owner, key) in owners.items() if uses[key] > 1}

    def _describe(self, column: Column[Any], path: frozenset[Column[Any]]) -> FieldDescription:
        """Describe a column. `path` holds the foreign keys that led here, which may form a loop."""
        keys = sorted(column.foreign_keys, key=lambda key: key.target_fullname)
        targets = () if column in path else (self._describe_key(key, path | {column}) for key in keys)
        field = describe_type(self._names[column], str(column.name), column.type)
        bookkeeping = self._bookkeeping(column, field)
        return replace(
            field,
            ignored=bookkeeping == "sentinel",
            foreign_key=next(filter(None, targets), None),
            bookkeeping=bookkeeping,
            nullable=bool(column.nullable),
        )

    def _bookkeeping(self, column: Column[Any], field: FieldDescription) -> Bookkeeping | None:
        if column.name == "sa_orm_sentinel" or getattr(column.default, "is_sentinel", False):
            return "sentinel"
        if self._mapper is not None and self._mapper.version_id_col is column:
            # Any other kind of version comes from the app's own function, which an undo cannot call.
            return "counter" if field.kind == "integer" else None
        is_set_by_updates = column.onupdate is not None or column.server_onupdate is not None
        return "stamp" if is_set_by_updates and column.computed is None else None

    def _describe_key(self, key: ForeignKey, path: frozenset[Column[Any]]) -> ForeignKeyDescription | None:
        if (target := target_of(key)) is None:
            return None
        mappers = self._mapper.registry.mappers if self._mapper else ()
        owners = sorted((_table_owner(m) for m in mappers if m.local_table is target.table), key=str)
        adapter = next(map(_adapter_of, owners), None) or SQLAlchemyAdapter(target.table, None)
        return ForeignKeyDescription(
            schema=adapter.schema,
            table=adapter.table_name,
            target=adapter._describe(target, path),
            on_delete=_on_delete(key.ondelete),
        )


def _foreign_keys(table: Table) -> Iterator[ForeignKeyConstraint]:
    for constraint in table.foreign_key_constraints:
        targets = [target for key in constraint.elements if (target := target_of(key)) is not None]
        if len(targets) == len(constraint.elements):
            target_table = SQLAlchemyAdapter(constraint.referred_table, None)
            yield ForeignKeyConstraint(
                columns=tuple(str(key.parent.name) for key in constraint.elements),
                schema=target_table.schema,
                table=target_table.table_name,
                target_columns=tuple(str(target.name) for target in targets),
                on_delete=_on_delete(constraint.ondelete),
            )


def _on_delete(declared: str | None) -> OnDelete:
    return _ON_DELETE.get((declared or "").upper(), "NO ACTION")


def _attribute_name(mapper: Mapper[Any], column: Column[Any]) -> str | None:
    try:
        return str(mapper.get_property_by_column(column).key)
    except UnmappedColumnError:
        return None
