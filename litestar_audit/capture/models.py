"""What `Track` accepts as a model and as a column, and the adapter that reads each."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Protocol

from piccolo.columns import Column
from piccolo.table import Table

from litestar_audit.capture.adapter import ModelAdapter
from litestar_audit.capture.piccolo_adapter import PiccoloAdapter
from litestar_audit.core.errors import AuditConfigError


class SQLAlchemyTable(Protocol):
    """A Core `Table`, as a type checker can know it without SQLAlchemy being installed."""

    def to_metadata(self, metadata: Any) -> Any: ...


class SQLAlchemyColumn(Protocol):
    """A mapped attribute or a Core `Column`, as a type checker can know it without SQLAlchemy."""

    def is_distinct_from(self, other: Any) -> Any: ...


# SQLAlchemy can map any class, so there is no base class to ask for.
Model = type[Any] | SQLAlchemyTable
AnyColumn = Column | SQLAlchemyColumn | str


def adapter_for(model: object) -> ModelAdapter:
    """The adapter for `model`'s own table.

    Raises:
        AuditConfigError: `model` is not a model of a supported ORM.
    """
    return next(iter(adapters_for(model).values()))


def adapters_for(model: object) -> dict[Model, ModelAdapter]:
    """An adapter for each table that holds a part of `model`'s records, by its owner, with its own first.

    This is the one place that chooses between ORMs.
    """
    if isinstance(model, type) and issubclass(model, Table):
        return {model: PiccoloAdapter(model)}
    # An app that has not imported SQLAlchemy has none of its models, and may not have it installed.
    if "sqlalchemy" in sys.modules:
        from litestar_audit.sqlalchemy.adapter import sqlalchemy_adapters

        if adapters := sqlalchemy_adapters(model):
            return adapters
    raise AuditConfigError(
        f"Track takes a Piccolo table class, or SQLAlchemy's mapped class or Table, not {model!r}."
    )


def field_names(model: Model, columns: Sequence[AnyColumn]) -> set[str]:
    """The names of those of `columns` that are in `model`'s own table, or may be in the database's."""
    adapter = adapter_for(model)
    # An iterator is refused because checking it would use it up, and it would then mask nothing.
    if isinstance(columns, str | Iterator) or adapter.is_column(columns):
        raise AuditConfigError("Track's include, exclude and mask each take a list of columns.")
    return declared_names(adapter, columns) | undeclared_names(model, columns)


def declared_names(adapter: ModelAdapter, columns: Sequence[AnyColumn]) -> set[str]:
    """The field names of those of `columns` that the adapter's table declares."""
    names = set()
    for column in columns:
        # A column that this table lacks is either in another of the model's tables, or in `undeclared_names`.
        with suppress(AuditConfigError):
            names.add(adapter.field_name(column))
    return names


def undeclared_names(model: Model, columns: Sequence[AnyColumn]) -> set[str]:
    """The strings among `columns` that none of `model`'s tables declares. Such a column object is refused.

    The database may have a column that the model lacks. A sync refuses the name if it does not.
    """
    adapters = adapters_for(model).values()
    unknown = (
        column for column in columns if not any(declared_names(adapter, [column]) for adapter in adapters)
    )
    return {name if isinstance(name, str) else adapter_for(model).field_name(name) for name in unknown}


def label_paths(model: Model, columns: Sequence[AnyColumn]) -> list[tuple[str, ...]]:
    """The field path of each of `columns` that `model`'s own table has. An unknown one is refused."""
    adapter, *others = adapters_for(model).values()
    if isinstance(columns, str | Iterator) or adapter.is_column(columns) or not isinstance(columns, Iterable):
        raise AuditConfigError("Track's label takes a list of columns, such as label=[Product.name].")
    paths = []
    for column in columns:
        try:
            paths.append(adapter.field_path(column))
        except AuditConfigError:
            if not any(declared_names(other, [column]) for other in others):
                raise
    return paths
