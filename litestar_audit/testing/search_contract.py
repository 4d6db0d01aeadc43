"""The tests of a repository that answers searches itself."""

from datetime import UTC, datetime, timedelta
from typing import Any

from litestar_audit.core.entry import AuditEntry
from litestar_audit.core.filters import AuditQueryFilters
from litestar_audit.repository.protocols import AuditRepository

_MIDNIGHT = datetime(2026, 3, 5, tzinfo=UTC)


async def _log(repository: AuditRepository, **entries: dict[str, Any]) -> None:
    """Log one entry a day, under ids of one letter."""
    for day, (entry_id, fields) in enumerate(entries.items()):
        given: dict[str, Any] = {"action": "update", "timestamp": _MIDNIGHT + timedelta(days=day), **fields}
        await repository.log(AuditEntry(id=entry_id, **given))


async def _expect(repository: AuditRepository, ids: str, search: str | None = None, **others: Any) -> None:
    __tracebackhide__ = True
    filters = AuditQueryFilters(search=search, **others)
    found = "".join(sorted(entry.id for entry in await repository.query(filters)))
    count = await repository.count(filters)
    if (found, count) != (ids, len(ids)):
        raise AssertionError(
            f"search={search!r}, {others}: expected {ids!r}, found {found!r}, counted {count}"
        )


def _changed(**fields: tuple[Any, Any]) -> dict[str, Any]:
    return {"changes": {name: {"old": old, "new": new} for name, (old, new) in fields.items()}}


class SearchContract:
    """Tests that `query` and `count` heed `changed_field`, `old_value`, `new_value` and `search`.

    Subclass it as you do `RepositoryContract`. A repository need not pass it for the pages to search.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # pytest is imported only now, so that this module can be imported without it.
        import pytest

        pytest.mark.asyncio(cls)

    async def test_fields_and_values_match_exactly(self, repository: AuditRepository) -> None:
        """The values are those of one field, whole and as text. A nested key is not a field."""
        await _log(
            repository,
            a=_changed(status=("placed", "refunded")),
            b=_changed(status=("placed", "sent"), note=("", "refunded")),
            c=_changed(data=(None, {"status": "refunded", "n": [1]})),
            d=_changed(stock=(7, 1.5), paid=(False, True)),
        )
        await _expect(repository, "ab", changed_field="status")
        await _expect(repository, "ab", new_value="refunded")
        await _expect(repository, "a", changed_field="status", new_value="refunded")
        await _expect(repository, "a", old_value="placed", new_value="refunded")
        await _expect(repository, "a", "field:status new:refunded")
        await _expect(repository, "b", "field:status -new:refunded")
        await _expect(repository, "b", old_value="")
        await _expect(repository, "c", old_value="null", new_value='{"n":[1], "status":"refunded"}')
        await _expect(repository, "c", new_value={"status": "refunded", "n": [1]})
        await _expect(repository, "d", old_value=7, new_value="1.5")
        await _expect(repository, "d", old_value=False, new_value="true")
        for nothing in ("new:refund", "new:Refunded", "field:Status", "field:old", "old:07"):
            await _expect(repository, "", nothing)

    async def test_words_match_values_in_any_case_and_script(self, repository: AuditRepository) -> None:
        """Keys and JSON's punctuation are not searched, and `%` and `_` are text."""
        await _log(
            repository,
            a={"actor_email": "Ann@Example.com", **_changed(city=("Straße", "ЖИЗНЬ"))},
            b={"model_name": "Order", "record_id": 1742, "metadata": {"why": ['gift "wrap"', "5%_off"]}},
        )
        for word in ("aNN@", "STRASSE", "жизн", "-order"):
            await _expect(repository, "a", word)
        for word in ("ORD 74", '"gift ""wrap"', "%", "_", "-straße"):
            await _expect(repository, "b", word)
        for word in ("city", "why", "{", '","', "\\", "a%n", "a_n", "order1742", "ann order"):
            await _expect(repository, "", word)

    async def test_terms_match_their_columns(self, repository: AuditRepository) -> None:
        """A negated term also matches the entries that have nothing in its column."""
        await _log(
            repository,
            a={"actor_id": 7, "actor_email": "Ann@example.com", "model_name": "Order", "record_id": 1},
            b={"actor_id": "ann", "action": "audit.purge", "ip_address": "::1", "request_id": "r"},
            c={"actor_email": "user17@example.com", "outcome": "denied"},
        )
        for search, ids in {
            "actor:7": "a",
            "actor:ann": "ab",
            "model:order": "a",
            "record:1": "a",
            "action:UPDATE": "ac",
            "action:audit.*": "b",
            "outcome:denied": "c",
            "ip:::1": "b",
            "request:r": "b",
            "after:2026-03-06": "bc",
            "before:2026-03-06": "a",
        }.items():
            await _expect(repository, ids, search)
            await _expect(repository, "".join(id for id in "abc" if id not in ids), f"-{search}")

    async def test_a_masked_value_cannot_be_found(self, repository: AuditRepository) -> None:
        """Only the fact that its field changed can."""
        await _log(repository, a={**_changed(password=("hunter2", "x")), "metadata": {"token": "hunter2"}})
        for search in ("hunter2", "old:hunter2", "***", "old:***"):
            await _expect(repository, "", search)
        await _expect(repository, "a", "field:password -hunter2 -old:hunter2")
