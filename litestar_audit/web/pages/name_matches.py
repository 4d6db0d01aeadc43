"""What the words of a search may stand for: records by their names, and choices by their labels."""

import asyncio
import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple, TypeVar

from litestar_audit.core.errors import AuditStoreError
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.core.search_language import Term, parse_search
from litestar_audit.core.text import unaccented
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.choices import ChoiceHistory
from litestar_audit.tracking.labels import Reference
from litestar_audit.tracking.tracked_tables import TrackedTables

logger = logging.getLogger("litestar_audit")

_MOST = 6
# One letter or digit is in too many names to point at any.
_SHORTEST_WORD = 2
_SECONDS = 1
# What other search boxes take for operators.
_OPERATORS = ("OR", "AND", "NOT")

Named = TypeVar("Named")


class RecordMatch(NamedTuple):
    model_name: str
    record_id: str
    name: str
    # The rest of the search, for the record's history.
    search: str | None = None


class ChoiceMatch(NamedTuple):
    model_name: str
    field: str
    value: str
    label: str
    # Earlier entries are left out, because the value may stand for something else in them.
    since: datetime | None = None


@dataclass
class NameMatches:
    """What a search's words name. `has_more` says that more records match, `failed` that it gave up."""

    records: list[RecordMatch] = field(default_factory=list)
    choices: list[ChoiceMatch] = field(default_factory=list)
    has_more: bool = False
    failed: bool = False


async def read_name_matches(reader: Reader, search: str | None) -> NameMatches:
    """The records and the choices whose names hold the most of the search's words and phrases."""
    words, matches = words_of(search), NameMatches()
    if not words:
        return matches
    try:
        async with asyncio.timeout(_SECONDS):
            tables = await reader.tracked_tables()
            choices = _best(words, {choice: choice.label for choice in _choices(tables)})[:_MOST]
            histories = await reader.choice_histories({c.model_name: tables[c.model_name] for c in choices})
            matches.choices = [await _dated(reader, c, histories[c.model_name]) for c in choices]
            names = await reader.records_named(words)
            best = _best(words, names)
            for record in best[:_MOST]:
                if await _has_history(reader, record):
                    rest = _rest(search or "", names[record])
                    matches.records.append(RecordMatch(record.model_name, record.key, names[record], rest))
            matches.has_more = bool(matches.records) and len(best) > _MOST
    except (AuditStoreError, TimeoutError) as error:
        logger.warning("The names of records could not be searched: %r", error)
        matches.failed = True
    return matches


def words_of(search: str | None) -> list[str]:
    """The words and phrases of a search that may be part of a name."""
    words = (term.text for term in parse_search(search or "") if _is_word(term))
    return sorted(
        {unaccented(word) for word in words if len(word) >= _SHORTEST_WORD and word not in _OPERATORS}
    )


def operator_in(search: str | None) -> str | None:
    """The first word of a search that was probably meant as an operator."""
    typed = ((search or "")[term.start : term.end] for term in parse_search(search or ""))
    return next((word for word in typed if word in _OPERATORS), None)


def _is_word(term: Term) -> bool:
    return term.name is None and not term.negated


def _rest(search: str, name: str) -> str | None:
    """`search` without the words that `name` holds. With an operator, the rest is about something else."""
    rest = (t for t in parse_search(search) if not (_is_word(t) and unaccented(t.text) in unaccented(name)))
    return None if operator_in(search) else " ".join(search[term.start : term.end] for term in rest) or None


def _best(words: Sequence[str], names: Mapping[Named, str]) -> list[Named]:
    """Those whose names hold the most words. The shortest name is the closest, so it comes first."""
    scores = {key: sum(word in unaccented(name) for word in words) for key, name in names.items()}
    most = max([1, *scores.values()])
    return sorted((key for key in names if scores[key] == most), key=lambda k: (len(names[k]), names[k]))


def _choices(tables: TrackedTables) -> Iterator[ChoiceMatch]:
    """The choices whose labels say more than their values, which a search finds by itself."""
    for model_name, table in tables.items():
        for name, labels in table.choices.items():
            for value, label in labels.items():
                if label.casefold() != value.casefold():
                    yield ChoiceMatch(model_name, name, value, label)


async def _dated(reader: Reader, choice: ChoiceMatch, history: ChoiceHistory) -> ChoiceMatch:
    """`choice` with its `since`, if the model has entries from before the value got its label."""
    if (since := history.labelled_since(choice.field, choice.value)) is None:
        return choice
    before = since - timedelta(microseconds=1)
    earlier = await reader.query(AuditQueryFilters(model_name=choice.model_name, end_date=before, limit=1))
    return choice._replace(since=since) if earlier else choice


async def _has_history(reader: Reader, record: Reference) -> bool:
    """Whether `query` gives an entry that leads to the record. Only then may its name be shown."""
    filters = AuditQueryFilters(model_name=record.model_name, record_id=record.key, limit=1)
    if await reader.query(filters):
        return True
    related = await reader.related_entries(filters)
    return bool(related and await reader.query(AuditQueryFilters(entry_id=related[0].entry.id)))
