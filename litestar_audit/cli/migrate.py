"""`migrate`."""

import click
from litestar import Litestar

from litestar_audit.cli.common import run, say, tell, wiring_of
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
