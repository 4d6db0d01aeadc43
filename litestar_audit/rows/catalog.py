"""What the database's own catalog says of a table, and the writes that its constraints refuse.

The catalog can differ from what the table's model declares.
"""

from typing import Literal, NamedTuple

from litestar_audit.core.errors import AuditError
from litestar_audit.tracking.table_description import OnDelete


class Column(NamedTuple):
    """One column, as the database's catalog has it.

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


class IndexRule(NamedTuple):
    """When two rows conflict in a unique index, as SQL that names the table's columns without a prefix.

    Attributes:
        parts: Each expression of the index, with the operator that holds between two conflicting rows.
        condition: Which rows the index covers.
    """

    parts: tuple[tuple[str, str], ...]
    condition: str


class UniqueKey(NamedTuple):
    """A primary key, a unique constraint or a unique index.

    Attributes:
        is_plain: Whether it has neither an expression nor a condition.
        rule: Set where equal logged values do not settle a conflict, as under `lower()` or a collation.
    """

    name: str
    columns: tuple[str, ...]
    is_plain: bool
    rule: IndexRule | None = None


class ForeignKey(NamedTuple):
    """A foreign key from `table` to `target_table`, which are named as in `InstalledTriggers.table`.

    Attributes:
        name: The constraint's name, or None where the database does not tell it.
        is_checked_at_once: Whether a statement that breaks it is sure to fail, rather than the commit.
        has_period: Whether its last column is a range, which the target's rows must cover between them.
    """

    name: str | None
    table: str
    columns: tuple[str, ...]
    target_table: str
    target_columns: tuple[str, ...]
    on_delete: OnDelete
    on_update: OnDelete
    is_checked_at_once: bool
    has_period: bool = False


RefusalKind = Literal[
    "unique", "foreign_key", "not_null", "check", "value", "missing_row", "ambiguous_row", "denied", "other"
]


class Refusal(NamedTuple):
    """Why rows were not written.

    Attributes:
        kind: The kind of constraint. "value" is a value that cannot be written, "missing_row" and
            "ambiguous_row" are a record id that fits no row or several, and "denied" is a missing right.
        model: The name in the log of the table that was being written.
        fields: The fields that the constraint covers, if they are known.
        record_id: The row that was refused, if it is known.
        constraint: The constraint's name, if it is known.
        message: The cause, in one line.
    """

    kind: RefusalKind
    model: str
    fields: tuple[str, ...] = ()
    record_id: str | None = None
    constraint: str | None = None
    message: str = ""


class RowRefusedError(AuditError):
    """Nothing of the call was written, and the session can still be used."""

    def __init__(self, refusal: Refusal) -> None:
        row = " ".join(filter(None, (refusal.model, refusal.record_id)))
        fields = f" ({', '.join(refusal.fields)})" if refusal.fields else ""
        super().__init__(f"{row}{fields} cannot be written: {refusal.message}")
        self.refusal = refusal


class Violation(NamedTuple):
    """What a driver's error tells, in the database's own names."""

    kind: RefusalKind
    message: str
    constraint: str | None = None
    columns: tuple[str, ...] = ()
