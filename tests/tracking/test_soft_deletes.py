"""Setting and clearing a table's `soft_delete` column are logged as `soft_delete` and `undelete`."""

from datetime import UTC, datetime

import pytest
from piccolo.columns import JSON, Array, Boolean, ForeignKey, Integer, Timestamptz, Varchar
from piccolo.columns.base import OnDelete

from litestar_audit import AuditConfigError, Track, pause_tracking, state_at, sync_tracking

MAY, JUNE = datetime(2026, 5, 1, tzinfo=UTC), datetime(2026, 6, 1, tzinfo=UTC)


async def actions(shop):
    return [(entry.action, entry.record_id) for entry in await shop.news()]


async def test_a_time_that_is_set_moved_and_cleared(shop, doc):
    for values in ({doc.deleted_at: MAY, doc.title: "Old"}, {doc.deleted_at: JUNE}, {doc.deleted_at: None}):
        await doc.update(values).where(doc.id == 1)
    assert await shop.writes() == [
        ("soft_delete", "1", {"title": ("Plan", "Old"), "deleted_at": (None, MAY.isoformat())}),
        ("update", "1", {"deleted_at": (MAY.isoformat(), JUNE.isoformat())}),
        ("undelete", "1", {"deleted_at": (JUNE.isoformat(), None)}),
    ]


async def test_each_row_of_an_outside_statement_gets_its_own_action(shop, database):
    note = await shop.create("Note", gone=Boolean(null=True), pages=Integer())
    await shop.track(Track(note, soft_delete="gone", include=[note.pages]))
    database.outside("INSERT INTO note (gone) VALUES (false), (true), (NULL), (NULL), (true), (true)")
    assert {action for action, _ in await actions(shop)} == {"create"}
    database.outside(
        "UPDATE note SET pages = 1, gone = CASE WHEN id IN (1, 3, 5) THEN true WHEN id < 6 THEN false END"
    )
    assert await actions(shop) == [
        *(("soft_delete", "1"), ("undelete", "2"), ("soft_delete", "3")),
        *(("update", "4"), ("update", "5"), ("undelete", "6")),
    ]


async def test_a_soft_delete_may_change_the_key_and_the_tenant(shop):
    note = await shop.create("Note", org=Varchar(), gone=Boolean())
    await shop.track(Track(note, tenant=note.org, soft_delete=note.gone))
    await note.insert(note(org="a"))
    await note.raw("UPDATE note SET gone = true, id = 2, org = 'b'")
    await note.raw("UPDATE note SET gone = false")
    assert [(e.action, e.record_id, e.tenant_id) for e in await shop.news()][1:] == [
        *(("key_change", "1", None), ("soft_delete", "2", None)),
        *(("moved_out", "1", "a"), ("moved_in", "2", "b"), ("undelete", "2", "b")),
    ]


async def test_a_cascade_that_clears_the_column_is_an_undelete(shop, product):
    note = await shop.create("Note", replaced_by=ForeignKey(product, on_delete=OnDelete.set_null))
    await note.insert(note(replaced_by=1))
    await shop.track(Track(note, soft_delete=note.replaced_by))
    await product.delete(force=True)
    assert sorted(await actions(shop)) == [("delete", "1"), ("undelete", "1")]


async def test_a_migration_ends_the_setting_only_if_it_touches_the_column(shop, doc):
    await doc.alter().add_column("pages", Integer())
    await doc.update({doc.deleted_at: MAY}, force=True)
    await doc.alter().rename_column("deleted_at", "secret_at")
    await doc.raw("UPDATE doc SET secret_at = NULL")
    assert [action for action, id in await actions(shop) if id] == ["soft_delete", "update"]


async def test_a_pause_after_a_soft_delete_is_logged_again(shop, doc):
    async with shop.engine.transaction():
        with pause_tracking(reason="mending"):
            await doc.update({doc.title: "A"}, force=True)
        await doc.update({doc.deleted_at: MAY}, force=True)
        with pause_tracking(reason="mending"):
            await doc.update({doc.title: "B"}, force=True)
    paused = ("audit.tracking_paused", None)
    assert await actions(shop) == [paused, ("soft_delete", "1"), paused]


async def test_turning_the_setting_off_and_on_leaves_no_gap(shop, doc):
    before = await shop.moment()
    await doc.update({doc.deleted_at: MAY}, force=True)
    assert await sync_tracking([doc]) == ["doc" if shop.engine.engine_type == "sqlite" else "public.doc"]
    await doc.update({doc.deleted_at: None}, force=True)
    await sync_tracking([Track(doc, soft_delete=doc.deleted_at)])
    deleted, off, update, on = await shop.news()

    assert (deleted.action, update.action) == ("soft_delete", "update")
    assert [sync.metadata["soft_delete"] for sync in (off, on)] == [None, "deleted_at"]
    assert not any("writes_may_be_missing" in sync.metadata for sync in (off, on))
    states = [await state_at(shop.store, "Doc", 1, at) for at in (before, off.timestamp)]
    assert [(state.complete, state.soft_deleted) for state in states] == [(True, False), (True, True)]


@pytest.mark.only("sqlite")
@pytest.mark.parametrize(
    ("column", "options", "cause"),
    [
        ("title", {}, "Note.title cannot be NULL and is no boolean"),
        ("id", {}, "is a part of the record id"),
        ("details", {}, "holds a document or a list"),
        ("tags", {}, "holds a document or a list"),
        ("saved_at", {}, "is set by the ORM itself"),
        ("hidden", {}, "Note.hidden is masked or ignored"),
        ("gone", {"mask": ["gone"]}, "out of `mask` and `exclude`"),
        ("gone", {"exclude": ["gone"]}, "out of `mask` and `exclude`"),
        ("lost", {}, "Note has no column 'lost'"),
        (["gone"], {}, "soft_delete takes one column"),
    ],
)
async def test_a_column_that_cannot_serve_is_refused_with_the_cause(shop, column, options, cause):
    note = await shop.create(
        "Note",
        title=Varchar(),
        gone=Boolean(),
        hidden=Boolean(secret=True),
        details=JSON(null=True),
        tags=Array(Varchar(), null=True),
        saved_at=Timestamptz(null=True, auto_update=datetime.now),
    )
    with pytest.raises(AuditConfigError, match=cause):
        await shop.track(Track(note, soft_delete=column, **options))


async def test_a_column_that_the_database_lacks_or_types_otherwise_is_refused(shop):
    await shop.create("Note", gone=Integer())
    note = shop.declare("Note", gone=Boolean(), hidden=Boolean())
    with pytest.raises(AuditConfigError, match="a boolean in the model but not in the database"):
        await shop.track(Track(note, soft_delete=note.gone))
    with pytest.raises(AuditConfigError, match="stores no column hidden"):
        await shop.track(Track(note, soft_delete=note.hidden))
