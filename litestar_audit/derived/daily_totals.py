"""Daily totals of the sealed entries by model and action. They are stored with the seals, and never lag.

Version 0.1.0 also reads a row for each actor and day from this table. This version keeps those rows for some
weeks after an upgrade, so that old workers show the right overview during a deploy or after a roll-back.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import BOOKMARKS, LOG, Database, Params, Row, Session
from litestar_audit.db.write_order import IS_UNSEALED
from litestar_audit.derived.actor_totals import read_top_actors
from litestar_audit.derived.bookmarks import read_bookmarks
from litestar_audit.derived.kind import Derived, Removed, StoreStep
from litestar_audit.derived.summary import AuditSummary, Period, Tallies
from litestar_audit.sealing.queries import SealedRow, read_watermark

# The counter in which the migration stores the ordinal of the day of the upgrade from 0.1.0.
_UPGRADED = "upgraded"
_KEPT_DAYS = 30
_TYPES = {"kind": "text", "day": "text", "subject": "text", "detail": "text", "entries": "bigint"}
_ADD = """ON CONFLICT (kind, day, subject, detail)
    DO UPDATE SET entries = admin_audit_total.entries + excluded.entries"""
_IN_PERIOD = "FROM admin_audit_total WHERE kind = 'model' AND day >= $1 AND day <= $2"


class TotalKey(NamedTuple):
    """What is counted. `subject` and `detail` are a model and an action, or an actor's id and email."""

    kind: str
    day: str
    subject: str
    detail: str


Totals = Counter[TotalKey]


class DailyTotals(Derived):
    name = "daily totals"
    table = "admin_audit_total"
    is_sampled = True

    def prepare(self, sealed: Sequence[SealedRow]) -> StoreStep:
        entries = [row.entry for row in sealed if row.entry]
        counted = _by_model(entries)

        async def store(session: Session, bookmarks: Mapping[str, int] | None) -> Mapping[str, int]:
            await _add(session, counted)
            if _keeps_actors(bookmarks):
                await _add(session, _by_actor(entries))
            elif _UPGRADED in (bookmarks or {}) and await session.value(
                self._database.may_delete, self.table
            ):
                await _delete_a_day_of_actors(session)
            return {}

        return store

    async def forget(self, session: Session, removed: Removed) -> None:
        entries = removed.entries.values()
        if removed.parts is None:
            await _subtract(session, _by_model(entries) + _by_actor(entries))
        elif removed.lost("actor"):
            await _subtract(session, _by_actor(entries))

    async def mend(self, session: Session) -> None:
        """Every version takes what it removes out of these totals."""

    async def start_over(self, session: Session) -> None:
        """Count the sealed entries again at once, since these totals have no bookmark to catch up from."""
        rows = await session.fetch(
            f"""SELECT {self._database.day}, coalesce(l.model_name, ''), l.action,
                    coalesce(l.actor_id, ''), coalesce(l.actor_email, ''), count(*)
                FROM {LOG} l WHERE NOT ({IS_UNSEALED}) AND {self._database.day} IS NOT NULL
                GROUP BY 1, 2, 3, 4, 5"""
        )
        keeps_actors = _keeps_actors(await read_bookmarks(self._database, session))
        totals: Totals = Counter()
        for day, model_name, action, actor_id, email, entries in rows:
            totals[TotalKey("model", day, model_name, action)] += entries
            if keeps_actors and (actor_id or email):
                totals[TotalKey("actor", day, actor_id, email)] += entries
        await session.fetch(f"DELETE FROM {self.table}")
        await _add(session, totals)


def _keeps_actors(bookmarks: Mapping[str, int] | None) -> bool:
    """Whether the upgrade from 0.1.0 is recent. Without `bookmarks`, it may be."""
    return bookmarks is None or datetime.now(UTC).toordinal() <= bookmarks.get(_UPGRADED, 0) + _KEPT_DAYS


async def _delete_a_day_of_actors(session: Session) -> None:
    rows = "FROM admin_audit_total WHERE kind = 'actor'"
    if (day := await session.value(f"SELECT min(day) {rows}")) is not None:
        await session.fetch(f"DELETE {rows} AND day = $1", day)
    else:
        await session.fetch(f"DELETE FROM {BOOKMARKS} WHERE name = $1", _UPGRADED)


def _by_model(entries: Iterable[EntryRow]) -> Totals:
    return _named(Counter(("model", e.timestamp[:10], e.model_name or "", e.action) for e in entries))


def _by_actor(entries: Iterable[EntryRow]) -> Totals:
    """The totals that only version 0.1.0 reads."""
    known = (entry for entry in entries if entry.actor_id or entry.actor_email)
    return _named(Counter(("actor", e.timestamp[:10], e.actor_id or "", e.actor_email or "") for e in known))


def _named(counts: Counter[tuple[str, str, str, str]]) -> Totals:
    # Counting plain tuples first saves making a key for every entry.
    return Counter({TotalKey(*key): count for key, count in counts.items()})


async def _add(session: Session, totals: Totals, sign: int = 1) -> None:
    await session.insert("admin_audit_total", _TYPES, [(*key, sign * n) for key, n in totals.items()], _ADD)


async def _subtract(session: Session, totals: Totals) -> None:
    await _add(session, totals, -1)
    # A row that counts nothing is deleted, because its key may hold an erased address.
    for kind, day in {(total.kind, total.day) for total in totals}:
        await session.fetch(
            "DELETE FROM admin_audit_total WHERE kind = $1 AND day = $2 AND entries <= 0", kind, day
        )


async def read_summary(database: Database, session: Session, period: Period) -> AuditSummary:
    """The totals, plus the entries that are not sealed yet. `session` must hold one snapshot."""
    tallies = Tallies()
    for day, model, action, count in await _unsealed(database, session, period):
        tallies.add(day, model, action, None, None, count)

    async def summed(key: str) -> dict[tuple[str, str], int]:
        sql = f"SELECT {key}, sum(entries) {_IN_PERIOD} GROUP BY {key}"
        rows = await session.fetch(sql, str(period.first_day), str(period.last_day))
        return {(first, second): int(count) for first, second, count in rows}

    tallies.days.update(await summed("day, detail"))
    tallies.models.update(await summed("subject, detail"))
    tallies.actors.update(await read_top_actors(database, session, period))
    return tallies.summary(period)


async def _unsealed(database: Database, session: Session, period: Period) -> Sequence[Row]:
    watermark = await read_watermark(database, session)
    found: list[Row] = []
    for source in (watermark.past_top, watermark.in_holes) if watermark.holes else (watermark.past_top,):
        params = Params()
        # After a watermark few entries remain, so days are compared as text to keep the time index unused.
        moment, first, last = (
            (database.day, params(str(period.first_day)), params(str(period.last_day)))
            if watermark.top_id
            else ("l.timestamp", database.instant(params, period.start), database.instant(params, period.end))
        )
        found += await session.fetch(
            f"""SELECT {database.day}, l.model_name, l.action, count(*)
                {source(database, params)} AND {moment} >= {first} AND {moment} <= {last}
                GROUP BY 1, 2, 3""",
            *params.values,
        )
    return found
