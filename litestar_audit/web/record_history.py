"""Reads a record's history, its related entries and its state at two moments, for the pages and the API."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any, Literal, Self

from litestar_audit.core.entry import AuditAction, AuditEntry
from litestar_audit.core.errors import AuditStoreError, FilterError
from litestar_audit.core.filter_parsing import parse_date_field, parse_filters, parse_zone
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.core.masking import MASK
from litestar_audit.history.logged_names import NOW, ReferenceAt
from litestar_audit.history.past_state import RecordState
from litestar_audit.history.related.differences import RowDifference, row_differences
from litestar_audit.repository.paging import Page, find_entry, read_page
from litestar_audit.repository.protocols import RelatedEntry
from litestar_audit.repository.reader import Reader
from litestar_audit.tracking.labels import Reference
from litestar_audit.web.controller_request import ControllerRequest
from litestar_audit.web.lookups import read_entry
from litestar_audit.web.names import Moment, Names, RowAt, read_names
from litestar_audit.web.record_lives import mention_in

logger = logging.getLogger("litestar_audit")


@dataclass(frozen=True)
class History:
    """A page of one record's entries, and the record's state at `at`. An `at` of None means now."""

    model_name: str
    record_id: str
    page: Page
    at: datetime | AuditEntry | None
    state: RecordState


async def read_history(request: ControllerRequest, default_limit: int) -> History:
    """A page of one record's entries, and its state after `entry_id`, at the time `at`, or now."""
    filters = parse_filters(request.given("model_name", "record_id", "cursor", "limit", "tz"), default_limit)
    model_name, record_id = read_record(request)
    at = await _state_moment(request)
    page = await read_page(request.reader, filters)
    [state] = await request.reader.states_at(model_name, record_id, [at])
    return History(model_name=model_name, record_id=record_id, page=page, at=at, state=state)


async def _state_moment(request: ControllerRequest) -> Moment:
    """The moment of a history's state: the entry `entry_id`, the time `at`, or None for now."""
    at = parse_date_field("at", request.params, end_of_day=True, from_form=request.is_from_form)
    if (entry_id := parse_filters(request.given("entry_id")).entry_id) is None:
        return at
    if at is not None:
        raise FilterError("at", "cannot be combined with entry_id. Give one of them.")
    return await read_entry(request.reader, entry_id)


async def read_history_names(reader: Reader, history: History, related: Sequence[RelatedEntry]) -> Names:
    """The names for the record's entries and state, for `related`, and for the other sides of its links."""
    entries = [*history.page.entries, *(item.entry for item in related)]
    key = Reference(history.model_name, history.record_id)
    # A record that nothing on the page is about gets no name: the log is no window on a table.
    records = (
        [ReferenceAt.of(key, history.at), *(mention_in(item, key) for item in related)] if entries else []
    )
    states = [RowAt(history.model_name, history.state.values, history.at), *other_sides(related)]
    return await read_names(reader, entries, states, records, is_unbroken=True)


def other_sides(related: Iterable[RelatedEntry]) -> list[RowAt]:
    """The values of the links' other foreign keys."""
    return [
        RowAt(
            str(item.entry.model_name), item.other_side, item.entry, item.entry.action == AuditAction.CREATE
        )
        for item in related
        if item.other_side
    ]


@dataclass(frozen=True)
class Timeline:
    """A page of entries around one record. If they could not be read, `error` says why."""

    items: list[RelatedEntry] = field(default_factory=list)
    older: AuditCursor | None = None
    newer: AuditCursor | None = None
    error: str | None = None

    @classmethod
    def of_own(cls, page: Page, error: str | None) -> Self:
        """The timeline that has only this page of the record's own entries."""
        return cls([RelatedEntry(entry, "own") for entry in page.entries], page.older, page.newer, error)


def wants_related(request: ControllerRequest) -> bool:
    """Whether the `related` parameter leaves related entries in."""
    text = request.params.get("related", "").strip().lower()
    if text not in ("", "true", "false"):
        raise FilterError("related", f"{text[:60]!r} is neither true nor false.")
    return text != "false"


async def read_related(
    request: ControllerRequest, default_limit: int, cursor_name: str, *, with_own: bool
) -> Timeline | None:
    """The page at the parameter `cursor_name`. None if it is not wanted, or the repository cannot tell."""
    if not (wants_related(request) and request.reader.can("related_entries")):
        return None
    cursor = _cursor(request, cursor_name)
    filters = parse_filters(request.given("model_name", "record_id", "limit"), default_limit)
    limit = filters.limit
    try:
        found = await request.reader.related_entries(
            replace(filters, cursor=cursor, limit=limit + 1), with_own=with_own
        )
    except AuditStoreError as error:
        # The record's own history has been read, and is worth showing by itself.
        logger.warning("The related entries of a record cannot be read: %s", error)
        return Timeline(error=str(error))
    if cursor and cursor.newer:
        items, has_older, has_newer = found[-limit:], True, len(found) > limit
    else:
        items, has_older, has_newer = found[:limit], len(found) > limit, cursor is not None
    return Timeline(
        items,
        older=AuditCursor.at(items[-1].entry) if items and has_older else None,
        newer=AuditCursor.at(items[0].entry, newer=True) if items and has_newer else None,
    )


def _cursor(request: ControllerRequest, name: str) -> AuditCursor | None:
    text = request.params.get(name, "").strip()
    try:
        return AuditCursor.parse(text) if text else None
    except FilterError as error:
        raise FilterError(name, error.problem) from error


