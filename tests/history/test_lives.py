import pytest
from piccolo.columns import Varchar

from litestar_audit import AuditEntry, AuditQueryFilters, Track, pause_tracking
from litestar_audit.history import life_queries
from litestar_audit.history.life_queries import KeyAt, read_lives
from litestar_audit.history.lives import lives_in
from litestar_audit.repository.database import internals
from litestar_audit.repository.scope import Scope
from litestar_audit.rows.live_rows import LiveRows


@pytest.fixture
async def member(shop):
    """Member 1 has had two lives, of tenants a and b. Each has a create and three updates."""
    table = await shop.create("Member", team=Varchar(), role=Varchar())
    await shop.track(Track(table, tenant=table.team))
    for team in "ab":
        await table.delete(force=True)
        await table.insert(table(id=1, team=team))
        for role in "xyz":
            await table.update({table.role: role}, force=True)
    return table


async def lives_of(shop, entries, scope=None, **options):
    database = internals(shop.store).database
    async with database.read(None) as session:
        tables = (await LiveRows.open(database, session)).tables
        keys = [KeyAt("Member", "1", entry, **options) for entry in entries]
        return await read_lives(database, session, tables, keys, scope)


@pytest.mark.parametrize("busy", [200, 2])
async def test_each_entry_belongs_to_its_own_life(shop, member, monkeypatch, busy):
    monkeypatch.setattr(life_queries, "BUSY", busy)
    entries = await shop.news()
    lives = await lives_of(shop, entries)

    assert lives == [lives[0]] * 5 + [lives[-1]] * 4 != [lives[0]] * 9
    assert (lives[0].is_current, lives[0].ending.entry_id) == (False, entries[4].id)
    assert (lives[-1].is_current, lives[-1].ending) == (True, None)
    assert not any(life.doubt for life in lives)


@pytest.mark.parametrize("busy", [200, 2])
async def test_an_undo_continues_a_life_past_another(shop, member, monkeypatch, busy):
    monkeypatch.setattr(life_queries, "BUSY", busy)
    entries = await shop.news()
    await member.delete(force=True)
    await shop.store.undo(entry_id=entries[4].id)

    first, second = await lives_of(shop, [entries[0], entries[5]])
    assert (first.is_current, first.doubt, second.is_current) == (True, None, False)


async def test_a_busy_key_among_too_many_deletes_is_in_doubt(shop, member, monkeypatch):
    monkeypatch.setattr(life_queries, "BUSY", 2)
    monkeypatch.setattr(life_queries, "MOST_ENDINGS", 0)
    [life] = await lives_of(shop, (await shop.news())[:1])
    assert life.doubt.cause == "unseen"


async def test_a_pause_casts_doubt_only_on_the_life_that_it_falls_in(shop, member):
    entries = await shop.news()
    with pause_tracking(reason="backfill"):
        await member.update({member.role: "w"}, force=True)
    ended, current = await lives_of(shop, [entries[0], entries[-1]])
    assert (ended.doubt, current.doubt.cause) == (None, "gap")


async def test_a_row_that_took_a_free_key_in_a_pause_is_not_the_deleted_one(shop, member):
    await member.delete(force=True)
    deleted = (await shop.news())[-1]
    with pause_tracking(reason="backfill"):
        await member.insert(member(id=1))
    await shop.store.log(AuditEntry("refund", model_name="Member", record_id=1))
    [alone] = await lives_of(shop, (await shop.news())[-1:])
    [ended] = await lives_of(shop, [deleted])
    assert (alone.is_current, alone.ending, ended.is_current) == (True, None, False)


async def test_a_tenant_learns_nothing_of_the_next_life_of_its_key(shop, member):
    [life] = await lives_of(shop, (await shop.news())[:1], Scope.of(AuditQueryFilters(tenant_id="a")))
    assert (life.ending.action, life.successor, life.doubt) == ("delete", None, None)


async def test_what_the_app_logs_of_a_tracked_row_ends_no_life(shop, member):
    last = (await shop.news())[-1]
    gone = {"role": {"old": "z", "new": None}}
    await shop.store.log(AuditEntry("delete", model_name="Member", record_id=1, changes=gone))
    [life] = await lives_of(shop, [last])
    assert life.is_current


def test_a_list_of_entries_is_split_into_lives():
    actions = ["create", "delete", "refund", "create", "update"]
    entries = [AuditEntry(action, model_name="Member", record_id="1") for action in actions]
    lives = list(lives_in(entries).values())
    assert lives == [lives[0]] * 3 + [lives[-1]] * 2
    assert (lives[0].is_current, lives[-1].is_current) == (False, True)


async def test_an_undelete_that_the_app_logs_begins_no_life(shop):
    for action in ("create", "delete", "undelete"):
        await shop.store.log(AuditEntry(action, model_name="Member", record_id=1))
    created, _, undeleted = await lives_of(shop, await shop.news())
    assert (undeleted, created.successor) == (created, None)


@pytest.mark.parametrize("action", ["soft_delete", "undelete"])
def test_a_soft_action_after_a_delete_begins_no_life_in_a_list(action):
    entries = [AuditEntry(name, model_name="Post", record_id=1) for name in ("create", "delete", action)]
    [life] = set(lives_in(entries).values())
    assert (life.successor, life.ending.entry_id) == (None, entries[1].id)
