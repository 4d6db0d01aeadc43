"""Compares a record at two moments, for the page and for the API."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import parse_date_field, parse_filters, parse_zone
from litestar_audit.core.masking import MASK
from litestar_audit.history.past_state import RecordState, states_at
from litestar_audit.repository.paging import find_entry
from litestar_audit.web.controller_request import ControllerRequest

Moment = datetime | AuditEntry | None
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
    if text and text.isprintable() and (entry := await find_entry(request.repository, text)):
        return entry
    try:
        return parse_date_field(name, request.params, end_of_day=True)
    except FilterError as error:
        problem = f"{text[:60]!r} is neither the id of an entry nor a time such as 2026-03-05 14:30."
        raise FilterError(name, problem) from error


async def read_comparison(request: ControllerRequest, before: Moment, after: Moment) -> Comparison:
    """Compare the query's record at two moments, both read in one snapshot."""
    model_name, record_id = read_record(request)
    old, new = await states_at(request.repository, model_name, record_id, [before, after])
    return Comparison(model_name, record_id, Side(before, old), Side(after, new))


def _has_mask(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_mask, value.values() if isinstance(value, dict) else value))
    return bool(value == MASK)
