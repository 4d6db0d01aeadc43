import asyncio

import pytest

from litestar_audit import AuditConflictError, AuditEntry, AuditUndoError, UndoPlan, audit_context
from litestar_audit.undo.plan import Undone, undone_in


async def test_an_update_gets_back_only_its_own_fields_and_the_undo_is_recorded_and_linked(tables):
    entry = await tables.entry("UPDATE client SET city = 'Bern' WHERE id = 1")
    await tables.run("UPDATE client SET name = 'Acme Ltd' WHERE id = 1")
    preview = await tables.undo(entry_id=entry.id, dry_run=True)
    [row] = preview.rows
    assert (row.action, row.model_name, row.record_id, preview.applied) == ("update", "client", "1", False)
    assert [(f.name, f.now, f.afterwards) for f in row.fields] == [("city", "Bern", "Oslo")]
    assert "validation and hooks do not run" in preview.notes[0]
    await tables.repository.log(AuditEntry("audit.undo", model_name="AuditLog", record_id=entry.id))
    assert await tables.repository.undone_by([entry]) == {}

    with audit_context(actor_id="support"):
        plan = await tables.undo(entry_id=entry.id, reason="wrong city", expect=preview.digest)

    assert await tables.rows("SELECT name, city FROM client WHERE id = 1") == [("Acme Ltd", "Oslo")]
    own = await tables.entries(request_id=plan.request_id)
    assert sorted(e.action for e in own) == ["audit.undo", "update"]
    assert {(e.actor_id, e.metadata["reason"], undone_in(e)) for e in own} == {
        ("support", "wrong city", Undone(entry_id=entry.id))
    }
    link = (await tables.repository.undone_by([entry, *own]))[entry.id]
    assert (link.request_id, link.whole_request) == (plan.request_id, False)


async def test_a_deleted_client_comes_back_whole_once_and_the_undo_can_be_undone(tables):
    before = await tables.contents()
    request = await tables.run("DELETE FROM client WHERE id = 1")
    without, progress = await tables.contents(), []

    plan = await tables.undo(request_id=request, on_progress=lambda *counts: progress.append(counts))

    assert await tables.contents() == before != without
    assert progress[-1] == (len(plan.rows), len(plan.rows))
    entries = await tables.entries(request_id=request)
    links = await tables.repository.undone_by(entries)
    assert [links[entry.id].whole_request for entry in entries] == [True] * len(entries)
    assert isinstance(await tables.refusal(request_id=request), AuditConflictError)
    await tables.undo(request_id=plan.request_id)
    assert await tables.contents() == without
    await tables.undo(request_id=request)
    await tables.run("INSERT INTO cart (client, total) VALUES (1, 40)")
    assert await tables.rows("SELECT id FROM cart WHERE total = 40") == [(4,)]


async def test_exchanged_names_and_changed_keys_are_put_back(tables):
    before = await tables.contents()
    request = await tables.run("""
        UPDATE client SET name = 'x', id = 9 WHERE id = 1;
        UPDATE client SET name = 'Acme', id = 1 WHERE id = 2;
        UPDATE client SET name = 'Bolt', id = 2 WHERE id = 9;
        UPDATE line SET id = 7 WHERE id = 1""")
    await tables.undo(request_id=request)
    assert await tables.contents() == before


