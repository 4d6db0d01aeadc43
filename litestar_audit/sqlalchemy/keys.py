"""Reads the keys of a SQLAlchemy table. It is a part of the adapter."""

from typing import Any

from sqlalchemy import Column, ColumnElement, ForeignKey, Table, UniqueConstraint
from sqlalchemy.exc import NoReferenceError
from sqlalchemy.orm import Mapper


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
