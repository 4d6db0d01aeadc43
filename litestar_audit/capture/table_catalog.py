"""What the database's own catalog says of a table. It can differ from what the table's model declares."""

from typing import NamedTuple

from litestar_audit.tracking.table_description import OnDelete


class Column(NamedTuple):
    """One column.

    Attributes:
        name: Its name in the database.
        type: Its type. On PostgreSQL it has no length, since a cast to a length would cut a value silently.
        is_required: Whether it refuses NULL.
        has_default: Whether the database fills it in when an insert leaves it out.
        is_generated: Whether the database computes it from other columns, so that it cannot be written.
        family: On PostgreSQL, the kind of its type, as in `CatalogColumn.type`, or "hstore".
        sequence: On PostgreSQL, the sequence that numbers it.
    """

    name: str
    type: str
    is_required: bool
    has_default: bool
    is_generated: bool
    family: str = ""
    sequence: str | None = None


class UniqueKey(NamedTuple):
    """A primary key, a unique constraint or a unique index. A plain one has no expression or condition."""

    name: str
    columns: tuple[str, ...]
    is_plain: bool


class ForeignKey(NamedTuple):
    """A foreign key from `table` to `target_table`, which are spelled as in `InstalledTriggers.table`.

    Attributes:
        name: The constraint's name, or None where the database does not tell it.
        is_checked_at_once: Whether a statement that breaks it is sure to fail, rather than the commit.
    """

    name: str | None
    table: str
    columns: tuple[str, ...]
    target_table: str
    target_columns: tuple[str, ...]
    on_delete: OnDelete
    on_update: OnDelete
    is_checked_at_once: bool
