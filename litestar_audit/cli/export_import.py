"""`export` and `import`."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import click
import rich.progress
from litestar import Litestar
from rich.console import Console

from litestar_audit.cli.common import (
    fail,
    filter_options,
    filters_of,
    migrated_repository,
    progress_bar,
    run,
    say,
    tell,
    tell_suggestions,
    wiring_of,
)
from litestar_audit.cli.seal_verify import read_checkpoints
from litestar_audit.core.entry import LOG_MODEL, AuditAction, AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.text import quantity
from litestar_audit.integrity.checkpoints import split_saved
from litestar_audit.repositories.paging import count_up_to, is_search
from litestar_audit.transfer.export import FORMATS, SUFFIXES, Export
from litestar_audit.transfer.importing import Import, ImportCounts
from litestar_audit.wiring import Wiring

_MOST_COUNTED = 10_000_000


@click.command()
@filter_options
@click.option("--format", "format", type=click.Choice(FORMATS), help="Default: by --output, else jsonl.")
@click.option(
    "--checkpoint",
    "checkpoint_files",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="With --format proof: a file of earlier checkpoints, to prove that the history is the same.",
)
@click.option(
    "--output", "-o", type=click.Path(dir_okay=False, path_type=Path), help="Default: standard output."
)
def export(
    app: Litestar,
    format: str | None,
    checkpoint_files: tuple[Path, ...],
    output: Path | None,
    **options: str | None,
) -> None:
    """Write entries as CSV, as JSON Lines or with proof, newest first."""
    filters = filters_of(options)
    if output is not None and not output.parent.is_dir():
        raise click.BadParameter(f"there is no folder {output.parent}.", param_hint="--output")
    chosen = format or _format_by_name(output)
    if checkpoint_files and chosen != "proof":
        raise click.UsageError("--checkpoint goes with --format proof.")
    saved = [note for file in checkpoint_files for note in split_saved(read_checkpoints(file))]

    async def work(wiring: Wiring) -> Export:
        if chosen == "proof":
            await migrated_repository(wiring)
        with _destination(output) as file, progress_bar("Exporting") as show:
            started = await Export.start(wiring.reader, filters, chosen, saved)
            # To count a search for the progress bar would take as long as the export itself.
            is_counted = sys.stderr.isatty() and not is_search(filters)
            total = await count_up_to(wiring.reader, filters, _MOST_COUNTED) if is_counted else 0
            details = started.entry_details()
            await wiring.repository.log(
                AuditEntry(AuditAction.EXPORT, model_name=LOG_MODEL, metadata=details)
            )
            async for chunk in started.chunks():
                file.write(chunk)
                show(started.count, total)
        if not (started.count or started.unsealed):
            await tell_suggestions(wiring.reader, filters)
        return started

    try:
        done = run(work(wiring_of(app)))
    except FilterError as error:
        fail(f"--{error.field} cannot be used: {error.problem}")
    tell(f"Exported {quantity(done.count)}.")
    if done.unsealed:
        tell(f"Left out {quantity(done.unsealed)} not sealed yet. `litestar audit seal` seals what is new.")


def _format_by_name(output: Path | None) -> str:
    name = "" if output is None else output.name.lower()
    return "csv" if name.endswith(SUFFIXES["csv"]) else "jsonl"


@contextmanager
def _destination(path: Path | None) -> Iterator[BinaryIO]:
    """A file gets its name only once it is whole."""
    if path is None or str(path) == "-":
        try:
            yield sys.stdout.buffer
        finally:
            sys.stdout.buffer.flush()
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
    else:
        descriptor, partial = tempfile.mkstemp(".partial", f"{path.name}.", path.resolve().parent)
        try:
            with open(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(descriptor)
            os.replace(partial, path.resolve())
        finally:
            Path(partial).unlink(missing_ok=True)


@click.command("import")
@click.argument("file", type=click.File("rb"))
@click.option("--dry-run", is_flag=True, help="Check the file and store nothing.")
@click.option("--skip-bad", is_flag=True, help="Store the good records even if some are bad.")
@click.option(
    "--content-type",
    "content_types",
    multiple=True,
    metavar="TYPE=NAME",
    help="The model name for a Django content type, such as 7=Product or shop.product=Product.",
)
def import_file(
    app: Litestar, file: BinaryIO, dry_run: bool, skip_bad: bool, content_types: tuple[str, ...]
) -> None:
    """Read our JSON Lines, or django-auditlog's dumpdata, from FILE or from - for standard input."""
    names = {
        key.strip().lower(): name.strip() for key, _, name in (pair.partition("=") for pair in content_types)
    }
    if not all(names.values()):
        raise click.BadParameter("write it like 7=Product.", param_hint="--content-type")

    def on_bad(line: int, cause: str) -> None:
        tell(f"line {line}: {cause}")

    async def work(wiring: Wiring) -> tuple[ImportCounts, bool]:
        with closing(Import(wiring.require_sql_repository(), on_bad, names)) as job:
            with _watched(file) as watched:
                await job.check(watched)
            if dry_run or (job.counts.bad and not skip_bad):
                return job.counts, False
            with progress_bar("Storing") as show:
                await job.store(Path(str(getattr(file, "name", "-"))).name, show)
            return job.counts, True

    counts, is_stored = run(work(wiring_of(app)))
    for kind, count in counts.other.most_common():
        say(f"Left out {quantity(count, 'record that is no entry', 'records that are no entries')}: {kind}.")
    verb = "Stored" if is_stored else "Would store"
    say(f"{verb} {quantity(counts.new)}. Already there: {counts.known:,}. Bad: {counts.bad:,}.")
    if counts.bad and not skip_bad:
        fail("Some were refused." if is_stored else "Nothing was stored. Mend the file, or pass --skip-bad.")


@contextmanager
def _watched(file: BinaryIO) -> Iterator[BinaryIO]:
    console = Console(stderr=True)
    if console.is_terminal and file.seekable() and (size := os.fstat(file.fileno()).st_size):
        with rich.progress.wrap_file(
            file, size, description="Checking", console=console, transient=True
        ) as shown:
            yield shown
    else:
        yield file
