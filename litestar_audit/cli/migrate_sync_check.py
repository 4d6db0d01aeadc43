"""The commands `migrate`, `sync` and `check`."""

import re
import sys
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import aclosing
from datetime import UTC, datetime, timedelta
from importlib.metadata import distributions
from typing import Literal, NamedTuple

import click
from litestar import Litestar

from litestar_audit.cli.common import run, say, tell, wiring_of
from litestar_audit.core.entry import IMPORT
from litestar_audit.core.errors import AuditError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.text import quantity
from litestar_audit.db.database import LOG, MIGRATE, Database
from litestar_audit.db.migrations import pending_migrations, require_log
from litestar_audit.repository.database import internals
from litestar_audit.sealing.unsealed import walk_unsealed
from litestar_audit.sealing.verifier import LATE
from litestar_audit.tracking.sync import CLASH_REMEDY, CLASHING, RELABELLED, UNLISTED
from litestar_audit.wiring import Wiring


@click.command()
def migrate(app: Litestar) -> None:
    """Create or upgrade the log's tables, in the repository's own database."""

    async def work(wiring: Wiring) -> None:
        completed = await wiring.require_sql_repository().migrate()
        for migration_id in completed:
            say(f"Ran migration {migration_id}.")
        if not completed:
            tell("No migration is pending.")

    run(work(wiring_of(app)))


# What `check` prints. Each of its checks is a function that yields findings.


class Finding(NamedTuple):
    label: Literal["ok", "warn", "FAIL"]
    text: str


Check = Callable[[Wiring], AsyncIterator[Finding]]


def ok(text: str) -> Finding:
    return Finding("ok", text)


def warning(text: str) -> Finding:
    """Something to look into, which leaves the exit code at 0."""
    return Finding("warn", text)


def failure(text: str) -> Finding:
    return Finding("FAIL", text)


async def report(wiring: Wiring, checks: Iterable[Check]) -> bool:
    """Print the findings, and return whether none is a failure. A check that raises AuditError has failed."""
    passed = True
    for check in checks:
        async for finding in _findings(wiring, check):
            say(f"{finding.label:<4}  {finding.text}")
            passed = passed and finding.label != "FAIL"
    return passed


async def _findings(wiring: Wiring, check: Check) -> AsyncIterator[Finding]:
    try:
        async for finding in check(wiring):
            yield finding
    except AuditError as error:
        yield failure(str(error))


_FIRST_WITH_PLUGINS = (1, 18)


async def old_alembic(wiring: Wiring) -> AsyncIterator[Finding]:
    """What `check` says about an Alembic that cannot load our plugin."""
    alembic = next(iter(distributions(name="alembic")), None)
    if alembic and tuple(map(int, re.findall(r"\d+", alembic.version))) < _FIRST_WITH_PLUGINS:
        yield warning(
            f"Alembic {alembic.version} loads no plugins, so `alembic revision --autogenerate` would drop "
            "the log. Upgrade to 1.18, or make sure that env.py has `import litestar_audit_alembic.install`."
        )


# What `check` finds about sealing.

_MOST_COUNTED = 1000


async def last_checkpoint(wiring: Wiring) -> AsyncIterator[Finding]:
    if wiring.config.seal_interval:
        last = await internals(wiring.require_sql_repository()).integrity.check()
        covers = last and f"covers {quantity(last.size)} and dates from {last.time:%Y-%m-%d %H:%M:%S} UTC"
        yield ok(f"The last checkpoint {covers}." if last else "Nothing is sealed yet.")


async def overdue_seals(wiring: Wiring) -> AsyncIterator[Finding]:
    repository, interval = wiring.require_sql_repository(), wiring.config.seal_interval
    patience = max(LATE, timedelta(seconds=2 * (interval or 0)))
    overdue = await _overdue_ids(internals(repository).database, patience)
    if not overdue:
        yield ok("No entry is overdue for its seal.")
        return
    count = f"{'At least ' if len(overdue) >= _MOST_COUNTED else ''}{quantity(len(overdue))}"
    found = (
        f"{count} dated over {patience // timedelta(minutes=1)} minutes from now "
        f"{'is' if len(overdue) == 1 else 'are'} not sealed, such as {overdue[0]}."
    )
    if not interval:
        yield warning(f"{found} seal_interval is None, so run `litestar audit seal` yourself.")
    elif await repository.count(AuditQueryFilters(action=IMPORT, start_date=datetime.now(UTC) - patience)):
        yield warning(f"{found} An import has just run, so the sealer may still be catching up.")
    else:
        yield failure(
            f"{found} Either no worker is running, or sealing fails, has fallen behind or has missed them. "
            "Look at the app's log, and run `litestar audit seal --rescan`."
        )


async def _overdue_ids(database: Database, patience: timedelta) -> list[str]:
    ids: list[str] = []
    async with aclosing(walk_unsealed(database, beyond=patience)) as batches:
        async for unsealed in batches:
            ids += [entry.id for entry in unsealed]
            if len(ids) >= _MOST_COUNTED:
                break
    return ids


async def write_order(wiring: Wiring) -> AsyncIterator[Finding]:
    repository = wiring.require_sql_repository()
    database, order = internals(repository).database, internals(repository).database.order
    async with database.read(repository.query_timeout) as session:
        # The snapshot is older than the ceiling, so no entry that was written in order is above it.
        ceiling = await session.value(f"SELECT {database.order_ceiling}")
        sql = f"SELECT l.id, {order} FROM {LOG} l WHERE {order} > $1 ORDER BY {order} LIMIT 1"
        ahead = [] if ceiling is None else await session.fetch(sql, ceiling)
    if ceiling is None:
        yield warning(
            "This role cannot read the log's sequence, so an entry with an odd `seq` would slow sealing. "
            f"As the owner, run: GRANT SELECT ON SEQUENCE {LOG}_seq_seq TO PUBLIC"
        )
    for entry_id, place in ahead:
        yield warning(
            f"Entry {entry_id} is at {place:,} in the write order, which the log has not reached. "
            + database.out_of_order_advice.format(ceiling=ceiling)
        )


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
    database = internals(repository).database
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
        elif step.state == CLASHING:
            yield failure(f"The triggers of {step.table} are {step.state}. {CLASH_REMEDY}")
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
            steps = [step for step in await wiring.trigger_sync().pending() if prune or not step.needs_prune]
            for step in steps:
                click.echo("".join(f"{statement};\n" for statement in ("BEGIN", *step.statements, "COMMIT")))
        else:
            steps = await wiring.trigger_sync().sync(prune=prune, must_upgrade=True)
            for step in steps:
                result = "triggers installed" if step.track else "no longer tracked"
                say(f"{step.table}: {result}.")
        if not steps:
            tell("The triggers are in step.")

    run(work(wiring_of(app)))
