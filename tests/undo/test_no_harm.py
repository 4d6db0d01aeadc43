import json
from datetime import UTC, datetime

import pytest
from piccolo.columns import Integer, Varchar
from piccolo.table import Table

from litestar_audit import AuditEntry, AuditUndoError, Track, audit_context, pause_tracking, sync_tracking
from litestar_audit.undo import planning
from tests.undo.conftest import TRACKS

ACCOUNT = "INSERT INTO account (login, password, remarks) VALUES ('ann', 'hunter2', 'kind')"


async def test_masks_cut_values_and_parts_of_documents_are_never_written(tables):
    long, nested = "x" * 70_000, json.dumps({"deep": [{"api_key": "hunter2"}]})
    await tables.run(f"""{ACCOUNT}; UPDATE account SET settings = '{nested}';
        INSERT INTO page (title, body, settings) VALUES ('One', '{long}', '{{"a": "{long}", "b": 1}}')""")
    request = await tables.run(f"""
        UPDATE account SET login = 'bob', password = 'hunter3', settings = '{{}}';
        UPDATE page SET title = 'Two', body = 'short', settings = '{{"a": "{long}", "b": 2}}'""")
    kept = "SELECT password, body, CAST(a.settings AS TEXT), CAST(p.settings AS TEXT) FROM account a, page p"
    before = await tables.rows(kept)

    assert await tables.obstacles(request_id=request) == [
        ("value_missing", "account", "1", ("password", "settings")),
        ("value_missing", "page", "1", ("body", "settings")),
    ]
    plan = await tables.undo(request_id=request, partial=True)

    assert [item.fields for item in plan.left] == [("password", "settings"), ("body", "settings")]
    assert await tables.rows("SELECT login, title FROM account, page") == [("ann", "One")]
    assert await tables.rows(kept) == before
    assert "hunter" not in repr(plan)


async def test_a_re_created_row_gets_no_guessable_secret_and_untracked_tables_are_named(tables):
    created = await tables.entry(ACCOUNT)
    await tables.run("INSERT INTO visit (account) VALUES (1)")
    assert await tables.obstacles(entry_id=created.id, partial=True) == [
        ("later_rows", "visit", None, ("account",))
    ]
    deleted = await tables.entry("DELETE FROM account")
    assert await tables.obstacles(entry_id=deleted.id) == [
        ("value_missing", "account", "1", ("password", "remarks")),
        ("untracked_cascade", "visit", None, ("account",)),
    ]

    plan = await tables.undo(entry_id=deleted.id, partial=True)

    [(login, password, remarks)] = await tables.rows("SELECT login, password, remarks FROM account")
    assert (login, remarks) == ("ann", None)
    assert len(password) >= 32
    assert password not in repr(plan)
    changed = await tables.entry("UPDATE account SET password = 'chosen'")
    [obstacle] = (await tables.refusal(request_id=plan.request_id)).plan.obstacles
    assert (obstacle.kind, obstacle.fields, obstacle.entry_id) == ("changed_since", ("password",), changed.id)
    with pytest.raises(AuditUndoError, match="password"):
        await tables.restore("account", 1, at=created)


async def test_an_entry_that_no_trigger_wrote_needs_any_origin(tables):
    changes = {"city": {"old": "Atlantis", "new": "Oslo"}}
    before = datetime.now(UTC)
    forged = AuditEntry("update", model_name="client", record_id=1, changes=changes, request_id="forged")
    await tables.repository.log(forged)
    for target in ({"entry_id": forged.id}, {"request_id": "forged"}):
        assert await tables.obstacles(**target, partial=True) == [("unmarked", "client", "1", ())]
    claim = {"total": {"old": 30, "new": 99}}
    claimed = AuditEntry("update", model_name="cart", record_id=3, changes=claim, timestamp=before)
    await tables.repository.log(claimed)
    await tables.run("DELETE FROM line WHERE cart = 3; DELETE FROM cart WHERE id = 3")
    with pytest.raises(AuditUndoError, match="unmarked"):
        await tables.restore("cart", 3, at=claimed)

    plan = await tables.undo(entry_id=forged.id, any_origin=True)
    assert any("can say anything" in note for note in plan.notes)
    assert await tables.rows("SELECT city FROM client WHERE id = 1") == [("Atlantis",)]

    # What the app adds to a write that the triggers have recorded is not believed, and stops nothing.
    request = await tables.run("UPDATE client SET name = 'Apex' WHERE id = 2")
    lie = {"city": {"old": "Atlantis", "new": "Rome"}}
    await tables.repository.log(
        AuditEntry("update", model_name="client", record_id=2, changes=lie, request_id=request)
    )
    await tables.undo(request_id=request)
    assert await tables.rows("SELECT name, city FROM client WHERE id = 2") == [("Bolt", "Rome")]


