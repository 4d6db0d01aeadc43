"""The overview page."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from typing import NamedTuple

from litestar import Response

from litestar_audit.core.entry import AuditAction, AuditOutcome
from litestar_audit.core.filter_parsing import parse_zone
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.search_language import search_term
from litestar_audit.derived.summary import ActorCount, AuditSummary, ModelCount, Period
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import read_seal_marks, read_summary, read_total
from litestar_audit.web.pages.rendering import render

# Lays out activity as stacked bars. Lengths are percentages, so the chart fits any width unscaled.

_GRID_LINES = 4
_LABELS = 6
_BAR_SHARE = 0.72


@dataclass(frozen=True)
class Segment:
    action: str
    count: int
    y: float
    height: float


@dataclass(frozen=True)
class Bar:
    day: date
    total: int
    x: float
    width: float
    is_labelled: bool
    segments: list[Segment]


class GridLine(NamedTuple):
    """A horizontal line: the number of entries that it marks, and its distance from the top."""

    entries: int
    y: float


@dataclass(frozen=True)
class Chart:
    bars: list[Bar]
    grid: list[GridLine]


def lay_out(summary: AuditSummary, actions: list[str]) -> Chart:
    """Lay out one bar for each day of `summary`. `actions` orders a bar's segments, from the bottom up."""
    by_day: dict[date, dict[str, int]] = {
        day: {} for day in Period(summary.first_day, summary.last_day).days()
    }
    for row in summary.by_day:
        by_day[row.day][row.action] = row.count
    step = _round_step(max(sum(counts.values()) for counts in by_day.values()))
    top = step * _GRID_LINES
    slot = 100 / len(by_day)
    label_every = -(-len(by_day) // _LABELS)
    bars = []
    for number, (day, counts) in enumerate(by_day.items()):
        segments, total = [], 0
        for action in filter(counts.__contains__, actions):
            total += counts[action]
            y, height = 100 - 100 * total / top, 100 * counts[action] / top
            segments.append(Segment(action, counts[action], y=round(y, 3), height=round(height, 3)))
        x = slot * (number + (1 - _BAR_SHARE) / 2)
        is_labelled = number % label_every == label_every // 2
        width = round(slot * _BAR_SHARE, 3)
        bars.append(Bar(day, total, x=round(x, 3), width=width, is_labelled=is_labelled, segments=segments))
    grid = [GridLine(entries=step * n, y=100 - 100 * n / _GRID_LINES) for n in range(_GRID_LINES + 1)]
    return Chart(bars, grid)


def _round_step(highest: int) -> int:
    steps = (digit * int(10**power) for power in count() for digit in (1, 2, 3, 4, 5, 6, 8))
    return next(step for step in steps if step * _GRID_LINES >= highest)


RECENT_REFUSALS = 8


@dataclass(frozen=True)
class ModelRow:
    model_name: str | None
    total: int
    counts: list[ModelCount]


async def overview_page(request: ControllerRequest) -> Response[str]:
    parse_zone(request.params.get("tz"))
    reader = request.reader
    summary = await read_summary(request)
    period = Period(summary.first_day, summary.last_day)
    recent = AuditQueryFilters(start_date=period.start, end_date=period.end, limit=RECENT_REFUSALS)
    failed_logins = replace(recent, action=AuditAction.LOGIN, outcome=AuditOutcome.FAILURE)
    denials = replace(recent, outcome=AuditOutcome.DENIED)
    refusals = [*await reader.query(failed_logins), *await reader.query(denials)]
    by_action: Counter[str] = Counter()
    for row in summary.by_day:
        by_action[row.action] += row.count
    actions = dict(by_action.most_common())
    return render(
        request,
        "overview.html",
        summary=summary,
        actions=actions,
        chart=lay_out(summary, list(actions)),
        models=_by_model(summary),
        actor_searches=[_search_for(actor, summary.top_actors) for actor in summary.top_actors],
        failed_logins=await read_total(reader, failed_logins),
        denied_logins=await read_total(reader, replace(denials, action=AuditAction.LOGIN)),
        denials=await read_total(reader, denials),
        refusals=sorted(refusals, key=lambda entry: entry.timestamp, reverse=True)[:RECENT_REFUSALS],
        **await read_seal_marks(reader, refusals),
    )


def _search_for(actor: ActorCount, shown: list[ActorCount]) -> str | None:
    """The terms that keep others out of an actor's list, since the email filter matches any part."""
    actor_id, email = actor.actor_id, actor.actor_email
    same_id = [other for other in shown if other != actor and other.actor_id == actor_id]
    if email is None:
        return " ".join(f"-{search_term('email', other.actor_email or '')}" for other in same_id) or None
    if actor_id is not None:
        return search_term("email", email) if same_id else None
    ids = [other.actor_id for other in shown if other.actor_email == email and other.actor_id]
    return " ".join([search_term("email", email), *(f"-{search_term('actor', one)}" for one in ids)])


def _by_model(summary: AuditSummary) -> list[ModelRow]:
    grouped: dict[str | None, list[ModelCount]] = {}
    for row in summary.by_model:
        grouped.setdefault(row.model_name, []).append(row)
    rows = [ModelRow(name, sum(row.count for row in counts), counts) for name, counts in grouped.items()]
    return sorted(rows, key=lambda row: (row.model_name is None, -row.total))
