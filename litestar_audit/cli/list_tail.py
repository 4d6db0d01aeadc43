"""The commands `list` and `tail`."""

import asyncio
from collections.abc import Sequence
from functools import partial

import click
from litestar import Litestar

from litestar_audit.cli.common import (
    aligned,
    filter_options,
    filters_of,
    run,
    tell,
    tell_suggestions,
    wiring_of,
)
from litestar_audit.core.context import AFTER_REQUEST
from litestar_audit.core.entry import (
    KEY_CHANGE,
    NAME_TRIED,
    NEW_RECORD_ID,
    TRACKING_PAUSED,
    AuditEntry,
    AuditOutcome,
)
from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.filter_parsing import parse_zone
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.impersonation import credit
from litestar_audit.core.json_lines import to_line
from litestar_audit.repository.database import internals
from litestar_audit.repository.paging import Page, find_entry, read_page
from litestar_audit.repository.reader import Reader
from litestar_audit.streams.feed import read_feed
from litestar_audit.wiring import Wiring

_WIDEST = 48
_POLL_SECONDS = 1


@click.command("list")
@filter_options
@click.option("--limit", help="How many entries. Default: 50.")
@click.option("--offset", help="How many entries to skip.")
@click.option("--cursor", help="Go on from where an earlier list ended.")
@click.option("--format", "format", type=click.Choice(["table", "jsonl"]), default="table", show_default=True)
def list_entries(app: Litestar, format: str, **options: str | None) -> None:
    """Show entries, newest first."""
    reader, filters = wiring_of(app).reader, filters_of(options, default_limit=50)

    async def read() -> Page:
        page = await read_page(reader, filters)
        if not page.entries and any(options.values()):
            tell("No entry matches.")
            await tell_suggestions(reader, filters)
        elif not page.entries:
            tell("The log is empty. `litestar audit routes` shows what the app is set to record.")
        return page

    page = run(read())
    lines = map(to_line, page.entries) if format == "jsonl" else _table(page.entries, options["tz"])
    for line in lines:
        click.echo(line)
    if page.older:
        tell(f"For older entries, add --cursor {page.older}")


def _table(entries: Sequence[AuditEntry], zone_name: str | None) -> list[str]:
    if not entries:
        return []
    zone = parse_zone(zone_name)
    rows = [[f"TIME ({zone})", "ACTION", "MODEL", "RECORD", "USER", "DETAILS"]]
    for entry in entries:
        moment = entry.timestamp.astimezone(zone) if 1 < entry.timestamp.year < 9999 else entry.timestamp
        cells = (
            moment.isoformat(" ", "seconds")[:19],
            entry.action if entry.outcome is AuditOutcome.SUCCESS else f"{entry.action} ({entry.outcome})",
            entry.model_name,
            entry.record_id,
            credit(entry),
            _details(entry) or None,
        )
        rows.append(["-" if cell is None else str(cell) for cell in cells])
    return aligned(rows, _WIDEST)


def _details(entry: AuditEntry) -> str:
    metadata = entry.metadata or {}
    if entry.changes:
        text = ", ".join(entry.changes)
    elif entry.action == KEY_CHANGE and NEW_RECORD_ID in metadata:
        text = f"continues as {metadata[NEW_RECORD_ID]}"
    elif entry.action == TRACKING_PAUSED and "reason" in metadata:
        text = str(metadata["reason"])
    elif tried := metadata.get(NAME_TRIED):
        text = f"tried {tried}"
    else:
        text = " ".join(str(metadata[key]) for key in ("method", "path") if key in metadata)
    # The mark comes first, so that it stays beside the user when a long cell is cut.
    return f"(after the request) {text}" if metadata.get(AFTER_REQUEST) is True else text


@click.command()
@click.option("--after", type=click.IntRange(0, 2**62), default=0, help="The last position that you have.")
@click.option("--follow", "-f", is_flag=True, help="Wait for more, through outages too.")
@filter_options
def tail(app: Litestar, after: int, follow: bool, **options: str | None) -> None:
    """Print sealed entries as JSON Lines, in position order."""
    filters = filters_of(options)
    chosen = None if filters == AuditQueryFilters() else filters

    async def feed(wiring: Wiring, position: int) -> None:
        repository = wiring.require_sql_repository()
        # This reader has no replica, whose lag would leave entries out.
        database, reader, reported = internals(repository).database, Reader(repository), None
        find = None if reader.can("entries_by_sql") else partial(find_entry, reader)
        while True:
            try:
                lines, reported = await read_feed(database, position, chosen, find), None
            except AuditStoreError as error:
                if not follow:
                    raise
                if str(error) != reported:
                    tell(f"Waiting for the store: {error}")
                lines, reported = [], str(error)
            if lines:
                click.echo("".join(f"{line}\n" for line in lines if line is not None), nl=False)
                position += len(lines)
            elif follow:
                await asyncio.sleep(_POLL_SECONDS)
            else:
                return

    run(feed(wiring_of(app), after))
