"""Reads what a Piccolo column type stores. It is a part of the adapter."""

from piccolo import columns
from piccolo.columns import Column
from piccolo.utils.encoding import dump_json

from litestar_audit.tracking.table_description import FieldKind

# A subclass, such as Email, BigInt or JSONB, has the kind of its base class.
_KINDS: dict[type[Column], FieldKind] = {
    columns.Boolean: "boolean",
    columns.Bytea: "bytes",
    columns.Date: "date",
    columns.Integer: "integer",
    columns.Interval: "interval",
    columns.JSON: "json",
    columns.Numeric: "decimal",
    columns.Real: "float",
    columns.Serial: "integer",
    columns.Text: "text",
    columns.Time: "time",
    columns.Timestamp: "timestamp",
    columns.Timestamptz: "timestamptz",
    columns.UUID: "uuid",
    columns.Varchar: "text",
}


def kind_of(element: Column) -> FieldKind:
    """The kind of a column that is neither an array nor a foreign key."""
    return next((_KINDS[base] for base in type(element).__mro__ if base in _KINDS), "other")


def element_of(column: Column) -> tuple[Column, int]:
    """The column that gives a single value its type, and the number of arrays around that value."""
    dimensions = 0
    while isinstance(column, columns.Array | columns.ForeignKey):
        if isinstance(column, columns.Array):
            column, dimensions = column.base_column, dimensions + 1
        else:
            column = column._foreign_key_meta.resolved_target_column
    return column, dimensions


def stored_json(document: object) -> str:
    """The text that Piccolo stores for a document. Its spacing depends on whether orjson is installed."""
    return dump_json(document)
