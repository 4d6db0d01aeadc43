import pytest

from litestar_audit.undo import log_reader


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(log_reader, "_BATCH", 2)


def moves(*cities):
    return [f"UPDATE client SET city = '{city}' WHERE id = 2" for city in cities]


async def test_a_conflict_names_the_last_entry_that_changed_the_field(tables):
    renamed = await tables.entry("UPDATE client SET name = 'First' WHERE id = 2")
    await tables.run([*moves(*"abc"), "UPDATE client SET name = 'Second' WHERE id = 2", *moves(*"de")])
    cause = await tables.entry("UPDATE client SET name = 'Third' WHERE id = 2")
    await tables.run(moves(*"fgh"))

    [obstacle] = (await tables.refusal(entry_id=renamed.id)).plan.obstacles
    assert (obstacle.kind, obstacle.fields, obstacle.entry_id) == ("changed_since", ("name",), cause.id)


async def test_a_restore_reaches_back_past_many_writes(tables):
    start = await tables.entry(moves("Bern"))
    await tables.run([*moves(*"abc"), "UPDATE client SET name = 'Renamed' WHERE id = 2", *moves(*"def")])

    await tables.restore("client", 2, at=start)
    assert await tables.rows("SELECT name, city FROM client WHERE id = 2") == [("Bolt", "Bern")]


async def test_a_restore_notices_a_change_of_key_among_many_writes(tables):
    def touches(key):
        return [f"UPDATE line SET total = total + 1 WHERE id = {key}"] * 4

    start = await tables.entry(touches(2))
    away, back = "UPDATE line SET id = 9 WHERE id = 2", "UPDATE line SET id = 2 WHERE id = 9"
    await tables.run([*touches(2), away, back, *touches(2)])

    plan = await tables.restore("line", 2, at=start, dry_run=True)
    assert [(o.kind, o.fields) for o in plan.obstacles] == [("changed_since", ("id",))]
