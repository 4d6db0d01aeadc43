"""The commands `export` and `import`."""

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
from litestar_audit.core.errors import AuditConfigError, AuditIntegrityError, FilterError
from litestar_audit.core.text import quantity
from litestar_audit.proofs.file_checking import check_file
from litestar_audit.repository.database import internals
from litestar_audit.repository.paging import count_up_to, is_search
from litestar_audit.sealing.checkpoints import split_saved
from litestar_audit.sealing.signing import Keys
from litestar_audit.transfer.export import FORMATS, SUFFIXES, Export
from litestar_audit.transfer.import_parsing import as_text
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
@click.option(
    "--public-key", "public_keys", multiple=True, help="Check a proof with these keys, and not the app's."
)
def import_file(
    app: Litestar,
    file: BinaryIO,
    dry_run: bool,
    skip_bad: bool,
    content_types: tuple[str, ...],
    public_keys: tuple[str, ...],
) -> None:
    """Read our JSON Lines, or django-auditlog's dumpdata, from FILE or from - for standard input."""
    names = {
        key.strip().lower(): name.strip() for key, _, name in (pair.partition("=") for pair in content_types)
    }
    if not all(names.values()):
        raise click.BadParameter("write it like 7=Product.", param_hint="--content-type")
    try:
        given = Keys(None, public_keys) if public_keys else None
    except AuditConfigError as error:
        raise click.BadParameter(str(error), param_hint="--public-key") from error

    def on_bad(line: int, cause: str) -> None:
        tell(f"line {line}: {cause}")

    async def work(wiring: Wiring) -> tuple[ImportCounts, bool]:
        repository = wiring.require_sql_repository()
        with closing(Import(repository, on_bad, names)) as job:
            with _watched(file) as watched:
                await job.check(watched)
            checkpoint = (
                _proved_checkpoint(file, given or internals(repository).keys)
                if job.is_proof or given
                else None
            )
            if dry_run or (job.counts.bad and not skip_bad):
                return job.counts, False
            with progress_bar("Storing") as show:
                await job.store(Path(str(getattr(file, "name", "-"))).name, show, checkpoint)
            return job.counts, True

    counts, is_stored = run(work(wiring_of(app)))
    for kind, count in counts.other.most_common():
        say(f"Left out {quantity(count, 'record that is no entry', 'records that are no entries')}: {kind}.")
    verb = "Stored" if is_stored else "Would store"
    say(f"{verb} {quantity(counts.new)}. Already there: {counts.known:,}. Bad: {counts.bad:,}.")
    if counts.bad and not skip_bad:
        fail("Some were refused." if is_stored else "Nothing was stored. Mend the file, or pass --skip-bad.")


def _proved_checkpoint(file: BinaryIO, keys: Keys) -> str | None:
    """Raise unless all of the file is proved. Return an export's checkpoint, or None for an archive."""
    if not keys.trusted:
        raise AuditConfigError(
            "This file is a proof. Give the key of the log that wrote it with --public-key."
        )
    if not file.seekable():
        raise AuditConfigError("A proof is read twice, so it cannot come from a pipe. Save it to a file.")
    file.seek(0)
    with _watched(file) as watched, as_text(watched) as text:
        report = check_file(text, keys)
    for problem in report.problems:
        tell(str(problem))
    if not report.ok:
        raise AuditIntegrityError("The proof does not verify, so nothing was stored.")
    if not report.is_export:
        say(f"The archive verifies: {quantity(report.entries)}.")
        return None
    [log] = report.logs.values()
    say(
        f"The proof verifies: {log.entries:,} of the {log.checkpoint.size:,} entries that its log had sealed."
    )
    if report.unsealed:
        say(f"It lacks {quantity(report.unsealed)} that the old log had not sealed yet.")
    return log.note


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
