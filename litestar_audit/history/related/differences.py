"""Sums up related entries into how the rows around a record differ between two moments."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from litestar_audit.core.changes import is_part, same
from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.masking import MASK
from litestar_audit.history.record_entries import changes_in, old_record_id
from litestar_audit.repository.protocols import Movement, RelatedEntry

Changes = dict[str, dict[str, Any]]

_ARRIVALS = ("added", "moved_in")
_DEPARTURES = ("removed", "moved_out")
_OPPOSITE: dict[Movement | None, Movement] = {
    "added": "removed",
    "removed": "added",
    "moved_in": "moved_out",
    "moved_out": "moved_in",
}
_ACTIONS: dict[Movement | None, AuditAction] = {"added": AuditAction.CREATE, "removed": AuditAction.DELETE}


@dataclass(frozen=True)
class RowDifference:
    """One related row that differs between two moments.

    Attributes:
        item: The row's newest entry between them, with the movement that all of them add up to.
        changes: Each differing field's value at the first moment as "old", and at the second as "new".
        entries: The row's entries between them, from the first moment to the second.
    """

    item: RelatedEntry
    changes: Changes
    entries: list[AuditEntry]

    @property
    def as_entry(self) -> AuditEntry:
        """The difference as if one write had made it, so that it is shown as any entry's changes are."""
        action = _ACTIONS.get(self.item.movement, AuditAction.UPDATE)
        return AuditEntry(action, model_name=self.item.entry.model_name, changes=self.changes)

    def reversed(self) -> "RowDifference":
        """The difference as seen from the later moment."""
        changes = {name: {"old": pair["new"], "new": pair["old"]} for name, pair in self.changes.items()}
        item = replace(self.item, movement=_OPPOSITE.get(self.item.movement))
        return RowDifference(item, changes, self.entries[::-1])


def row_differences(oldest_first: Iterable[RelatedEntry]) -> list[RowDifference]:
    """What the entries add up to. A row that came and went, or ended as it began, is left out."""
    rows: list[list[RelatedEntry]] = []
    latest: dict[tuple[str | None, str | None], list[RelatedEntry]] = {}
    for item in oldest_first:
        entry = item.entry
        if entry.outcome != AuditOutcome.SUCCESS or not changes_in(entry):
            continue
        row = latest.pop((entry.model_name, old_record_id(entry) or entry.record_id), [])
        if row and _comes_back(row[-1], item):
            row.pop()
        elif row and row[-1].movement not in _DEPARTURES and item.movement not in _ARRIVALS:
            row.append(item)
        else:
            rows.append(row := [item])
        latest[entry.model_name, entry.record_id] = row
    return [difference for row in rows if row and (difference := _difference(row))]


def _comes_back(last: RelatedEntry, item: RelatedEntry) -> bool:
    """Whether `item` adds a row exactly as `last` removed it, as an undo does."""
    gone = {name: pair["old"] for name, pair in changes_in(last.entry).items()}
    back = {name: pair["new"] for name, pair in changes_in(item.entry).items()}
    return (last.movement, item.movement) == ("removed", "added") and same(gone, back)


def _difference(row: Sequence[RelatedEntry]) -> RowDifference | None:
    came, went = row[0].movement in _ARRIVALS, row[-1].movement in _DEPARTURES
    if came and went:
        return None
    movement = row[0].movement if came else row[-1].movement if went else None
    changes: Changes = {}
    for item in row:
        for name, pair in changes_in(item.entry).items():
            changes[name] = _joined(changes[name], pair) if name in changes else pair
    if movement not in _ACTIONS:
        changes = {name: p for name, p in changes.items() if p["old"] == MASK or not same(p["old"], p["new"])}
    difference = RowDifference(replace(row[-1], movement=movement), changes, [item.entry for item in row])
    return difference if movement or changes else None


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Two changes of a field as one. Parts of a long document keep the keys that either changed."""
    if not all(map(is_part, (*first.values(), *second.values()))):
        return {"old": first["old"], "new": second["new"]}
    earlier, later = ({*pair["old"], *pair["new"]} for pair in (first, second))
    return {
        "old": {key: item for key, item in second["old"].items() if key not in earlier} | first["old"],
        "new": {key: item for key, item in first["new"].items() if key not in later} | second["new"],
    }
