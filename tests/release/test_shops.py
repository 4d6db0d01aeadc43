"""The app of 0.2.0 goes on with the logs that it wrote: with tenants, an undo, removals and a retired key."""

import json
from contextlib import aclosing
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from litestar_audit import (
    AuditConflictError,
    AuditQueryFilters,
    AuditUndoError,
    audit_context,
    sync_tracking,
    tenant_context,
)
from tests.release.host import attributes, audit, earlier_keys, entries_in, json_lines, keys, stored
from tests.release.old_workers import restore
from tests.release.shops import SHOPS, serving

SIGNING_KEY, _ = keys()

pytestmark = pytest.mark.parametrize("orm", SHOPS)


@pytest.fixture
def folder(orm, kind):
    return stored("0.2.0") / orm / kind


@pytest.fixture
async def shops(orm, kind, folder, make_database):
    database = restore(make_database(kind, migrated=False), folder.parent)
    app = SHOPS[orm](database, signing_key=SIGNING_KEY, public_keys=earlier_keys(folder))
    async with aclosing(app):
        await app.store.migrate()
        yield app


def without_later_keys(answer, released):
    if isinstance(answer, dict) and isinstance(released, dict):
        return {key: without_later_keys(answer[key], released[key]) for key in answer if key in released}
    if isinstance(answer, list) and isinstance(released, list) and len(answer) == len(released):
        return list(map(without_later_keys, answer, released))
    return answer


def with_logged_name(released):
    """Shop 2 was renamed in a pause, so only the name that it was created with is surely that shop's."""
    if (names := released.get("names")) and names["records"].get("Shop", {}).get("2") == "Unrecorded":
        if "state" in released:
            # Beside today's state, the id stands for a shop on each side of the pause, and so is left out.
            del names["records"]["Shop"]["2"], names["values"]["Customer"]["shop"]["2"]
        else:
            names["records"]["Shop"]["2"] = "South"
    return released


async def verified(store, folder):
    report = await store.verify(checkpoint=(folder / "checkpoints.txt").read_text("utf-8"))
    assert (report.problems.listed, report.signed) == ([], True)
    return attributes(report, "size purged erased") | {"unsealed": report.unsealed.count}


@pytest.fixture
def stale(orm, kind):
    return ["customer"] if (orm, kind) == ("sqlalchemy", "sqlite") else []


async def test_its_triggers_are_stale_only_where_they_misround_a_decimal(shops, stale):
    assert await sync_tracking(shops.tracks, repository=shops.store, prune=True) == stale
    assert await sync_tracking(shops.tracks, repository=shops.store, prune=True) == []


async def test_it_opens_whole_verifies_and_gives_the_same_answers(shops, folder, stale):
    assert await entries_in(shops.store, "0.2.0") == json_lines((folder / "export.jsonl").read_text())
    assert await verified(shops.store, folder) == {"size": 36, "purged": 3, "erased": 2, "unsealed": 2}
    if stale:
        # The released triggers stay, because a sync at start-up would add its entry to the answers.
        shops.tracks = []
    async with serving(shops) as client:
        for url, status, released in json_lines((folder / "answers.jsonl").read_text()):
            response = await client.get(url)
            released = with_logged_name(released)
            answer = without_later_keys(response.json(), released)
            assert (response.status_code, answer) == (status, released), url
            assert response.json().get("names") == released.get("names"), url
        for url in ("/admin/audit/undo?request_id=not-undone", "/shop/audit", "/shop/audit/overview"):
            assert (await client.get(url)).status_code == 200, url


async def test_it_goes_on_through_undos_writes_and_removals(shops, folder):
    store = shops.store
    [undone] = await store.query(AuditQueryFilters(request_id="undone"))
    link = (await store.undone_by([undone]))[undone.id]
    assert (link.request_id, link.whole_request) == ("undoing", True)
    with pytest.raises(AuditConflictError):
        await store.undo(request_id="undone")
    [erased] = await store.query(AuditQueryFilters("create", model_name="Customer", record_id=2))
    with pytest.raises(AuditUndoError):
        await store.undo(entry_id=erased.id)
    preview = await store.undo(request_id="not-undone", dry_run=True)
    plan = await store.undo(request_id="not-undone", expect=preview.digest)
    assert [(row.action, row.model_name, row.record_id) for row in plan.rows] == [("create", "Note", "2")]
    [back] = await store.query(AuditQueryFilters(request_id=plan.request_id, model_name="Note"))
    assert back.changes["text"]["new"] == "Stays deleted"

    await sync_tracking(shops.tracks, repository=store)
    with tenant_context("other"), audit_context(actor_id="later"):
        await shops.update("Customer", 4, balance=Decimal("7.25"), iban="NEW-IBAN", visits=9)
        await shops.update("Note", 2, text="Edited")
    assert [(e["tenant_id"], e["changes"]) for e in await entries_in(store, "0.2.0", actor_id="later")] == [
        ("other", {"text": {"old": "Stays deleted", "new": "Edited"}}),
        ("2", {"balance": {"old": "12.50", "new": "7.25"}, "iban": {"old": "***", "new": "***"}}),
    ]

    of_first_shop = await store.count(AuditQueryFilters(tenant_id=1))
    assert await store.purge(before=datetime.now(UTC), tenant_id=1) == of_first_shop > 0
    await store.erase_actor(actor_id=7)
    assert "support@example.com" not in json.dumps(await entries_in(store, "0.2.0"))
    await store.seal()
    report = await verified(store, folder)
    assert (report["purged"], report["unsealed"]) == (3 + of_first_shop, 0)
    await audit("check", repository=store, track=shops.tracks, public_keys=earlier_keys(folder))
