"""An entry in a record's history, with how its row was related to that record."""

from dataclasses import dataclass, field
from typing import Any, Literal

from litestar_audit.core.entry import AuditEntry

Relation = Literal["own", "same_record", "child", "link"]
Movement = Literal["added", "removed", "moved_in", "moved_out"]


@dataclass(frozen=True)
class RelatedEntry:
    """An entry in a record's history, as `related_entries` returns it."""

    entry: AuditEntry
    """The entry itself."""
    relation: Relation
    """What the entry is about: `own` for the record, `same_record` for its row in a table that shares its
    primary key, `child` for a row that pointed at it, and `link` for such a row of a joining table."""
    fields: tuple[str, ...] = ()
    """The fields through which the row pointed at the record."""
    movement: Movement | None = None
    """Whether the entry `added` or `removed` the row, or the row `moved_in` or `moved_out`. Else None."""
    other_side: dict[str, Any] = field(default_factory=dict)
    """For a `link`, the values of its other foreign key by field, if they are known."""
