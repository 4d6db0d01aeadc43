"""What the commands share: the app's settings, exit codes, options and progress bars."""

import asyncio
import getpass
import os
import shlex
import sys
from collections.abc import Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import click
from litestar import Litestar
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.progress import Progress

from litestar_audit.config import AuditConfig
from litestar_audit.core.context import audit_context
from litestar_audit.core.errors import AuditError, FilterError
from litestar_audit.core.filter_parsing import as_filter_text, parse_filters
from litestar_audit.core.filters import FILTER_HELP, SEARCH_HELP, AuditQueryFilters
from litestar_audit.core.text import one_line
from litestar_audit.db.migrations import require_log
from litestar_audit.plugin import AuditPlugin
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.paging import suggest_filters
from litestar_audit.repository.reader import Reader
from litestar_audit.wiring import Wiring

T = TypeVar("T")

_FILTERS = {
    **FILTER_HELP,
    **SEARCH_HELP,
    "start_date": "From this date or time, such as 2026-03-05 or 2026-03-05T14:30.",
    "end_date": "Up to and including this date or time.",
    "range": "today, 7d or 30d.",
    "tz": "The zone of dates that name none, such as Europe/Paris. Default: UTC.",
}
_SHORT_OPTIONS = {"model_name": ["--model"], "tenant_id": ["--tenant"], "search": ["-q"]}


def wiring_of(app: Litestar) -> Wiring:
    plugin = next((plugin for plugin in app.plugins if isinstance(plugin, AuditPlugin)), None)
    return Wiring(AuditConfig()) if plugin is None else plugin.wiring


async def migrated_repository(wiring: Wiring) -> DatabaseRepository:
    """The repository, for a command whose own queries might not notice that a migration is missing."""
    repository = wiring.require_sql_repository()
    async with internals(repository).database.read(repository.query_timeout) as session:
        await require_log(internals(repository).database, session)
    return repository


def say(text: str) -> None:
    click.echo(one_line(text))


def tell(text: str) -> None:
    """Write to standard error, which the person sees even when standard output goes to a file."""
    click.echo(one_line(text), err=True)


def aligned(rows: Sequence[Sequence[str]], widest: int = sys.maxsize) -> list[str]:
    """Return the lines of a table. A cell that is wider than `widest` is cut."""
    safe_rows = [[one_line(cell) for cell in row] for row in rows]
    widths = [min(widest, max(map(cell_len, column))) for column in zip(*safe_rows, strict=True)]
    return ["  ".join(map(_fitted, row, widths)).rstrip() for row in safe_rows]


def _fitted(text: str, width: int) -> str:
    return set_cell_size(text, width) if cell_len(text) <= width else f"{set_cell_size(text, width - 3)}..."


def fail(text: str) -> NoReturn:
    tell(f"Error: {text}")
    sys.exit(1)


def run(work: Coroutine[Any, Any, T], reason: str | None = None) -> T:
    """Run a command's work, so that the entries it writes name the account that ran it."""
    details: dict[str, Any] = {"source": "command line", "os_user": os_user()}
    try:
        with audit_context(**details, **({"reason": reason} if reason else {})):
            return asyncio.run(work)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (AuditError, OSError) as error:
        fail(str(error))


def os_user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        # A container may run under an id that has no name.
        return None


def refuse_empty(**options: str | None) -> None:
    # A shell variable that is not set must not widen what a command changes.
    for name, text in options.items():
        if text is not None and not text.strip():
            raise click.BadParameter("it is empty.", param_hint=f"--{name.replace('_', '-')}")


def filter_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, help in reversed(_FILTERS.items()):
        short = _SHORT_OPTIONS.get(name, [])
        command = click.option(f"--{name.replace('_', '-')}", *short, name, help=help)(command)
    return command


def filters_of(options: Mapping[str, str | None], default_limit: int = 100) -> AuditQueryFilters:
    try:
        return parse_filters(
            {name: text for name, text in options.items() if text is not None}, default_limit
        )
    except FilterError as error:
        raise click.BadParameter(error.problem, param_hint=f"--{error.field.replace('_', '-')}") from error


async def tell_suggestions(reader: Reader, filters: AuditQueryFilters) -> None:
    """For filters that match nothing, name the model or the action that was probably meant."""
    for name, value in (await suggest_filters(reader, filters)).items():
        tell(f"Did you mean --{name.removesuffix('_name')} {shlex.quote(as_filter_text(value))}?")


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on standard error if it is a terminal. Call the result with (done, total)."""
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=max(done, total))
