"""Checks the moves against the unique indexes in which only the database can tell a conflict.

Those have an expression such as `lower(email)`, a condition, a collation, or ranges that may not overlap.
"""

from collections.abc import Sequence
from typing import NamedTuple

from litestar_audit.rows.catalog import IndexRule, RowRefusedError
from litestar_audit.rows.writable_table import WritableTable
from litestar_audit.rows.writer import RowWriter
from litestar_audit.undo.moves import Move
from litestar_audit.undo.plan import PlanFindings


class IndexConflict(NamedTuple):
    """The live row `holder` has the `fields` that the row of `move` would get, as the index sees them."""

    move: Move
    holder: str
    fields: tuple[str, ...]
    index_name: str


async def index_conflicts(
    moves: Sequence[Move], table: WritableTable, writer: RowWriter, findings: PlanFindings
) -> list[IndexConflict]:
    """The rows that stay in the way of a table's `moves`. Those that leave are put in `Move.waits_for`."""
    for move in moves:
        move.waits_for = ()
    found = []
    for key in table.unique_keys:
        if key.rule is not None:
            found += await _conflicts(moves, table, key.name, key.rule, writer, findings)
    return found


async def _conflicts(
    moves: Sequence[Move],
    table: WritableTable,
    index: str,
    rule: IndexRule,
    writer: RowWriter,
    findings: PlanFindings,
) -> list[IndexConflict]:
    unchecked = f"The index {index} is checked only when the rows are written"
    fields = table.fields_in(*(sql for sql, _ in rule.parts))
    used = {*fields, *table.fields_in(rule.condition)}
    rows = {}
    for place, move in enumerate(moves):
        if (values := move.afterwards) is None or used.isdisjoint(move.writes):
            continue
        if all(name in values and not table.problem(name, values[name]) for name in used):
            rows[str(place)] = {name: values[name] for name in used}
        else:
            findings.remark(f"{unchecked}.")
    try:
        pairs = await writer.conflicts(table.spec.model, rows, rule)
    except RowRefusedError as error:
        findings.remark(f"{unchecked}: {error.refusal.message}")
        return []
    leaving = {move.change.record_id: move for move in moves if move.gives_up([*used])}
    found = []
    for taker, holder in pairs:
        if holder in leaving:
            moves[int(taker)].waits_for += ((leaving[holder], fields),)
        else:
            found.append(IndexConflict(moves[int(taker)], holder, fields, index))
    return found
