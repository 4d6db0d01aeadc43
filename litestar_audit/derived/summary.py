"""Counts of activity over whole UTC days."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta

TOP_ACTORS = 10
LONGEST_DAYS = 366


@dataclass(frozen=True)
class DayCount:
    """How many entries of one action there are on one UTC day."""

    day: date
    action: str
    count: int


@dataclass(frozen=True)
class ModelCount:
    """How many entries of one action there are for one model. `model_name` is None for no model."""

    model_name: str | None
    action: str
    count: int


@dataclass(frozen=True)
class ActorCount:
    """How many entries one actor has."""

    actor_id: str | None
    actor_email: str | None
    count: int


@dataclass(frozen=True)
class Period:
    first_day: date
    last_day: date

    @classmethod
    def ending(cls, last_day: date | None, days: int) -> "Period":
        if type(days) is not int or not 1 <= days <= LONGEST_DAYS:
            raise ValueError(f"days must be a whole number from 1 to {LONGEST_DAYS}, not {days!r}.")
        last = (last_day or datetime.now(UTC)).toordinal()
        return cls(date.fromordinal(max(1, last - days + 1)), date.fromordinal(last))

    @property
    def start(self) -> datetime:
        return datetime.combine(self.first_day, time.min, UTC)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.last_day, time.max, UTC)

    def days(self) -> list[date]:
        return [self.first_day + timedelta(days=n) for n in range((self.last_day - self.first_day).days + 1)]


def period_of(day: str) -> Period | None:
    """The period of one ISO day. None for a day such as `infinity`, which an outside client can store."""
    try:
        parsed = date.fromisoformat(day)
    except ValueError:
        return None
    return Period(parsed, parsed) if str(parsed) == day else None


Tally = Mapping[tuple[str, str], int]


@dataclass(frozen=True)
class AuditSummary:
    """What `summary` returns: counts of the entries from `first_day` to `last_day`, both included."""

    first_day: date
    last_day: date
    total: int
    """The number of entries in the period."""
    by_day: list[DayCount]
    """Counts by day and action, oldest first. A day without entries is left out."""
    by_model: list[ModelCount]
    """Counts by model and action, largest first."""
    top_actors: list[ActorCount]
    """The ten actors with the most entries, largest first."""


def summarise(period: Period, days: Tally, models: Tally, actors: Tally) -> AuditSummary:
    """Tallies are keyed by (ISO day, action), (model, action) and (actor id, email), with "" for none."""
    return AuditSummary(
        period.first_day,
        period.last_day,
        sum(days.values()),
        [DayCount(date.fromisoformat(day), action, n) for (day, action), n in sorted(days.items()) if n],
        [ModelCount(model or None, action, n) for (model, action), n in _largest_first(models)],
        [ActorCount(id or None, email or None, n) for (id, email), n in _largest_first(actors)[:TOP_ACTORS]],
    )


@dataclass
class Tallies:
    """Collects the three tallies of `summarise`."""

    days: Counter[tuple[str, str]] = field(default_factory=Counter)
    models: Counter[tuple[str, str]] = field(default_factory=Counter)
    actors: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add(
        self, day: str, model: str | None, action: str, actor_id: str | None, email: str | None, entries: int
    ) -> None:
        self.days[day, action] += entries
        self.models[model or "", action] += entries
        if actor_id or email:
            self.actors[actor_id or "", email or ""] += entries

    def summary(self, period: Period) -> AuditSummary:
        return summarise(period, self.days, self.models, self.actors)


def _largest_first(tally: Tally) -> list[tuple[tuple[str, str], int]]:
    keys = sorted((key for key, count in tally.items() if count), key=lambda key: (-tally[key], key))
    return [(key, tally[key]) for key in keys]
