"""`check` and `sync`."""

import sys
from collections.abc import AsyncIterator

import click
from litestar import Litestar

from litestar_audit.capture.sync import UNLISTED
from litestar_audit.cli.common import run, say, tell, wiring_of
from litestar_audit.core.errors import AuditError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.text import quantity
from litestar_audit.piccolo_repository import PiccoloAuditRepository
from litestar_audit.repositories.sql.database import MIGRATE
from litestar_audit.repositories.sql.migrations import pending_migrations, require_log
from litestar_audit.wiring import Wiring

# Whether the part is in order, and what to print. None is a warning, which does not fail the check.
Finding = tuple[bool | None, str]
_LABELS = {True: "ok  ", None: "warn", False: "FAIL"}


@click.command()
def check(app: Litestar) -> None:
    """Exit 1 unless the migrations, the triggers, the sealer and the spool are in order."""

    async def report(wiring: Wiring) -> bool:
        passed = True
        for part in (_database, _spool):
            try:
                async for is_fine, text in part(wiring):
                    say(f"{_LABELS[is_fine]}  {text}")
                    passed = passed and is_fine is not False
            except AuditError as error:
                say(f"FAIL  {error}")
                passed = False
        return passed

    sys.exit(0 if run(report(wiring_of(app))) else 1)


async def _database(wiring: Wiring) -> AsyncIterator[Finding]:
    await wiring.repository.query(AuditQueryFilters(limit=1))
    yield True, "The store answers."
    if wiring.piccolo is None:
        return
    for finding in await _migrations(wiring.piccolo):
        yield finding
    steps = await wiring.trigger_sync().pending()
    for step in steps:
        if step.state == UNLISTED:
            yield (
                True,
                f"{step.table} is tracked, but is not in `track`. `sync --prune` would stop it.",
            )
        else:
            yield False, f"The triggers of {step.table} are {step.state}. Run `litestar audit sync`."
    if all(step.state == UNLISTED for step in steps):
        yield True, f"The triggers of {quantity(len(wiring.tracks), 'table', 'tables')} are in step."
    if wiring.config.seal_interval:
        last = await wiring.piccolo.integrity.check()
        covers = last and f"covers {quantity(last.size)} and dates from {last.time:%Y-%m-%d %H:%M:%S} UTC"
        yield True, f"The last checkpoint {covers}." if last else "Nothing is sealed yet."


async def _migrations(repository: PiccoloAuditRepository) -> list[Finding]:
    database = repository.database
    async with database.read(repository.query_timeout) as session:
        await require_log(database, session)
        pending = await pending_migrations(database, session)
        encoding_problem = await database.encoding_problem(session)
    text = f"Migration {pending[0]} is pending. {MIGRATE}" if pending else "No migration is pending."
    return [(not pending, text), *([(None, encoding_problem)] if encoding_problem else [])]


async def _spool(wiring: Wiring) -> AsyncIterator[Finding]:
    if wiring.spool is None:
        return
    waiting, aside = wiring.spool.line_counts()
    yield not waiting, f"The spool holds {quantity(waiting)} for replay."
    if aside:
        yield (
            False,
            (
                f"{quantity(aside, 'line', 'lines')} of the spool could not be stored. "
                f"Read {wiring.spool.set_aside_path}, mend and import what you can, then delete the file."
            ),
        )


@click.command()
@click.option("--sql", is_flag=True, help="Print the statements instead of running them.")
@click.option("--prune", is_flag=True, help="Also stop tracking the tables that are not in `track`.")
def sync(app: Litestar, sql: bool, prune: bool) -> None:
    """Bring the triggers in step with `track`."""

    async def work(wiring: Wiring) -> None:
        if sql:
            steps = [
                step for step in await wiring.trigger_sync().pending() if prune or step.state != UNLISTED
            ]
            for step in steps:
                click.echo("".join(f"{statement};\n" for statement in ("BEGIN", *step.statements, "COMMIT")))
        else:
            steps = await wiring.trigger_sync().sync(prune=prune)
            for step in steps:
                result = "no longer tracked" if step.state == UNLISTED else "triggers installed"
                say(f"{step.table}: {result}.")
        if not steps:
            tell("The triggers are in step.")

    run(work(wiring_of(app)))
