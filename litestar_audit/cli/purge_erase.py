"""The commands `purge` and `erase`."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path

import click
from litestar import Litestar

from litestar_audit.cli.common import (
    migrated_repository,
    progress_bar,
    refuse_empty,
    run,
    say,
    tell,
    tell_suggestions,
    wiring_of,
)
from litestar_audit.core.entry import ACTIONS
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_duration
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.search_language import parse_moment
from litestar_audit.core.text import one_line, quantity
from litestar_audit.removal.erased_person import ReasonNamesPersonError
from litestar_audit.repository.database import DatabaseRepository, internals
from litestar_audit.repository.reader import Reader
from litestar_audit.rows.live_rows import LiveRows

Removing = Callable[[DatabaseRepository, bool], Awaitable[int]]


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--yes", "-y", is_flag=True, help="Do not ask.")(command)
    command = click.option("--dry-run", is_flag=True, help="Only count.")(command)
    return click.option("--reason", help="Kept in the entry that records this.")(command)


def _ask_and_remove(
    app: Litestar,
    remove: Removing,
    what: str,
    dry_run: bool,
    yes: bool,
    reason: str | None,
    named: AuditQueryFilters,
    *,
    even_if_none: bool = False,
) -> None:
    """Run a purge or an erasure.

    The text `what` has a place for the number of entries. `named` has the action and the model, as typed.
    """

    async def work(only_count: bool) -> int:
        repository = await migrated_repository(wiring_of(app))
        try:
            count = await remove(repository, only_count)
        except FilterError as error:
            raise click.BadParameter(
                error.problem, param_hint=f"--{error.field.replace('_', '-')}"
            ) from error
        if not count:
            await tell_suggestions(Reader(repository), named)
        return count

    if dry_run or not yes:
        matched = run(work(True), reason)
        if dry_run or not (matched or even_if_none):
            say(f"This would {what.replace('{}', quantity(matched), 1)}.")
            return
        question = f"This will {what.replace('{}', quantity(matched), 1)}, for good. Go on?"
        click.confirm(one_line(question), abort=True, err=True)
    say(f"Done: {quantity(run(work(False), reason))}.")


@click.command()
@click.option("--older-than", help="An age, such as 365d, 12h, 4w or 2y.")
@click.option("--before", help="A UTC date or time, instead of an age.")
@click.option("--action", help="Only entries with this action.")
@click.option("--model-name", "--model", "model_name", help="Only entries of this model.")
@click.option("--tenant-id", "--tenant", "tenant_id", help="Only entries of this tenant.")
@click.option(
    "--archive",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Add them to this JSON Lines file first.",
)
@_shared_options
def purge(
    app: Litestar,
    older_than: str | None,
    before: str | None,
    action: str | None,
    model_name: str | None,
    tenant_id: str | None,
    archive: Path | None,
    reason: str | None,
    dry_run: bool,
    yes: bool,
) -> None:
    """Delete old entries. The log still verifies afterwards."""
    refuse_empty(action=action, model_name=model_name, tenant=tenant_id, before=before, older_than=older_than)
    if (older_than is None) == (before is None):
        raise click.UsageError("Give either --older-than or --before.")
    try:
        cut_off = parse_moment(before) if before else datetime.now(UTC) - parse_duration(older_than or "")
        if cut_off == datetime.min.replace(tzinfo=UTC):
            raise OverflowError
    except (ValueError, OverflowError) as error:
        cause = "no entry can be that old." if isinstance(error, OverflowError) else str(error)
        raise click.BadParameter(cause, param_hint="--before" if before else "--older-than") from error
    action = action and ACTIONS.get(action.lower(), action)
    tenant = {} if tenant_id is None else {"tenant_id": tenant_id}
    whose = "" if tenant_id is None else f" of the tenant {tenant_id}"

    async def remove(repository: DatabaseRepository, only_count: bool) -> int:
        with progress_bar("Counting" if only_count else "Purging") as show:
            return await repository.purge(
                before=cut_off,
                action=action,
                model_name=model_name,
                archive=archive,
                dry_run=only_count,
                on_progress=show,
                **tenant,
            )

    _ask_and_remove(
        app,
        remove,
        f"delete {{}}{whose} from before {cut_off:%Y-%m-%d %H:%M} UTC",
        dry_run,
        yes,
        reason,
        AuditQueryFilters(action=action, model_name=model_name),
    )


@click.command()
@click.option("--actor-id", help="Erase this actor's id, email, addresses, user agents and metadata.")
@click.option("--actor-email", help="The same, by whole email or login name. May go with --actor-id.")
@click.option("--login-name", help="With either: also erase the failed logins that tried this name.")
@click.option("--model-name", "--model", "model_name", help="With --record-id: erase one record's values.")
@click.option("--record-id", help="The record whose changes and metadata to erase.")
@_shared_options
def erase(
    app: Litestar,
    actor_id: str | None,
    actor_email: str | None,
    login_name: str | None,
    model_name: str | None,
    record_id: str | None,
    reason: str | None,
    dry_run: bool,
    yes: bool,
) -> None:
    """Remove personal data, and keep the fact that something happened."""
    refuse_empty(actor_id=actor_id, actor_email=actor_email, model_name=model_name, record_id=record_id)
    refuse_empty(login_name=login_name)
    if login_name and model_name:
        raise click.UsageError("--login-name goes with --actor-id or --actor-email.")
    if bool(actor_id or actor_email) == bool(model_name) or bool(model_name) != bool(record_id):
        raise click.UsageError(
            "Give --actor-id, --actor-email or both. Or give --model-name with --record-id."
        )

    async def remove(repository: DatabaseRepository, only_count: bool) -> int:
        if model_name and record_id:
            # The warning comes once, and before the question.
            if (only_count or yes) and await _has_row(repository, model_name, record_id):
                tell(
                    "Warning: the row still exists. Deleting or blanking it records its values again, "
                    "so do that first, or erase once more afterwards."
                )
            return await repository.erase_record(model_name, record_id, dry_run=only_count)
        return await repository.erase_actor(
            actor_id=actor_id, actor_email=actor_email, dry_run=only_count, login_name=login_name
        )

    what = (
        "hide the record's name and erase its values from {}"
        if model_name
        else "erase the actor's personal data from {}"
    )
    try:
        # A row with no entries still has a name, which the erasure hides.
        _ask_and_remove(
            app,
            remove,
            what,
            dry_run,
            yes,
            reason,
            AuditQueryFilters(model_name=model_name),
            even_if_none=bool(model_name),
        )
    except ReasonNamesPersonError as error:
        raise click.BadParameter(str(error), param_hint="--reason") from error


async def _has_row(repository: DatabaseRepository, model_name: str, record_id: str) -> bool:
    database = internals(repository).database
    async with database.read(None) as session:
        return await (await LiveRows.open(database, session)).exists(model_name, record_id)
