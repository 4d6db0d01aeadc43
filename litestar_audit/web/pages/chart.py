"""Lays out activity as stacked bars. Lengths are percentages, so the chart fits any width unscaled."""

from dataclasses import dataclass
from datetime import date
from itertools import count
from typing import NamedTuple

from litestar_audit.derived.summary import AuditSummary, Period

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
