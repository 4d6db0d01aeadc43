"""`check` and `sync`."""

import sys
from collections.abc import AsyncIterator

import click
from litestar import Litestar

from litestar_audit.cli.check_alembic import old_alembic
from litestar_audit.cli.check_sealing import last_checkpoint, overdue_seals, write_order
from litestar_audit.cli.common import run, say, tell, wiring_of
from litestar_audit.cli.findings import Finding, failure, ok, report, warning
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.text import quantity
from litestar_audit.db.database import MIGRATE
from litestar_audit.db.migrations import pending_migrations, require_log
from litestar_audit.tracking.sync import RELABELLED, UNLISTED
from litestar_audit.wiring import Wiring


@click.command()
def check(app: Litestar) -> None:
    """Exit 1 unless the migrations, the triggers, the sealer and the spool are in order."""

    async def work(wiring: Wiring) -> bool:
        answers = await report(wiring, [_store])
        of_database = DATABASE_CHECKS if answers and wiring.sql_repository else ()
        return await report(wiring, [*of_database, _spool]) and answers

    sys.exit(0 if run(work(wiring_of(app))) else 1)


async def _store(wiring: Wiring) -> AsyncIterator[Finding]:
    await wiring.repository.query(AuditQueryFilters(limit=1))
    yield ok("The store answers.")


async def _migrations(wiring: Wiring) -> AsyncIterator[Finding]:
    repository = wiring.require_sql_repository()
    database = repository.database
    async with database.read(repository.query_timeout) as session:
        await require_log(database, session)
        pending = await pending_migrations(database, session)
        encoding_problem = await database.encoding_problem(session)
    if pending:
        yield failure(f"Migration {pending[0]} is pending. {MIGRATE}")
    else:
        yield ok("No migration is pending.")
    if encoding_problem:
        yield warning(encoding_problem)


async def _triggers(wiring: Wiring) -> AsyncIterator[Finding]:
    steps = await wiring.trigger_sync().pending()
    for step in steps:
        if step.state == UNLISTED:
            yield ok(f"{step.table} is tracked, but is not in `track`. `sync --prune` would stop it.")
        else:
            finding = warning if step.state == RELABELLED else failure
            yield finding(f"The triggers of {step.table} are {step.state}. Run `litestar audit sync`.")
    if all(step.state == UNLISTED for step in steps):
        yield ok(f"The triggers of {quantity(len(wiring.tracks), 'table', 'tables')} are in step.")
    for table in await wiring.trigger_sync().untracked_namesakes():
        yield warning(
            f"{table} has the name of a tracked table, but its writes are not recorded. "
            "To record them, add a table class with that `schema` to `track`."
        )


# These run in order, once the store has answered, and only if the log is in a database.
DATABASE_CHECKS = (
    _migrations,
    _triggers,
    last_checkpoint,
    overdue_seals,
    write_order,
    old_alembic,
)


async def _spool(wiring: Wiring) -> AsyncIterator[Finding]:
    if wiring.spool is None:
        return
    waiting, aside = wiring.spool.line_counts()
    yield (failure if waiting else ok)(f"The spool holds {quantity(waiting)} for replay.")
    if aside:
        yield failure(
            f"{quantity(aside, 'line', 'lines')} of the spool could not be stored. "
            f"Read {wiring.spool.set_aside_path}, mend and import what you can, then delete the file."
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
            steps = await wiring.trigger_sync().sync(prune=prune, must_upgrade=True)
            for step in steps:
                result = "no longer tracked" if step.state == UNLISTED else "triggers installed"
                say(f"{step.table}: {result}.")
        if not steps:
            tell("The triggers are in step.")

    run(work(wiring_of(app)))
