"""The command `undo`, and its preview as lines of text."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import click
from litestar import Litestar

from litestar_audit.cli.common import fail, os_user, progress_bar, refuse_empty, run, say, wiring_of
from litestar_audit.core import limits
from litestar_audit.core.entry import AuditEntry, AuditOutcome
from litestar_audit.core.errors import FilterError
from litestar_audit.core.text import one_line, quantity
from litestar_audit.repository.database import DatabaseRepository
from litestar_audit.repository.reader import Reader
from litestar_audit.undo.plan import WITH_RELATED, AuditUndoError, UndoObstacle, UndoPlan
from litestar_audit.web.names import Names, RowAt, read_names
from litestar_audit.web.undo import preview
from litestar_audit.web.undo.target import (
    Target,
    moment_of,
    obstacle_kinds,
    read_target,
    refused_undo,
    standing_undo,
)

# With more rows or obstacles than this, the question would be asked far below what it is about.
BRIEF_ITEMS = 20


async def preview_lines(reader: Reader, target: Target, plan: UndoPlan, is_whole: bool) -> list[str]:
    """Return each row with its fields, and then the totals, the notes and the obstacles."""
    most = None if is_whole else BRIEF_ITEMS
    rows = preview.ordered(plan)[:most]
    lines, moment = [], await moment_of(reader, target)
    for start in range(0, len(rows), limits.PAGE):
        entries = preview.as_entries(rows[start : start + limits.PAGE])
        names = await read_names(reader, entries, planned_from=moment)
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
    now, afterwards = names.side(entry, "old"), names.side(entry, "new")
    sides = {"create": [afterwards], "delete": [now]}.get(entry.action, [now, afterwards])
    for field in now.values:
        yield f"  {field}: " + " -> ".join(_value(field, row, names) for row in sides)


def _value(field: str, row: RowAt, names: Names) -> str:
    text = json.dumps(row.values[field], ensure_ascii=False)
    name = names.field_of(row, field)
    return f"{text} ({name.text})" if name and name.text else text


class _Attempt:
    """One run of the command. Each of its steps has an event loop of its own, around the question."""

    def __init__(self, repository: DatabaseRepository, params: dict[str, str], **options: Any) -> None:
        self._repository = repository
        # What is undone is read from the primary, and never from a replica.
        self._reader = Reader(repository)
        self._params = params
        self._options = options

    async def preview(self, is_whole: bool) -> UndoPlan:
        with progress_bar("Planning"):
            target = await read_target(self._reader, self._params)
            plan = await target.run(self._repository, dry_run=True, **self._options)
            lines = await preview_lines(self._reader, target, plan, is_whole)
            if preview.lifted_by(plan, None) and (earlier := await standing_undo(self._reader, target)):
                moment = earlier.timestamp.isoformat(" ", "seconds")
                lines += ["", f"This was already undone at {moment}, by request {earlier.request_id}."]
        for line in lines:
            say(line)
        return plan

    async def apply(self, previewed: UndoPlan) -> UndoPlan:
        target = await read_target(self._reader, self._params)
        try:
            with progress_bar("Undoing") as show:
                return await target.run(
                    self._repository, expect=previewed.digest, on_progress=show, **self._options
                )
        except AuditUndoError as error:
            for line in obstacle_lines(error.plan):
                say(line)
            return error.plan

    async def record_refusal(self, plan: UndoPlan) -> None:
        details = {"refused_by": "obstacles", "obstacles": obstacle_kinds(plan)}
        await self._repository.log(refused_undo(self._params, AuditOutcome.FAILURE, details))


@click.command()
@click.option("--entry-id", "--entry", help="Undo this entry. With --record-id: restore to just after it.")
@click.option("--request-id", "--request", help="Undo all the writes of this request.")
@click.option("--model-name", "--model", help="With --record-id and --at: restore one record.")
@click.option("--record-id", help="The record to restore.")
@click.option("--at", help="The UTC date or time to restore it to, such as 2026-03-05T14:30.")
@click.option(
    "--with-related", is_flag=True, help="Also put back the rows that pointed at the record, or went with it."
)
@click.option("--partial", is_flag=True, help="Put back the rest where the log lacks a value.")
@click.option("--any-origin", is_flag=True, help="Trust entries that no trigger has marked as its own.")
@click.option("--reason", help="Kept in the entries that record this.")
@click.option("--dry-run", is_flag=True, help="Only show the preview, in full.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask.")
def undo(
    app: Litestar,
    partial: bool,
    any_origin: bool,
    reason: str | None,
    dry_run: bool,
    yes: bool,
    with_related: bool,
    **named: str | None,
) -> None:
    """Put back one change, a whole request, or a record as it was."""
    refuse_empty(**named)
    params = {name: text for name, text in named.items() if text is not None}
    if not params:
        raise click.UsageError("Give --entry-id or --request-id. Or give --model-name, --record-id and --at.")
    params |= {WITH_RELATED: "true"} if with_related else {}
    attempt = _Attempt(run(_repository(app)), params, partial=partial, any_origin=any_origin, reason=reason)
    try:
        plan = run(attempt.preview(is_whole=dry_run))
    except FilterError as error:
        raise click.BadParameter(error.problem, param_hint=f"--{error.field.replace('_', '-')}") from error
    rows = quantity(len(plan.rows), "row", "rows")
    if not (plan.obstacles or plan.rows):
        say("There is nothing to write.")
        return
    if dry_run:
        if plan.obstacles:
            fail("This would be refused.")
        say(f"This would write {rows}.")
        return
    if not plan.obstacles:
        say(f"The log will name the command line and the account {os_user() or 'that has no name'}.")
        if not yes:
            click.confirm(one_line(f"This will write {rows}. Go on?"), abort=True, err=True)
        previewed, plan = plan, run(attempt.apply(plan), reason)
        for note in plan.notes:
            if note not in previewed.notes:
                say(f"Note: {note}")
    if plan.obstacles:
        run(attempt.record_refusal(plan), reason)
        fail("Nothing was undone.")
    say(f"Done: {rows}. To take this back: litestar audit undo --request-id {plan.request_id}")


async def _repository(app: Litestar) -> DatabaseRepository:
    return wiring_of(app).require_sql_repository()
