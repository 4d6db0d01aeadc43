"""Totals for each day on which a tenant was busy.

Most tenants write a few entries a day, and totals of those would be as large as the entries. So a day gets a
row only once it is busy, and the other days are counted from the log. A row covers all the day's entries up
to the bookmark.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.matching import Named
from litestar_audit.db.database import BOOKMARKS, LOG, TENANT_TOTALS, Database, Params, Row, Session
from litestar_audit.derived.catching_up import Derived, period_of
from litestar_audit.derived.summary import Period, Tallies
from litestar_audit.sealing.queries import SealedRow

# The counts of one tenant's entries on one day, packed into one value.

# The condition that leaves out the log's entries about itself, as a viewer does by default.
NOT_THE_LOGS_OWN = Named("action", "audit.*", negated=True)

_Kind = tuple[str, str]
_Actor = tuple[str, str, bool]
_PACKED = msgspec.msgpack.Decoder(tuple[list[tuple[_Kind, int]], list[tuple[_Actor, int]]])


class Counted(NamedTuple):
    """Entries of one day that are alike in all that the overview counts."""

    model_name: str | None
    action: str
    actor_id: str | None
    actor_email: str | None
    entries: int = 1


@dataclass
class DayCounts:
    # By model and action, with "" for no model.
    kinds: Counter[_Kind] = field(default_factory=Counter)
    # By id, email, and whether the entries are the log's own.
    actors: Counter[_Actor] = field(default_factory=Counter)

    @classmethod
    def of(cls, found: Iterable[Counted]) -> Self:
        counts = cls()
        for model_name, action, actor_id, actor_email, entries in found:
            counts.kinds[model_name or "", action] += entries
            if actor_id or actor_email:
                counts.actors[actor_id or "", actor_email or "", NOT_THE_LOGS_OWN.accepts(action)] += entries
        return counts

    @classmethod
    def unpack(cls, packed: bytes) -> Self:
        kinds, actors = _PACKED.decode(zlib.decompress(packed))
        return cls(Counter(dict(kinds)), Counter(dict(actors)))

    def pack(self) -> bytes:
        # In sorted order each actor is much like the one before, which compresses well.
        return zlib.compress(
            msgspec.msgpack.encode((sorted(self.kinds.items()), sorted(self.actors.items())))
        )

    def __add__(self, other: "DayCounts") -> "DayCounts":
        return DayCounts(self.kinds + other.kinds, self.actors + other.actors)

    def __sub__(self, other: "DayCounts") -> "DayCounts":
        """What is left. A count of nothing goes, and with it the actor's address."""
        return DayCounts(self.kinds - other.kinds, self.actors - other.actors)

    def add_to(self, tallies: Tallies, day: str, *, with_own: bool) -> None:
        for (model_name, action), entries in self.kinds.items():
            if with_own or not NOT_THE_LOGS_OWN.accepts(action):
                tallies.days[day, action] += entries
                tallies.models[model_name, action] += entries
        for (actor_id, actor_email, is_own), entries in self.actors.items():
            if with_own or not is_own:
                tallies.actors[actor_id, actor_email] += entries


NAME = "tenant totals"
# A day with this many entries of one tenant is busy.
BUSY = 50
COUNTED = "l.model_name, l.action, l.actor_id, l.actor_email"

_TYPES = {"tenant_id": "text", "day": "text", "counts": "bytea"}
_REPLACE = "ON CONFLICT (tenant_id, day) DO UPDATE SET counts = excluded.counts"


class _Day(NamedTuple):
    day: str
    # The tenants' entries of that day in one batch, and the batch's last position.
    by_tenant: Mapping[str, list[Counted]]
    reached: int


class TenantTotals(Derived):
    name = NAME

    def __init__(self, database: Database) -> None:
        self._database = database

    def derive(self, sealed: Sequence[SealedRow]) -> Sequence[Row]:
        days = _by_day(row.entry for row in sealed if row.entry)
        return [_Day(day, by_tenant, sealed[-1].position) for day, by_tenant in days.items()]

    async def store(self, session: Session, rows: Sequence[Row]) -> None:
        for day, by_tenant, reached in map(_Day._make, rows):
            stored = await _read_day(self._database, session, day, by_tenant)
            counts = {tenant: old + DayCounts.of(by_tenant[tenant]) for tenant, old in stored.items()}
            for tenant in await self._busy(session, day, by_tenant.keys() - stored.keys()):
                counts[tenant] = await self._count(session, day, tenant, reached)
            await _write_day(session, day, counts)

    async def _busy(self, session: Session, day: str, tenants: Collection[str]) -> list[str]:
        database, params = self._database, Params()
        return await session.column(
            f"""SELECT t.value FROM {database.texts(params, tenants)}
                WHERE (SELECT 1 {entries_of(database, params, "t.value", _period(day))}
                       ORDER BY l.timestamp, {database.order} LIMIT 1 OFFSET {BUSY - 1}) IS NOT NULL""",
            *params.values,
        )

    async def _count(self, session: Session, day: str, tenant: str, reached: int) -> DayCounts:
        params = Params()
        rows = await session.fetch(
            f"""SELECT {COUNTED}, count(*) {entries_of(self._database, params, params(tenant), _period(day))}
                AND (SELECT s.position FROM admin_audit_seal s WHERE s.entry_id = l.id) <= {params(reached)}
                GROUP BY {COUNTED}""",
            *params.values,
        )
        return DayCounts.of(map(Counted._make, rows))


