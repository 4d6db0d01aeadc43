"""Daily totals of the sealed entries. The sealer keeps them, so that writers do not have to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from litestar_audit.core.summary import TOP_ACTORS, AuditSummary, Period, summarise
from litestar_audit.integrity.checkpoints import read_head
from litestar_audit.integrity.sealer_bookmark import Bookmark
from litestar_audit.repositories.sql.database import Database, Params, Row, Session

_TYPES = {"kind": "text", "day": "text", "subject": "text", "detail": "text", "entries": "bigint"}
_ADD = """ON CONFLICT (kind, day, subject, detail)
    DO UPDATE SET entries = admin_audit_total.entries + excluded.entries"""
_IN_PERIOD = "FROM admin_audit_total WHERE kind = $1 AND day >= $2 AND day <= $3"

Totals = Counter[tuple[str, str, str, str]]


def by_model(rows: Iterable[Row]) -> Totals:
    return Counter(("model", row[1][:10], row[5] or "", row[2]) for row in rows)


def by_actor(rows: Iterable[Row]) -> Totals:
    return Counter(("actor", row[1][:10], row[3] or "", row[4] or "") for row in rows if row[3] or row[4])


async def add(session: Session, totals: Totals, sign: int = 1) -> None:
    await session.insert("admin_audit_total", _TYPES, [(*key, sign * n) for key, n in totals.items()], _ADD)


async def subtract(session: Session, totals: Totals) -> None:
    await add(session, totals, -1)
    # An emptied row would keep an erased address.
    for kind, day in {key[:2] for key in totals}:
        await session.fetch(
            "DELETE FROM admin_audit_total WHERE kind = $1 AND day = $2 AND entries <= 0", kind, day
        )


async def read_summary(database: Database, session: Session, period: Period) -> AuditSummary:
    """The totals, plus the entries that are not sealed yet. `session` must hold one snapshot."""
    days: Counter[tuple[str, str]] = Counter()
    models: Counter[tuple[str, str]] = Counter()
    actors: Counter[tuple[str, str]] = Counter()
    for day, model, action, actor_id, email, count in await _unsealed(database, session, period):
        days[day, action] += count
        models[model or "", action] += count
        if actor_id or email:
            actors[actor_id or "", email or ""] += count

    async def summed(kind: str, key: str, more: str = "", then: str = "", *args: Any) -> dict[Any, int]:
        sql = f"SELECT {key}, sum(entries) AS n {_IN_PERIOD} {more} GROUP BY {key} {then}"
        rows = await session.fetch(sql, kind, str(period.first_day), str(period.last_day), *args)
        return {(row[0], row[1]): int(row[2]) for row in rows}

    days.update(await summed("model", "day, detail"))
    models.update(await summed("model", "subject, detail"))
    sealed = await summed("actor", "subject, detail", "", f"ORDER BY n DESC, 1, 2 LIMIT {TOP_ACTORS}")
    if actors:
        params = Params()
        params.values = [None] * 3
        recent = f"AND subject {database.among(params, {actor_id for actor_id, _ in actors})}"
        sealed |= await summed("actor", "subject, detail", recent, "", *params.values[3:])
    actors.update(sealed)
    return summarise(period, days, models, actors)


async def _unsealed(database: Database, session: Session, period: Period) -> Sequence[Row]:
    bookmark = await Bookmark.load(database, session, (await read_head(session)).progress)
    found: list[Row] = []
    for source in (bookmark.past_top, bookmark.in_holes) if bookmark.holes else (bookmark.past_top,):
        params = Params()
        # With a top to start from, the days are compared in a way that keeps the time index out of it.
        moment, first, last = (
            (database.day, params(str(period.first_day)), params(str(period.last_day)))
            if bookmark.top_id
            else ("l.timestamp", database.instant(params, period.start), database.instant(params, period.end))
        )
        found += await session.fetch(
            f"""SELECT {database.day}, l.model_name, l.action, l.actor_id, l.actor_email, count(*)
                {source(database, params)} AND {moment} >= {first} AND {moment} <= {last}
                GROUP BY 1, 2, 3, 4, 5""",
            *params.values,
        )
    return found
