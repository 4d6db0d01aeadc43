"""The commands `keygen`, `public-key`, `retire-key`, `seal`, `checkpoint` and `verify`."""

import json
import sys
from pathlib import Path

import click
from litestar import Litestar

from litestar_audit.cli.common import fail, migrated_repository, progress_bar, run, say, tell, wiring_of
from litestar_audit.core.errors import AuditConfigError
from litestar_audit.core.text import quantity
from litestar_audit.repository.database import internals
from litestar_audit.sealing.checkpoints import Checkpoint, split_saved
from litestar_audit.sealing.entry_checks import Findings, Verification
from litestar_audit.sealing.signing import PUBLIC_KEYS_VARIABLE, SIGNING_KEY_VARIABLE, Keys, SigningKey
from litestar_audit.sealing.verifier import LATE, Verifier
from litestar_audit.wiring import Wiring

_saved_checkpoints = click.option(
    "--checkpoint",
    "files",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A file of checkpoints that were kept elsewhere.",
)


@click.command()
@click.option("--name", default="litestar-audit", show_default=True, help="Appears in each signature.")
def keygen(name: str) -> None:
    """Make a signing key, and print it with its public key."""
    try:
        key = SigningKey.generate(name)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--name") from error
    click.echo(f"{SIGNING_KEY_VARIABLE}={key.reveal()}\n{PUBLIC_KEYS_VARIABLE}={key.public}")
    tell("Keep the first line secret, and out of the database. Whoever verifies needs only the second.")


@click.command("public-key")
def show_public_key(app: Litestar) -> None:
    """Print the public key of the app's signing key."""

    async def work(wiring: Wiring) -> SigningKey | None:
        return internals(wiring.require_sql_repository()).keys.signer

    if (key := run(work(wiring_of(app)))) is None:
        fail(
            f"There is no signing key. Set {SIGNING_KEY_VARIABLE}, or make one with `litestar audit keygen`."
        )
    click.echo(str(key.public))


@click.command("retire-key")
@click.argument("public_key")
@_saved_checkpoints
def retire_key(app: Litestar, public_key: str, files: tuple[Path, ...]) -> None:
    """Limit an earlier signing key to what it has signed so far, and print its retired form."""
    saved = "\n".join(map(read_checkpoints, files)) if files else None

    async def work(wiring: Wiring) -> str:
        repository = wiring.require_sql_repository()
        with progress_bar("Verifying") as show:
            return await repository.retire_key(public_key, checkpoint=saved, on_progress=show)

    click.echo(run(work(wiring_of(app))))
    tell(
        f"Put this line in place of the key in public_keys or {PUBLIC_KEYS_VARIABLE}, and give it to whoever "
        "verifies. The key is retired only for those who have the line."
    )


@click.command()
@click.option("--start-signing", is_flag=True, help="Verify a log that is not signed, then begin to sign it.")
@click.option("--rescan", is_flag=True, help="Search the whole log for unsealed entries.")
def seal(app: Litestar, start_signing: bool, rescan: bool) -> None:
    """Seal the committed entries, once."""

    async def work(wiring: Wiring) -> int:
        integrity = internals(wiring.require_sql_repository()).integrity
        return (await integrity.start_signing() if start_signing else 0) + await integrity.seal(rescan=rescan)

    say(f"Sealed {quantity(run(work(wiring_of(app))))}.")


@click.command()
def checkpoint(app: Litestar) -> None:
    """Print the last checkpoint. Keep it where the database's owner cannot change it."""

    async def work(wiring: Wiring) -> str | None:
        return await (await migrated_repository(wiring)).checkpoint()

    note = run(work(wiring_of(app)))
    if note is None:
        fail("Nothing is sealed yet. Run `litestar audit seal`.")
    if not note.replace("\n", "").isprintable():
        fail("The last checkpoint is damaged. Run `litestar audit verify`.")
    # The note is written as bytes, because the terminal's encoding must not alter what is signed.
    click.echo(note.encode(), nl=False)


@click.command()
@_saved_checkpoints
@click.option("--public-key", "public_keys", multiple=True, help="Believe these keys, and not the app's.")
def verify(app: Litestar, files: tuple[Path, ...], public_keys: tuple[str, ...]) -> None:
    """Check every sealed entry. Exit 1, naming the entries, if the log was tampered with."""
    try:
        given = Keys(None, public_keys) if public_keys else None
    except AuditConfigError as error:
        raise click.BadParameter(str(error), param_hint="--public-key") from error
    saved = "\n".join(map(read_checkpoints, files)) if files else None

    async def work(wiring: Wiring) -> Verification:
        repository = wiring.require_sql_repository()
        with progress_bar("Verifying") as show:
            return await Verifier(internals(repository).database, given or internals(repository).keys).run(
                saved, show
            )

    report = run(work(wiring_of(app)))
    _mention(report.unsealed, "not sealed yet")
    _mention(report.late, f"sealed over {LATE.seconds // 60} minutes after their time, as imported ones are")
    _mention(report.exceeded, "of a purge or an erasure that took more than it had counted")
    for problem in report.problems.listed:
        say(f"FAIL  {problem}")
    if not report.ok:
        unlisted = report.problems.count - len(report.problems.listed)
        found = quantity(report.problems.count, "problem", "problems")
        say(f"The log does not verify: {found}{f', {unlisted:,} of them not listed' if unlisted else ''}.")
        sys.exit(1)
    if not report.size:
        state = "Nothing is sealed yet" if report.unsealed.count else "The log is empty"
        say(f"{state}, so there is nothing to verify.")
        say("A log that was dropped and made anew looks the same. Only a saved checkpoint can tell.")
        return
    say(f"The log verifies: {report.size:,} sealed, {report.purged:,} purged, {report.erased:,} erased.")
    if not (report.signed or saved):
        say("It is not signed, so a full rewrite would pass too. Give a saved checkpoint, or set up a key.")


def read_checkpoints(path: Path) -> str:
    try:
        data = path.read_bytes()
        text = data.decode(json.detect_encoding(data), "replace")
        for note in split_saved(text):
            Checkpoint.parse(note)
    except (ValueError, OSError) as error:
        fail(f"{path} cannot be used: {error}.")
    return text


def _mention(findings: Findings, what: str) -> None:
    if findings.count:
        more = ", ..." if findings.count > 3 else ""
        say(f"note  {quantity(findings.count)} {what}: {', '.join(findings.listed[:3])}{more}")
