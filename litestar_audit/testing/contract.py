"""The tests that every repository must pass, for those who write their own."""

import asyncio
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from typing import Any
from uuid import UUID

from litestar_audit.core.entry import AuditAction, AuditEntry, AuditOutcome
from litestar_audit.core.errors import AuditConflictError
from litestar_audit.core.filters import AuditCursor, AuditQueryFilters
from litestar_audit.repository.protocols import AuditRepository

_NOON = datetime(2026, 3, 5, 12, tzinfo=UTC)
_TICK = timedelta(microseconds=1)


def _expect(found: object, expected: object, what: object) -> None:
    # pytest does not rewrite the assertions of an installed package, so the message is built here.
    __tracebackhide__ = True
    if found != expected:
        raise AssertionError(f"{what}: expected {expected!r}, found {found!r}")


async def _log(repository: AuditRepository, entry_id: str, **fields: Any) -> AuditEntry:
    entry = AuditEntry(**{"action": AuditAction.UPDATE, "id": entry_id, "timestamp": _NOON, **fields})
    await repository.log(entry)
    return entry


async def _only(repository: AuditRepository) -> AuditEntry:
    found = await repository.query(AuditQueryFilters())
    _expect(len(found), 1, "number of entries")
    return found[0]


async def _expect_page(repository: AuditRepository, ids: str, **filters: Any) -> None:
    """Check the ids that a query returns. Each id is one letter, so `ids` gives the page in order."""
    found = await repository.query(AuditQueryFilters(**filters))
    _expect("".join(entry.id for entry in found), ids, f"query({filters})")


async def _expect_matches(repository: AuditRepository, ids: str, **filters: Any) -> None:
    await _expect_page(repository, ids, **filters)
    _expect(await repository.count(AuditQueryFilters(**filters)), len(ids), f"count({filters})")


