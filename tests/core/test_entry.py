import asyncio
import json
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal
from enum import Enum
from uuid import UUID

import pytest

from litestar_audit import AuditAction, AuditEntry, AuditOutcome, AuditQueryFilters, audit_context
from litestar_audit.core.ids import new_id


def test_there_are_twelve_actions():
    assert [action.value for action in AuditAction] == [
        *("create", "read", "update", "delete", "export", "login", "logout", "bulk_delete", "bulk_action"),
        *("password_change", "password_reset_request", "password_reset_complete"),
    ]


def test_an_entry_needs_only_an_action():
    before = datetime.now(UTC)
    entry = AuditEntry(action=AuditAction.LOGIN)
    assert before <= entry.timestamp <= datetime.now(UTC)
    assert UUID(entry.id).version == 7
    assert {name for name, value in entry.to_dict().items() if value} == {
        "id",
        "timestamp",
        "action",
        "outcome",
    }
    assert entry.outcome is AuditOutcome.SUCCESS


def test_new_ids_are_unique_and_in_time_order():
    ids = [new_id() for _ in range(2000)]
    assert len(set(ids)) == len(ids)
    assert [id[:18] for id in ids] == sorted(id[:18] for id in ids)


def test_to_dict_gives_every_field_in_json_types():
    fields = {
        "id": "uuid-string",
        "actor_id": "1",
        "actor_email": "admin@example.com",
        "model_name": "User",
        "record_id": 42,
        "changes": {"field": {"old": "a", "new": "b"}},
        "ip_address": "192.168.1.1",
        "user_agent": "Mozilla/5.0...",
    }
    moment = datetime(2024, 1, 15, 15, 30, tzinfo=timezone(timedelta(hours=1)))
    entry = AuditEntry(action=AuditAction.UPDATE, timestamp=moment, metadata={"n": Decimal("1.0")}, **fields)
    assert json.loads(json.dumps(entry.to_dict())) == {
        **fields,
        "timestamp": "2024-01-15T14:30:00+00:00",
        "action": "update",
        "metadata": {"n": "1.0"},
        "outcome": "success",
        "request_id": None,
    }


def test_an_entry_keeps_the_ids_it_was_given():
    entry = AuditEntry("update", actor_id=UUID(int=1), record_id=42)
    assert (entry.actor_id, entry.record_id) == (UUID(int=1), 42)


def test_an_action_can_be_any_short_string_or_the_users_own_enum():
    Billing = Enum("Billing", {"APPROVED": "invoice.approved"})
    assert AuditEntry(Billing.APPROVED).action == AuditEntry("invoice.approved").action == "invoice.approved"
    assert AuditEntry("update").action is AuditAction.UPDATE


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("action", ""),
        ("action", "x" * 51),
        ("action", "two\nlines"),
        ("action", None),
        ("id", None),
        ("id", "x" * 37),
        ("timestamp", "2026-03-05"),
        ("outcome", "fine"),
        ("changes", [1]),
        ("metadata", "text"),
    ],
)
def test_a_programmers_mistake_raises_at_once_and_again_if_made_later(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        AuditEntry(**{"action": "update", name: value})
    entry = AuditEntry("update")
    setattr(entry, name, value)
    with pytest.raises((TypeError, ValueError), match=name):
        entry.for_storage()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("limit", -1),
        ("limit", "5"),
        ("offset", 2**31),
        ("start_date", "2026"),
        ("outcome", ""),
        ("cursor", "x"),
    ],
)
def test_a_wrong_filter_raises_at_once(name, value):
    with pytest.raises(ValueError, match=name):
        AuditQueryFilters(**{name: value})


def test_entries_in_a_block_share_its_actor_metadata_and_request_id():
    with audit_context(actor_id=7, actor_email="job@example.com", reason="nightly"):
        first, second = AuditEntry("update"), AuditEntry("update", metadata={"reason": "own", "n": 1})
    after = AuditEntry("update")
    assert (first.actor_id, first.actor_email, first.metadata) == (
        7,
        "job@example.com",
        {"reason": "nightly"},
    )
    assert second.metadata == {"reason": "own", "n": 1}
    assert first.request_id == second.request_id is not None
    assert (after.actor_id, after.request_id, after.metadata) == (None, None, None)


def test_one_persons_id_is_never_paired_with_anothers_email():
    with audit_context(actor_id=1, actor_email="one@example.com"):
        named = AuditEntry("update", actor_id=2)
        with audit_context(actor_id=3):
            nested = AuditEntry("update")
    assert [(entry.actor_id, entry.actor_email) for entry in (named, nested)] == [(2, None), (3, None)]


def test_an_inner_block_keeps_what_it_does_not_set_and_ends_even_with_an_error():
    with audit_context(actor_id=1, ip_address="192.0.2.1", job="import"):
        with audit_context(step=2):
            inner = AuditEntry("update")
        with pytest.raises(ZeroDivisionError), audit_context(actor_id=2):
            _ = 1 / 0
        outer = AuditEntry("update")
    assert (inner.actor_id, inner.ip_address, inner.metadata) == (
        1,
        "192.0.2.1",
        {"job": "import", "step": 2},
    )
    assert (outer.actor_id, outer.metadata, outer.request_id) == (1, {"job": "import"}, inner.request_id)


def test_storing_an_entry_does_not_attribute_it_to_whoever_stores_it():
    entry = AuditEntry("update")
    with audit_context(actor_id=1, reason="replay"):
        assert entry.for_storage() == entry


async def test_tasks_keep_their_own_actors():
    async def act(n):
        with audit_context(actor_id=n):
            await asyncio.sleep(0)
            return AuditEntry("update").actor_id

    assert await asyncio.gather(*map(act, range(5))) == list(range(5))