async def test_only_a_successful_write_to_a_tracked_table_can_be_undone(tables, monkeypatch):
    changes = {"city": {"old": "Bern", "new": "Oslo"}}
    for action, model_name, outcome in [
        ("update", "client", "failure"),
        ("login", "client", "success"),
        ("update", "visit", "success"),
        ("delete", "AuditLog", "success"),
        ("delete", "admin_audit_log", "success"),
    ]:
        entry = AuditEntry(action, model_name=model_name, record_id=1, changes=changes, outcome=outcome)
        await tables.repository.log(entry)
        assert await tables.obstacles(entry_id=entry.id, any_origin=True) == [
            ("not_undoable", model_name, "1", ())
        ]
    for target in ({"entry_id": "absent\0"}, {"request_id": "absent"}):
        assert await tables.obstacles(**target) == [("not_found", None, None, ())]

    request = await tables.run("UPDATE cart SET total = 0", actor_id="ann")
    with pause_tracking(reason="seed data"):
        assert "pause_tracking" in str(await tables.refusal(request_id=request))
    await tables.run("UPDATE line SET total = 0", actor_id="bob", request_id=request)
    assert await tables.obstacles(request_id=request) == [("mixed_request", None, None, ())]
    monkeypatch.setattr(planning, "MOST_WRITES", 5)
    assert await tables.obstacles(request_id=request) == [("too_large", None, None, ())]


async def test_a_pause_a_purge_or_an_erasure_that_took_part_of_a_request_is_reported(tables):
    request = await tables.run("UPDATE client SET city = 'Bern' WHERE id = 1")
    with pause_tracking(reason="backfill"):
        await tables.run("UPDATE line SET total = 0", request_id=request)
    assert await tables.obstacles(request_id=request) == [("entries_missing", "line", None, ())]

    request = await tables.run("UPDATE cart SET total = 0 WHERE id = 1; DELETE FROM line WHERE id = 3")
    await tables.repository.erase_record("line", 3)
    assert [item[:3] for item in await tables.obstacles(request_id=request)] == [
        ("value_missing", "line", "3")
    ]
    await tables.undo(request_id=request, partial=True)
    assert await tables.rows(
        "SELECT total FROM cart WHERE id = 1 UNION ALL SELECT 0 FROM line WHERE id = 3"
    ) == [(10,)]

    request = await tables.run("UPDATE cart SET total = 1 WHERE id = 1")
    cut_off = datetime.now(UTC)
    await tables.run("UPDATE cart SET total = 2 WHERE id = 2", request_id=request)
    later = await tables.run("UPDATE cart SET total = 3 WHERE id = 3")
    await tables.repository.purge(before=cut_off)
    assert await tables.obstacles(request_id=request) == [("entries_missing", None, None, ())]
    assert (await tables.undo(request_id=later)).applied


async def test_a_column_that_was_renamed_since_is_named(tables):
    request = await tables.run("UPDATE client SET city = 'Bern', name = 'Apex' WHERE id = 1")
    await tables.run("ALTER TABLE client RENAME COLUMN city TO town; ALTER TABLE client ADD COLUMN city TEXT")
    expected = [("schema_changed", "client", "1", ("city",))]
    assert await tables.obstacles(request_id=request) == expected


@pytest.mark.only("postgres")
async def test_a_column_that_was_retyped_and_synced_is_named(tables):
    request = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    await tables.run("ALTER TABLE cart ALTER total TYPE smallint")
    await sync_tracking(TRACKS, repository=tables.repository)
    assert await tables.obstacles(request_id=request) == [("schema_changed", "cart", "1", ("total",))]


async def test_an_undo_with_which_the_apps_trigger_interferes_is_rolled_back(tables, kind):
    own = await tables.run("UPDATE cart SET total = 11 WHERE id = 1")
    other = await tables.run("UPDATE cart SET total = 21 WHERE id = 2")
    body = "BEGIN UPDATE cart SET total = 0 WHERE id = 1;"
    trigger = "CREATE TRIGGER meddle AFTER UPDATE ON cart FOR EACH ROW WHEN (NEW.total IN (10, 20))"
    function = f"CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ {body} RETURN NULL; END $$"
    await tables.run(
        [function, f"{trigger} EXECUTE FUNCTION meddle()"]
        if kind == "postgres"
        else [f"{trigger} {body} END"]
    )
    assert await tables.obstacles(request_id=own) == [("database_refused", "cart", "1", ("total",))]
    assert await tables.obstacles(request_id=other) == [("database_refused", "cart", "1", ())]


@pytest.mark.only("sqlite")
async def test_a_secret_that_is_ignored_or_is_a_number_never_gets_its_default(engine, store):
    class Member(Table, db=engine):
        answer = Varchar(secret=True)

    class Door(Table, db=engine):
        pin = Integer()

    for table in (Member, Door):
        await table.create_table()
    await sync_tracking([Track(Member, exclude=[Member.answer]), Door])
    for table in (Member, Door):
        await table.insert(table())
        with audit_context(request_id=table.__name__):
            await table.delete(force=True)

    await store.undo(request_id="Member", partial=True)
    assert [len(row["answer"]) for row in await Member.select()] == [32]
    with pytest.raises(AuditUndoError, match="cannot be re-created without pin"):
        await store.undo(request_id="Door", partial=True)


async def test_rows_that_cannot_exist_without_each_other_come_back_together(tables):
    await tables.run("INSERT INTO ring VALUES (1, 2), (2, 3), (3, 1)")
    before = await tables.contents()
    plan = await tables.undo(request_id=await tables.run("DELETE FROM ring WHERE id = 1"))
    assert await tables.contents() == before
    await tables.undo(request_id=plan.request_id)
    assert await tables.rows("SELECT * FROM ring") == []
