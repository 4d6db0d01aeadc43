"""Daily totals of the sealed entries. The sealer keeps them, so that writers do not have to."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from litestar_audit.core.columns import EntryRow
from litestar_audit.db.database import BOOKMARKS, Database, Params, Row, Session
from litestar_audit.derived.actor_totals import read_top_actors
from litestar_audit.derived.summary import AuditSummary, Period, Tallies
from litestar_audit.sealing.queries import read_watermark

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


def by_model(entries: Iterable[EntryRow]) -> Totals:
    return _named(Counter(("model", e.timestamp[:10], e.model_name or "", e.action) for e in entries))


def by_actor(entries: Iterable[EntryRow]) -> Totals:
    """Only version 0.1.0 reads these totals. See `released_totals`."""
    known = (entry for entry in entries if entry.actor_id or entry.actor_email)
    return _named(Counter(("actor", e.timestamp[:10], e.actor_id or "", e.actor_email or "") for e in known))


def _named(counts: Counter[tuple[str, str, str, str]]) -> Totals:
    # Counting plain tuples first saves making a TotalKey for every entry.
    return Counter({TotalKey(*key): count for key, count in counts.items()})


async def add(session: Session, totals: Totals, sign: int = 1) -> None:
    await session.insert("admin_audit_total", _TYPES, [(*key, sign * n) for key, n in totals.items()], _ADD)


async def subtract(session: Session, totals: Totals) -> None:
    await add(session, totals, -1)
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


# The actors' totals as version 0.1.0 reads them: a row of `admin_audit_total` for each actor and day.
#
# This version never reads them. It keeps them up for some weeks after an upgrade, so that the workers of
# 0.1.0 show the right overview during a deploy or after a roll-back, and then deletes them.

# In place of a position, the migration gives this bookmark the ordinal of the day of the upgrade.
NAME = "upgraded"
KEPT_DAYS = 30


async def keep_up(
    database: Database, session: Session, entries: Sequence[EntryRow], bookmarks: Mapping[str, int] | None
) -> None:
    """Call this in the transaction that seals `entries`. Without `bookmarks`, the upgrade may be recent."""
    if bookmarks is not None and NAME not in bookmarks:
        return
    if bookmarks is None or datetime.now(UTC).toordinal() <= bookmarks[NAME] + KEPT_DAYS:
        await add(session, by_actor(entries))
    elif await session.value(database.may_delete, "admin_audit_total"):
        await _delete_a_day(session)


async def _delete_a_day(session: Session) -> None:
    rows = "FROM admin_audit_total WHERE kind = 'actor'"
    if (day := await session.value(f"SELECT min(day) {rows}")) is not None:
        await session.fetch(f"DELETE {rows} AND day = $1", day)
    else:
        await session.fetch(f"DELETE FROM {BOOKMARKS} WHERE name = $1", NAME)