class RepositoryContract:
    """Tests that a repository behaves as the middleware, the pages and the commands expect.

    Subclass it under a name that pytest collects, and add a fixture `repository` that gives each test an
    empty repository:

        class TestMyRepository(RepositoryContract):
            @pytest.fixture
            def repository(self):
                return MyRepository()

    The tests call only `log`, `query` and `count`. They need pytest and pytest-asyncio.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # pytest is imported only now, so that this module can be imported without it.
        import pytest

        pytest.mark.asyncio(cls)

    async def test_an_empty_store_has_no_entries(self, repository: AuditRepository) -> None:
        """`query` returns an empty list, and `count` returns 0 with or without filters."""
        await _expect_matches(repository, "")
        _expect(await repository.count(), 0, "count()")

    async def test_every_field_comes_back(self, repository: AuditRepository) -> None:
        """An entry is read back equal, to the microsecond, in UTC, and with an `AuditAction`."""
        entry = await _log(
            repository,
            "a",
            timestamp=_NOON + _TICK,
            actor_id="1",
            actor_email="admin@example.com",
            model_name="User",
            record_id="42",
            changes={"name": {"old": None, "new": "Zoë 🙂"}},
            metadata={"nested": [1, 2.5, True, {}], "big": 2**70},
            ip_address="2001:db8::1",
            user_agent="Mozilla/5.0",
            outcome=AuditOutcome.DENIED,
            request_id="request-1",
        )
        stored = await _only(repository)
        _expect(stored, entry, "stored entry")
        _expect(type(stored.action), AuditAction, "type of action")
        _expect(stored.timestamp.utcoffset(), timedelta(0), "offset of timestamp")

    async def test_absent_and_empty_fields_stay_apart(self, repository: AuditRepository) -> None:
        """None is read back as None, and an empty string or dict as empty."""
        absent = await _log(repository, "a")
        empty = await _log(repository, "b", actor_id="", record_id="", changes={}, metadata={}, user_agent="")
        _expect(await repository.query(AuditQueryFilters()), [empty, absent], "stored entries")
        await _expect_matches(repository, "b", record_id="")

    async def test_ids_are_returned_and_matched_as_text(self, repository: AuditRepository) -> None:
        """The record id 7 is read back as "7". A filter for 7 or "7" finds it, but not "007"."""
        key = UUID(int=7)
        await _log(repository, "a", record_id=7, actor_id=key)
        stored = await _only(repository)
        _expect((stored.record_id, stored.actor_id), ("7", str(key)), "record and actor ids")
        await _log(repository, "b", record_id="007")
        await _log(repository, "c", record_id=0)
        for ids, record_id in (("a", 7), ("a", "7"), ("b", "007"), ("c", 0)):
            await _expect_matches(repository, ids, record_id=record_id)
        await _expect_matches(repository, "a", actor_id=key)

    async def test_values_are_stored_in_json_types(self, repository: AuditRepository) -> None:
        """Decimals, dates, bytes, NaN, NUL and lone surrogates are formatted as by `for_storage`."""
        given = [Decimal("44.10"), date(2026, 3, 5), b"\x00\xff", float("nan"), "nul\0", "half\ud800"]
        await _log(repository, "a", metadata={"values": given}, user_agent="nul\0")
        stored = await _only(repository)
        formatted = ["44.10", "2026-03-05", "\\x00ff", "NaN", "nul\\x00", "half\\ud800"]
        _expect(stored.metadata, {"values": formatted}, "metadata")
        _expect(stored.user_agent, "nul\\x00", "user agent")

    async def test_secrets_are_masked(self, repository: AuditRepository) -> None:
        """Secrets in `changes` and `metadata` are masked at any depth. The caller's dict is not altered."""
        changes = {"newPassword": {"old": "a", "new": "b"}}
        await _log(repository, "a", changes=changes, metadata={"calls": [{"API-Key": "c", "n": 1}]})
        stored = await _only(repository)
        _expect(stored.changes, {"newPassword": {"old": "***", "new": "***"}}, "changes")
        _expect(stored.metadata, {"calls": [{"API-Key": "***", "n": 1}]}, "metadata")
        _expect(changes, {"newPassword": {"old": "a", "new": "b"}}, "the caller's own dict")

    async def test_overlong_text_is_cut_and_still_found(self, repository: AuditRepository) -> None:
        """Text over a field's limit is cut, and a filter with the uncut text still finds the entry."""
        long = "".join(chr(0x1F300 + n * 7 % 700) for n in range(5000))
        names = dict.fromkeys(("actor_id", "model_name", "record_id", "ip_address", "request_id"), long)
        entry = await _log(repository, "a", actor_email=long, user_agent=long, **names)
        _expect(await _only(repository), entry.for_storage(), "stored entry")
        await _expect_matches(repository, "a", **names)

    async def test_callers_cannot_change_what_is_stored(self, repository: AuditRepository) -> None:
        """Altering an object that was given to `log` or returned by `query` does not alter the log."""
        tags = ["one"]
        await _log(repository, "a", metadata={"tags": tags})
        tags.append("after log()")
        ((await _only(repository)).metadata or {})["tags"].append("after query()")
        _expect((await _only(repository)).metadata, {"tags": ["one"]}, "metadata")

    async def test_a_repeat_is_stored_once(self, repository: AuditRepository) -> None:
        """Logging an entry again, masked or not, neither adds an entry nor moves the first."""
        entry = await _log(repository, "a", record_id=1, metadata={"price": Decimal("1.50"), "token": "x"})
        await _log(repository, "b")
        await repository.log(entry)
        await repository.log(entry.for_storage())
        await _expect_matches(repository, "ba")

    async def test_another_entry_under_a_stored_id_is_refused(self, repository: AuditRepository) -> None:
        """`log` raises `AuditConflictError`, and the stored entry stays as it was."""
        entry = await _log(repository, "a", metadata={"n": 1})
        for other in (replace(entry, actor_id="2"), replace(entry, metadata={"n": True})):
            (answer,) = await asyncio.gather(repository.log(other), return_exceptions=True)
            _expect(isinstance(answer, AuditConflictError), True, f"log() gave {answer!r}. Is it a conflict")
        _expect(await _only(repository), entry, "stored entry")

    async def test_concurrent_callers_are_all_stored(self, repository: AuditRepository) -> None:
        """Concurrent calls of `log` store each entry exactly once, even if some of them are repeats."""
        entries = [AuditEntry(AuditAction.CREATE, record_id=n) for n in range(30)]
        await asyncio.gather(*map(repository.log, entries + entries[:10]))
        found = await repository.query(AuditQueryFilters())
        _expect(sorted(entry.id for entry in found), sorted(entry.id for entry in entries), "ids")

    async def test_order_is_newest_first_then_last_written_first(self, repository: AuditRepository) -> None:
        """Entries with equal timestamps are ordered by when they were logged, not by their ids."""
        await _log(repository, "n", timestamp=_NOON + _TICK)
        for entry_id, action in (("b", "login"), ("c", "create"), ("a", "update")):
            await _log(repository, entry_id, action=action)
        await _log(repository, "o", timestamp=_NOON - _TICK)
        await _expect_page(repository, "nacbo")

    async def test_each_filter_matches_whole_values(self, repository: AuditRepository) -> None:
        """The filters other than the email and the dates match exactly, and `%` is no wildcard."""
        names = ("action", "actor_id", "model_name", "record_id", "ip_address", "request_id")
        for entry_id, text in (("a", "ab"), ("b", "abc"), ("c", "AB")):
            await _log(repository, entry_id, **dict.fromkeys(names, text))
        await _log(repository, "d", outcome=AuditOutcome.FAILURE)
        for name in names:
            await _expect_matches(repository, "a", **{name: "ab"})
            await _expect_matches(repository, "", **{name: "a%"})
        await _expect_matches(repository, "d", action=AuditAction.UPDATE)
        await _expect_matches(repository, "d", outcome=AuditOutcome.FAILURE)
        await _expect_matches(repository, "cba", outcome=AuditOutcome.SUCCESS)
        await _expect_matches(repository, "b", entry_id="b")

    async def test_an_entry_must_pass_every_filter(self, repository: AuditRepository) -> None:
        """Filters are combined with AND."""
        await _log(repository, "a", model_name="User", actor_id="1")
        await _log(repository, "b", model_name="User", actor_id="2")
        await _log(repository, "c", model_name="Order", actor_id="1")
        await _log(repository, "d", model_name="User", actor_id="1", action=AuditAction.DELETE)
        await _expect_matches(repository, "a", model_name="User", actor_id="1", action=AuditAction.UPDATE)

    async def test_email_matches_any_part_in_any_case(self, repository: AuditRepository) -> None:
        """`actor_email` ignores case beyond ASCII too, and treats `_`, `%` and a backslash as plain text."""
        await _log(repository, "a", actor_email="Émile@Example.com")
        await _log(repository, "b", actor_email="a_b%c\\d@example.org")
        await _log(repository, "c")
        for ids, part in (
            ("ba", "EXAMPLE"),
            ("a", "émile@"),
            ("b", "_"),
            ("b", "%"),
            ("b", "\\"),
            ("", "e_"),
        ):
            await _expect_matches(repository, ids, actor_email=part)

    async def test_dates_are_inclusive_and_naive_ones_mean_utc(self, repository: AuditRepository) -> None:
        """An entry at exactly `start_date` or `end_date` matches, in whichever zone the date is given."""
        naive, paris = _NOON.replace(tzinfo=None), _NOON.astimezone(timezone(timedelta(hours=1)))
        for entry_id, moment in (("a", paris - _TICK), ("b", naive), ("c", _NOON + _TICK)):
            await _log(repository, entry_id, timestamp=moment)
        for noon in (_NOON, naive, paris):
            await _expect_matches(repository, "cb", start_date=noon)
            await _expect_matches(repository, "ba", end_date=noon)
            await _expect_matches(repository, "b", start_date=noon, end_date=noon)

    async def test_limit_and_offset_page_but_do_not_change_the_count(
        self, repository: AuditRepository
    ) -> None:
        """`count` ignores `limit`, `offset` and `cursor`. A `limit` of 0 gives no entries."""
        entries = [await _log(repository, entry_id) for entry_id in "abcde"]
        await _expect_page(repository, "dc", limit=2, offset=1)
        await _expect_page(repository, "", offset=5)
        await _expect_page(repository, "", limit=0)
        paged = AuditQueryFilters(limit=1, offset=2, cursor=AuditCursor.at(entries[2]))
        _expect(await repository.count(paged), 5, "count with paging")
        _expect(await repository.count(), 5, "count()")

    async def test_a_cursor_pages_both_ways_through_equal_timestamps(
        self, repository: AuditRepository
    ) -> None:
        """A cursor, or its text, selects the entries next to its own, newest first in both directions."""
        await _log(repository, "o", timestamp=_NOON - _TICK)
        entries = {entry_id: await _log(repository, entry_id) for entry_id in "dbeac"}
        await _log(repository, "n", timestamp=_NOON + _TICK)
        older, newer = AuditCursor.at(entries["e"]), AuditCursor.at(entries["e"], newer=True)
        await _expect_page(repository, "bdo", cursor=older)
        await _expect_page(repository, "bd", cursor=str(older), limit=2)
        await _expect_page(repository, "nca", cursor=newer)
        await _expect_page(repository, "ca", cursor=newer, limit=2)

    async def test_a_cursor_whose_entry_is_gone_skips_nothing(self, repository: AuditRepository) -> None:
        """If the cursor's entry is missing, the page includes every entry with the cursor's timestamp."""
        for entry_id, moment in (("a", _NOON - _TICK), ("b", _NOON), ("c", _NOON + _TICK)):
            await _log(repository, entry_id, timestamp=moment)
        await _expect_page(repository, "ba", cursor=AuditCursor(_NOON, "gone"))
        await _expect_page(repository, "cb", cursor=AuditCursor(_NOON, "gone", newer=True))
