"""What an undo would write, what stands in its way, and how the log links it to what it undid."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from msgspec import Struct

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import AuditConflictError, AuditError

# The action of the one entry that each undo or restore adds to those of the rows that it writes.
UNDO = "audit.undo"
# The keys in the metadata of an undo's entries. The last holds the moment that a record was restored to.
UNDOES_ENTRY = "undoes_entry"
UNDOES_REQUEST = "undoes_request"
RESTORES_TO = "restores_to"
# True in the metadata of a restore that also put back the rows around the record.
WITH_RELATED = "with_related"
# An undo holds its locks and its rows until it ends, so a request with more writes is refused.
MOST_WRITES = 50_000
# How far apart the entries of one cascade may be, if no request id ties them together.
CASCADE_TIME = timedelta(minutes=1)
# A row with such a foreign key is meant to outlive the row that it points at.
OUTLIVING = ("SET NULL", "SET DEFAULT")

# Called with the number of rows written, and their total.
OnUndoProgress = Callable[[int, int], None]

ObstacleKind = Literal[
    "not_found",
    "not_undoable",
    "too_large",
    "altered",
    "unchecked",
    "unmarked",
    "mixed_request",
    "schema_changed",
    "value_missing",
    "entries_missing",
    "untracked_cascade",
    "changed_since",
    "key_taken",
    "parent_missing",
    "later_rows",
    "plan_changed",
    "database_refused",
]
_CONFLICTS = ("changed_since", "key_taken", "parent_missing", "later_rows", "plan_changed")


# A plan can have a hundred thousand of these two, and a struct is made ten times as fast as a dataclass.
class UndoField(Struct, frozen=True, kw_only=True, gc=False):
    """One field that an undo writes or removes. Values are as in `changes`, and are never secret."""

    name: str
    """The field's name in the log."""
    now: Any
    """What it holds now. None if the row is gone."""
    afterwards: Any
    """What it will hold. None if the row will be deleted."""


class UndoRow(Struct, frozen=True, kw_only=True, gc=False):
    """One row that an undo writes."""

    action: Literal["create", "update", "delete"]
    """What the undo does to the row. Undoing a delete is a "create"."""
    model_name: str
    """The table's name in the log."""
    record_id: str
    """The row's id now, or the id that it gets back if it is gone."""
    fields: tuple[UndoField, ...] = ()
    """The fields that change."""
    soft_deleted: bool | None = None
    """True if an update sets the table's `soft_delete` column, False if it clears it, and otherwise None."""


@dataclass(frozen=True, kw_only=True)
class UndoObstacle:
    """One thing that an undo cannot put back, or may not."""

    kind: ObstacleKind
    """What sort of obstacle it is, such as "changed_since". The manual lists the kinds."""
    message: str
    """What is wrong, in whole sentences of plain text."""
    model_name: str | None = None
    """The model that it is about, or the name of a table that is not tracked."""
    record_id: str | None = None
    """The row that it is about."""
    fields: tuple[str, ...] = ()
    """The fields that it is about."""
    entry_id: str | None = None
    """The later entry that is in the way, or else the entry that cannot be undone."""
    option: Literal["partial", "any_origin"] | None = None
    """The option with which the undo goes ahead in spite of it, if there is one."""

    @property
    def is_conflict(self) -> bool:
        """Whether it comes from what has happened to the tables since."""
        return self.kind in _CONFLICTS


@dataclass(frozen=True, kw_only=True)
class UndoPlan:
    """What `undo` and `restore` return: the writes that they made, or with `dry_run` would make."""

    rows: tuple[UndoRow, ...] = ()
    """The rows that are written."""
    obstacles: tuple[UndoObstacle, ...] = ()
    """Why the undo is refused. It can be applied only if there are none."""
    left: tuple[UndoObstacle, ...] = ()
    """What is not put back, because `partial=True` was given."""
    notes: tuple[str, ...] = ()
    """What to know before applying it, and afterwards what a trigger has stamped, each in whole sentences."""
    digest: str = ""
    """Pass it as `expect` to apply this very plan, and no other."""
    request_id: str | None = None
    """The request id of the undo's own entries, by which it can be undone. None unless it was applied."""

    @property
    def applied(self) -> bool:
        """Whether the rows were written."""
        return self.request_id is not None


class AuditUndoError(AuditError):
    """An undo or a restore was refused, and nothing was written. `plan.obstacles` lists all the reasons.

    If one of them is a later change to the tables, the error is also an `AuditConflictError`.
    """

    def __init__(self, message: str, plan: UndoPlan) -> None:
        super().__init__(message)
        self.plan = plan


