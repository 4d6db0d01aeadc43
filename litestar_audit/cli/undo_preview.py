"""Writes the preview of an undo as lines of text."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.text import quantity
from litestar_audit.repository.protocols import AuditRepository
from litestar_audit.undo.plan import UndoObstacle, UndoPlan
from litestar_audit.web.names import Names, read_names, side_of
from litestar_audit.web.undo import preview

# With more rows or obstacles than this, the question would be asked far below what it is about.
BRIEF_ITEMS = 20


async def preview_lines(repository: AuditRepository, plan: UndoPlan, is_whole: bool) -> list[str]:
    """Return each row with its fields, and then the totals, the notes and the obstacles."""
    most = None if is_whole else BRIEF_ITEMS
    rows = preview.ordered(plan)[:most]
    lines = []
    for start in range(0, len(rows), limits.PAGE):
        entries = preview.as_entries(rows[start : start + limits.PAGE])
        names = await read_names(repository, entries)
        lines += [line for entry in entries for line in _row_lines(entry, names)]
    if left_out := len(plan.rows) - len(rows):
        lines.append(f"And {quantity(left_out, 'more row', 'more rows')}. --dry-run lists them all.")
    if plan.rows:
        totals = (
            f"{preview.VERBS[action].lower()} {quantity(count, 'row', 'rows')} of {model_name}"
            for (action, model_name), count in preview.tally(plan).items()
        )
        lines += ["", f"In all: {', '.join(totals)}."]
    lines += [f"Note: {note}" for note in plan.notes]
    lines += _listed("Left as it is:", plan.left, most)
    return lines + obstacle_lines(plan, most)


def obstacle_lines(plan: UndoPlan, most: int | None = BRIEF_ITEMS) -> list[str]:
    """Return the obstacles, grouped by the flag that lifts them."""
    headings = {
        None: "In the way:",
        "partial": f"Needs --partial. {preview.PARTIAL_MEANING}",
        "any_origin": f"Needs --any-origin. {preview.ANY_ORIGIN_MEANING}",
    }
    return [
        line
        for option, heading in headings.items()
        for line in _listed(heading, preview.lifted_by(plan, option), most)
    ]


def _listed(heading: str, obstacles: Sequence[UndoObstacle], most: int | None) -> Iterator[str]:
    if obstacles:
        yield from ("", heading)
    for obstacle in obstacles[:most]:
        adds_entry = obstacle.entry_id is not None and obstacle.entry_id not in obstacle.message
        yield f"  {obstacle.message}" + (f" See entry {obstacle.entry_id}." if adds_entry else "")
    if most is not None and len(obstacles) > most:
        yield f"  And {len(obstacles) - most:,} more. --dry-run lists them all."


def _row_lines(entry: AuditEntry, names: Names) -> Iterator[str]:
    heading = f"{preview.VERBS[entry.action]} {entry.model_name} {entry.record_id}"
    yield f"{heading} ({name})" if (name := names.subject(entry)) else heading
    now, afterwards = side_of(entry, "old"), side_of(entry, "new")
    sides = {"create": [afterwards], "update": [now, afterwards], "delete": [now]}[entry.action]
    for field in now:
        yield f"  {field}: " + " -> ".join(_value(entry, field, values, names) for values in sides)


def _value(entry: AuditEntry, field: str, values: dict[str, Any], names: Names) -> str:
    text = json.dumps(values[field], ensure_ascii=False)
    name = names.field(entry.model_name, field, values[field], values)
    return f"{text} ({name.text})" if name and name.text else text
