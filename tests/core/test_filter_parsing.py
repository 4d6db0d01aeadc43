from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from litestar_audit import AuditAction, AuditQueryFilters
from litestar_audit.core.errors import FilterError
from litestar_audit.core.filter_parsing import (
    FILTER_NAMES,
    as_filter_text,
    parse_duration,
    parse_filters,
    parse_moment,
)

OFFSETS = st.integers(-1439, 1439).map(lambda minutes: timezone(timedelta(minutes=minutes)))


def test_a_date_starts_and_ends_a_range_with_its_whole_day():
    filters = parse_filters({"start_date": "2026-03-05", "end_date": "2026-03-05"})
    assert filters.start_date == datetime(2026, 3, 5, tzinfo=UTC)
    assert filters.end_date == datetime(2026, 3, 5, 23, 59, 59, 999_999, tzinfo=UTC)


@pytest.mark.parametrize(
    ("zone", "day", "hours"), [("Europe/Paris", "2026-03-29", 23), ("America/Santiago", "2024-04-06", 25)]
)
def test_a_day_on_which_the_clocks_change_is_whole(zone, day, hours):
    filters = parse_filters({"start_date": day, "end_date": day, "tz": zone})
    assert filters.end_date - filters.start_date == timedelta(hours=hours, microseconds=-1)


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-05T14:30", "2026-03-05 14:30:00Z", "2026-03-05t14:30:00.000z", "2026-03-05 14:30 UTC"),
        *("2026-03-05T16:30:00+02:00", "2026-03-05T16:30:00 02:00", "2026-03-05 16:30 +0200"),
        *("2026-03-05 09:30:00-05", "20260305T143000Z", " 2026-03-05 14:30:00,000000000 "),
    ],
)
def test_a_time_means_the_instant_meant(text):
    assert parse_filters({"end_date": text}).end_date == datetime(2026, 3, 5, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    ["03/05/2026", "5 March", "2026-02-30", "2026-3-5", "2026-03-05T25:00", "1772721000", "2026-W10-4"],
)
def test_an_unclear_date_is_never_guessed(text):
    with pytest.raises(FilterError, match=r"^start_date: .*YYYY-MM-DD"):
        parse_filters({"start_date": text})


def test_values_are_trimmed_and_an_empty_field_is_no_filter():
    typed = {"actor_email": " Ann@Example.com ", "action": "UPDATE", "outcome": "Denied", "model_name": " "}
    assert parse_filters(typed) == AuditQueryFilters(
        actor_email="Ann@Example.com", action=AuditAction.UPDATE, outcome="denied"
    )
    assert parse_filters(dict.fromkeys([*FILTER_NAMES, "limit", "cursor", "tz"], "")) == AuditQueryFilters()


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"start_date": "2026-03-06", "end_date": "2026-03-05"}, "start_date"),
        ({"cursor": "nonsense"}, "cursor"),
        *(({"limit": text}, "limit") for text in ("-1", "0", "1001", "²", "9" * 5000)),
        ({"offset": "1.5"}, "offset"),
        ({"outcome": "fine"}, "outcome"),
        ({"range": "ever"}, "range"),
        *(({"tz": text}, "tz") for text in ("Mars/Olympus", "Europe", "../x", "a\0", "x" * 5000)),
    ],
)
def test_a_refusal_names_the_field(typed, field):
    with pytest.raises(FilterError) as refusal:
        parse_filters(typed)
    assert refusal.value.field == field


def test_a_quick_range_is_calendar_days_that_end_with_today():
    before = datetime.now(UTC).date()
    start = parse_filters({"range": "7d"}).start_date
    assert start.time() == time.min
    assert start.date() + timedelta(days=6) in (before, datetime.now(UTC).date())


def test_durations_are_read_with_their_unit():
    assert [parse_duration(text).total_seconds() / 3600 for text in ("12h", " 2D", "1 w")] == [12, 48, 168]
    for text in ("90", "-1d", "3m", "1.5d"):
        with pytest.raises(ValueError, match="such as 365d"):
            parse_duration(text)


@given(st.datetimes(datetime(2, 1, 1), datetime(9998, 1, 1), timezones=OFFSETS), st.sampled_from("T "))
def test_any_iso_time_is_read_back_even_when_its_plus_became_a_space(moment, separator):
    text = moment.isoformat(separator)
    assert parse_moment(text) == parse_moment(text.replace("+", " ")) == moment


@given(
    st.dictionaries(
        st.sampled_from([*FILTER_NAMES, "limit", "offset", "cursor", "tz", "range"]),
        st.text(max_size=12)
        | st.from_regex(r"\d{4}-[01]\d-[0-3]\d[T ]\d\d:\d\d[ +-]\d\d:?\d\d", fullmatch=True),
        max_size=2,
    )
)
def test_whatever_is_typed_gives_filters_or_a_filter_error(typed):
    with suppress(FilterError):
        assert isinstance(parse_filters(typed), AuditQueryFilters)


@given(st.text(max_size=6) | st.sampled_from(["UPDATE", '"a"', " a", '"', '""']))
def test_any_stored_value_can_be_typed(value):
    filters = parse_filters({"record_id": as_filter_text(value), "action": as_filter_text(value)})
    assert (filters.record_id, filters.action) == (value, value)
