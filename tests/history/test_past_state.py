from datetime import UTC, datetime, timedelta

import pytest

from litestar_audit import AuditEntry, InMemoryAuditRepository, calculate_changes, state_at
from litestar_audit.history.coverage import REACH
from litestar_audit.history.past_state import RecordState


def day(n):
    return datetime(2026, 3, 1, tzinfo=UTC) + timedelta(days=n)


async def write(repository, n, action, old, new, **fields):
    changes = None if old is None else calculate_changes(old, new)
    fields = {"model_name": "Product", "record_id": 1, "changes": changes, **fields}
    await repository.log(entry := AuditEntry(action, timestamp=day(n), **fields))
    return entry


async def log_event(repository, n, action, **metadata):
    await repository.log(AuditEntry(action, timestamp=day(n), model_name="Product", metadata=metadata))


async def on(repository, n):
    return await state_at(repository, "Product", 1, day(n))


@pytest.fixture
async def tea():
    memory = InMemoryAuditRepository()
    await write(memory, 1, "create", {}, {"name": "Tea", "stock": 8})
    return memory


async def test_a_record_is_rebuilt_at_each_moment_of_its_life(repository):
    await write(repository, 1, "create", {}, {"name": "Tea", "stock": 8})
    first = await write(repository, 3, "update", {"stock": 8}, {"stock": 9})
    await write(repository, 3, "update", {"stock": 9}, {"stock": 10})
    await write(repository, 5, "delete", {"name": "Tea", "stock": 10}, {})
    await write(repository, 7, "create", {}, {"name": "Coffee"})

    assert await on(repository, 0) == RecordState(False)
    assert await on(repository, 1) == RecordState(True, {"name": "Tea", "stock": 8}, [], True)
    assert (await state_at(repository, "Product", 1, first)).values["stock"] == 9
    assert (await on(repository, 3)).values["stock"] == 10
    assert await on(repository, 6) == RecordState(False)
    assert (await state_at(repository, "Product", "1")).values == {"name": "Coffee"}
    assert await state_at(repository, "Product", 2) == RecordState(None)


async def test_failed_writes_and_other_actions_change_nothing(tea):
    await write(tea, 2, "update", {"stock": 8}, {"stock": 0}, outcome="denied")
    await write(tea, 2, "read", {"stock": 8}, {"stock": 1})
    await write(tea, 2, "update", {"stock": 8}, {"stock": 2}, model_name="Order")
    assert (await on(tea, 3)).values == {"name": "Tea", "stock": 8}


async def test_a_record_older_than_the_log_borrows_from_later_old_values():
    memory = InMemoryAuditRepository()
    await write(memory, 2, "update", {"stock": 8}, {"stock": 9})
    await write(memory, 4, "update", {"name": "Tea"}, {"name": "Coffee"})
    assert await on(memory, 3) == RecordState(True, {"stock": 9, "name": "Tea"}, [], False)
    assert await on(memory, 1) == RecordState(None, {}, ["stock", "name"], False)


async def test_a_write_without_values_makes_earlier_ones_unknown(tea):
    await write(tea, 2, "update", None, None)
    await write(tea, 3, "update", {"stock": 1}, {"stock": 2})
    assert await on(tea, 4) == RecordState(True, {"stock": 2}, ["name"], False)


async def test_nothing_is_claimed_across_a_pause_in_tracking(tea):
    await log_event(tea, 2, "audit.tracking_stopped")
    await log_event(tea, 4, "audit.tracking_started")
    await write(tea, 6, "update", {"stock": 1}, {"stock": 2})
    assert (await on(tea, 1)).complete
    assert await on(tea, 3) == RecordState(None, {}, ["name", "stock"], False)
    assert await on(tea, 7) == RecordState(True, {"stock": 2}, ["name"], False)


async def test_only_a_change_of_triggers_that_may_have_missed_writes_is_a_gap(tea):
    await log_event(tea, 2, "audit.tracking_changed")
    assert (await on(tea, 3)).complete
    await log_event(tea, 4, "audit.tracking_changed", writes_may_be_missing=True)
    assert (await on(tea, 5)).values == {}


async def test_a_truncation_ends_every_record_however_many_bulk_deletes_follow(tea):
    await log_event(tea, 2, "bulk_delete", truncated=True)
    assert await on(tea, 3) == RecordState(False)
    for _ in range(50):
        await log_event(tea, 4, "bulk_delete")
    assert await on(tea, 5) == RecordState(False)


async def test_purged_updates_are_not_mistaken_for_no_change(tea):
    await write(tea, 2, "update", {"stock": 8}, {"stock": 9})
    await tea.purge(before=day(3), action="update")
    for _ in range(120):
        await tea.log(AuditEntry("audit.purge", metadata={"action": "read", "before": day(3)}))
    assert (await on(tea, 4)).values == {}


async def test_a_field_beyond_reach_is_not_guessed(tea):
    for n in range(REACH + 1):
        await write(tea, 2, "update", {"stock": n}, {"stock": n + 1})
    state = await on(tea, 3)
    assert (state.values, state.complete) == ({"stock": REACH + 1}, False)


async def test_a_missing_id_is_not_taken_for_every_record(tea):
    with pytest.raises(TypeError, match="record_id"):
        await state_at(tea, "Product", None)


async def test_a_purge_whose_own_entry_was_erased_may_have_taken_any_update(tea):
    await tea.log(AuditEntry("audit.purge", timestamp=day(3)))
    assert await on(tea, 4) == RecordState(None, {}, ["name", "stock"], False)


async def test_a_purged_truncation_is_not_mistaken_for_no_change(tea):
    await log_event(tea, 2, "bulk_delete", truncated=True)
    await tea.purge(before=day(3), action="bulk_delete")
    assert (await on(tea, 4)).exists is None


async def test_a_state_is_incomplete_if_an_erased_sync_may_have_added_a_field():
    memory = InMemoryAuditRepository()
    await log_event(memory, 0, "audit.tracking_started", recorded=["name"])
    await memory.log(AuditEntry("audit.tracking_changed", timestamp=day(1), model_name="Product"))
    await write(memory, 2, "create", {}, {"name": "Tea", "stock": 8})
    assert await on(memory, 3) == RecordState(True, {"name": "Tea"}, [], False)
