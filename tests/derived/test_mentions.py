"""An erasure finds impersonators and tried names by an index, and misses nobody where the index is behind."""

import pytest

from litestar_audit import AuditEntry, AuditQueryFilters
from litestar_audit.derived import mentions
from litestar_audit.removal import batches
from tests.support.owner import tamper

ADDRESS = "ann@example.com"
NAMING = [
    {"impersonator": {"id": 7, "email": ADDRESS}},
    {"impersonator": {"id": 7, "email": ADDRESS}},
    # Only the entries above tell that this id is hers.
    {"impersonator": 7},
    {"impersonator": {"desk": [f"Staff <{ADDRESS.upper()}>"]}},
    {"username_tried": f"bob, {ADDRESS.upper()} "},
]
OTHERS = [{"impersonator": 8}, {"impersonator": f"jo{ADDRESS}"}, {"username_tried": "bob"}, {"note": "é"}]


async def log_all(store):
    for metadata in (*NAMING, *OTHERS):
        await store.log(AuditEntry("login", actor_id=9, metadata=metadata))


async def metadata_left(store):
    return [e.metadata for e in reversed(await store.query(AuditQueryFilters(action="login"))) if e.metadata]


def indexed(database):
    return set(map(int, database.outside("SELECT position FROM admin_audit_mention").split()))


@pytest.fixture
def searches(monkeypatch):
    """The searches of the log that read each entry's metadata."""
    found, search = [], batches._search

    def spy(database, selection):
        found.extend(filter(None, [selection.filters.search]))
        return search(database, selection)

    monkeypatch.setattr(batches, "_search", spy)
    return found


async def test_sealed_and_unsealed_entries_are_found_without_a_search(store, database, searches):
    await log_all(store)
    database.outside("""INSERT INTO admin_audit_log (id, timestamp, action, metadata)
        VALUES ('escaped', '2026-01-01 00:00:00+00:00', 'login', '{"\\u0069mpersonator": "7"}')""")
    await store.seal()
    assert indexed(database) == {*range(1, 9), 10}
    await log_all(store)
    assert await store.erase_actor(actor_email=ADDRESS, dry_run=True) == 11
    assert await store.erase_actor(actor_email=ADDRESS) == 11
    assert (await metadata_left(store), searches) == (OTHERS * 2, [])
    assert indexed(database) == {6, 7, 8, 16, 17, 18}


@pytest.mark.only("sqlite")
@pytest.mark.parametrize("reached", [0, 1, 99])
async def test_an_index_that_is_behind_or_ahead_hides_nobody(store, database, reached):
    await log_all(store)
    await store.seal()
    database.outside(f"""DELETE FROM admin_audit_mention WHERE position > {reached % 99};
        UPDATE admin_audit_bookmark SET position = {reached} WHERE name = 'mentions'""")
    assert await store.erase_actor(actor_email=ADDRESS) == len(NAMING)
    assert await metadata_left(store) == OTHERS


@pytest.mark.only("sqlite")
@pytest.mark.parametrize("most", [2, 5])
async def test_the_log_is_searched_when_the_index_gives_too_much(store, monkeypatch, searches, most):
    await log_all(store)
    await store.seal()
    monkeypatch.setattr(mentions, "MOST_IDS", most)
    assert await store.erase_actor(actor_email=ADDRESS) == len(NAMING)
    assert "impersonator:*" in searches


async def test_what_an_earlier_version_erased_hides_nobody_and_leaves_the_index(store, database):
    await log_all(store)
    await store.seal()
    tamper(
        database,
        """UPDATE admin_audit_log SET metadata = NULL
               WHERE id = (SELECT entry_id FROM admin_audit_seal WHERE position = 1);
           INSERT INTO admin_audit_receipt VALUES ('earlier', '');
           UPDATE admin_audit_seal SET receipt_id = 'earlier' WHERE position = 1""",
    )
    assert await store.erase_actor(actor_email=ADDRESS, dry_run=True) == len(NAMING) - 1
    await store.seal()
    assert indexed(database) == set(range(2, 9))
