"""An erased person is not named by the log's entries about itself, nor by anything derived from the log."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from litestar import Litestar

from litestar_audit import (
    AuditConfig,
    AuditEntry,
    AuditMiddlewareConfig,
    AuditPlugin,
    AuditQueryFilters,
    audit_context,
)
from litestar_audit.removal import batches
from litestar_audit.repository.database import internals
from tests.support.apps import logged_in_as, running
from tests.support.owner import everything_stored, fill

on_sqlite = pytest.mark.only("sqlite")
ADDRESS = "user1@example.com"


@pytest.mark.parametrize("who", [{"actor_id": 1}, {"actor_email": ADDRESS}], ids=["by id", "by address"])
async def test_exports_and_reads_that_looked_for_the_person_lose_only_their_metadata(store, database, who):
    await fill(store, range(6))
    config = AuditConfig(guards=[], seal_interval=None, middleware=AuditMiddlewareConfig(log_reads=True))
    clerk = logged_in_as({"id": 9, "email": "clerk@example.com"})
    naming = ("actor_email=USER1@example.com", "actor_email=user1@", "actor_id=1")
    others = ("actor_email=superuser1@example.com", "actor_email=example.com", "actor_id=11", "record_id=1")
    async with running(Litestar(plugins=[AuditPlugin(config)], middleware=[clerk])) as client:
        for query in (*naming, *others):
            for path in ("export", "api/count"):
                assert (await client.get(f"/admin/audit/{path}?{query}")).status_code == 200
    assert await store.erase_actor(**who, dry_run=True) == await store.erase_actor(**who) == 2 + 6
    clerks = (await store.query(AuditQueryFilters(actor_email="clerk@example.com")))[::-1]
    assert [entry.metadata is None for entry in clerks] == [True] * 6 + [False] * 8
    assert "user1@" not in everything_stored(database).lower().replace("superuser1", "")
    assert (await store.verify()).problems.listed == []


@on_sqlite
async def test_searches_for_the_person_are_erased_too(store):
    await fill(store, range(6))
    naming = ["actor:1", "price -actor:USER1@", "user1", f'new:"{ADDRESS}"', 'actor:1 "unclosed']
    others = ["actor:11", "record:1", "1", "example.com"]
    queries = [*({"q": search} for search in naming), {"old_value": "user1@"}, *({"q": q} for q in others)]
    for query in queries:
        await store.log(AuditEntry("read", model_name="AuditLog", metadata={"query": query}))
    config = AuditConfig(guards=[], seal_interval=None, middleware=AuditMiddlewareConfig(log_reads=True))
    async with running(Litestar(plugins=[AuditPlugin(config)])) as client:
        for path in ("export", "api/count"):
            assert (await client.get(f"/admin/audit/{path}?q=actor:1")).status_code == 200
    assert await store.count(AuditQueryFilters(model_name="AuditLog", search='"actor:1" -"actor:11"')) == 4
    await store.erase_actor(actor_id=1)
    left = await store.query(AuditQueryFilters(model_name="AuditLog", search="-action:audit.erase"))
    assert [entry.metadata["query"]["q"] for entry in reversed(left) if entry.metadata] == others


@on_sqlite
async def test_an_earlier_reason_a_file_name_and_a_login_with_two_names_are_erased(store, database):
    await fill(store, [1, 2])
    await fill(store, [3], days_old=99)
    with audit_context(reason=f"Asked for by <{ADDRESS}>."):
        await store.erase_record("Product", 2)
        await store.purge(before=datetime.now(UTC) - timedelta(days=9))
    await store.log(AuditEntry("audit.import", model_name="AuditLog", metadata={"file": f"{ADDRESS}.jsonl"}))
    await store.log(AuditEntry("login", metadata={"username_tried": f"ann, {ADDRESS}"}))
    assert await store.erase_actor(actor_email=ADDRESS) == 5
    assert ADDRESS not in everything_stored(database)


@on_sqlite
async def test_a_short_login_name_is_not_looked_for_in_free_text(store):
    await store.log(AuditEntry("login", actor_email="admin"))
    await store.log(AuditEntry("read", model_name="AuditLog", metadata={"path": "/admin/audit"}))
    assert await store.erase_actor(actor_email="admin") == 1


@on_sqlite
async def test_the_erasures_own_entry_takes_nothing_that_names_the_person_from_its_context(store):
    await fill(store, [1])
    with audit_context(reason=f"{ADDRESS} asked"), pytest.raises(ValueError, match="The reason names"):
        await store.erase_actor(actor_id=1)
    with audit_context(reason="request 1", subject={"email": ADDRESS}, desk="privacy"):
        assert await store.erase_actor(actor_id=1) == 1
    kept = {"reason": "request 1", "desk": "privacy", "of": "actor", "matched": 1}
    assert (await store.query())[0].metadata == kept


@on_sqlite
async def test_an_actor_who_erases_their_id_while_known_by_their_address_is_not_named(store, database):
    await fill(store, [1])
    with audit_context(actor_email=ADDRESS):
        await store.erase_actor(actor_id=1)
    assert ADDRESS not in everything_stored(database)


@pytest.mark.parametrize("who", [{"actor_id": 1}, {"actor_email": ADDRESS}], ids=["by id", "by address"])
async def test_an_impersonator_is_erased_from_entries_that_keep_their_actor(store, database, who):
    await fill(store, [1])
    naming = [1, "1", ADDRESS.upper(), {"id": 1}, {"email": ADDRESS}, (1, None), f"Staff <{ADDRESS}>"]
    others = [11, f"super{ADDRESS}", {"id": 2, "team": 1}, True]
    changes = {"price": {"old": 1, "new": 2}}
    for value in (*naming, *others):
        with audit_context(actor_id=9, actor_email="bob@example.com", impersonator=value):
            await store.log(AuditEntry("update", changes=changes))
    with audit_context(actor_id=1, actor_email=ADDRESS, impersonator=1):
        await store.log(AuditEntry("update"))
    with audit_context(impersonator={"id": 1}):
        await store.log(AuditEntry("export", model_name="AuditLog"))
    await store.log(AuditEntry("read", model_name="AuditLog", metadata={"query": {"q": "impersonator:1"}}))

    with audit_context(impersonator=SimpleNamespace(id=1)):
        assert (
            await store.erase_actor(**who, dry_run=True) == await store.erase_actor(**who) == 4 + len(naming)
        )

    bobs = (await store.query(AuditQueryFilters(actor_id=9, actor_email="bob@example.com")))[::-1]
    assert [entry.metadata for entry in bobs] == [None] * len(naming) + [{"impersonator": v} for v in others]
    assert all(entry.changes == changes for entry in bobs)
    assert await store.count(AuditQueryFilters(search="impersonator:*")) == len(others)
    assert ADDRESS not in everything_stored(database).lower().replace(f"super{ADDRESS}", "")
    assert (await store.verify()).problems.listed == []


async def test_an_erasure_searches_once_and_still_finds_what_is_logged_meanwhile(store, monkeypatch):
    def impersonation():
        return AuditEntry("read", actor_id=1, metadata={"impersonator": {"id": "staff-7"}})

    remove = internals(store).integrity.remove

    async def log_more_and_remove(*arguments):
        await store.log(impersonation())
        await store.log(AuditEntry("read", actor_id=2, metadata={"kept": True}))
        return await remove(*arguments)

    searched, search = [], batches.Search
    monkeypatch.setattr(
        batches, "Search", lambda *given, **named: searched.append(given) or search(*given, **named)
    )
    await store.log(impersonation())
    monkeypatch.setattr(internals(store).integrity, "remove", log_more_and_remove)
    assert await store.erase_actor(actor_id="staff-7") == 2
    assert len(searched) == 3
    left = await store.query(AuditQueryFilters(action="read"))
    assert [entry.metadata for entry in left] == [{"kept": True}, None, None]


async def test_failed_logins_under_any_of_the_persons_names_are_erased(store, database):
    def changed(**fields):
        return {name: {"old": None, "new": value} for name, value in fields.items()}

    await store.log(AuditEntry("login", actor_id=1, actor_email=ADDRESS, metadata={"username": "Annie"}))
    for model_name, changes in (
        ("User", changed(username="first", email=ADDRESS)),
        ("User", changed(username="renamed")),
        ("Supplier", changed(username="other", email="other@example.com")),
    ):
        await store.log(AuditEntry("update", model_name=model_name, record_id=1, changes=changes))
    for name in ("annie", "first", "renamed", "given", f"annie, {ADDRESS}", "other"):
        await store.log(AuditEntry("login", outcome="denied", metadata={"username_tried": name}))
    who = {"actor_id": 1, "login_name": "Given"}
    assert await store.erase_actor(**who, dry_run=True) == await store.erase_actor(**who) == 6
    left = await store.query(AuditQueryFilters(action="login"))
    assert [entry.metadata for entry in left if entry.metadata] == [{"username_tried": "other"}]


async def test_an_impersonators_address_and_browser_are_erased(store, database):
    device = {"ip_address": "192.0.2.77", "user_agent": "Annzilla"}
    with audit_context(actor_id=9, impersonator={"id": 1}):
        await store.log(AuditEntry("update", **device))
        await store.log(AuditEntry("export", model_name="AuditLog", **device))
        await store.log(AuditEntry("delete"))
    search = {"query": {"actor_id": "1"}}
    await store.log(AuditEntry("read", actor_id=8, model_name="AuditLog", metadata=search, ip_address="::1"))
    assert await store.erase_actor(actor_id=1) == 4
    assert not [text for text in device.values() if text in everything_stored(database)]
    assert [(e.action, e.actor_id) for e in await store.query() if e.actor_id] == [
        ("read", "8"),
        ("delete", "9"),
    ]
    assert (await store.verify()).problems.listed == []
