"""Unique indexes with an expression, a condition or a collation."""

import pytest

INDEXES = {
    "expression": "(lower(title) DESC)",
    "partial": "(title) WHERE body <> 'gone, (really)'",
    "both": """(/* a, b */ substr(lower("title"), 1, 9), body) WHERE body IN ('live', 'x')""",
}


async def previewed(tables, request):
    plan = await tables.undo(request_id=request, dry_run=True)
    return [(o.kind, o.model_name, o.record_id, o.fields[:1]) for o in plan.obstacles]


@pytest.fixture(params=INDEXES)
async def rival(request, tables):
    """Page 1 is Home. This is the title by which another live page conflicts with it."""
    await tables.run(f"CREATE UNIQUE INDEX one_title ON page {INDEXES[request.param]}")
    await tables.run("INSERT INTO page VALUES (1, 'Home', 'live', NULL)")
    return "Home" if request.param == "partial" else "HOME"


@pytest.mark.parametrize("script", ["DELETE FROM page", "UPDATE page SET title = 'Old', body = 'x'"])
async def test_the_preview_names_the_row_in_the_way(tables, rival, script):
    request = await tables.run(script)
    await tables.run(f"INSERT INTO page VALUES (2, '{rival}', 'live', NULL)")

    assert await previewed(tables, request) == [("key_taken", "page", "2", ("title",))]
    assert "one_title" in str(await tables.refusal(request_id=request))

    await tables.run("UPDATE page SET title = 'Other' WHERE id = 2")
    assert (await tables.undo(request_id=request)).applied


async def test_a_row_in_the_way_that_the_undo_takes_away_goes_first(tables, rival):
    request = await tables.run(f"DELETE FROM page; INSERT INTO page VALUES (2, '{rival}', 'live', NULL)")
    await tables.undo(request_id=request)
    assert await tables.rows("SELECT id, title FROM page") == [(1, "Home")]


async def test_only_the_rows_that_a_partial_index_covers_conflict(tables):
    await tables.run("CREATE UNIQUE INDEX one_title ON page (title) WHERE body IS NULL")
    await tables.run("INSERT INTO page (id, title) VALUES (1, 'Home')")
    hidden = await tables.run("UPDATE page SET body = 'hidden'")
    await tables.run("INSERT INTO page (id, title) VALUES (2, 'Home')")
    assert await previewed(tables, hidden) == [("key_taken", "page", "2", ("title",))]

    await tables.undo(request_id=await tables.run("DELETE FROM page WHERE id = 1"))
    await tables.undo(request_id=await tables.run("DELETE FROM page WHERE id = 2"))
    assert await tables.rows("SELECT id FROM page ORDER BY id") == [(1,), (2,)]


async def test_an_index_on_an_ignored_field_is_left_to_the_database(tables):
    await tables.run("CREATE UNIQUE INDEX one_login ON account (login) WHERE remarks IS NULL")
    await tables.run("INSERT INTO account (login) VALUES ('ann')")
    plan = await tables.undo(request_id=await tables.run("UPDATE account SET login = 'bob'"))
    assert "The index one_login is checked only when the rows are written." in plan.notes


@pytest.mark.only("sqlite")
@pytest.mark.parametrize("title", ["Home", "HOME"])
async def test_a_collation_that_ignores_case_is_followed(tables, title):
    await tables.run("CREATE UNIQUE INDEX one_title ON page (title COLLATE NOCASE)")
    await tables.run("INSERT INTO page (id, title) VALUES (1, 'Home')")
    request = await tables.run("DELETE FROM page")
    await tables.run(f"INSERT INTO page (id, title) VALUES (2, '{title}')")
    assert await previewed(tables, request) == [("key_taken", "page", "2", ("title",))]
