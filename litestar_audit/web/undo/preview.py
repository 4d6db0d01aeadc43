"""A plan as people read it, on the page and in the terminal."""

from collections import Counter
from collections.abc import Iterable

from litestar_audit.core.entry import SOFT_DELETE, UNDELETE, AuditEntry
from litestar_audit.undo.plan import UndoObstacle, UndoPlan, UndoRow

VERBS = {
    "create": "Re-create",
    "update": "Change",
    "delete": "Delete",
    SOFT_DELETE: "Soft-delete",
    UNDELETE: "Undelete",
}
PARTIAL_MEANING = "Put back the rest, and leave what the log cannot give back."
ANY_ORIGIN_MEANING = (
    "Trust entries that no trigger has marked as its own. The app's code or an import may have written "
    "them, so check that each value is true."
)


def logged_as(row: UndoRow) -> str:
    """Return the action of the entry that the row's write would make."""
    return {True: SOFT_DELETE, False: UNDELETE, None: row.action}[row.soft_deleted]


def tally(plan: UndoPlan, first_model: str | None = None) -> Counter[tuple[str, str]]:
    """Count the plan's rows by action and model, in the order of `ordered`."""
    return Counter((logged_as(row), row.model_name) for row in ordered(plan, first_model))


def ordered(plan: UndoPlan, first_model: str | None = None) -> list[UndoRow]:
    """Return the rows by table, the smallest first, so that one customer is not lost among their orders."""
    counts = Counter(row.model_name for row in plan.rows)
    return sorted(
        plan.rows,
        key=lambda row: (row.model_name != first_model, counts[row.model_name], row.model_name, row.action),
    )


def as_entries(rows: Iterable[UndoRow]) -> list[AuditEntry]:
    """Return the entry that each row's write would make, so that rows are named and shown as entries are."""
    return [
        AuditEntry(
            logged_as(row),
            model_name=row.model_name,
            record_id=row.record_id,
            changes={field.name: {"old": field.now, "new": field.afterwards} for field in row.fields},
        )
        for row in rows
    ]


def lifted_by(plan: UndoPlan, option: str | None) -> list[UndoObstacle]:
    """Return the obstacles that `option` lifts, or for None those that no option does."""
    return [obstacle for obstacle in plan.obstacles if obstacle.option == option]
