"""Past state, related entries and undo take a soft delete for a write, unless the app has logged it."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest
from piccolo.columns import Boolean, ForeignKey, Integer

from litestar_audit import (
    AuditEntry,
    AuditQueryFilters,
    AuditUndoError,
    PiccoloAuditRepository,
    Track,
    audit_context,
    state_at,
)
from tests.support.databases import engine_for

MAY = datetime(2026, 5, 1, tzinfo=UTC)


async def soft_delete(shop, doc):
    await doc.update({doc.deleted_at: MAY, doc.title: "Old"}, force=True)
    return (await shop.news())[-1]


async def test_a_state_says_whether_the_record_was_soft_deleted(shop, doc):
    before = await shop.moment()
    deleted = await soft_delete(shop, doc)
    assert (await state_at(shop.store, "Doc", 1)).soft_deleted is True
    await doc.update({doc.deleted_at: None}, force=True)
    back = await shop.moment()
    await doc.delete(force=True)
    states = [await state_at(shop.store, "Doc", 1, at) for at in (before, deleted, back, None)]
    assert [(state.exists, state.soft_deleted, state.values.get("title")) for state in states] == [
        *((True, False, "Plan"), (True, True, "Old"), (True, False, "Old"), (False, None, None))
    ]


async def test_a_soft_delete_stays_a_write_once_the_setting_and_its_sync_are_gone(shop, doc):
    before = await shop.moment()
    deleted = await soft_delete(shop, doc)
    await shop.track(doc)
    assert (await state_at(shop.log, "Doc", 1, deleted)).values["title"] == "Old"
    await shop.store.purge(before=before)
    assert (await state_at(shop.log, "Doc", 1, deleted)).values["title"] == "Old"
    await shop.store.undo(entry_id=deleted.id)
    assert await doc.select(doc.title, doc.deleted_at) == [{"title": "Plan", "deleted_at": None}]


async def test_undoing_a_soft_delete_is_an_undelete_and_can_be_undone(shop, doc):
    plan = await shop.store.undo(entry_id=(await soft_delete(shop, doc)).id)
    assert await doc.select(doc.title, doc.deleted_at) == [{"title": "Plan", "deleted_at": None}]
    again = await shop.store.undo(request_id=plan.request_id)
    assert await doc.select(doc.title, doc.deleted_at) == [{"title": "Old", "deleted_at": MAY}]
    assert [(row.action, row.soft_deleted) for row in (*plan.rows, *again.rows)] == [
        *(("update", False), ("update", True))
    ]
    assert [e.action for e in await shop.news() if e.model_name == "Doc"] == ["undelete", "soft_delete"]


async def test_a_record_is_restored_to_before_its_soft_delete(shop, doc):
    before = await shop.moment()
    await soft_delete(shop, doc)
    await shop.store.restore("Doc", 1, at=before)
    assert await doc.select(doc.title, doc.deleted_at) == [{"title": "Plan", "deleted_at": None}]


async def test_a_soft_delete_is_in_the_way_of_undoing_an_earlier_change(shop, doc):
    await doc.update({doc.title: "Draft"}, force=True)
    [renamed] = await shop.news()
    deleted = await soft_delete(shop, doc)
    [obstacle] = (await shop.store.undo(entry_id=renamed.id, dry_run=True)).obstacles
    assert (obstacle.kind, obstacle.entry_id) == ("changed_since", deleted.id)


async def test_a_soft_delete_can_move_a_row_from_its_parent(shop, doc):
    note = await shop.create("Note", doc=ForeignKey(doc), gone=Boolean())
    await shop.track(Track(doc, soft_delete=doc.deleted_at), Track(note, soft_delete=note.gone))
    await note.insert(note(doc=1))
    await note.update({note.gone: True, note.doc: None}, force=True)
    await note.update({note.gone: False}, force=True)
    related = await shop.store.related_entries(AuditQueryFilters(model_name="Doc", record_id=1))
    assert [item.entry.action for item in related] == ["soft_delete", "create"]


async def test_an_erased_soft_delete_is_sealed_and_tells_nothing(shop, doc):
    deleted = await soft_delete(shop, doc)
    await shop.store.seal()
    await shop.store.erase_record("Doc", 1)
    assert (await state_at(shop.store, "Doc", 1, deleted.timestamp)).soft_deleted is None
    with pytest.raises(AuditUndoError):
        await shop.store.undo(entry_id=deleted.id)
    assert (await shop.store.verify()).ok


@pytest.mark.only("sqlite")
async def test_a_copied_soft_delete_is_a_write_of_unknown_origin(shop, doc, make_database):
    deleted = await soft_delete(shop, doc)
    copy = PiccoloAuditRepository(engine_for(make_database("sqlite").url))
    for entry in await shop.store.query(AuditQueryFilters()):
        await copy.log(entry)
    assert (await state_at(copy, "Doc", 1, deleted)).values["title"] == "Old"
    await shop.store.log(replace(deleted, id="copy", request_id="copied"))
    [obstacle] = (await shop.store.undo(request_id="copied", dry_run=True)).obstacles[:1]
    assert obstacle.kind == "unmarked"


@pytest.mark.parametrize("changes", [None, {"stock": {"old": 1, "new": 2}}])
async def test_without_the_setting_the_apps_own_entry_is_no_write(shop, changes):
    product = await shop.tracked("Product", stock=Integer(), soft_delete=Boolean())
    await product.insert(product(stock=8))
    before = await shop.moment()
    with audit_context(request_id="retiring"):
        await product.update({product.stock: 0}, force=True)
        own = AuditEntry("soft_delete", model_name="Product", record_id=1, changes=changes)
        await shop.store.log(replace(own, timestamp=await shop.moment()))
    own = (await shop.news())[-1]
    states = [await state_at(shop.store, "Product", 1, at) for at in (before, own)]
    assert [(s.values["stock"], s.complete, s.soft_deleted) for s in states] == [
        (8, True, None),
        (0, True, None),
    ]
    refused = await shop.store.undo(entry_id=own.id, dry_run=True, any_origin=True)
    assert [obstacle.kind for obstacle in refused.obstacles] == ["not_undoable"]
    assert len((await shop.store.undo(request_id="retiring")).notes) == 1
