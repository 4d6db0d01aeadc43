"""What `check` finds about sealing."""

from collections.abc import AsyncIterator
from contextlib import aclosing
from datetime import UTC, datetime, timedelta

from litestar_audit.cli.findings import Finding, failure, ok, warning
from litestar_audit.core.entry import IMPORT
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.text import quantity
from litestar_audit.db.database import LOG, Database
from litestar_audit.sealing.unsealed import walk_unsealed
from litestar_audit.sealing.verifier import LATE
from litestar_audit.wiring import Wiring

_MOST_COUNTED = 1000


async def last_checkpoint(wiring: Wiring) -> AsyncIterator[Finding]:
    if wiring.config.seal_interval:
        last = await wiring.require_sql_repository().integrity.check()
        covers = last and f"covers {quantity(last.size)} and dates from {last.time:%Y-%m-%d %H:%M:%S} UTC"
        yield ok(f"The last checkpoint {covers}." if last else "Nothing is sealed yet.")


async def overdue_seals(wiring: Wiring) -> AsyncIterator[Finding]:
    repository, interval = wiring.require_sql_repository(), wiring.config.seal_interval
    patience = max(LATE, timedelta(seconds=2 * (interval or 0)))
    overdue = await _overdue_ids(repository.database, patience)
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
    database, order = repository.database, repository.database.order
    async with database.read(repository.query_timeout) as session:
        # The snapshot is older than the ceiling, so no entry that was written in turn is above it.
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
            f"Entry {entry_id} is at {place:,} in the write order, which is out of turn. "
            + database.out_of_turn_advice.format(ceiling=ceiling)
        )
