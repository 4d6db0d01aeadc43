"""Totals for each day on which a tenant was busy.

Most tenants write a few entries a day, and totals of those would be as large as the entries. So a day gets a
row only once it is busy, and the other days are counted from the log. A row covers all the day's entries up
to the bookmark.
"""

import logging
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple, Self

import msgspec

from litestar_audit.core.columns import EntryRow
from litestar_audit.core.matching import Named
from litestar_audit.db.database import LOG, TENANT_TOTALS, Database, Params, Session
from litestar_audit.derived.bookmarks import read_bookmark, report_damage
from litestar_audit.derived.kind import Bookmarked, Builder, DamagedCountsError, IndexedField, Removed
from litestar_audit.derived.summary import Period, Tallies, period_of
from litestar_audit.sealing.queries import SealedRow

logger = logging.getLogger("litestar_audit")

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
    """The counts of one tenant's entries on one day, which are stored packed into one value."""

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
        try:
            kinds, actors = _PACKED.decode(zlib.decompress(packed))
        except (zlib.error, msgspec.DecodeError, TypeError, UnicodeError) as error:
            raise DamagedCountsError(error) from error
        return cls(Counter(dict(kinds)), Counter(dict(actors)))

    def pack(self) -> bytes:
        # In sorted order each actor is much like the one before, which compresses well.
        return zlib.compress(
            msgspec.msgpack.encode((sorted(self.kinds.items()), sorted(self.actors.items())))
        )

    def __add__(self, other: "DayCounts") -> "DayCounts":
        return DayCounts(self.kinds + other.kinds, self.actors + other.actors)

    def __sub__(self, other: "DayCounts") -> "DayCounts":
        """The counts without `other`. A count that reaches zero is dropped, with its actor's address."""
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


class _TenantBatch(NamedTuple):
    first_position: int
    last_position: int
    # The batch's entries by day, and then by tenant.
    by_day: Mapping[str, Mapping[str, list[Counted]]]


class TenantTotals(Bookmarked[_TenantBatch | None]):
    name = NAME
    table = TENANT_TOTALS
    is_kept_with_seals = False

    async def builders(self, session: Session, indexed: Sequence[IndexedField]) -> Sequence[Builder[Any]]:
        """A log without tenants gets no builder, so that its sealer does no work for these totals."""
        if not await session.value(self._database.may_read, TENANT_TOTALS):
            return []
        sql = f"SELECT min(l.tenant_id) FROM {LOG} l WHERE l.tenant_id IS NOT NULL"
        return [] if await session.value(sql) is None else [self]

    def derive(self, sealed: Sequence[SealedRow]) -> _TenantBatch | None:
        by_day = _by_day(row.entry for row in sealed if row.entry)
        return _TenantBatch(sealed[0].position, sealed[-1].position, by_day) if sealed else None

    async def store(self, session: Session, derived: _TenantBatch | None) -> None:
        if derived is None:
            return
        if derived.first_position == 1:
            # Rows that have outlived their bookmark would be counted twice.
            await session.fetch(f"DELETE FROM {TENANT_TOTALS}")
        for day, by_tenant in derived.by_day.items():
            stored, counts = await self._read_day(session, day, by_tenant, derived.last_position)
            counts |= {tenant: old + DayCounts.of(by_tenant[tenant]) for tenant, old in stored.items()}
            for tenant in await self._busy(session, day, by_tenant.keys() - counts.keys()):
                counts[tenant] = await self._count(session, day, tenant, derived.last_position)
            await _write_day(session, day, counts)

    async def forget(self, session: Session, removed: Removed) -> None:
        if not removed.lost("actor") or all(entry.tenant_id is None for entry in removed.entries.values()):
            return
        reached = await read_bookmark(session, NAME)
        for day, by_tenant in _by_day(removed.up_to(reached)).items():
            stored, left = await self._read_day(session, day, by_tenant, reached)
            for tenant, old in stored.items():
                gone = DayCounts.of(by_tenant[tenant])
                left[tenant] = old - (gone if removed.parts is None else DayCounts(actors=gone.actors))
            await _write_day(session, day, left)

    async def mend(self, session: Session) -> None:
        # With no rows, reading the whole log again would change nothing.
        if await session.value(f"SELECT 1 FROM {TENANT_TOTALS} LIMIT 1"):
            await self.start_over(session)

    async def _read_day(
        self, session: Session, day: str, tenants: Iterable[str], reached: int
    ) -> tuple[dict[str, DayCounts], dict[str, DayCounts]]:
        """The counts that are stored, and for each damaged row the log's own counts up to `reached`."""
        params = Params()
        rows = await session.fetch(
            f"""SELECT tenant_id, counts FROM {TENANT_TOTALS}
                WHERE tenant_id {self._database.among(params, tenants)} AND day = {params(day)}""",
            *params.values,
        )
        stored, recounted = {}, {}
        for tenant, packed in rows:
            try:
                stored[tenant] = DayCounts.unpack(packed)
            except DamagedCountsError:
                logger.warning("A total of %s in %s is damaged, and is counted again.", day, TENANT_TOTALS)
                recounted[tenant] = await self._count(session, day, tenant, reached)
        return stored, recounted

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


def entries_of(database: Database, params: Params, tenant: str, period: Period) -> str:
    """FROM and WHERE for the entries in `period` of the tenant that the SQL `tenant` gives."""
    start, end = database.instant(params, period.start), database.instant(params, period.end)
    return f"""FROM {LOG} l {database.using("tenant")}
        WHERE l.tenant_id = {tenant} AND l.timestamp >= {start} AND l.timestamp <= {end}"""


async def read_busy_days(session: Session, tenant: str, period: Period) -> dict[str, DayCounts]:
    """The totals of the tenant's busy days. The caller counts the other days from the log."""
    sql = f"SELECT day, counts FROM {TENANT_TOTALS} WHERE tenant_id = $1 AND day >= $2 AND day <= $3"
    rows = await session.fetch(sql, tenant, str(period.first_day), str(period.last_day))
    try:
        return {day: DayCounts.unpack(packed) for day, packed in rows}
    except DamagedCountsError:
        await report_damage(session, NAME, TENANT_TOTALS)
        return {}


def _by_day(entries: Iterable[EntryRow]) -> dict[str, dict[str, list[Counted]]]:
    days: dict[str, dict[str, list[Counted]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries:
        if entry.tenant_id is not None:
            counted = Counted(entry.model_name, entry.action, entry.actor_id, entry.actor_email)
            days[entry.timestamp[:10]][entry.tenant_id].append(counted)
    return {day: by_tenant for day, by_tenant in days.items() if period_of(day)}


def _period(day: str) -> Period:
    return Period.ending(date.fromisoformat(day), 1)


async def _write_day(session: Session, day: str, by_tenant: Mapping[str, DayCounts]) -> None:
    kept = [(tenant, day, counts.pack()) for tenant, counts in by_tenant.items() if counts.kinds]
    await session.insert(TENANT_TOTALS, _TYPES, kept, _REPLACE)
    for tenant, counts in by_tenant.items():
        if not counts.kinds:
            await session.fetch(f"DELETE FROM {TENANT_TOTALS} WHERE tenant_id = $1 AND day = $2", tenant, day)