async def test_a_conflict_names_the_row_the_field_and_the_later_entry(tables):
    async def conflict(undone, script):
        later = await tables.entry(script)
        error = await tables.refusal(entry_id=undone.id, partial=True, any_origin=True)
        [obstacle] = error.plan.obstacles
        assert isinstance(error, AuditConflictError)
        assert obstacle.entry_id == later.id
        assert all(word in str(error) for word in (later.id, obstacle.model_name, *obstacle.fields))
        return obstacle.kind, obstacle.model_name, obstacle.record_id, obstacle.fields

    entry = await tables.entry("UPDATE cart SET total = 11 WHERE id = 1")
    assert await conflict(entry, "UPDATE cart SET total = 12 WHERE id = 1") == (
        ("changed_since", "cart", "1", ("total",))
    )
    entry = await tables.entry("UPDATE client SET name = 'Apex' WHERE id = 1")
    assert await conflict(entry, "UPDATE client SET name = 'Acme' WHERE id = 2") == (
        ("key_taken", "client", "2", ("name",))
    )
    entry = await tables.entry("DELETE FROM line WHERE id = 3")
    assert await conflict(entry, "DELETE FROM cart WHERE id = 3") == (
        "parent_missing",
        "line",
        "3",
        ("cart",),
    )
    entry = await tables.entry("INSERT INTO client (id, name) VALUES (5, 'Core')")
    assert await conflict(entry, "INSERT INTO cart VALUES (8, 5, 0)") == (
        "later_rows",
        "cart",
        "8",
        ("client",),
    )
    entry = await tables.entry("UPDATE cart SET total = 1 WHERE id = 8")
    assert await conflict(entry, "DELETE FROM cart WHERE id = 8") == ("changed_since", "cart", "8", ())


async def test_a_write_of_another_in_the_middle_of_a_request_is_not_lost(tables):
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    other = await tables.entry("UPDATE cart SET total = 12 WHERE id = 1")
    await tables.run("UPDATE cart SET total = 13 WHERE id = 1", request_id=request)
    [obstacle] = (await tables.refusal(request_id=request)).plan.obstacles
    assert (obstacle.kind, obstacle.entry_id) == ("changed_since", other.id)


async def test_a_row_that_has_taken_the_key_of_a_deleted_one_is_left_alone(tables):
    entry = await tables.entry("UPDATE line SET total = 0 WHERE id = 3")
    deleted = await tables.run("DELETE FROM line WHERE id = 3")
    await tables.undo(request_id=deleted)
    assert not (await tables.undo(entry_id=entry.id, dry_run=True)).obstacles
    await tables.run("DELETE FROM line WHERE id = 3; INSERT INTO line VALUES (3, 1, NULL, 0)")
    assert await tables.obstacles(entry_id=entry.id) == [("changed_since", "line", "3", ())]


async def test_of_two_who_undo_at_once_one_succeeds(tables):
    before = await tables.contents()
    request = await tables.run("DELETE FROM client WHERE id = 1")
    results = await asyncio.gather(*(tables.undo(request_id=request) for _ in "ab"), return_exceptions=True)
    assert sorted(isinstance(result, UndoPlan) for result in results) == [False, True]
    assert any(isinstance(result, AuditConflictError) for result in results)
    assert await tables.contents() == before


async def test_only_the_plan_that_was_previewed_is_applied(tables):
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    preview = await tables.undo(request_id=request, dry_run=True)
    await tables.run("UPDATE cart SET total = 21 WHERE id = 2", request_id=request)
    assert await tables.obstacles(request_id=request, expect=preview.digest) == [
        ("plan_changed", None, None, ())
    ]
    with pytest.raises(ValueError, match="either"):
        await tables.undo()


async def test_restore_makes_a_record_as_it_was_whether_it_is_changed_gone_or_too_new(tables):
    row = "SELECT * FROM page"
    earlier = await tables.entry("UPDATE cart SET total = 11 WHERE id = 1")
    created = await tables.entry("INSERT INTO page (title, body) VALUES ('One', 'a')")
    first = await tables.rows(row)
    changed = await tables.entry("UPDATE page SET title = 'Two'")
    await tables.run("UPDATE page SET body = 'b'")

    plan = await tables.restore("page", 1, at=created.timestamp)
    assert await tables.rows(row) == first
    [entry] = await tables.entries(request_id=plan.request_id, action="update")
    assert undone_in(entry) == Undone(restored_to=created.timestamp)
    with pytest.raises(AuditUndoError, match="back already"):
        await tables.restore("page", 1, at=created)
    await tables.restore("page", 1, at=earlier.timestamp)
    assert await tables.rows(row) == []
    await tables.restore("page", 1, at=changed)
    assert await tables.rows(row) == [(1, "Two", "a", None)]

    await tables.run("UPDATE page SET id = 2")
    for record_id in (1, 2):
        with pytest.raises(AuditConflictError, match="key of page"):
            await tables.restore("page", record_id, at=changed)