class UndoConflictError(AuditUndoError, AuditConflictError):
    """An undo or a restore was refused because of what has happened to the tables since."""


@dataclass(frozen=True, kw_only=True)
class UndoLink:
    """The undo that reversed an entry or its request."""

    entry_id: str
    """The undo's own `audit.undo` entry."""
    request_id: str | None
    """The request id of all the undo's entries."""
    timestamp: datetime
    """When it was undone."""
    whole_request: bool
    """Whether the entry's whole request was undone."""
    reversed_by: str | None = None
    """If the undo has been undone, so that the entry's change holds again: that `audit.undo` entry."""
    left: tuple[str, ...] = ()
    """What a partial undo did not put back, as phrases such as "iban of Account"."""
    with_related: bool = False
    """Whether the entry's row came back with a deleted record and the rows around it."""


@dataclass(frozen=True, kw_only=True)
class Undone:
    """What an entry that an undo wrote says it reversed. One of the first three is set."""

    entry_id: str | None = None
    request_id: str | None = None
    restored_to: datetime | None = None
    with_related: bool = False


def undone_in(entry: AuditEntry) -> Undone | None:
    """What `entry` undid, if an undo or a restore wrote it."""
    metadata = entry.metadata or {}
    with_related = metadata.get(WITH_RELATED) is True
    if isinstance(entry_id := metadata.get(UNDOES_ENTRY), str):
        return Undone(entry_id=entry_id)
    if isinstance(request_id := metadata.get(UNDOES_REQUEST), str):
        return Undone(request_id=request_id, with_related=with_related)
    try:
        return Undone(restored_to=datetime.fromisoformat(metadata[RESTORES_TO]), with_related=with_related)
    except (KeyError, TypeError, ValueError):
        # The app's own metadata may hold anything under this key.
        return None


def is_delete_of(entry: AuditEntry, model_name: str, record_id: str) -> bool:
    """Whether `entry` is a successful delete of the record."""
    is_delete = (entry.action, entry.outcome) == (AuditAction.DELETE, AuditOutcome.SUCCESS)
    return is_delete and (entry.model_name, str(entry.record_id)) == (model_name, record_id)


def left_by(plan: UndoPlan) -> list[str]:
    """What the log keeps of `plan.left`. It names no row, since an erasure would not find the id there."""
    parts = []
    for obstacle in plan.left:
        what = listed(obstacle.fields) if obstacle.fields and obstacle.kind in _ABOUT_FIELDS else "some rows"
        parts.append(f"{what} of {obstacle.model_name}" if obstacle.model_name else what)
    return list(dict.fromkeys(parts))[:_MOST_LEFT]


def left_in(undo: AuditEntry) -> list[str]:
    """What `left_by` said of the plan of an `audit.undo` entry."""
    left = (undo.metadata or {}).get("left")
    return [part for part in left if isinstance(part, str)] if isinstance(left, list) else []


_ABOUT_FIELDS = ("value_missing", "schema_changed")
_MOST_LEFT = 20
_NO_HOOKS = "The app's Python validation and hooks do not run. The database's constraints and triggers do."


class PlanFindings:
    """Collects a plan's obstacles and remarks. The remarks become `UndoPlan.notes`.

    An obstacle that `partial` lifts is kept in `left`, and one that `any_origin` lifts becomes a remark.
    """

    def __init__(self, *, partial: bool, any_origin: bool) -> None:
        self.any_origin = any_origin
        self._partial = partial
        self.obstacles: list[UndoObstacle] = []
        self.left: list[UndoObstacle] = []
        self.remarks: dict[str, None] = {_NO_HOOKS: None}

    def add(
        self,
        kind: ObstacleKind,
        message: str,
        model_name: str | None = None,
        record_id: str | None = None,
        *,
        fields: Iterable[str] = (),
        entry_id: str | None = None,
        option: Literal["partial", "any_origin"] | None = None,
    ) -> None:
        """Report an obstacle. Planning goes on as if `option` were given, so that a preview shows it all."""
        obstacle = UndoObstacle(
            kind=kind,
            message=message,
            model_name=model_name,
            record_id=record_id,
            fields=tuple(fields),
            entry_id=entry_id,
            option=option,
        )
        if option == "any_origin" and self.any_origin:
            self.remark(message)
        else:
            (self.left if option == "partial" and self._partial else self.obstacles).append(obstacle)

    def remark(self, text: str) -> None:
        """Tell the reader of the plan something that stops nothing. A repeat is dropped."""
        self.remarks[text] = None


def listed(names: Iterable[str]) -> str:
    """Names for a message, as in "price, stock and name"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
