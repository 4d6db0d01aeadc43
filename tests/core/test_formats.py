"""Cursors and JSON lines."""

import base64
import re
from contextlib import suppress
from datetime import UTC

import pytest
from hypothesis import given
from hypothesis import strategies as st

from litestar_audit import AuditCursor, AuditEntry, audit_context
from litestar_audit.core.errors import FilterError
from litestar_audit.core.json_lines import from_record, load_json, to_line

IDS = st.text(st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), min_size=1, max_size=36)
MOMENTS = st.datetimes(timezones=st.just(UTC))
CURSORS = st.builds(AuditCursor, MOMENTS, IDS, st.booleans())
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
RECORD = {"id": "a", "timestamp": "2026-03-05T12:00:00Z", "action": "login"}


@given(CURSORS)
def test_a_cursor_survives_a_url(cursor):
    assert re.fullmatch(r"[\w-]+", str(cursor), re.ASCII)
    assert AuditCursor.parse(str(cursor)) == cursor


@given(CURSORS, st.integers(0, 40), st.binary(max_size=3))
def test_a_damaged_cursor_is_refused_or_is_exactly_another_cursor(cursor, at, junk):
    data = base64.urlsafe_b64decode(str(cursor) + "==")
    damaged = base64.urlsafe_b64encode(data[:at] + junk + data[at + 1 :]).decode().rstrip("=")
    for text in (damaged, str(cursor)[:at] + junk.decode("latin-1")):
        with suppress(FilterError):
            assert str(AuditCursor.parse(text)) == text


@given(IDS, MOMENTS, st.none() | st.text(max_size=8), st.dictionaries(st.text(max_size=3), JSON, max_size=2))
def test_an_entry_survives_one_line_of_ascii(entry_id, moment, text, metadata):
    entry = AuditEntry(
        "é", entry_id, moment, record_id=text, user_agent=text, metadata=metadata
    ).for_storage()
    line = to_line(entry)
    assert line.isascii()
    assert line.isprintable()
    with audit_context(actor_id="the importer"):
        assert from_record(load_json(line)) == entry


@given(st.sampled_from(list(AuditEntry("read").to_dict())), JSON)
def test_a_record_with_any_wrong_field_can_be_stored_or_is_a_value_error(name, value):
    try:
        entry = from_record({**RECORD, name: value})
    except ValueError as error:
        reason = str(error)
        assert name in reason or "YYYY-MM-DD" in reason
    else:
        assert to_line(entry.for_storage())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"id": "a", "timest', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "not a JSON object"),
        ('{"id": "a"}', "timestamp and action missing"),
        ('{"id": "a", "timestamp": "2026-03-05", "action": "read", "actor": 1}', "unknown field 'actor'"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_line_is_refused_with_its_cause(line, cause):
    with pytest.raises(ValueError, match=cause):
        from_record(load_json(line))
