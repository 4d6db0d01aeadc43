import pytest
from piccolo.columns import JSON, Integer, Text, Varchar

from litestar_audit import Track, audit_context
from litestar_audit.rows.catalog import RowRefusedError
from tests.support.row_writing import row_writer


@pytest.fixture
async def teams(shop, database, kind):
    """Tracked teams and members that must point at each other, and untracked offices and badges."""
    key = "integer GENERATED ALWAYS AS IDENTITY" if kind == "postgres" else "INTEGER"
    captain = "REFERENCES member (id)"
    database.outside(f"""
        CREATE TABLE office (id integer PRIMARY KEY);
        CREATE TABLE team (
            id {key} PRIMARY KEY, name text NOT NULL UNIQUE, size integer DEFAULT 3 CHECK (size > 0),
            twice integer GENERATED ALWAYS AS (2 * size) STORED, office integer REFERENCES office,
            captain integer NOT NULL {"" if kind == "postgres" else captain});
        CREATE TABLE member (id {key} PRIMARY KEY, team integer NOT NULL REFERENCES team ON DELETE RESTRICT);
        CREATE TABLE badge (owner integer REFERENCES member ON DELETE CASCADE);
        {f"ALTER TABLE team ADD FOREIGN KEY (captain) {captain}" if kind == "postgres" else ""}""")
    numbers = {name: Integer() for name in ("size", "twice", "office", "captain")}
    await shop.track(shop.declare("Team", name=Text(), **numbers), shop.declare("Member", team=Integer()))
    rows = {
        "Member": {str(n): {"id": n, "team": n} for n in (7, 8)},
        "Team": {str(n): {"id": n, "name": f"t{n}", "captain": n, "twice": 99} for n in (7, 8)},
    }
    with audit_context(actor_id="ann", reason="mistake"):
        async with row_writer(shop.store) as writer:
            await writer.insert(rows)


async def refusal_of(write):
    with pytest.raises(RowRefusedError) as raised:
        await write
    refusal = raised.value.refusal
    return refusal.kind, refusal.model, refusal.fields, refusal.record_id


async def test_rows_that_point_at_each_other_are_written_in_the_actors_name(shop, teams, database):
    entries = await shop.news()
    assert [(e.action, e.actor_id, e.metadata) for e in entries] == [
        ("create", "ann", {"reason": "mistake"})
    ] * 4
    database.outside("INSERT INTO member (team) VALUES (8); INSERT INTO badge VALUES (9), (9)")
    assert [(e.record_id, e.actor_id) for e in await shop.news()] == [("9", None)]

    async with row_writer(shop.store) as writer:
        team = await writer.table("Team")
        assert [f for f, column in team.columns.items() if column.is_required] == ["id", "name", "captain"]
        assert [f for f, column in team.columns.items() if column.is_generated] == ["twice"]
        assert (team.columns["size"].has_default, team.columns["name"].has_default) == (True, False)
        assert [key.columns for key in team.unique_keys] == [("id",), ("name",)]
        pointing = await writer.pointing_rows("Member", ["7", "9"])
        assert [(p.key.on_delete, p.target_id, p.model, p.record_id) for p in pointing] == [
            ("CASCADE", "9", None, None),
            ("NO ACTION", "7", "Team", "7"),
        ]
        await writer.update("Team", {"8": {"name": "free", "size": 5}, "7": {"name": "t8"}})
    assert database.outside("SELECT id, name, twice FROM team ORDER BY id") == "7|t8|6\n8|free|10"

    async with row_writer(shop.store) as writer:
        await writer.delete({"Team": ["7"], "Member": ["7"]})
    assert database.outside("SELECT id FROM team UNION ALL SELECT id FROM member ORDER BY 1") == "8\n8\n9"


async def test_a_refusal_names_its_kind_its_fields_and_its_row_and_writes_nothing(shop, teams):
    await shop.news()
    good = {str(n): {"id": n, "name": f"new{n}", "captain": 7} for n in (1, 2, 3)}
    async with row_writer(shop.store) as writer:
        for values, kind, fields in [
            ({"name": "t8"}, "unique", ("name",)),
            ({"name": None}, "not_null", ("name",)),
            ({"size": 0}, "check", ()),
            ({"office": 1}, "foreign_key", ("office",)),
            ({"size": {"a": 1}}, "value", ("size",)),
            ({"gone": 1}, "value", ("gone",)),
        ]:
            rows = {"Member": {"1": {"id": 1, "team": 1}}, "Team": good | {"2": good["2"] | values}}
            assert await refusal_of(writer.insert(rows)) == (kind, "Team", fields, "2")
            rows = {"8": {"size": 4}, "7": values}
            assert await refusal_of(writer.update("Team", rows)) == (kind, "Team", fields, "7")
        assert await refusal_of(writer.delete({"Team": ["8"]})) == ("foreign_key", "Team", ("id",), "8")
        assert await refusal_of(writer.delete({"Team": ["5"]})) == ("missing_row", "Team", (), "5")
        assert await refusal_of(writer.delete({"Office": ["5"]})) == ("denied", "Office", (), None)
    assert await shop.news() == []


async def test_only_a_value_that_the_log_holds_whole_can_be_written(shop):
    columns = {
        "text": Text(),
        "password": Varchar(),
        "seen": Integer(),
        "doc": JSON(null=True),
        "own": JSON(),
    }
    note = await shop.create("Note", **columns)
    await shop.track(Track(note, exclude=[note.seen]))
    async with row_writer(shop.store) as writer:
        table = await writer.table("Note")
    for field, value, problem in [
        ("text", "***", None),
        ("doc", {"rating": "***", "stars": ["***"]}, None),
        ("doc", {"a": [{"api_key": "***"}]}, "masked"),
        ("doc", "***", "masked"),
        ("password", "known", "masked"),
        ("seen", 1, "ignored"),
        ("text", "a…[cut from 70000 characters]", "cut"),
        ("doc", {"…": "[part: only the keys that changed]"}, "part"),
        ("gone", 1, "column_changed"),
        ("text", [1], "unfit"),
    ]:
        assert table.problem(field, value) == problem, (field, value)
    assert table.problem("doc", {"rating": "***"}, masking_changed=True) == "masked"
    assert table.caveat("doc", None).endswith("SQL's NULL is written.")
    assert table.caveat("own", None).endswith("JSON's null is written.")
    assert table.caveat("text", None) is None
