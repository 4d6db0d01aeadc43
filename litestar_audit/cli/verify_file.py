"""`litestar-audit-verify`, which needs no app, configuration or database."""

import gzip
import json
import sqlite3
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NoReturn, cast

import click

from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.text import one_line, quantity
from litestar_audit.proofs.file_checking import FileReport, check_file
from litestar_audit.sealing.signing import Keys
from litestar_audit.transfer.import_parsing import as_text

_LARGEST_SAVED = 4_000_000


@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.option(
    "--public-key",
    "public_keys",
    multiple=True,
    required=True,
    metavar="KEY",
    help="A key that you trust, as NAME+ID+KEY. Repeat the option for several.",
)
@click.option(
    "--checkpoint",
    "saved_files",
    multiple=True,
    type=click.Path(readable=False, path_type=Path),
    help="A file of checkpoints that you saved earlier, and that the export was given.",
)
def main(file: str, public_keys: tuple[str, ...], saved_files: tuple[Path, ...]) -> None:
    """Check a proof export or an archive of litestar-audit.

    Exits 0 only if every entry in FILE is proved under the keys. Otherwise it exits 1, and names the line and
    the cause. It cannot prove that FILE holds every matching entry.
    """
    try:
        keys = Keys(None, public_keys)
        saved = "\n".join(map(_read_saved, saved_files)) if saved_files else None
        with click.open_file(file, "rb") as binary, as_text(cast(BinaryIO, binary)) as text:
            report = check_file(text, keys, saved)
    except ValueError as error:
        _fail(f"--checkpoint cannot be used: {error}.")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        _fail(f"Line 1: the file is damaged or cut short ({error}).")
    except (AuditConfigError, OSError, sqlite3.Error) as error:
        _fail(str(error))
    for line in _passed(report, has_saved=saved is not None) if report.ok else _failed(report):
        click.echo(_harmless(line))
    sys.exit(0 if report.ok else 1)


def _read_saved(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(_LARGEST_SAVED + 1)
    if len(data) > _LARGEST_SAVED:
        raise ValueError(f"{path} is larger than {_LARGEST_SAVED:,} bytes")
    return data.decode(json.detect_encoding(data), "replace")


def _failed(report: FileReport) -> Iterator[str]:
    for problem in report.problems:
        yield f"FAIL  {problem}"
    if not report.is_read_to_end:
        yield "The rest of the file was not checked."
    others = f" Other lines prove {quantity(report.entries)}." if report.entries else ""
    yield f"The file does not verify.{others}"


def _passed(report: FileReport, *, has_saved: bool) -> Iterator[str]:
    kind = "export" if report.is_export else "archive"
    yield f"The {kind} verifies: {quantity(report.entries)} proved, {report.erased:,} with an erased part."
    for origin, log in report.logs.items():
        yield (
            f"Log {origin}: {log.entries:,} of the {log.checkpoint.size:,} that it had sealed "
            f"by {log.checkpoint.time:%Y-%m-%d %H:%M:%S} UTC."
        )
    if has_saved:
        yield "It belongs to the same history as each saved checkpoint."
    if report.repeated:
        yield f"An entry is repeated on {quantity(report.repeated, 'line', 'lines')}, and counted once."
    if report.unsealed:
        yield f"The export says that it left out {quantity(report.unsealed)} as not yet sealed."
    yield "Not proved: that the file holds every matching entry. Entries may have been left out or taken out."
    if not has_saved:
        yield "Not proved: that the key's holder never rewrote the log. Only --checkpoint can show that."


def _harmless(text: str) -> str:
    """ASCII without control characters, which any terminal can show and none obeys."""
    return one_line(text).encode("ascii", "backslashreplace").decode()


def _fail(text: str) -> NoReturn:
    click.echo(_harmless(f"Error: {text}"), err=True)
    sys.exit(1)
