"""A table's choices and enums over time. A logged value means what its label said when it was logged."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from litestar_audit.core.json_values import format_value
from litestar_audit.core.text import squashed_name

# The label for the text of each value of one field.
Labels = Mapping[str, str]
# By field.
Choices = Mapping[str, Labels]


class Period(NamedTuple):
    """The choices that held just before `until`, or None if they are not known."""

    until: datetime
    choices: Choices | None


@dataclass(frozen=True)
class ChoiceHistory:
    """The choices of one table. `periods` are oldest first, and `current` has held since the last of them."""

    current: Choices
    periods: Sequence[Period] = ()

    def at(self, moment: datetime) -> Choices:
        """The labels of the values logged at `moment`. In doubt, only those that their value spells out."""
        choices = next((period.choices for period in self.periods if moment < period.until), self.current)
        if choices is not None:
            return choices
        return {
            field: {text: label for text, label in labels.items() if _spells(text, label)}
            for field, labels in self.current.items()
        }

    def keeps_meaning(self, field: str, value: Any, since: datetime) -> bool:
        """Whether `value`, logged at `since` or later, is known to stand for the same choice today."""
        now = self.current.get(field, {})
        for until, choices in self.periods:
            then = None if choices is None else choices.get(field, {})
            may_differ = until > since and (then or {}) != now
            if may_differ and not all(_means_the_same(text, then, now) for text in _texts(value)):
                return False
        return True

    def labelled_since(self, field: str, text: str) -> datetime | None:
        """The time since which a value of today's choices has had its meaning, or None if it always has."""
        now = self.current[field]
        ends = (
            until
            for until, choices in self.periods
            if not _means_the_same(text, None if choices is None else choices.get(field, {}), now)
        )
        return max(ends, default=None)


def redefined_fields(earlier: Choices, later: Choices) -> list[str]:
    """The fields of which a choice has been removed, or its value has been given another meaning."""
    return [
        field
        for field, then in earlier.items()
        if not all(_means_the_same(text, then, later.get(field, {})) for text in then)
    ]


def _means_the_same(text: str, then: Labels | None, now: Labels) -> bool:
    if text not in now:
        return False
    if then is None:
        return _spells(text, now[text])
    if then.get(text, now[text]) == now[text]:
        return True
    # A new label may be new wording or a new meaning. Only a value such as "paid" shows which.
    return _spells(text, then[text]) and then[text] not in now.values()


def _spells(text: str, label: str) -> bool:
    return squashed_name(text.replace(" ", "")) == squashed_name(label.replace(" ", ""))


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for item in value for text in _texts(item)]
    return [] if value is None else [format_value(value)]
