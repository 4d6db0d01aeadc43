"""Reads what people type in the search box, with its dates and times.

docs/reference/queries.md describes the language.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from difflib import get_close_matches

from litestar_audit.core.entry import OUTCOMES
from litestar_audit.core.errors import SearchError
from litestar_audit.core.json_values import as_utc

_MOMENT = re.compile(
    r"""(?P<day>\d{4}-\d\d-\d\d|\d{8})
        (?:[T ](?P<time>\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?|\d{4}(?:\d\d(?:[.,]\d+)?)?)
           (?:\ ?(?P<utc>Z|UTC|GMT)|(?P<sign>\ ?[+-]|\ {1,2})(?P<offset>\d\d(?::?\d\d)?))?)?""",
    re.VERBOSE | re.ASCII,
)


def parse_moment(
    text: str, zone: tzinfo = UTC, *, end_of_day: bool = False, end_of_time: bool = False
) -> datetime:
    """An ISO 8601 date or time, as UTC. `zone` applies where the text names none.

    With `end_of_time`, a time means the end of its minute or second, unless it is a full ISO instant.
    """
    refusal = ValueError(
        f"{text[:60]!r} is not a date that can be read. Write YYYY-MM-DD, or YYYY-MM-DD HH:MM with a time."
    )
    match = _MOMENT.fullmatch(text.strip().upper())
    if match is None:
        raise refusal
    try:
        day = date.fromisoformat(match["day"])
        if match["time"] is None:
            # In a zone whose clocks go back at midnight, the day ends with the second 23:59.
            clock = time.max.replace(fold=1) if end_of_day else time.min
        elif match["offset"]:
            # A "+" that was not URL-encoded arrives as a space.
            clock = time.fromisoformat(f"{match['time']}{match['sign'].strip() or '+'}{match['offset']}")
        else:
            clock = time.fromisoformat(match["time"] + ("Z" if match["utc"] else ""))
    except ValueError as error:
        raise refusal from error
    is_instant = match[0][len(match["day"]) :].startswith("T") and clock.tzinfo is not None
    digits = (match["time"] or "").replace(":", "")
    if end_of_time and digits.isdecimal() and not is_instant:
        clock = clock.replace(second=clock.second if digits[4:] else 59, microsecond=999_999)
    return as_utc(datetime.combine(day, clock, clock.tzinfo or zone))


MOST_TERMS = 20
LONGEST_SEARCH = 2000


@dataclass(frozen=True)
class TermKind:
    help: str
    example: str
    # The column that the term's text must equal. A term without one has a rule in `core.matching`.
    column: str | None = None
    any_case: bool = False


TERMS = {
    "actor": TermKind("The actor's id, or a part of their email.", "actor:ann@"),
    "email": TermKind("The actor's whole email.", "email:ann@example.com", "actor_email"),
    "impersonator": TermKind("Who was acting as the actor. * is anyone.", "impersonator:*"),
    "model": TermKind("The model.", "model:Order", "model_name", any_case=True),
    "record": TermKind("The record's id.", "record:17", "record_id"),
    "action": TermKind("The action.", "action:delete", "action", any_case=True),
    "outcome": TermKind("success, failure or denied.", "outcome:denied", "outcome"),
    "field": TermKind("A field that changed.", "field:status"),
    "old": TermKind("A field's whole value before the change.", "old:placed"),
    "new": TermKind("A field's whole value after the change.", "new:refunded"),
    "ip": TermKind("The client's address.", "ip:192.0.2.1", "ip_address"),
    "request": TermKind("The request's id.", "request:5f0c2a", "request_id"),
    "tenant": TermKind("The tenant's id.", "tenant:acme", "tenant_id"),
    "after": TermKind("From this day or time on.", "after:2026-03-01"),
    "before": TermKind("Earlier than this day or time.", "before:2026-04-01"),
}

# A name is only letters and is not followed by "//", so that times and URLs are plain words.
_START = re.compile(r"(?P<minus>-(?=\S))?(?:(?P<name>[A-Za-z]+):(?!//))?")
# Phones and word processors turn quotes into curly ones.
_QUOTED = re.compile(r'"(?P<straight>(?:[^"]|"")*+)"|[“„](?P<curly>[^“”"]*)[“”"]')
_QUOTES = ('"', "“", "„")
_BARE = re.compile(r"\S*")
_SPACE = re.compile(r"\s*")


@dataclass(frozen=True)
class Term:
    """One part of a search, which stands from `start` to `end` in it. A word or a phrase has no name."""

    name: str | None
    text: str
    negated: bool
    start: int
    end: int

    def error(self, mistake: str) -> SearchError:
        return SearchError(mistake, self.start, self.end - self.start)

    def moment(self, zone: tzinfo = UTC) -> datetime:
        try:
            return parse_moment(self.text, zone)
        except ValueError as error:
            raise self.error(f'{error} A time needs quotes: {self.name}:"2026-03-01 14:30".') from error


def parse_search(search: str) -> list[Term]:
    """Return the terms of `search`. Raises `SearchError`, which points at the first mistake."""
    if len(search) > LONGEST_SEARCH:
        mistake = f"the search is too long. It can have {LONGEST_SEARCH:,} characters."
        raise SearchError(mistake, LONGEST_SEARCH, len(search) - LONGEST_SEARCH)
    terms: list[Term] = []
    for term in _terms(search):
        if len(terms) == MOST_TERMS:
            raise term.error(f"there are too many terms. A search can have {MOST_TERMS}.")
        if term.name == "outcome" and term.text not in OUTCOMES:
            raise term.error("outcome: must be success, failure or denied.")
        if term.name in ("after", "before"):
            term.moment()
        terms.append(term)
    return terms


def search_term(name: str | None, text: str) -> str:
    """What to type to search for `text`, such as `field:status`. Without a name it is a word or a phrase."""
    if not re.fullmatch(r"\w[\w.@-]*", text):
        text = '"' + text.replace('"', '""') + '"'
    return text if name is None else f"{name}:{text}"


def with_dates_in(zone: tzinfo, search: str) -> str:
    """Return `search` with an offset on each date, so that it keeps the meaning that it has in `zone`."""
    for term in reversed(parse_search(search)):
        if term.name in ("after", "before") and term.moment(zone) != term.moment():
            dated = f"{'-' * term.negated}{term.name}:{term.moment(zone).isoformat()}"
            search = search[: term.start] + dated + search[term.end :]
    return search


def _terms(search: str) -> Iterator[Term]:
    end = 0
    while (start := _end_of(_SPACE, search, end)) < len(search):
        opening = _START.match(search, start)
        assert opening is not None
        name = opening["name"] and opening["name"].lower()
        if name and name not in TERMS:
            raise SearchError(_unknown(name), opening.start("name"), len(name) + 1)
        text, end = _text(search, opening.end())
        term = Term(name, text.lower() if name == "outcome" else text, bool(opening["minus"]), start, end)
        if end == opening.end():
            raise term.error(f"{name}: needs a value, with no space before it, as in {TERMS[name].example}.")
        if not name and not text:
            raise term.error("these quotes are empty. Put a phrase between them.")
        yield term


def _text(search: str, start: int) -> tuple[str, int]:
    """The word or the quoted phrase at `start`, and where it ends."""
    if not search.startswith(_QUOTES, start):
        end = _end_of(_BARE, search, start)
        return search[start:end], end
    quoted = _QUOTED.match(search, start)
    if quoted is None:
        raise SearchError("this quote is never closed. Add one after the phrase.", start, len(search) - start)
    end = quoted.end()
    if rest := _end_of(_BARE, search, end) - end:
        raise SearchError(
            'a space must follow the closing quote. For a quote in a phrase, write "".', end, rest
        )
    return quoted["curly"] or (quoted["straight"] or "").replace('""', '"'), end


def _end_of(pattern: re.Pattern[str], search: str, start: int) -> int:
    match = pattern.match(search, start)
    return match.end() if match else start


def _unknown(name: str) -> str:
    closest = get_close_matches(name, TERMS, n=1)
    advice = f"Did you mean {closest[0]}:?" if closest else f"The terms are {':, '.join(TERMS)}:."
    return f"{name[:60]}: is not a term. {advice} To search for text with a colon, put it in quotes."
