import getpass

import pytest
from piccolo.columns import ForeignKey, Varchar

from litestar_audit import AuditEntry, Track, audit_context
from litestar_audit.cli import undo
from tests.support.tracked_shop import Shop


@pytest.fixture
async def clients(engine, store):
    """The request `slip` has renamed Acme and Bolt."""
    shop = Shop(engine, store)
    shop.table = table = await shop.create("Client", name=Varchar(), iban=Varchar())
    await shop.track(Track(table, mask=[table.iban]))
    await table.insert(table(name="Acme"), table(name="Bolt"))
    shop.created = await shop.news()
    with audit_context(request_id="slip"):
        await table.update({table.name: "\x1b[2J"}, force=True)
    shop.renamed = await shop.news()
    shop.names = lambda: table.select(table.name).order_by(table.id).output(as_list=True)
    return shop


async def test_undo_shows_the_preview_and_writes_only_once_it_may(audit, clients, monkeypatch):
    monkeypatch.setattr(undo, "BRIEF_ITEMS", 1)
    whole = (await audit("undo", "--request-id", "slip", "--dry-run")).stdout
    brief = (await audit("undo", "--request-id", "slip", input="n\n", exits=1)).stdout
    assert '  name: "\\u001b[2J" -> "Acme"' in whole
    assert '-> "Bolt"' in whole
    assert "\x1b" not in whole
    assert "change 2 rows of Client" in brief
    assert "And 1 more row." in brief
    assert "validation" in brief
    assert await clients.news() == []

    done = await audit("undo", "--request-id", "slip", "--reason", "A slip", input="y\n")
    written = await clients.news()
    assert await clients.names() == ["Acme", "Bolt"]
    assert {(e.metadata["os_user"], e.metadata["reason"]) for e in written} == {(getpass.getuser(), "A slip")}
    assert done.stdout.split()[-1] == written[0].request_id

    assert "In the way:" in (await audit("undo", "--request-id", "slip", "--yes", exits=1)).stdout
    assert [(e.action, e.outcome) for e in await clients.news()] == [("audit.undo", "failure")]


@pytest.mark.only("sqlite")
async def test_undo_restores_a_record_and_names_the_flag_that_lifts_an_obstacle(audit, clients):
    table, moment = clients.table, clients.created[-1].timestamp.isoformat()
    await audit("undo", "--model", "Client", "--record-id", 1, "--at", moment, "--partial", "--yes")
    assert await clients.names() == ["Acme", "\x1b[2J"]

    await table.update({table.name: "Cord", table.iban: "DE11"}).where(table.id == 2)
    masked = (await clients.news())[-1]
    name = {"name": {"old": "Able", "new": "Acme"}}
    await clients.store.log(logged := AuditEntry("update", model_name="Client", record_id=1, changes=name))
    for entry, flag in ((masked, "--partial"), (logged, "--any-origin")):
        assert f"Needs {flag}." in (await audit("undo", "--entry-id", entry.id, "--dry-run", exits=1)).stdout
        await audit("undo", "--entry-id", entry.id, flag, "--yes")
    assert await clients.names() == ["Able", "\x1b[2J"]

    for wrong in ([], ["--entry-id", ""], ["--entry-id", "a", "--request-id", "b"], ["--record-id", "1"]):
        await audit("undo", *wrong, exits=2)


@pytest.mark.only("sqlite")
async def test_with_related_brings_back_the_cascade_of_an_entry(audit, engine, store):
    shop = Shop(engine, store)
    team = await shop.create("Team", name=Varchar())
    member = await shop.create("Member", team=ForeignKey(team))
    await shop.track(team, member)
    await team.insert(team(name="Red"), team(name="Blue"))
    await member.insert(member(team=1), member(team=2))
    with audit_context(request_id="slip"):
        await team.delete(force=True)
    [entry] = [
        e for e in await shop.news() if (e.action, e.model_name, e.record_id) == ("delete", "Member", "1")
    ]

    done = await audit("undo", "--entry-id", entry.id, "--with-related", "--yes")
    assert "re-create 1 row of Member" in done.stdout
    assert await member.select(member.team.name) == [{"team.name": "Red"}]
    again = await audit("undo", "--entry-id", entry.id, "--with-related", "--dry-run", exits=1)
    assert "already undone" in again.stdout
    await audit("undo", "--request-id", "slip", "--with-related", exits=2)