async def tenant_totals(database: Database, session: Session) -> list[Derived]:
    """The kind for the sealer to keep. There is none in a log without tenants, which so pays nothing."""
    if not await session.value(database.may_read, TENANT_TOTALS):
        return []
    sql = f"SELECT min(l.tenant_id) FROM {LOG} l WHERE l.tenant_id IS NOT NULL"
    return [] if await session.value(sql) is None else [TenantTotals(database)]


def entries_of(database: Database, params: Params, tenant: str, period: Period) -> str:
    """FROM and WHERE for the entries in `period` of the tenant that the SQL `tenant` gives."""
    start, end = database.instant(params, period.start), database.instant(params, period.end)
    return f"""FROM {LOG} l {database.using("tenant")}
        WHERE l.tenant_id = {tenant} AND l.timestamp >= {start} AND l.timestamp <= {end}"""


async def read_busy_days(session: Session, tenant: str, period: Period) -> dict[str, DayCounts]:
    sql = f"SELECT day, counts FROM {TENANT_TOTALS} WHERE tenant_id = $1 AND day >= $2 AND day <= $3"
    rows = await session.fetch(sql, tenant, str(period.first_day), str(period.last_day))
    return {day: DayCounts.unpack(packed) for day, packed in rows}


async def forget(
    database: Database, session: Session, entries: Iterable[tuple[int, EntryRow]], *, only_actors: bool
) -> None:
    """Take these entries, each given after its position, or only their actors out of the totals."""
    of_tenants = [(position, entry) for position, entry in entries if entry.tenant_id is not None]
    if not of_tenants:
        return
    reached = await session.value(f"SELECT position FROM {BOOKMARKS} WHERE name = $1", NAME) or 0
    for day, by_tenant in _by_day(entry for position, entry in of_tenants if position <= reached).items():
        left = {}
        for tenant, stored in (await _read_day(database, session, day, by_tenant)).items():
            gone = DayCounts.of(by_tenant[tenant])
            left[tenant] = stored - (DayCounts(actors=gone.actors) if only_actors else gone)
        await _write_day(session, day, left)


async def start_over(session: Session) -> None:
    """Delete the totals, if there are any, so that the sealer derives them again."""
    if await session.value(f"SELECT 1 FROM {TENANT_TOTALS} LIMIT 1"):
        await session.fetch(f"DELETE FROM {TENANT_TOTALS}")
        await session.fetch(f"DELETE FROM {BOOKMARKS} WHERE name = $1", NAME)


def _by_day(entries: Iterable[EntryRow]) -> dict[str, dict[str, list[Counted]]]:
    days: dict[str, dict[str, list[Counted]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        if entry.tenant_id is not None:
            counted = Counted(entry.model_name, entry.action, entry.actor_id, entry.actor_email)
            days[entry.timestamp[:10]][entry.tenant_id].append(counted)
    return {day: by_tenant for day, by_tenant in days.items() if period_of(day)}


def _period(day: str) -> Period:
    return Period.ending(date.fromisoformat(day), 1)


async def _read_day(
    database: Database, session: Session, day: str, tenants: Iterable[str]
) -> dict[str, DayCounts]:
    params = Params()
    rows = await session.fetch(
        f"""SELECT tenant_id, counts FROM {TENANT_TOTALS}
            WHERE tenant_id {database.among(params, tenants)} AND day = {params(day)}""",
        *params.values,
    )
    return {tenant: DayCounts.unpack(packed) for tenant, packed in rows}


async def _write_day(session: Session, day: str, by_tenant: Mapping[str, DayCounts]) -> None:
    kept = [(tenant, day, counts.pack()) for tenant, counts in by_tenant.items() if counts.kinds]
    await session.insert(TENANT_TOTALS, _TYPES, kept, _REPLACE)
    for tenant, counts in by_tenant.items():
        if not counts.kinds:
            await session.fetch(f"DELETE FROM {TENANT_TOTALS} WHERE tenant_id = $1 AND day = $2", tenant, day)
