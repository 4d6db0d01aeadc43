"""The one rule for what a search matches. SQL only narrows down the entries that the rule must judge."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import zip_longest
from typing import Any

from litestar_audit.core import limits
from litestar_audit.core.changes import same
from litestar_audit.core.columns import COLUMNS
from litestar_audit.core.entry import AuditEntry, as_text
from litestar_audit.core.impersonation import ANYONE, impersonator_in
from litestar_audit.core.json_values import CYCLE, TOO_DEEP, TOO_LARGE, format_value, json_document
from litestar_audit.core.masking import MASK
from litestar_audit.core.search_language import TERMS, Term
from litestar_audit.core.text import CUT_PREFIX, storable

# The columns in which words are looked for, besides `changes` and `metadata`.
WORD_COLUMNS = ("actor_id", "actor_email", "model_name", "record_id")
# These stand where a value was left out, so they are not values.
_PLACEHOLDERS = (MASK, TOO_DEEP, TOO_LARGE, CYCLE)


@dataclass(frozen=True, kw_only=True)
class Condition:
    negated: bool = False

    def matches(self, entry: AuditEntry) -> bool:
        return self.is_in(entry) != self.negated

    def is_in(self, entry: AuditEntry) -> bool:
        raise NotImplementedError


@dataclass(frozen=True)
class Equals(Condition):
    column: str
    text: str

    def is_in(self, entry: AuditEntry) -> bool:
        return bool(getattr(entry, self.column) == self.text)


@dataclass(frozen=True)
class Named(Condition):
    """A column of few values has this name in any letter case. A final `*` stands for any ending."""

    column: str
    folded: str

    def accepts(self, name: str) -> bool:
        if self.folded.endswith("*"):
            return name.casefold().startswith(self.folded[:-1])
        return name.casefold() == self.folded

    def is_in(self, entry: AuditEntry) -> bool:
        name = getattr(entry, self.column)
        return name is not None and self.accepts(name)


@dataclass(frozen=True)
class ByActor(Condition):
    """The actor has `text` as their id, or as a part of their email address."""

    text: str

    def accepts_email(self, email: str) -> bool:
        # Digits alone are an id, or else a search for actor 7 would also show user17@example.com.
        return bool(self.text) and not self.text.isdecimal() and self.text.casefold() in email.casefold()

    def is_in(self, entry: AuditEntry) -> bool:
        return entry.actor_id == self.text or self.accepts_email(entry.actor_email or "")


@dataclass(frozen=True)
class ImpersonatedBy(Condition):
    """The entry has an impersonator, whom `text` names as it would name an actor."""

    text: str

    def is_in(self, entry: AuditEntry) -> bool:
        found = impersonator_in(entry.metadata)
        if found is None:
            return False
        return self.text in (ANYONE, found.id) or ByActor(self.text).accepts_email(found.email or "")


@dataclass(frozen=True)
class Since(Condition):
    moment: datetime

    def is_in(self, entry: AuditEntry) -> bool:
        return entry.timestamp >= self.moment


@dataclass(frozen=True)
class Words(Condition):
    folded: str
    in_metadata: bool = True

    @property
    def documents(self) -> tuple[str, ...]:
        return ("changes", "metadata") if self.in_metadata else ("changes",)

    def is_in(self, entry: AuditEntry) -> bool:
        values = [getattr(entry, name) for name in (*WORD_COLUMNS, *self.documents)]
        return any(self.folded in text.casefold() for text in _texts(values))


@dataclass(frozen=True)
class FieldChanged(Condition):
    """One field changed from `old` to `new`. It is one of `fields`, unless there are none."""

    fields: tuple[str, ...] = ()
    old: str | None = None
    new: str | None = None

    @cached_property
    def values(self) -> dict[str, str]:
        return {side: text for side, text in (("old", self.old), ("new", self.new)) if text is not None}

    def is_in(self, entry: AuditEntry) -> bool:
        return any(
            all(
                isinstance(change, dict) and side in change and _equals_text(change[side], text)
                for side, text in self.values.items()
            )
            for field, change in (entry.changes or {}).items()
            if not self.fields or field in self.fields
        )


def value_text(value: Any) -> str | None:
    """The text by which an `old_value` or a `new_value` of any type is compared."""
    if value is None:
        return None
    stored = json_document({"value": value}, None, changes=False)["value"]
    return stored if isinstance(stored, str) else json.dumps(stored)


def conditions_of(terms: Sequence[Term]) -> list[Condition]:
    """What an entry must meet to match all of `terms`."""

    def wanted(name: str) -> list[str]:
        return [_text(term) for term in terms if term.name == name and not term.negated]

    fields = tuple(wanted("field"))
    conditions: list[Condition] = [
        FieldChanged(fields, old, new) for old, new in zip_longest(wanted("old"), wanted("new"))
    ]
    for term in terms:
        if term.name not in ("old", "new"):
            conditions.append(_condition(term))
        elif term.negated:
            conditions.append(FieldChanged(fields, **{term.name: _text(term)}, negated=True))
    return conditions


def _condition(term: Term) -> Condition:
    text, negated = _text(term), term.negated
    if term.name is None:
        return Words(text.casefold(), negated=negated)
    kind = TERMS[term.name]
    if kind.column and kind.any_case:
        return Named(kind.column, text.casefold(), negated=negated)
    if kind.column:
        return Equals(kind.column, as_text(text, COLUMNS[kind.column].limit) or "", negated=negated)
    if term.name == "actor":
        return ByActor(text, negated=negated)
    if term.name == "impersonator":
        return ImpersonatedBy(text, negated=negated)
    if term.name == "field":
        return FieldChanged((text,), negated=negated)
    return Since(term.moment(), negated=negated != (term.name == "before"))


def _text(term: Term) -> str:
    return storable(term.text, limits.VALUE)


def _texts(pending: list[Any]) -> Iterator[str]:
    """The text of each value at any depth. Keys and nulls have none."""
    while pending:
        value = pending.pop()
        if isinstance(value, dict):
            pending += value.values()
        elif isinstance(value, list):
            pending += value
        elif value is not None and value not in _PLACEHOLDERS:
            yield value.partition(CUT_PREFIX)[0] if isinstance(value, str) else format_value(value)


def _equals_text(value: Any, text: str) -> bool:
    if not isinstance(value, dict | list):
        return value not in _PLACEHOLDERS and text == ("null" if value is None else format_value(value))
    try:
        return text.startswith(("{", "[")) and same(value, json.loads(text))
    except (ValueError, RecursionError):
        # Text that is not JSON equals no document.
        return False
