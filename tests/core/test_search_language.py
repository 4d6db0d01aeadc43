from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.core.errors import SearchError
from litestar_audit.core.filter_parsing import parse_filters
from litestar_audit.core.search_language import MOST_TERMS, TERMS, parse_search, search_term


def read(search):
    return [("-" * term.negated, term.name, term.text) for term in parse_search(search)]


def test_words_phrases_and_terms_are_told_apart():
    assert read(' Model:Order -actor:job "gift  wrap" -“a b” new:"" "6"" nail" - 5" ') == [
        ("", "model", "Order"),
        ("-", "actor", "job"),
        ("", None, "gift  wrap"),
        ("-", None, "a b"),
        ("", "new", ""),
        ("", None, '6" nail'),
        ("", None, "-"),
        ("", None, '5"'),
    ]
    assert [name for kind in TERMS.values() for _, name, _ in read(kind.example)] == list(TERMS)


def test_times_addresses_and_urls_are_plain_words():
    words = ["12:30", "2001:db8::1", "https://example.com/a"]
    assert read(" ".join(words)) == [("", None, word) for word in words]
    assert read("ip:2001:db8::1 ip:::1") == [("", "ip", "2001:db8::1"), ("", "ip", "::1")]


@pytest.mark.parametrize(
    ("search", "wrong", "advice"),
    [
        ("a -modle:Order", "modle:", "Did you mean model:?"),
        ("zzz:1", "zzz:", "put it in quotes"),
        ('a old:"b c', '"b c', "never closed"),
        ('"a"b c', "b", "a space must follow"),
        ("a field: status", "field:", "as in field:status"),
        ('a ""', '""', "empty"),
        ("a outcome:ok", "outcome:ok", "success, failure or denied"),
        ("after:yesterday a", "after:yesterday", "YYYY-MM-DD"),
        ("a " * MOST_TERMS + "last", "last", "can have 20"),
        ("a" * 2000 + "bc", "bc", "2,000 characters"),
    ],
)
def test_a_mistake_is_pointed_at(search, wrong, advice):
    with pytest.raises(SearchError) as raised:
        parse_filters({"q": search})
    error = raised.value
    assert search[error.position :][: error.length] == wrong
    assert str(error).startswith(f"q: at character {error.position + 1}, ")
    assert advice in error.problem
    with pytest.raises(ValueError, match="search: at character"):
        AuditQueryFilters(search=search)


@given(st.sampled_from([None, "field", "new"]), st.text('ab -:"“”\\\n', min_size=1))
def test_any_text_can_be_searched_for(name, text):
    assert read(search_term(name, text)) == [("", name, text)]


def test_the_dates_of_a_search_follow_the_time_zone():
    filters = parse_filters({"q": "after:2026-03-05 -after:2026-03-06", "tz": "Asia/Tokyo"})
    moments = [(4, 14), (4, 15), (5, 14), (5, 15)]
    entries = [AuditEntry("read", timestamp=datetime(2026, 3, *at, tzinfo=UTC)) for at in moments]
    assert list(map(filters.matches, entries)) == [False, True, True, False]


def test_the_filters_are_read_from_a_url():
    given = {"changed_field": "note", "old_value": '""', "new_value": "x", "search": "a", "q": '"b c"'}
    assert parse_filters(given) == AuditQueryFilters(
        changed_field="note", old_value="", new_value="x", search='a "b c"'
    )