# Compares a record at two moments, for the page and for the API.

Verdict = Literal["changed", "unchanged", "unknown"]


@dataclass(frozen=True)
class Side:
    """A record at one of the two moments. An `at` of None means now."""

    at: Moment
    state: RecordState

    def lacks(self, field: str) -> bool:
        """Whether the record surely had no such field, because it did not exist or was tracked without it."""
        return self.state.exists is False or (self.state.complete and field not in self.state.values)


@dataclass(frozen=True)
class Comparison:
    model_name: str
    record_id: str
    before: Side
    after: Side

    @property
    def at(self) -> Moment:
        """The moment whose record gives the comparison its name."""
        return self.after.at

    def verdicts(self) -> dict[str, Verdict]:
        """For each field that either side knows of, whether it differs."""
        states = (self.after.state, self.before.state)
        names = [name for state in states for name in (*state.values, *state.unknown)]
        return {name: self._verdict(name) for name in names}

    def fields(self, verdict: Verdict) -> list[str]:
        """The fields that have this verdict."""
        return [name for name, own in self.verdicts().items() if own == verdict]

    def _verdict(self, field: str) -> Verdict:
        old, new = self.before.state.values, self.after.state.values
        if field not in old or field not in new:
            lacking = self.after if field in old else self.before
            return "changed" if (field in old or field in new) and lacking.lacks(field) else "unknown"
        if MASK in (old[field], new[field]):
            return "unknown"
        # As JSON, so that 1 and true differ.
        if json.dumps(old[field], sort_keys=True) != json.dumps(new[field], sort_keys=True):
            return "changed"
        return "unknown" if _has_mask(old[field]) else "unchanged"


def read_record(request: ControllerRequest) -> tuple[str, str]:
    """The model's name and the record's id in the query. Raises FilterError if one is missing."""
    filters = parse_filters(request.given("model_name", "record_id"))
    if filters.model_name is None or filters.record_id is None:
        missing = "model_name" if filters.model_name is None else "record_id"
        raise FilterError(missing, "is needed to find a record.")
    return filters.model_name, filters.record_id


async def read_moment(request: ControllerRequest, name: str) -> Moment:
    """The entry or the time that the query has under `name`, or None if that is blank."""
    parse_zone(request.params.get("tz"))
    text = request.params.get(name, "").strip()
    if text and text.isprintable() and (entry := await find_entry(request.reader, text)):
        return entry
    try:
        return parse_date_field(name, request.params, end_of_day=True, from_form=request.is_from_form)
    except FilterError as error:
        problem = f"{text[:60]!r} is neither the id of an entry nor a time such as 2026-03-05 14:30."
        raise FilterError(name, problem) from error


async def read_comparison(request: ControllerRequest, before: Moment, after: Moment) -> Comparison:
    """Compare the query's record at two moments, both read in one snapshot."""
    model_name, record_id = read_record(request)
    old, new = await request.reader.states_at(model_name, record_id, [before, after])
    return Comparison(model_name, record_id, Side(before, old), Side(after, new))


# How many related entries may lie between two moments that are compared.
MOST_COMPARED = 500


@dataclass(frozen=True)
class RelatedDifferences:
    """The related rows that differ between two moments. If they could not be compared, `error` says why."""

    rows: list[RowDifference] = field(default_factory=list)
    error: str | None = None


async def read_related_differences(request: ControllerRequest, comparison: Comparison) -> RelatedDifferences:
    """How the rows that pointed at the record differ, by their entries between the two moments."""
    record = AuditQueryFilters(model_name=comparison.model_name, record_id=comparison.record_id)
    first, second = comparison.before.at, comparison.after.at
    try:
        forwards = await _related_between(request.reader, record, first, second)
        found = forwards or await _related_between(request.reader, record, second, first)
    except AuditStoreError as error:
        logger.warning("The related entries of a record cannot be read: %s", error)
        return RelatedDifferences(error=str(error))
    if len(found) > MOST_COMPARED:
        return RelatedDifferences(
            error=f"Over {MOST_COMPARED} of their entries lie between the two moments. Choose closer ones."
        )
    rows = row_differences(found)
    return RelatedDifferences(rows if forwards else [row.reversed() for row in rows])


async def _related_between(
    reader: Reader, record: AuditQueryFilters, start: Moment, end: Moment
) -> list[RelatedEntry]:
    """The related entries after `start` and up to `end`, oldest first. One too many shows there are more."""

    async def after(moment: datetime | AuditEntry) -> list[RelatedEntry]:
        cursor = (
            AuditCursor.at(moment, newer=True)
            if isinstance(moment, AuditEntry)
            else AuditCursor(moment + timedelta(microseconds=1), "-", newer=True)
        )
        return (await reader.related_entries(replace(record, cursor=cursor, limit=MOST_COMPARED + 1)))[::-1]

    until = time_of(end)
    if start is None or time_of(start) == NOW.timestamp or time_of(start) > until:
        return []
    found = [item for item in await after(start) if item.entry.timestamp <= until]
    if isinstance(end, AuditEntry) and found and found[-1].entry.timestamp == until:
        # Only the log's order tells which entries of the same time came after `end`.
        later = {item.entry.id for item in await after(end)}
        return [*takewhile(lambda item: item.entry.id not in later, found)]
    return found


def time_of(moment: Moment) -> datetime:
    return moment.timestamp if isinstance(moment, AuditEntry) else moment or NOW.timestamp


def _has_mask(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_mask, value.values() if isinstance(value, dict) else value))
    return bool(value == MASK)
