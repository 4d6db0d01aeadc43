"""The summary of a part of the log, such as one tenant's."""

from collections.abc import Collection, Iterator
from itertools import groupby

from litestar_audit.core.filters import Criteria
from litestar_audit.db.database import Database, Params, Session
from litestar_audit.derived import tenant_totals
from litestar_audit.derived.bookmarks import read_past_bookmark, usable_bookmark
from litestar_audit.derived.summary import AuditSummary, Period, Tallies
from litestar_audit.derived.tenant_totals import NOT_THE_LOGS_OWN, DayCounts
from litestar_audit.search.entry_search import Search


async def read_filtered_summary(
    database: Database, session: Session, period: Period, criteria: Criteria
) -> AuditSummary:
    """Count the entries of `period` that match. `session` must hold one snapshot."""
    tallies = Tallies()
    tenant = criteria.whole_tenant
    if tenant is not None and set(criteria.conditions) <= {NOT_THE_LOGS_OWN}:
        await _add_tenant(database, session, tallies, tenant, period, with_own=not criteria.conditions)
    else:
        search = Search(database, session, criteria)
        for day, model_name, action, actor_id, email, entries in await search.tally(period):
            tallies.add(day, model_name, action, actor_id, email, entries)
    return tallies.summary(period)


async def _add_tenant(
    database: Database, session: Session, tallies: Tallies, tenant: str, period: Period, *, with_own: bool
) -> None:
    columns = f"{database.day}, {tenant_totals.COUNTED}"
    busy: dict[str, DayCounts] = {}
    rows = []
    if reached := await usable_bookmark(database, session, tenant_totals.NAME):
        busy = await tenant_totals.read_busy_days(session, tenant, period)
    if busy:
        params = Params()
        # The concatenation keeps the planner from walking through all the tenant's entries.
        where = f"l.tenant_id || '' = {params(tenant)} AND {database.day} {database.among(params, busy)}"
        rows += await read_past_bookmark(database, session, reached, f"{columns}, 1", where, params)
    if quiet := list(_stretches(period, besides=busy)):
        params = Params()
        counts = (
            f"""SELECT {columns}, count(*) {tenant_totals.entries_of(database, params, params(tenant), days)}
                GROUP BY 1, 2, 3, 4, 5"""
            for days in quiet
        )
        rows += await session.fetch(" UNION ALL ".join(counts), *params.values)
    for day, totals in busy.items():
        totals.add_to(tallies, day, with_own=with_own)
    for day, model_name, action, actor_id, email, entries in rows:
        if with_own or not NOT_THE_LOGS_OWN.accepts(action):
            tallies.add(day, model_name, action, actor_id, email, entries)


def _stretches(period: Period, besides: Collection[str]) -> Iterator[Period]:
    for is_left_out, days in groupby(period.days(), key=lambda day: str(day) in besides):
        if not is_left_out:
            first, *later = days
            yield Period(first, max(later, default=first))
