"""A write that the database would not take, described without the driver's own errors."""

from typing import Literal, NamedTuple

from litestar_audit.core.errors import AuditError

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
